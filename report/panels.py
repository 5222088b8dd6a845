"""Figures with a panel for each variable and a line for each case."""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from .escape import one_line
from .figures import Chart, legend_below, line_style, panels, time_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 12


def panel_chart(
    name: str, title: str, frame: pd.DataFrame, note: str = "", *, logs: bool = False
) -> Chart:
    """Columns are (panel, line), or just panels. Past `MOST_PANELS` the rest are left out."""
    if frame.columns.nlevels == 1:
        frame = frame.set_axis(pd.MultiIndex.from_product([frame.columns, [""]]), axis=1)
    titles = list(frame.columns.unique(0))
    if len(titles) > MOST_PANELS:
        note += f" The first {MOST_PANELS} of {len(titles)} are shown."
    parts = {
        str(each): pd.DataFrame(frame.xs(each, axis=1, level=0)) for each in titles[:MOST_PANELS]
    }
    rows = -(-len(parts) // 3)
    return Chart(
        name,
        title,
        partial(_draw, parts, logs),
        (2.9 if rows == 1 else 0.4 + 1.75 * rows),
        note.strip(),
    )


def _draw(parts: dict[str, pd.DataFrame], logs: bool, figure: "Figure") -> None:
    grid = panels(figure, len(parts))
    for axes, (title, lines) in zip(grid, parts.items(), strict=True):
        x = lines.index.to_numpy(dtype=float) if logs else time_axis(axes, lines.index, 4)
        for i, (label, values) in enumerate(lines.items()):
            shown = values.clip(lower=1e-16) if logs else values
            axes.plot(
                x,
                shown,
                label=" " + one_line(label),
                marker="o" if logs else "",
                markersize=3.5,
                **line_style(i),
            )
        if logs and lines.notna().any().any():
            axes.set(xscale="log", yscale="log", xmargin=0.06)
            axes.set_xticks(x, [f"{value:g}" for value in x])
            axes.minorticks_off()
        axes.set_title(one_line(title)[:32])
    if not isinstance(lines.index, pd.PeriodIndex):
        for axes in grid[-3:]:
            axes.set_xlabel(str(lines.index.name or ""))
    if lines.shape[1] > 1:
        legend_below(figure, grid[0])
