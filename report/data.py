"""The page that shows what was read."""

import pandas as pd

from ..data.inspection import Inspection
from .document import Block, Report
from .escape import one_line
from .panels import MOST_PANELS, panel_chart
from .tables import Table

_BARS = "▁▂▃▄▅▆▇█"


def columns_table(inspection: Inspection) -> Table:
    return Table("columns", "Which series became what", inspection.columns(), digits=".6g")


def sparklines(frame: pd.DataFrame, width: int = 60) -> str:
    """A plot for the terminal: a line of bars for each series."""
    lines = []
    names = [one_line(name)[:16] for name in frame.columns[:MOST_PANELS]]
    for name, (_, values) in zip(names, frame.items(), strict=False):
        bins = min(width, len(values))
        means = values.groupby([t * bins // len(values) for t in range(len(values))]).mean()
        heights = (means / 2.0 - means.min() / 2.0) / (
            (means.max() / 2.0 - means.min() / 2.0) or 1.0
        )
        bars = "".join(" " if pd.isna(height) else _BARS[round(7 * height)] for height in heights)
        lines.append(f"{name:<{max(map(len, names))}}  {bars}")
    return "\n".join(lines)


def data_report(inspection: Inspection) -> Report:
    dataset, accounts = inspection.dataset, inspection.accounts
    sections: dict[str, list[Block]] = {
        "The series": [
            columns_table(inspection),
            panel_chart("series", "As printed in the file", dataset.series),
        ]
    }
    series = {"series": dataset.series}
    if accounts is not None:
        y, x, h, g = (accounts.levels[role] for role in "yxhg")
        shown = pd.DataFrame(
            {
                "Output per person": y,
                "Hours": h,
                "Investment / output": x / y,
                "Government / output": g / y,
                "Consumption / output": 1.0 - (x + g) / y,
            }
        )
        sections["The observables"] = [panel_chart("observables", "After the recipe", shown)]
        series["observables"] = accounts.levels
    lead = [inspection.summary(), *inspection.notes]
    return Report(
        "Data", dataset.origin, lead, sections, inspection.to_dict(), series, inspection.warnings
    )
