"""What `saddlepath solve` reports of a perturbation solution, gathered in one result."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..numerics.arrays import Array
from ..numerics.hp_filter import hp_cycle
from .cubic import CubicSolution
from .errors import ModelError
from .filtered_moments import (
    band_moments,
    baxter_king_cycles,
    conditional_decomposition,
    one_sided_cycles,
    sample_moments,
)
from .linear import PERIODS, LinearSolution, Perturbation
from .memory import require_room
from .model import limits
from .model.specification import Reporting
from .moments import Moments

_WORDS_A_NUMBER = 7.0  # in its array, as a Python float, and in the lists that become JSON


class UnderRisk(NamedTuple):
    """What third order adds: there a response depends on risk, and on where it starts."""

    stochastic_steady_state: "pd.Series[float]"
    slopes: pd.DataFrame
    from_rest: dict[str, pd.DataFrame]
    generalised: dict[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Analysis:
    """`responses` are to one standard deviation of each shock, by order of approximation.

    It holds no curvatures, which in a large model are most of the memory. `band` are the moments
    under a bandpass filter, `sample` those of a simulation, and `conditional` the variance
    decompositions by horizon. `pruned` are the moments of pruned paths.
    """

    linear: LinearSolution
    risk_correction: "pd.Series[float] | None"
    responses: dict[int, dict[str, pd.DataFrame]]
    moments: Moments
    cycles: Moments | None
    simulation: pd.DataFrame | None
    reporting: Reporting = field(default_factory=Reporting)
    band: Moments | None = None
    sample: Moments | None = None
    conditional: dict[int, pd.DataFrame] = field(default_factory=dict)
    pruned: Moments | None = None
    under_risk: UnderRisk | None = None

    @property
    def order(self) -> int:
        return max(self.responses)


def require_reportable(
    variables: int, shocks: int, order: int, periods: int = PERIODS, simulated: int | None = None
) -> None:
    """Refuse an analysis that is too large to report. This needs no solution."""
    kinds = order + 2 * (order == 3)
    numbers = variables * (shocks * kinds * periods + (simulated or 0))
    what = f"Responses of {variables:,} variables to {shocks:,} shock(s) over {periods:,} periods"
    what += f", with {simulated:,} simulated periods," if simulated else ""
    remedy = f"Lower --periods{' or --simulate' if simulated else ''}."
    if numbers > limits.REPORTED_NUMBERS:
        raise ModelError(
            f"{what} are {numbers:,} numbers, past the limit of {limits.REPORTED_NUMBERS:,}. "
            + remedy
        )
    require_room(_WORDS_A_NUMBER * numbers, what, remedy)


def analyse(
    solution: Perturbation,
    *,
    periods: int = PERIODS,
    hp_filter: float | None = None,
    simulated: int | None = None,
    seed: int = 0,
    reporting: Reporting | None = None,
    start: Array | None = None,
    given: Array | None = None,
) -> Analysis:
    """Random simulations begin at `start`, the states' deviations, and that of `given` shocks at
    the steady state. Of `reporting`, loglinear and irf_shocks are for the caller."""
    linear, orders, asked = solution.linear, solution.by_order(), reporting or Reporting()
    shocks, band, lags = linear.shocks, asked.bandpass_filter, max(asked.ar, Reporting.ar)

    def responses(irfs: Callable[..., dict[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
        found = irfs(shocks, periods)
        for shock in linear.active_shocks if asked.relative_irf else ():
            own = linear.impulses.diagonal()[shocks.index(shock)]
            size = (1.0 if solution.order == 1 else 0.01) / own  # in percent of a unit, or of 0.01
            found[shock] = 100.0 * irfs([shock], periods, size)[shock]
        return found

    moments, under_risk = solution.moments(None, lags), None
    pruned = solution.pruned_moments(lags) if asked.pruning and solution.order == 2 else None
    if isinstance(solution, CubicSolution):
        pruned = moments
        under_risk = UnderRisk(
            solution.stochastic_steady_state,
            solution.risk_slopes,
            responses(partial(solution.irfs, origin="stochastic steady state")),
            responses(partial(solution.irfs, origin="distribution")),
        )
    simulate = partial(solution.simulate, seed=seed)
    if start is not None:
        simulate = partial(simulate, start=start)
    sample, length = None, simulated_length(asked, len(linear.variables))
    if length:
        levels = simulate(length).iloc[asked.drop :]
        sample = sample_moments(
            levels, _cycles(levels.to_numpy(), hp_filter, asked), lags, hp_filter
        )
    simulation = simulate(simulated) if simulated else None
    grid = asked.filtered_theoretical_moments_grid
    return Analysis(
        linear,
        solution.risk_correction if solution.order > 1 else None,
        {order: responses(each.irfs) for order, each in orders.items()},
        moments,
        solution.moments(hp_filter, lags) if hp_filter else None,
        simulation if given is None else solution.respond(given),
        asked,
        band_moments(linear, band, grid, lags) if band else None,
        sample,
        conditional_decomposition(linear, asked.conditional_variance_decomposition),
        pruned,
        under_risk,
    )


def simulated_length(asked: Reporting, variables: int) -> int:
    """Of the simulation for moments, within the limits; none if `drop` would leave too little."""
    length = min(asked.periods, limits.PERIODS, limits.PATH_UNKNOWNS // variables)
    return length if length - asked.drop > (26 if asked.bandpass_filter else 3) else 0


def _cycles(series: Array, hp_filter: float | None, asked: Reporting) -> Array:
    if hp_filter:
        return np.column_stack([hp_cycle(each, hp_filter) for each in series.T])
    if asked.one_sided_hp_filter:
        return one_sided_cycles(series, asked.one_sided_hp_filter)
    return baxter_king_cycles(series, asked.bandpass_filter) if asked.bandpass_filter else series
