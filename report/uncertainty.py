"""Figures of draws: bands, densities and traces."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..estimate.inputs.parameters import Space
from ..estimate.mcmc import Chain
from .escape import one_line
from .figures import COLOURS, Chart, legend_below, panels, time_axis
from .panels import MOST_PANELS, panel_columns, panel_height

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PAGES = 10


def paged(
    name: str, title: str, labels: Sequence[str], draw: Callable[["Axes", str], None], note: str
) -> Iterator[Chart]:
    """A panel for each label, on as many figures as that takes."""

    def page(some: Sequence[str], figure: "Figure") -> None:
        grid = panels(figure, len(some), panel_columns(len(some)))
        for axes, label in zip(grid, some, strict=True):
            draw(axes, label)
            axes.set_title(one_line(label)[:32])
        fullest = max(grid, key=lambda axes: len(axes.get_legend_handles_labels()[1]))
        if len(fullest.get_legend_handles_labels()[1]) > 1:
            legend_below(figure, fullest)

    pages = [labels[i : i + MOST_PANELS] for i in range(0, len(labels), MOST_PANELS)]
    for number, some in enumerate(pages[:_MOST_PAGES], 1):
        stem, heading = f"{name}_{number}", f"{title} ({number} of {len(pages)})"
        stem, heading = (stem, heading) if pages[1:] else (name, title)
        yield Chart(stem, heading, partial(page, some), panel_height(len(some)), note)


def band_charts(
    name: str,
    title: str,
    bands: Mapping[str, pd.DataFrame],
    note: str = "",
    data: Mapping[str, "pd.Series[float]"] | None = None,
) -> Iterator[Chart]:
    """Each frame has the columns 5%, median and 95%."""

    def draw(axes: "Axes", label: str) -> None:
        band, colour = bands[label], COLOURS[0]
        time = time_axis(axes, band.index, 4)
        if data:
            known = data[label]
            axes.plot(time_axis(axes, known.index, 4), known, color="black", label="data")
        axes.plot(time, band["median"], color=colour, label="median" if data else None)
        if (band["95%"] > band["5%"]).any():
            ends = band["5%"], band["95%"]
            axes.fill_between(time, *ends, color=colour, alpha=0.22, linewidth=0, label="90% band")

    return paged(name, title, list(bands), draw, note)


def density_charts(
    space: Space,
    draws: pd.DataFrame | None,
    estimates: "pd.Series[float]",
    errors: "pd.Series[float]",
) -> Iterator[Chart]:
    """The posterior is the draws' histogram, or else the normal that the Hessian gives."""

    def draw(axes: "Axes", label: str) -> None:
        j, centre, spread = space.names.index(label), estimates[label], errors[label]
        prior, spread = space.parameters[j].prior, np.nan_to_num(spread)
        ends = [centre - 4.0 * spread, centre + 4.0 * spread]
        ends += list(prior.quantile([0.05, 0.9])) if prior else []
        x = np.linspace(max(min(ends), space.lower[j]), min(max(ends), space.upper[j]), 400)
        if draws is not None:
            heights, edges = np.histogram(draws[label], 40, density=True)
            axes.stairs(heights, edges, fill=True, color=COLOURS[0], label="posterior")
        elif spread:
            normal = np.exp(-0.5 * ((x - centre) / spread) ** 2) / (spread * np.sqrt(2.0 * np.pi))
            axes.plot(x, normal, color=COLOURS[0], label="posterior, as a normal")
        else:
            axes.axvline(centre, color=COLOURS[0])
        if prior:
            axes.plot(x, np.exp(prior.logpdf(x)), color="#555555", linestyle="--", label="prior")
        axes.set(yticks=[], ylim=(0.0, None))
        axes.locator_params(axis="x", nbins=4)

    return paged("posterior", "Priors and posteriors", space.names, draw, "")


def trace_charts(chain: Chain) -> Iterator[Chart]:
    names, stride = list(chain.diagnostics.index), -(-chain.draws.shape[1] // 200)

    def draw(axes: "Axes", label: str) -> None:
        for i, walker in enumerate(chain.draws[: len(COLOURS), ::stride, 0, names.index(label)]):
            axes.plot(walker, color=COLOURS[i], linewidth=0.5)
        axes.set_xticks([])

    note = "One walker of each ensemble, over the second half of the run."
    return paged("traces", "Traces", names, draw, note)
