"""The tables, figures and page of a business cycle accounting."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..estimate.bca.counterfactuals import NONLINEAR, VARIABLE_NAMES
from ..estimate.bca.process import PARAMETER_NAMES, WEDGES
from ..estimate.bca.result import Accounting
from .bca_bands import band_blocks
from .bca_robustness import robustness_blocks
from .document import Block, Report
from .figures import Chart, legend_below, line_style, panels, time_axis
from .tables import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_METHODS = (
    "In the nonlinear method each economy accumulates its own capital, and nothing is linearised. "
    "The own-capital method is its linear approximation. In the additive method capital's part is "
    "taken out, so that the four paths add up. The authors' method is the additive formula with "
    "the decision rules of the programs of Brinca, Chari, Kehoe and McGrattan (2016)."
)


def phi_table(result: Accounting) -> Table:
    episode = result.episode
    return Table(
        "phi",
        f"Share of the movement that each wedge accounts for (phi), {episode.first}-{episode.last}",
        result.phi_table(),
        "phi is the inverse of a one-wedge economy's squared distance from the data, as a share "
        "of the sum over the four wedges.",
    )


def _peak_to_trough(result: Accounting) -> Table:
    episode = result.episode
    frame = result.peak_to_trough()[["data", *WEDGES]].rename(index=VARIABLE_NAMES)
    return Table(
        "peak_to_trough",
        f"Percent change from {episode.first} to {episode.trough}, in the data and with one wedge",
        frame,
        f"Output and investment are per person and detrended. Method: {result.method}.",
        ".1f",
    )


def _estimates(result: Accounting) -> Table:
    theta, errors = result.theta, result.fit.standard_errors if result.fit else None
    states = list(result.states.columns[1:])
    columns = ["mean", *(f"P{j}" for j in range(1, 5)), *(f"Q{j}" for j in range(1, 5))]

    def laid_out(values: "pd.Series[float]") -> pd.DataFrame:
        names = [
            [f"sbar{i}", *(f"{m}{i}{j}" for m in "PQ" for j in range(1, 5))] for i in range(1, 5)
        ]
        return pd.DataFrame([values.reindex(row).to_numpy() for row in names], states, columns)

    parts = {
        "estimate" if result.fit else "given": laid_out(
            pd.Series(theta.vector, list(PARAMETER_NAMES))
        )
    }
    if errors is not None:
        parts["standard error"] = laid_out(errors)
    return Table(
        "parameters",
        "The wedges' process: s' - mean = P (s - mean) + Q e'",
        pd.concat(parts, names=["", "wedge"]),
        f"P's spectral radius is {theta.spectral_radius:.4f}. {result.estimation()}",
        ".4f",
    )


def _calibration(result: Accounting) -> Table:
    note = "Rates are for one period of the data."
    if result.for_wedges.a != result.calibration.a:
        note += f" Wedges and counterfactuals use a = {result.for_wedges.a:.4f}, as the paper's do."
    frame = pd.DataFrame(result.calibration.to_dict(), ["value"])
    return Table("calibration", "Calibration", frame, note, ".5g")


def _paths(result: Accounting, prefix: str, figure: "Figure") -> None:
    episode = result.episode
    paths = result.counterfactuals.loc[episode.first : episode.last]
    paths = 100.0 * paths / paths.iloc[0]
    grid = panels(figure, 3)
    for axes, (name, title) in zip(grid, VARIABLE_NAMES.items(), strict=True):
        time = time_axis(axes, paths.index, 4)
        axes.plot(time, paths[name, "data"], color="black", linewidth=2.2, label="data")
        for i, wedge in enumerate(WEDGES):
            axes.plot(
                time,
                paths[name, prefix + wedge],
                label=prefix.replace("_", " ") + wedge,
                **line_style(i),
            )
        axes.set_title(title.capitalize())
    grid[0].set_ylabel(f"{episode.first} = 100")
    legend_below(figure, grid[0])


def _episode_wedges(result: Accounting, figure: "Figure") -> None:
    episode = result.episode
    series = result.wedges.assign(output=result.observables["y"]).loc[episode.first : episode.last]
    series = 100.0 * series / series.iloc[0]
    left, right = figure.subplots(1, 2, width_ratios=[2, 1])
    time = time_axis(left, series.index)
    left.plot(time, series["output"], color="black", linewidth=2.2, label="output")
    for i, wedge in enumerate(WEDGES[:3]):
        left.plot(time, series[wedge], label=wedge, **line_style(i))
    left.plot([], [], label=WEDGES[3], **line_style(3))
    right.plot(time_axis(right, series.index, 4), series[WEDGES[3]], **line_style(3))
    left.set(title="Output and three wedges", ylabel=f"{episode.first} = 100")
    right.set_title("Government wedge")
    legend_below(figure, left)


def _shade_episode(axes: "Axes", result: Accounting, time: np.ndarray) -> None:
    ends = result.wedges.index.get_indexer(pd.Index([result.episode.first, result.episode.last]))
    axes.axvspan(*time[ends], color="#000000", alpha=0.08, linewidth=0)


def _whole_sample(result: Accounting, figure: "Figure") -> None:
    output = result.observables["y"] / result.observables["y"].loc[result.episode.base :].iloc[0]
    for i, (axes, wedge) in enumerate(zip(panels(figure, 4, 2), WEDGES, strict=True)):
        time = time_axis(axes, output.index, 6)
        _shade_episode(axes, result, time)
        axes.plot(time, 100.0 * output, color="#999999", linewidth=0.9)
        axes.plot(time, 100.0 * result.wedges[wedge], color=line_style(i)["color"])
        axes.set_title(f"{wedge.capitalize()} wedge")


def one_wedge_chart(result: Accounting) -> Chart:
    note = f"The other three wedges stay constant. Method: {result.method}."
    return Chart(
        "one_wedge",
        "The data, and the economy with one wedge",
        partial(_paths, result, ""),
        2.9,
        note,
    )


def accounting_report(result: Accounting) -> Report:
    hp = f"HP({result.smoothing:g}) cycles of logs, over the whole sample."
    estimate: list[Block] = [_estimates(result), _calibration(result)]
    if result.fit and len(result.fit.optima) > 1:
        optima = result.fit.optima.set_axis(
            pd.RangeIndex(1, len(result.fit.optima) + 1, name="rank")
        )
        estimate.append(
            Table("optima", "Local maxima, and the starts that reached each", optima, digits=".3f")
        )
    is_nonlinear = result.method == NONLINEAR and result.nonlinear_states is not None
    states = result.nonlinear_states if is_nonlinear else result.states
    series = {
        "observables": result.observables,
        "wedges": pd.concat([result.wedges, states], axis=1),
        **{f"counterfactuals_{m.replace('-', '_')}": paths for m, paths in result.paths.items()},
    }
    if is_nonlinear:
        series["linear_states"] = result.states
    if result.smoothed_states is not None:
        series["smoothed_states"] = result.smoothed_states
    doubts = {}
    if result.robustness and result.robustness.shares:
        doubts["Does the ranking survive?"] = robustness_blocks(result.robustness)
    if result.bands:
        doubts["How sure this is"] = band_blocks(result, result.bands)
        series["wedge_bands"] = result.bands.wedges
        series["counterfactual_bands"] = result.bands.counterfactuals
    return Report(
        title="Business cycle accounting",
        subtitle=result.heading(),
        lead=result.findings(),
        warnings=result.warnings,
        sections={
            "Which wedge mattered": [
                one_wedge_chart(result),
                phi_table(result),
                _METHODS,
                _peak_to_trough(result),
                Chart(
                    "all_but_one",
                    "The data, and the economy with all wedges but one",
                    partial(_paths, result, "no_"),
                    2.9,
                    "A path far from the data shows that the wedge left out is needed.",
                ),
            ],
            **doubts,
            "The wedges": [
                Chart(
                    "episode_wedges",
                    "The wedges in the episode",
                    partial(_episode_wedges, result),
                    2.9,
                    "The labor wedge is 1 - tau_l and the investment wedge 1/(1 + tau_x), so a "
                    "fall in either is a greater distortion.",
                ),
                Chart(
                    "wedges",
                    "The wedges over the whole sample",
                    partial(_whole_sample, result),
                    4.2,
                    f"{result.episode.base} = 100. The grey line is detrended output; the episode "
                    "is shaded.",
                ),
                Table(
                    "cycles",
                    "The wedges' volatility relative to output, and correlation with it",
                    result.cycles,
                    f"{hp} Lag k is corr(wedge at t + k, output at t).",
                ),
                Table(
                    "cross_correlations",
                    "Correlations between the wedges",
                    result.cross_correlations,
                    f"{hp} Lag k is corr(first at t, second at t - k).",
                ),
            ],
            "The estimate": estimate,
            "The data": [" ".join(result.notes) or "The data were used as given."],
        },
        result=result.to_dict(),
        series={name: frame.rename_axis("date") for name, frame in series.items()},
    )
