"""A piecewise-linear or an extended path as JSON, tables, a figure and a page."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ..solve import SurprisePath
from .document import Block, Report
from .panels import panel_chart
from .tables import Table

_TITLES = {"piecewise-linear": "Piecewise-linear path", "extended-path": "Extended path"}
_PERIODS_DRAWN = 500


def surprises_to_dict(path: SurprisePath) -> dict[str, Any]:
    result = {
        "method": path.method,
        "horizon": path.horizon,
        "steady_state": path.steady_state.to_dict(),
        "path": path.levels.to_dict("list"),
        "shocks": path.shocks.to_dict("list"),
        "binding": path.binding.to_dict("list"),
        "expected_duration": path.duration.to_dict("list"),
    }
    if path.unconstrained is not None:
        result["linear_path"] = path.unconstrained.to_dict("list")
    return result


def surprise_tables(path: SurprisePath, shown: Sequence[str]) -> list[Table]:
    title = f"{_TITLES[path.method]} over {len(path.levels):,} periods, in levels"
    note = f"Each period's shocks are a surprise. Agents look {path.horizon:,} periods ahead."
    frame = path.table().loc[list(shown)].rename_axis("variable")
    frame = frame.mask(frame.abs().lt(1e-13 * frame.abs().max(axis=1), axis=0), 0.0)
    tables = [Table("path_summary", title, frame, note, ".6g")]
    if path.binding.size:
        regimes, digits = path.regimes().rename_axis("constraint"), {"percent": ".1f"}
        tables.append(Table("regimes", "When the constraints bind", regimes, digits=digits))
    return tables


def surprise_report(
    title: str, path: SurprisePath, shown: Sequence[str], result: Mapping[str, Any]
) -> Report:
    cases = {path.method: path.levels, "linear, with no constraint": path.unconstrained}
    lines = {
        (name, label): frame[name].iloc[:_PERIODS_DRAWN]
        for name in shown
        for label, frame in cases.items()
        if frame is not None
    }
    note = f"The first {_PERIODS_DRAWN} periods are drawn." * (len(path.levels) > _PERIODS_DRAWN)
    chart = panel_chart("path", "The path, in levels", pd.DataFrame(lines), note)
    sections: dict[str, list[Block]] = {"The path": [chart, *surprise_tables(path, shown)]}
    columns = [path.levels, path.shocks, path.binding.astype(int).add_suffix(" binds")]
    series = {"path": pd.concat(columns, axis=1)}
    return Report(title, _TITLES[path.method], [], sections, result, series, result["notices"])
