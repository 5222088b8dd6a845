"""A model's solution as JSON, tables, figures and a page."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from ..solve import ForesightPath, Moments
from ..solve.analysis import Analysis
from ..solve.economy import Description
from ..solve.linear import ORDINALS
from .document import Block, Report
from .exhibits import exhibit_block, exhibit_table
from .panels import panel_chart
from .tables import Table

FORMAT_VERSION = 1
_MOST_FIGURES, _FIRST_FIGURES = 20, 2  # with more shocks than the first, only the second are drawn


def _by_column(frame: pd.DataFrame) -> dict[str, list[float]]:
    """As `to_dict("list")`, which builds a Series for each column."""
    return dict(zip(frame.columns, frame.to_numpy().T.tolist(), strict=True))


def _responses(analysis: Analysis) -> Iterator[tuple[str, str, dict[str, pd.DataFrame]]]:
    """Each kind's key, its label in a figure, and its responses."""
    for order, each in analysis.responses.items():
        yield "irf" if order == 1 else f"irf_{ORDINALS[order]}_order", f"order {order}", each
    if risk := analysis.under_risk:
        yield "irf_stochastic_steady_state", "from rest", risk.from_rest
        yield "irf_generalised", "generalised", risk.generalised


def _moments(moments: Moments) -> dict[str, Any]:
    return {
        "mean": moments.mean.to_dict(),
        "std": moments.std.to_dict(),
        "correlation": moments.correlation.to_dict(),
        "autocorrelation": moments.autocorrelation.T.to_dict("list"),
        "variance_decomposition": moments.decomposition.to_dict("index"),
        "hp_filter": moments.hp_filter,
    }


def analysis_to_dict(analysis: Analysis, own: Description) -> dict[str, Any]:
    linear = analysis.linear
    responses = {
        key: {s: _by_column(frame) for s, frame in each.items()}
        for key, _, each in _responses(analysis)
    }
    result = {
        "method": linear.method,
        "order": analysis.order,
        "steady_state": linear.steady_state.to_dict(),
        "policy": linear.policy.to_dict("index"),
        **responses,
        "moments": _moments(analysis.moments),
    }
    if analysis.risk_correction is not None:
        result["risk_correction"] = analysis.risk_correction.to_dict()
    if analysis.pruned:
        result["pruned_moments"] = _moments(analysis.pruned)
    if risk := analysis.under_risk:
        result["stochastic_steady_state"] = risk.stochastic_steady_state.to_dict()
        result["risk_slopes"] = risk.slopes.to_dict("index")
    if analysis.cycles:
        result["hp_moments"] = _moments(analysis.cycles)
    if analysis.band:
        result["bandpass_moments"] = _moments(analysis.band)
    if analysis.sample:
        result["simulated_moments"] = _moments(analysis.sample)
    if analysis.conditional:
        result["conditional_variance_decomposition"] = {
            str(horizon): frame.to_dict("index") for horizon, frame in analysis.conditional.items()
        }
    if analysis.simulation is not None:
        result["simulation"] = _by_column(analysis.simulation)
    return {**result, **own.results}


def path_to_dict(path: ForesightPath, periods: int | None) -> dict[str, Any]:
    return {
        "method": "perfect-foresight",
        "horizon": len(path.levels),
        "steady_state": path.terminal.to_dict() if path.ends_at_rest else None,
        "initial": path.initial.to_dict(),
        "terminal": path.terminal.to_dict(),
        "path": path.levels.iloc[:periods].to_dict("list"),
        "shocks": path.shocks.iloc[:periods].to_dict("list"),
        "residual": path.residual,
    }


def _without_rounding(frame: pd.DataFrame, sizes: "pd.Series[float]") -> pd.DataFrame:
    """For display: what is only rounding, beside each row's size, is shown as zero."""
    return frame.mask(frame.abs().lt(1e-13 * sizes.clip(lower=1e-2), axis=0), 0.0).rename_axis(
        "variable"
    )


def _units(analysis: Analysis) -> str:
    return "logarithms" if analysis.reporting.loglinear else "the variables' own units"


def _asked_tables(analysis: Analysis, names: list[str]) -> Iterator[Table]:
    """Those that options of stoch_simul add."""
    asked, active = analysis.reporting, analysis.linear.active_shocks
    band = " to ".join(f"{end:g}" for end in asked.bandpass_filter)
    if analysis.band:
        frame = analysis.band.table().drop(columns="mean").loc[names].rename_axis("variable")
        yield Table("bandpass_moments", f"Moments of cycles of {band} periods", frame, digits=".6g")
    if sample := analysis.sample:
        filters = (
            (sample.hp_filter, f"HP({sample.hp_filter or 0:g}) cycles"),
            (asked.one_sided_hp_filter, f"one-sided HP({asked.one_sided_hp_filter:g}) cycles"),
            (band, f"Baxter-King cycles of {band} periods"),
        )
        note = next((f"All but the mean are of {name}." for is_on, name in filters if is_on), "")
        frame = sample.table().loc[names].rename_axis("variable")
        yield Table("simulated_moments", "Moments of a simulation", frame, note, ".6g")
    if analysis.conditional:
        rows = {
            f"{name}, {horizon} ahead": 100.0 * frame.loc[name, active]
            for name in names
            for horizon, frame in analysis.conditional.items()
        }
        title, frame = "Conditional variance decomposition, percent", pd.DataFrame(rows).T
        yield Table("conditional_decomposition", title, frame.rename_axis("variable"), digits=".1f")


