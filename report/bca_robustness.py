"""The episode under other choices: one table and one figure."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..estimate.bca.process import WEDGES
from ..estimate.bca.robustness import Robustness
from .document import Block
from .escape import one_line
from .figures import COLOURS, Chart, legend_below
from .tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS = "osD^"
TITLE = "Output's phi, with one choice changed at a time"


def robustness_table(found: Robustness) -> Table:
    notes = ["Each row is the same command with that option."]
    notes += [f"{change} gave no result: {why}" for (_, change), why in found.failures.items()]
    notes += ["--robustness tries more."] * (not found.is_full)
    return Table("robustness", TITLE, found.table(), " ".join(notes))


def _dots(phi: pd.DataFrame, labels: "pd.Index[str]", figure: "Figure") -> None:
    axes, names = figure.subplots(), labels.unique()
    rows = names.get_indexer(labels)
    for wedge, colour, marker in zip(WEDGES, COLOURS, _MARKERS, strict=False):
        axes.plot(phi[wedge], rows, marker, color=colour, markersize=4.5, alpha=0.85, label=wedge)
        if labels.is_unique:
            axes.axvline(phi[wedge].iloc[0], color=colour, linewidth=0.6)
    axes.set_yticks(np.arange(len(names)), list(map(one_line, names)))
    axes.set(xlim=(0.0, 1.0), ylim=(len(names) - 0.5, -0.5))
    legend_below(figure, axes)


def dot_chart(phi: pd.DataFrame, labels: "pd.Index[str]", note: str) -> Chart:
    """A dot for each wedge in each row of `phi`. Rows with one label share a line."""
    height = 0.9 + 0.2 * labels.nunique()
    return Chart("robustness", TITLE, partial(_dots, phi, labels), height, note)


def robustness_blocks(found: Robustness) -> list[Block]:
    table = found.table()
    labels = pd.Index([change or kind for kind, change in table.index])
    return [dot_chart(table, labels, "The lines mark this run's own."), robustness_table(found)]
