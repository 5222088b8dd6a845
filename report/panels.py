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
    name: str,
    title: str,
    frame: pd.DataFrame,
    note: str = "",
    *,
    logs: bool = False,
    same_scale: bool = False,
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
    draw = partial(_draw, parts, logs, same_scale)
    return Chart(name, title, draw, panel_height(len(parts)), note.strip())


def panel_height(count: int) -> float:
    rows = -(-count // panel_columns(count))
    return 2.9 if rows == 1 else 0.4 + 1.75 * rows


def panel_columns(count: int) -> int:
    return {4: 2, 7: 4, 8: 4}.get(count, 3)


def _draw(parts: dict[str, pd.DataFrame], logs: bool, same_scale: bool, figure: "Figure") -> None:
    from matplotlib.ticker import LogLocator

    grid = panels(figure, len(parts), panel_columns(len(parts)), sharey=same_scale)
    ticks = 4 if panel_columns(len(parts)) < 4 else 3
    for axes, (title, lines) in zip(grid, parts.items(), strict=True):
        x = lines.index.to_numpy(dtype=float) if logs else time_axis(axes, lines.index, ticks)
        for i, (label, values) in enumerate(lines.items()):
            shown = values.dropna().clip(lower=1e-16) if logs else values
            axes.plot(
                x[values.notna()] if logs else x,
                shown,
                label=" " + one_line(label),
                marker="o" if logs else "",
                markersize=3.5,
                **line_style(i),
            )
        if logs and lines.notna().any().any():
            axes.set(xscale="log", yscale="log", xmargin=0.06)
            marked = x[:: 1 + len(x) // 8]
            axes.set_xticks(marked, [f"{value:g}" for value in marked])
            if (limits := axes.get_ylim())[1] < 50.0 * limits[0]:
                axes.yaxis.set_major_locator(LogLocator(subs=(1.0, 2.0, 5.0)))
            axes.yaxis.set_major_formatter("{x:.0e}")
            axes.minorticks_off()
        if same_scale:
            axes.axhline(0.0, color="black", linewidth=0.6)
            axes.set_xticks(x[:: max(len(x) // 4, 1)])
        axes.set_title(one_line(title)[:32])
    if not isinstance(lines.index, pd.PeriodIndex):
        for axes in grid[-panel_columns(len(parts)) :]:
            axes.set_xlabel(str(lines.index.name or ""))
    if lines.shape[1] > 1:
        legend_below(figure, grid[0])
