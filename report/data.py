"""The page that shows what was read."""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from ..data.inspection import Inspection
from .document import Block, Report
from .escape import one_line
from .figures import COLOURS, Chart, panels, time_axis
from .tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 12
_BARS = "▁▂▃▄▅▆▇█"


def columns_table(inspection: Inspection) -> Table:
    return Table("columns", "Which series became what", inspection.columns(), digits=".6g")


def sparklines(frame: pd.DataFrame, width: int = 60) -> str:
    """A plot for the terminal: a line of bars for each series."""
    lines = []
    names = [one_line(name)[:16] for name in frame.columns[:_MOST_PANELS]]
    for name, (_, values) in zip(names, frame.items(), strict=False):
        bins = min(width, len(values))
        means = values.groupby([t * bins // len(values) for t in range(len(values))]).mean()
        heights = (means / 2.0 - means.min() / 2.0) / (
            (means.max() / 2.0 - means.min() / 2.0) or 1.0
        )
        bars = "".join(" " if pd.isna(height) else _BARS[round(7 * height)] for height in heights)
        lines.append(f"{name:<{max(map(len, names))}}  {bars}")
    return "\n".join(lines)


def series_chart(name: str, title: str, frame: pd.DataFrame) -> Chart:
    shown = frame.iloc[:, :_MOST_PANELS]
    return Chart(name, title, partial(_draw, shown), 0.3 + 1.7 * -(-shown.shape[1] // 3))


def _draw(frame: pd.DataFrame, figure: "Figure") -> None:
    for axes, (name, values) in zip(panels(figure, frame.shape[1]), frame.items(), strict=True):
        axes.plot(time_axis(axes, frame.index, 4), values, color=COLOURS[0], linewidth=1.1)
        axes.set_title(one_line(name)[:30])


def data_report(inspection: Inspection) -> Report:
    dataset, accounts = inspection.dataset, inspection.accounts
    sections: dict[str, list[Block]] = {
        "The series": [
            columns_table(inspection),
            series_chart("series", "As printed in the file", dataset.series),
        ]
    }
    series = {"series": dataset.series}
    if accounts is not None:
        y, x, h, g = (accounts.levels[role] for role in "yxhg")
        shown = pd.DataFrame(
            {
                "Output a head": y,
                "Hours": h,
                "Investment / output": x / y,
                "Government / output": g / y,
                "Consumption / output": 1.0 - (x + g) / y,
            }
        )
        sections["The observables"] = [series_chart("observables", "After the recipe", shown)]
        series["observables"] = accounts.levels
    lead = [inspection.summary(), *inspection.notes]
    return Report(
        "Data", dataset.origin, lead, sections, inspection.to_dict(), series, inspection.warnings
    )
