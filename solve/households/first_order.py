"""Reduced households and the aggregate equations as one linear system, and its solution."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from ...numerics.arrays import Array
from ..errors import IndeterminacyError, NoStableSolutionError, RankError
from ..linear import LinearSolution
from ..model.aggregates import Aggregates
from ..perturbation.first_order import require_finite
from ..perturbation.qz import Failure, LinearSystem, solve_system
from ..perturbation.refinement import refined
from .reduced import Reduced

CUTOFF = 1.0 + 1e-6


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """y_t = on_states y_t-1[states] + on_shocks e_t solves `system`.

    y lists the aggregate variables, the distribution's statistics and the values. The equations
    are in the same order.
    """

    aggregates: Aggregates
    levels: Array
    system: LinearSystem
    statistics: slice
    values: slice
    on_states: Array
    on_shocks: Array

    @property
    def A(self) -> Array:
        return self.on_states[self.system.states]

    @property
    def B(self) -> Array:
        return self.on_shocks[self.system.states]

    @property
    def aggregate_states(self) -> int:
        """They come first among the states."""
        return len(self.aggregates.form.states)

    def solution(self) -> LinearSolution:
        model = self.aggregates.model
        return LinearSolution(
            variables=model.variables,
            states=state_names(self.aggregates, self.system),
            shocks=model.shocks,
            ybar=self.levels,
            A=self.A,
            B=self.B,
            C=self.on_states[: len(self.levels)],
            D=self.on_shocks[: len(self.levels)],
            covariance=self.aggregates.covariance,
            method="reiter",
        )

    @cached_property
    def _impact(self) -> tuple[Array, Any]:
        impact = self.system.impact(self.on_states)
        rows = 1.0 / np.abs(impact).max(axis=1, keepdims=True)
        return rows, lu_factor(rows * impact)

    def offset(self, forcing: Array) -> Array:
        """The change in y_t that cancels each column of residuals in period t alone."""
        rows, factors = self._impact
        return np.asarray(-lu_solve(factors, rows * forcing))

    @cached_property
    def own_offsets(self) -> Array:
        """`offset` for a unit residual in each aggregate equation."""
        return self.offset(np.eye(len(self.on_states), self.statistics.start))

    @cached_property
    def anticipation(self) -> Array:
        """The change in y_t for a change in the next period's jumps beyond the rule."""
        return self.offset(self.system.lead[:, self.system.jumps])

    @cached_property
    def fading(self) -> float:
        """The rate at which news matters less for each period that it lies ahead."""
        roots = np.linalg.eigvals(self.anticipation[self.system.jumps])
        return float(np.abs(roots).max(initial=0.0))


def linear_system(aggregates: Aggregates, levels: Array, households: Reduced) -> LinearSystem:
    """In the aggregates, the distribution's statistics, and the marginal values."""
    form, h = aggregates.form, households
    count, values = len(form.variables), len(h.F)
    x, v = slice(count, count + len(h.Lambda)), slice(count + len(h.Lambda), None)
    size, rows, prices = x.stop + values, aggregates.total_rows, aggregates.prices
    own = form.jacobians(aggregates.point(levels))
    require_finite(
        aggregates.model, np.flatnonzero(~np.isfinite(np.hstack(own)).all(axis=1)), "derivative"
    )
    lag, now, lead = (np.pad(block, (0, size - count)) for block in own[:3])
    now[count:, count:] = np.eye(size - count)
    lag[rows, x], lead[rows, v], lag[x, x], lead[x, v] = (
        -h.E,
        -h.T[:, :values],
        -h.Lambda,
        -h.P[:, :values],
    )
    now[np.ix_(rows, prices)] -= h.T[:, values:]
    now[x, prices], now[v, prices], lead[v, v] = -h.P[:, values:], -h.G, -h.F
    every = np.arange(size)
    states, jumps = np.concatenate([form.states, every[x]]), np.concatenate([form.jumps, every[v]])
    return LinearSystem(lag, now, lead, np.pad(own[3], ((0, size - count), (0, 0))), states, jumps)


def state_names(aggregates: Aggregates, system: LinearSystem) -> tuple[str, ...]:
    form = aggregates.form
    statistics = range(1, len(system.states) - len(form.states) + 1)
    return *(form.variables[i] for i in form.states), *(f"D{i}" for i in statistics)


def solve_equilibrium(aggregates: Aggregates, levels: Array, households: Reduced) -> Equilibrium:
    system, count = linear_system(aggregates, levels, households), len(aggregates.form.variables)
    x, states = slice(count, count + len(households.Lambda)), system.states
    scaled, units = system.equilibrated()
    try:
        rules = refined(scaled, solve_system(scaled, CUTOFF))
    except Failure as failure:
        raise _explained(failure, len(system.jumps)) from None
    on_states = rules.on_states * np.outer(units, 1.0 / units[states])
    return Equilibrium(
        aggregates,
        levels,
        system,
        x,
        slice(x.stop, None),
        on_states,
        rules.on_shocks * units[:, None],
    )


def _explained(failure: Failure, jumps: int) -> Exception:
    if failure.kind == "many":
        return IndeterminacyError(
            f"The economy has many stable solutions: it lacks {jumps - failure.unstable} unstable "
            "root(s). Check the timing of stocks, and whether a policy rule responds strongly "
            "enough."
        )
    if failure.kind == "none":
        return NoStableSolutionError(
            f"The economy has no stable solution: {failure.unstable - jumps} root(s) too many are "
            "unstable. Look for an explosive process, or a stock that is dated a period too early."
        )
    return RankError(
        "The linearised equations do not determine every variable. Replace one that the others "
        "imply: with households' budgets, Walras' law clears one market."
    )
