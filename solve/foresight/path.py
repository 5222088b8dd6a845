"""Perfect-foresight paths: the file's own, or after given shocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...numerics.arrays import Array
from ..errors import ModelError, listing
from ..linear import LinearSolution, checked_shocks, positions
from ..model.script import Setting
from ..model.specification import require_full_information
from ..model.system import EquationSystem
from ..steady.static import StaticSystem
from .doubts import doubts, unused_variances
from .newton import BRISK, TOLERANCE, find_path
from .regime_search import RegimeSearch
from .regimes import Binding, RegimeEquations
from .stacked import Limit, Scenario, Stack, require_horizon

HORIZON = 400


@dataclass(frozen=True, eq=False)
class ForesightPath:
    """Levels from period 1, in which everything that will happen becomes known.

    `initial` and `terminal` are the values before and after. `residual` is the largest error in
    any equation and period, relative to that equation's size.
    """

    levels: pd.DataFrame
    shocks: pd.DataFrame
    initial: "pd.Series[float]"
    terminal: "pd.Series[float]"
    ends_at_rest: bool
    residual: float
    notices: tuple[str, ...]

    @classmethod
    def from_steady_state(
        cls,
        linear: LinearSolution,
        levels: Array,
        shocks: Array,
        residual: float,
        notices: tuple[str, ...],
    ) -> Self:
        frame, rest = linear.by_period(levels), linear.steady_state
        named = pd.DataFrame(shocks, frame.index, list(linear.shocks))
        return cls(frame, named, rest, rest, True, residual, notices)

    def table(self) -> pd.DataFrame:
        levels = self.levels
        columns = {"initial": self.initial, "period 1": levels.iloc[0], "lowest": levels.min()}
        return pd.DataFrame(columns | {"highest": levels.max(), "terminal": self.terminal})

    def summary(self) -> str:
        title = f"Perfect foresight over {len(self.levels)} periods, in levels"
        return f"{title}\n{self.table().to_string(float_format='{:.6g}'.format)}"


def padded_shocks(shocks: ArrayLike, names: Sequence[str], periods: int) -> Array:
    """With zeros added, up to `periods`."""
    if not np.isfinite(given := checked_shocks(shocks, names)).all():
        raise ModelError("The shocks must be finite numbers.")
    if periods < 1:
        raise ModelError(f"A path needs at least one period, not {periods}.")
    return np.pad(given, ((0, max(periods - len(given), 0)), (0, 0)))


def _limits(model: EquationSystem, setting: Setting) -> list[Limit]:
    return [
        Limit(
            row,
            model.variables.index(bound.variable),
            1.0 if bound.is_lower else -1.0,
            setting.space.value(bound.value, equation.place, {}),
        )
        for row, equation in enumerate(model.specification.equations)
        if (bound := equation.bound)
    ]


def imposed_limits(
    model: EquationSystem, setting: Setting, bounds: bool | None
) -> tuple[list[Limit], list[str]]:
    """The mcp bounds, or a notice of why not."""
    command, limits = model.specification.command, _limits(model, setting)
    is_own = command.kind in ("perfect_foresight", "extended_path")
    if not limits or (bounds if bounds is not None else command.bounded or not is_own):
        return limits, []
    names = listing(model.variables[limit.column] for limit in limits)
    return [], [f"The mcp bounds on {names} are not imposed: that needs the option lmmcp."]


def default_horizon(model: EquationSystem) -> int:
    command = model.specification.command
    return (command.kind == "perfect_foresight" and command.periods) or HORIZON


def solve_perfect_foresight(
    model: EquationSystem,
    periods: int | None = None,
    *,
    shocks: Mapping[str, ArrayLike] | None = None,
    initial: Mapping[str, float] | None = None,
    bounds: bool | None = None,
) -> ForesightPath:
    """Solve the nonlinear equations in all periods at once, by sparse Newton.

    A perfect-foresight file gives the horizon, the two ends and the shocks. Any other model
    starts and ends at its steady state.

    Parameters
    ----------
    shocks : each shock's values from period 1, in place of the file's.
    initial : values of variables in period 0, in place of the file's.
    bounds : impose the mcp tags and the occbin_constraints. By default they are. But if the file's
        own command is for a nonlinear path then, as in Dynare, the tags need the option lmmcp,
        and its perfect-foresight solver imposes no occbin_constraints.
    """
    require_full_information(model.specification, "Perfect foresight")
    command = model.specification.command
    periods = default_horizon(model) if periods is None else periods
    require_horizon(model, len(model.variables), periods)
    is_own = command.kind == "perfect_foresight"
    setting = model.as_written if is_own else model.at_steady_state
    limits, unimposed = imposed_limits(model, setting, bounds)
    notices, regimes = [*setting.notices, *unimposed], None
    if model.specification.regimes and (not is_own if bounds is None else bounds):
        regimes = RegimeEquations(model, canonical=False)
        setting.space.required(regimes.derivatives.parameters)
    elif model.specification.regimes:
        notices.append(
            "The occbin_constraints are not imposed on this path, as they are not by Dynare's "
            "perfect-foresight solver. Use occbin_solver, or mcp tags."
        )
    flat_ends = model.specification.flat_ends * is_own
    stack = Stack(model, setting.parameters, periods, limits, None, flat_ends, regimes)
    scenario = _scenario(stack, setting, shocks, initial or {})
    if regimes:
        search = RegimeSearch(model, setting, 10.0 * TOLERANCE)
        scenario = _in_regimes(stack, scenario, regimes, search)
        notices += search.notices()
    if setting.surprises and shocks is None:
        notices.append(
            "shocks(surprise) does not apply to perfect foresight. Try --method extended-path."
        )
    found = find_path(stack, scenario)

    variables, size = list(model.variables), stack.size
    static = StaticSystem(
        model.specification, model.structure.derivatives, setting.parameters | setting.levels
    )
    ends_at_rest = bool(static.errors(static.cleaned(scenario.rest[:size])).max() < 1e-6)
    if not ends_at_rest:
        notices.append(
            "The terminal values are not a steady state. If they should be, add `steady;`."
        )
    if loose := stack.linearised(found.path, scenario).undetermined():
        notices.append(
            f"In some periods no equation determines {listing(loose)}: there the path is arbitrary."
        )
    if is_own and shocks is None:
        notices += unused_variances(model, setting)
    if ends_at_rest and (is_own or shocks is None):
        notices += doubts(model, found.path - scenario.rest[:size], scenario.rest[:size])
    index = pd.RangeIndex(1, periods + 1, name="period")
    return ForesightPath(
        levels=pd.DataFrame(found.path, index, variables),
        shocks=pd.DataFrame(
            scenario.values[stack.lags : -stack.leads, size:], index, list(model.shocks)
        ),
        initial=pd.Series(scenario.values[stack.lags - 1, :size], variables),
        terminal=pd.Series(scenario.rest[:size], variables),
        ends_at_rest=ends_at_rest,
        residual=found.error,
        notices=tuple(notices),
    )


def _in_regimes(
    stack: Stack, scenario: Scenario, regimes: RegimeEquations, search: RegimeSearch
) -> Scenario:
    """With the equations that hold in each period."""

    def under(binding: Binding) -> Scenario:
        return replace(scenario, rows=regimes.rows_by_period(binding))

    guess = np.zeros((stack.periods, len(regimes.names)), dtype=bool)
    binding, _ = search.settle(
        lambda each: find_path(stack, under(each)).path, guess, 1, len(guess)
    )
    return under(binding)


def _scenario(
    stack: Stack,
    setting: Setting,
    shocks: Mapping[str, ArrayLike] | None,
    initial: Mapping[str, float],
) -> Scenario:
    model, lags = stack.model, stack.lags
    names = (*model.variables, *model.shocks)
    rest = np.array([setting.levels[name] for name in names])
    values = np.tile(rest, (lags + stack.periods + stack.leads, 1))
    # As in Dynare, a histval block starts whatever it leaves out at zero.
    values[:lags] = 0.0 if setting.history else [setting.initial[name] for name in names]
    for (name, date), value in setting.history.items():
        if -date < lags:
            values[lags - 1 + date, names.index(name)] = value
    values[:lags, positions(list(initial), model.variables, "variable")] = list(initial.values())
    schedule: list[tuple[str, int, int, ArrayLike]] = list(setting.scheduled)
    if shocks is not None:
        positions(list(shocks), model.shocks, "shock")
        schedule = [(name, 1, np.size(path), path) for name, path in shocks.items()]
    for name, first, last, path in schedule:
        if last > stack.periods:
            raise ModelError(
                f"'{name}' is set in period {last}, past the horizon of {stack.periods}."
            )
        values[lags + first - 1 : lags + last, names.index(name)] = path
    if not np.isfinite(values).all():
        raise ModelError("Shocks and initial values must be finite numbers.")
    return Scenario(values, rest)


class Responses:
    """Nonlinear responses to one-off shocks from the steady state, with bounds imposed.

    They share one factorisation. They end at the steady state, unless `closing` is given: see
    `Stack`.
    """

    def __init__(
        self, model: EquationSystem, horizon: int, closing: LinearSolution | None = None
    ) -> None:
        setting = model.at_steady_state
        self._stack = Stack(model, setting.parameters, horizon, _limits(model, setting), closing)
        levels = model.structure.canonical.levels(setting.parameters | setting.levels)
        rest = np.array([levels[name] for name in (*self._stack.variables, *model.shocks)])
        rows = self._stack.lags + horizon + self._stack.leads
        self._calm = Scenario(np.tile(rest, (rows, 1)), rest)
        still = self._stack.guess(self._calm)
        with np.errstate(all="ignore"):
            near = self._stack.linearised(still, self._calm)
            self._near = near if near.factorise(still, self._calm) else None

    def after(self, impulse: Array) -> Array:
        """Deviations from the steady state, a row a period, after these shocks in period 1."""
        stack, values = self._stack, self._calm.values.copy()
        values[stack.lags, stack.size :] += impulse
        found = find_path(stack, Scenario(values, self._calm.rest), BRISK, self._near)
        return (found.path - self._calm.rest[: stack.size])[:, : len(stack.model.variables)]
