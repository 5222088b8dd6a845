"""Business cycle accounting across countries."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..estimate.bca.counterfactuals import VARIABLE_NAMES
from ..estimate.bca.countries import CrossCountry
from ..estimate.bca.process import WEDGES
from .bca_robustness import TITLE, dot_chart
from .document import Block, Report
from .escape import one_line
from .figures import COLOURS, Chart, legend_below
from .tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def country_table(found: CrossCountry, variable: str = "y") -> Table:
    words = VARIABLE_NAMES[variable]
    methods = " or ".join(dict.fromkeys(result.method for result in found.results.values()))
    return Table(
        f"phi_{words}",
        f"Share of the movement in {words} that each wedge accounts for (phi)",
        found.table(variable),
        f"The change is in percent, to output's trough. Method: {methods}. The largest wedge "
        "survives if it is the largest under every change that was tried.",
        {"change": ".1f", **dict.fromkeys((*WEDGES, "probability"), ".2f")},
    )


def robustness_by_country(found: CrossCountry) -> Table:
    tables = {name: r.robustness.table() for name, r in found.results.items() if r.robustness}
    return Table("robustness", TITLE, pd.concat(tables, names=["country"]))


def _shares(table: pd.DataFrame, figure: "Figure") -> None:
    axes, left = figure.subplots(), np.zeros(len(table))
    for wedge, colour in zip(WEDGES, COLOURS, strict=False):
        axes.barh(range(len(table)), table[wedge], left=left, color=colour, label=wedge)
        left = left + table[wedge].to_numpy()
    axes.set_yticks(range(len(table)), [one_line(name) for name in table.index])
    axes.invert_yaxis()
    axes.grid(visible=False)
    legend_below(figure, axes)


def countries_report(found: CrossCountry) -> Report:
    table = found.table()
    chart = Chart("phi", "Output's phi", partial(_shares, table), 1.0 + 0.24 * len(table))
    blocks: list[Block] = [chart, *(country_table(found, name) for name in VARIABLE_NAMES)]
    changes = robustness_by_country(found)
    countries = changes.frame.index.get_level_values(0)
    dots = dot_chart(changes.frame, countries, "Each wedge has a dot for each row of the table.")
    wedges = pd.concat({name: result.wedges for name, result in found.results.items()})
    return Report(
        "Business cycle accounting",
        f"{len(found.results)} of {len(found.results) + len(found.failures)} countries",
        found.findings(),
        {"Which wedge mattered": blocks, "Does the ranking survive?": [dots, changes]},
        found.to_dict(),
        {"wedges": wedges.rename_axis(["country", "date"])},
        found.warnings,
    )
