"""The look of every figure, and its files."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..numerics.arrays import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart for colour-blind readers; dashes do so in print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DASHES: tuple[Any, ...] = (
    "-",
    (0, (5, 1.5)),
    (0, (4, 1.2, 1, 1.2)),
    (0, (1, 1.3)),
    (0, (2, 2)),
    "-",
)
WIDTH, _LEGEND = 7.2, 0.26  # inches

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.xmargin": 0.0,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.6,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "text.parse_math": False,  # a user's $ is a dollar sign
    "text.usetex": False,
    "svg.hashsalt": "saddlepath",
    "pdf.fonttype": 42,
}


@contextmanager
def _styled() -> Iterator[None]:
    import matplotlib

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@dataclass(frozen=True)
class Chart:
    """A figure that is drawn only when it is wanted. `name` is the stem of its files."""

    name: str
    title: str
    draw: Callable[["Figure"], None]
    height: float = 3.0
    note: str = ""

    def figure(self) -> "Figure":
        from matplotlib.figure import Figure

        with _styled():
            figure = Figure(figsize=(WIDTH, self.height))
            self.draw(figure)
            figure.tight_layout(rect=(0, _LEGEND / self.height if figure.legends else 0, 1, 1))
            figure.set_layout_engine(None)  # or saving would draw it twice
        return figure

    def render(self, *formats: str) -> dict[str, bytes]:
        """The same bytes each time: no date is written."""
        figure, files = self.figure(), {}
        undated = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}
        with _styled():
            for extension in formats:
                buffer = io.BytesIO()
                figure.savefig(buffer, format=extension, dpi=150, metadata=undated.get(extension))
                files[extension] = buffer.getvalue()
        return files


def line_style(i: int) -> dict[str, Any]:
    return {"color": COLOURS[i % len(COLOURS)], "linestyle": DASHES[i % len(DASHES)]}


def panels(figure: "Figure", count: int, columns: int = 3, **shared: Any) -> list["Axes"]:
    columns = min(columns, count)
    grid = figure.subplots(-(-count // columns), columns, squeeze=False, **shared).ravel()
    for spare in grid[count:]:
        spare.remove()
    return list(grid[:count])


def legend_below(figure: "Figure", axes: "Axes") -> None:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="lower center", ncols=min(len(labels), 6), handlelength=2.6)


def time_axis(axes: "Axes", index: pd.Index, ticks: int = 5) -> Array:
    """Positions for an index: years with a fraction, or the row numbers. Ticks are whole."""
    from matplotlib.ticker import MaxNLocator

    axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10]))
    if isinstance(index, pd.PeriodIndex):
        start = index.asfreq("M", "S")
        return np.asarray(start.year + (start.month - 1) / 12.0, dtype=float)
    return np.asarray(index, dtype=float)
