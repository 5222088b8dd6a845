"""What a file adds to its observables' means: observation_trends and filter_initial_state."""

from collections.abc import Sequence

import numpy as np

from ...numerics.arrays import Array
from ...solve.model.system import EquationSystem
from ...solve.solved import Adjoint, Solved
from ..errors import EstimationError


def offset_values(model: EquationSystem) -> Array:
    """`Solved.offsets`, by the ordinary solver."""
    plan, space = model.specification.plan, model.at_steady_state.space
    entries = (*plan.trends, *(entry for _, entry in plan.initial_state))
    return np.array([space.value(e.expression, e.place, {}) for e in entries if e.expression])


class Offsets:
    """Which observable or state each of `Solved.offsets` belongs to; the last one given counts."""

    def __init__(
        self, model: EquationSystem, observed: Sequence[str], states: Sequence[str], *, logs: bool
    ) -> None:
        plan, self._logs = model.specification.plan, logs
        picks = np.eye(len(plan.trends) + len(plan.initial_state))
        self._trends, self._starts = (
            np.zeros((len(each), len(picks))) for each in (observed, states)
        )
        for each, pick in zip(plan.trends, picks, strict=False):
            if each.name not in observed:
                raise EstimationError(
                    f"{each.place}: '{each.name}' has a trend, and is not observed."
                )
            self._trends[observed.index(each.name)] = pick
        for (date, each), pick in zip(plan.initial_state, picks[len(plan.trends) :], strict=True):
            holders = model.state_deviations(states, {(each.name, date): np.inf}, None) != 0.0
            if not holders.any():
                raise EstimationError(f"{each.place}: {each.name}({date}) is not a state.")
            self._starts[holders] = pick
        self._given = self._starts.any(axis=1)

    def slopes(self, solved: Solved) -> Array:
        return self._trends @ solved.offsets

    def _ends(self, solved: Solved) -> tuple[Array, Array]:
        """The given states and their steady state; ones for the others."""
        given, levels = self._starts @ solved.offsets, solved.state_levels
        is_moved = self._given & ((given != levels) | (levels != 0.0) | (not self._logs))
        return np.where(is_moved, given, 1.0), np.where(is_moved, levels, 1.0)

    def initial_state(self, solved: Solved) -> Array:
        """The states' deviations in period 0."""
        given, levels = self._ends(solved)
        return np.asarray(levels * np.log(given / levels) if self._logs else given - levels)

    def add_adjoint(
        self, solved: Solved, slopes_bar: Array, state_bar: Array, bar: Adjoint
    ) -> None:
        given, levels = self._ends(solved)
        own, rest = (levels / given, np.log(given / levels) - 1.0) if self._logs else (1.0, -1.0)
        bar.offsets[:] += slopes_bar @ self._trends + (own * state_bar) @ self._starts
        bar.state_levels[:] += rest * state_bar * self._given
