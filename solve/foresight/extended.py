"""The extended path (Fair and Taylor 1983): a nonlinear perfect-foresight path in each period."""

from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Array
from ..errors import DeterminacyError, ModelError, PathError, listing
from ..model.specification import require_full_information
from ..model.system import EquationSystem
from ..moments import UNIT_ROOT
from .newton import PATIENT, TOLERANCE, Effort, continued_path
from .path import imposed_limits
from .regime_search import RegimeSearch
from .regimes import Binding, RegimeEquations
from .stacked import Linearised, Scenario, Stack, require_horizon
from .surprises import SurprisePath, follow, longest_horizon, surprise_shocks

_RETURNED = 0.01  # of a state's largest distance from the steady state


class NonlinearPlanner:
    """Plans end at the steady state or, with a unit root, on the first-order solution.

    Each starts from the last one, with the last factorisation.
    """

    def __init__(
        self, model: EquationSystem, bounds: bool | None, effort: Effort = PATIENT
    ) -> None:
        self._model, self._equations, self._effort = model, RegimeEquations(model), effort
        setting, levels = model.at_steady_state, self._equations.levels()
        self._limits, self.notices = imposed_limits(model, setting, bounds)
        self.variables = self._equations.variables
        self._rest = np.array([levels[name] for name in (*self.variables, *model.shocks)])
        self.rest = self._rest[: len(self.variables)]
        self.search = RegimeSearch(model, setting, 10.0 * TOLERANCE)
        self.search.require_relaxed_at(self.rest)
        self._closing = None
        with suppress(ModelError):  # it may have no derivative at the steady state
            try:
                linear = self._equations.relaxed_solution()
            except DeterminacyError as error:
                self.notices.append(
                    "The model has no unique stable solution at its steady state, so this path may "
                    f"be one of many, or depend on the horizon. {error}"
                )
                raise
            if np.abs(np.linalg.eigvals(linear.A)).max(initial=0.0) > UNIT_ROOT:
                self._closing = linear
        self._stack: Stack | None = None
        self._near: Linearised | None = None
        self._last, self._period = self.rest[None], 1
        self._distances = np.zeros(
            (2, len(self.rest))
        )  # the largest: anywhere, and at a plan's end

    def plan(self, period: int, before: Array, shock: Array, binding: Binding) -> Array:
        model, size, stack = self._model, len(self.rest), self._stack
        if stack is None or stack.periods != len(binding):
            parameters, equations = model.at_steady_state.parameters, self._equations
            stack = Stack(
                model, parameters, len(binding), self._limits, self._closing, (), equations
            )
            self._stack, self._near = stack, None
        values = np.tile(self._rest, (len(binding) + 2, 1))
        values[0, :size] = before
        values[1, size:] += shock
        scenario = Scenario(values, self._rest, self._equations.rows_by_period(binding))
        ahead = np.minimum(np.arange(len(binding)) + period - self._period, len(self._last) - 1)
        try:
            found, self._near = continued_path(
                stack, scenario, self._last[ahead], self._near, self._effort
            )
        except PathError as error:
            raise PathError(
                f"The extended path stops in period {period}, from which the periods below are "
                f"counted. {error}"
            ) from None
        self._last, self._period = found.path, period
        distances = np.abs(found.path - self.rest)
        self._distances = np.maximum(self._distances, [distances.max(axis=0), distances[-1]])
        return found.path

    def response(self, horizon: int, impulse: Array) -> Array:
        """Deviations of the declared variables after these shocks, from the steady state."""
        self._last = self.rest[None]
        guess = np.zeros((horizon, len(self._equations.names)), dtype=bool)
        path_under = partial(self.plan, 1, self.rest, impulse)
        path = self.search.settle(path_under, guess, 1, longest_horizon(horizon, len(self.rest)))[1]
        return np.asarray(path - self.rest)[:, : len(self._model.variables)]

    def doubts(self, horizon: int) -> list[str]:
        slots, (largest, last) = self._equations.derivatives.slots, self._distances
        lagged = np.isin(self.variables, [slot.name for slot in slots if slot.shift == -1])
        noise = 1e-7 * np.abs(self.rest) + 1e-9 * largest.max() + 1e-12
        far = np.flatnonzero(lagged & (last > _RETURNED * (largest + noise)))
        if self._closing or not far.size or not any(slot.shift == 1 for slot in slots):
            return []
        return [
            f"The horizon of {horizon} periods is too short: at its end "
            f"{listing((self.variables[j] for j in far), 4)} may still be over {_RETURNED:.0%} of "
            "the way from the steady state. Forcing them home bends the path. Raise --horizon."
        ]


def solve_extended_path(
    model: EquationSystem,
    shocks: ArrayLike | None = None,
    periods: int | None = None,
    *,
    seed: int | np.random.Generator | None = None,
    horizon: int | None = None,
    bounds: bool | None = None,
) -> SurprisePath:
    """Simulate the nonlinear equations, with agents who each period expect no more shocks.

    It starts at the steady state, or at histval, and imposes any occbin_constraints. `shocks`,
    `periods` and `seed` are as for `solve_piecewise_linear`, and `bounds` as for
    `solve_perfect_foresight`. Each period's path runs over `horizon` periods.
    """
    own = model.specification
    require_full_information(own, "The extended path")
    horizon = own.command.ahead if horizon is None else horizon
    require_horizon(model, len(model.variables), horizon)
    given, setting = surprise_shocks(model, shocks, periods, seed), model.at_steady_state
    planner = NonlinearPlanner(model, bounds)
    start = planner.rest.copy()
    if setting.history and own.command.kind != "occbin":
        known = [name for name in planner.variables if name in model.structure.canonical.variables]
        start[np.isin(planner.variables, known)] += model.state_deviations(
            known, setting.history, 0.0
        )
    found = follow(planner.plan, planner.search, given, start, horizon)
    notices = [*planner.notices, *planner.search.notices(), *planner.doubts(found.horizon)]
    if setting.scheduled:
        notices.append("Shocks given with periods and values apply only to perfect foresight.")
    return found.as_path("extended-path", model, given, notices)
