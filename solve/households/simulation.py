"""Simulate the whole distribution under a second-order solution (Reiter 2023, section 3.6)."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from .block import Chooser
from .reduced import Linearised
from .second_order import Expansion


@dataclass(frozen=True, eq=False)
class DistributionPath:
    """Each period, households choose exactly, given the solution's prices and expectations.

    `levels` are the solution's, at the simulated distribution. `residuals` are what households
    then supply of each total less its level, as a share of the total's steady-state size: by so
    much do markets fail to clear. `assets` is the mass on each grid point at each period's end,
    and `lowest_mass` the least in any cell and period.
    """

    levels: pd.DataFrame = field(repr=False)
    residuals: pd.DataFrame = field(repr=False)
    assets: pd.DataFrame = field(repr=False)
    lowest_mass: float

    def table(self) -> pd.DataFrame:
        sizes = {"root mean square": (self.residuals**2).mean() ** 0.5}
        return pd.DataFrame(sizes | {"largest": self.residuals.abs().max()})

    def summary(self) -> str:
        title = f"Market-clearing residuals over {len(self.levels)} periods, as shares"
        return f"{title}\n{self.table().to_string(float_format='{:.2e}'.format)}"


def simulate_distribution(
    linearised: Linearised, expansion: Expansion, shocks: Array
) -> DistributionPath:
    """The linear terms see the simulated distribution. The quadratic ones see the first-order
    path, as in any pruned simulation."""
    equilibrium, rest, block = expansion.equilibrium, linearised.households, linearised.block
    aggregates, states, v = equilibrium.aggregates, equilibrium.system.states, equilibrium.values
    on_states, A, B, k = (
        equilibrium.on_states,
        equilibrium.A,
        equilibrium.B,
        len(expansion.projection),
    )
    v_ss = expansion.y_uu[v, :k, :k].reshape(len(on_states[v]), k * k)
    bend = 0.5 * (linearised.V @ v_ss + expansion.chi.reshape(block.coefficients, k * k))
    caution = 0.5 * (expansion.y_uu[v, k:, k:] * aggregates.covariance).sum(axis=(1, 2))
    base = rest.continuation + expansion.chi_risk + linearised.V @ (caution + expansion.risk[v])

    chooser, mass, count = Chooser(block), rest.distribution, len(equilibrium.levels)
    state, first, lowest = np.zeros(len(A)), np.zeros(len(A)), np.inf
    levels, supplied, assets = (
        np.empty((len(shocks), n)) for n in (count, len(rest.totals), block.shape[0])
    )
    for t, shock in enumerate(shocks):
        u = np.concatenate([expansion.projection @ first, shock])
        y = on_states @ state + equilibrium.on_shocks @ shock
        y += 0.5 * expansion.y_uu @ u @ u + expansion.risk
        first = A @ first + B @ shock
        s = expansion.projection @ first
        expected = linearised.V @ (on_states[v] @ y[states]) + bend @ np.outer(s, s).ravel()
        levels[t] = equilibrium.levels + y[:count]
        plan = chooser(base + expected, levels[t, aggregates.prices], 1e-5)
        supplied[t], mass = mass @ plan.totals, block.advance(plan.moves, mass)
        y[aggregates.totals] = supplied[t] - equilibrium.levels[aggregates.totals]
        y[equilibrium.statistics] = expansion.L @ (mass - rest.distribution)
        state, lowest = y[states], min(lowest, float(mass.min()))
        assets[t] = mass.reshape(block.shape).sum(axis=1)
    index, problem = pd.RangeIndex(1, len(shocks) + 1, name="period"), block.problem
    residuals = (supplied - levels[:, aggregates.totals]) / linearised.total_sizes
    return DistributionPath(
        pd.DataFrame(levels, index, list(aggregates.model.variables)),
        pd.DataFrame(residuals, index, list(problem.totals)),
        pd.DataFrame(assets, index, pd.Index(block.grid.points, name=problem.choices[0])),
        lowest,
    )