def analysis_tables(analysis: Analysis, own: Description, shown: Sequence[str]) -> list[Table]:
    linear, names = analysis.linear, list(shown)
    sizes = pd.concat([linear.steady_state, linear.policy], axis=1).abs().max(axis=1)[names]
    levels = [each for each in (linear.steady_state, analysis.risk_correction) if each is not None]
    note = f"In {_units(analysis)}. A blank moment means that a unit root reaches the variable."
    if analysis.under_risk:
        levels[1] = analysis.under_risk.stochastic_steady_state
        note += " The moments are those of pruned third-order paths."
    elif analysis.order > 1:
        note += " The mean is of second order, and the other moments of first."
    overview = _without_rounding(
        pd.concat([*levels, analysis.moments.table()], axis=1).loc[names], sizes
    )
    title = (
        "Steady state and theoretical moments" + ", in logarithms" * analysis.reporting.loglinear
    )
    tables = [Table("moments", title, overview, note, ".6g")]
    if analysis.pruned and analysis.pruned is not analysis.moments:
        frame = _without_rounding(analysis.pruned.table().loc[names], sizes)
        title = "Moments of pruned second-order paths"
        tables.append(Table("pruned_moments", title, frame, digits=".6g"))
    linearly = ", at first order" * (analysis.order > 2)
    if own.shows_rules:
        title = "First-order rules: coefficients on deviations from the steady state"
        tables.append(
            Table("policy", title, _without_rounding(linear.policy.loc[names], sizes), digits=".5g")
        )
    if analysis.cycles:
        cycles = _without_rounding(analysis.cycles.table().drop(columns="mean").loc[names], sizes)
        title = f"Moments of HP({analysis.cycles.hp_filter:g}) cycles{linearly}"
        tables.append(Table("hp_moments", title, cycles, digits=".6g"))
    if len(active := linear.active_shocks) > 1:
        moments = analysis.cycles or analysis.band or analysis.moments
        shares = 100.0 * moments.decomposition.loc[names, active]
        of = " of HP cycles" if analysis.cycles else " of the band's cycles" * bool(analysis.band)
        title = f"Variance decomposition{of}{linearly}, percent"
        note = "Correlated shocks are made orthogonal in their declared order."
        tables.append(Table("decomposition", title, shares.rename_axis("variable"), note, ".1f"))
    tables += _asked_tables(analysis, names)
    return tables + [exhibit_table(each) for each in own.exhibits if not each.plot]


def analysis_report(
    title: str,
    analysis: Analysis,
    own: Description,
    shown: Sequence[str],
    result: Mapping[str, Any],
    drawn: Sequence[str] = (),
) -> Report:
    """`drawn` names the shocks that get a figure: by default all, or the first few of many."""
    active = analysis.linear.active_shocks
    drawn = drawn or (active if len(active) <= _MOST_FIGURES else active[:_FIRST_FIGURES])
    charts: list[Block] = []
    if left_out := set(active).difference(drawn):
        charts.append(
            f"{len(left_out)} of the {len(active)} shocks have no figure. irf.csv has every "
            "response; --draw and --variable choose what is drawn."
        )
    for number, shock in enumerate(active, start=1):
        if shock in left_out:
            continue
        lines = {
            (name, label): each[shock][name]
            for name in shown
            for _, label, each in _responses(analysis)
        }
        frame = pd.DataFrame(lines)
        frame = frame.mask(frame.abs() < 1e-13 * frame.abs().max().max(), 0.0)
        note, size = (
            f"Deviations from the steady state, in {_units(analysis)}",
            "one standard deviation",
        )
        if analysis.under_risk:
            note = f"The path with the shock less that without it, in {_units(analysis)}"
        if analysis.reporting.relative_irf:
            note, size = f"{note}, times 100", "one unit" if analysis.order == 1 else "0.01"
        if analysis.under_risk:
            note += (
                '. The orders start at the deterministic steady state, and "from rest" at the '
                "stochastic one. The generalised response is the mean over all other shocks"
            )
        charts.append(
            panel_chart(f"irf_{number}", f"Responses to {size} of {shock}", frame, note + ".")
        )
    series = dict(own.series)
    if analysis.simulation is not None:
        series["simulation"] = analysis.simulation
    for key, _, each in _responses(analysis):
        if each:
            series[key] = pd.concat(each, names=["shock"])
    sections: dict[str, list[Block]] = {
        "Responses": charts,
        "The solution": [*analysis_tables(analysis, own, shown)],
        own.heading: [exhibit_block(e, "") for e in own.exhibits if e.plot and e.frame.size],
    }
    subtitle = f"Perturbation of order {analysis.order}, by {own.method or analysis.linear.method}"
    filled = {heading: blocks for heading, blocks in sections.items() if blocks}
    return Report(title, subtitle, [], filled, result, series, result["notices"])


def path_table(path: ForesightPath) -> Table:
    title = f"Perfect foresight over {len(path.levels)} periods, in levels"
    note = f"The largest relative residual is {path.residual:.1e}."
    return Table("path_summary", title, path.table().rename_axis("variable"), note, ".6g")


def path_report(
    title: str,
    path: ForesightPath,
    periods: int | None,
    result: Mapping[str, Any],
    more: Sequence[Table] = (),
) -> Report:
    levels = pd.concat([path.levels, path.shocks], axis=1).iloc[:periods]
    chart = panel_chart("path", "The path, in levels", levels)
    sections: dict[str, list[Block]] = {"The path": [chart, path_table(path), *more]}
    return Report(
        title, "Perfect foresight", [], sections, result, {"path": levels}, result["notices"]
    )
