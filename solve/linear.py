"""`Perturbation`, a solution of any order; and `LinearSolution`, its first."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, read_only
from ..numerics.cholesky import cholesky
from . import moments as theory
from .errors import ModelError, spelling_hint

PERIODS = 40
ORDINALS = ("zeroth", "first", "second", "third", "fourth")


class Perturbation(ABC):
    """A Taylor expansion of the decision rules about the deterministic steady state.

    Paths are pruned: the state is a sum of parts, one for each order.
    """

    order: ClassVar[int]
    if TYPE_CHECKING:  # a property or a field

        @property
        def linear(self) -> "LinearSolution": ...

    @abstractmethod
    def by_order(self) -> Mapping[int, "Perturbation"]:
        """This solution and those of lower order."""

    @abstractmethod
    def select(self, variables: Sequence[str]) -> Self:
        """The same solution, reporting only these variables."""

    @abstractmethod
    def state_paths(self, shocks: Array) -> tuple[Array, ...]:
        """The parts of the state that each period starts from."""

    def state_paths_from(self, start: Array, shocks: Array) -> tuple[Array, ...]:
        """The same, when period 1 starts from these deviations of the states."""
        first, *higher = self.state_paths(shocks)
        return first + self.linear.accumulate(0.0 * first, start), *higher

    @abstractmethod
    def levels(self, *parts_and_shocks: Any, **named: Any) -> Array:
        """The variables, for each row of the state's parts and the shocks."""

    @abstractmethod
    def irf(self, shock: str, periods: int = PERIODS, size: float = 1.0) -> pd.DataFrame:
        """The impulse response to `size` standard deviations, in each variable's own units."""

    @abstractmethod
    def moments(self, hp_filter: float | None = None, lags: int = 5) -> theory.Moments:
        """Theoretical moments, of HP cycles if `hp_filter` is a smoothing parameter."""

    def irfs(
        self, shocks: Sequence[str], periods: int = PERIODS, size: float = 1.0
    ) -> dict[str, pd.DataFrame]:
        return {shock: self.irf(shock, periods, size) for shock in shocks}

    def without_risk(self) -> Self:
        """The expansion for agents who expect no more shocks, as under perfect foresight."""
        return self

    def pruned_moments(self, lags: int = 5) -> theory.Moments:
        """The exact moments of pruned paths, which a long simulation approaches."""
        return self.moments(None, lags)

    @property
    def risk_correction(self) -> "pd.Series[float]":
        """What the prospect of shocks adds to each variable, at the steady state."""
        calm = self.respond(np.zeros((1, len(self.linear.shocks)))).iloc[0]
        return (calm - self.linear.steady_state).rename("risk correction")

    def respond(self, shocks: ArrayLike) -> pd.DataFrame:
        """Levels after the given shocks, a row a period, from the deterministic steady state."""
        given = self.linear.checked_shocks(shocks)
        return self.linear.by_period(self.levels(*self.state_paths(given), given))

    def simulate(
        self,
        periods: int,
        *,
        seed: int | np.random.Generator,
        burn: int = 0,
        start: Array | None = None,
    ) -> pd.DataFrame:
        """Levels under random shocks, less the first `burn` periods. They start from the steady
        state, or from these deviations of the states."""
        shocks = self.linear.draw_shocks(periods + burn, seed)
        if start is None:
            return self.linear.by_period(self.respond(shocks).to_numpy()[burn:])
        return self.linear.by_period(
            self.levels(*self.state_paths_from(start, shocks), shocks)[burn:]
        )


@dataclass(frozen=True, eq=False)
class LinearSolution(Perturbation):
    """x_t = A x_t-1 + B e_t,   y_t = ybar + C x_t-1 + D e_t,   e_t ~ N(0, covariance).

    x are the `states`, as deviations from the steady state, y the `variables` in their own
    units, and e the `shocks`. The arrays are read-only.
    """

    order: ClassVar[int] = 1
    variables: tuple[str, ...]
    states: tuple[str, ...]
    shocks: tuple[str, ...]
    ybar: Array = field(repr=False)
    A: Array = field(repr=False)
    B: Array = field(repr=False)
    C: Array = field(repr=False)
    D: Array = field(repr=False)
    covariance: Array = field(repr=False)
    method: str = "qz"

    def __post_init__(self) -> None:
        y, x, e = len(self.variables), len(self.states), len(self.shocks)
        shapes = {"ybar": (y,), "A": (x, x), "B": (x, e), "C": (y, x), "D": (y, e)}
        for name, shape in (shapes | {"covariance": (e, e)}).items():
            array = np.array(getattr(self, name), dtype=float, order="C")
            if array.shape != shape:
                raise ModelError(f"{name} has shape {array.shape}, but the names imply {shape}.")
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    @property
    def linear(self) -> Self:
        return self

    def by_order(self) -> Mapping[int, Perturbation]:
        return {1: self}

    def state_paths(self, shocks: Array) -> tuple[Array]:
        return (self.state_path(shocks),)

    def levels(self, states: Array, shocks: Array) -> Array:
        return self.ybar + states @ self.C.T + shocks @ self.D.T

    def select(self, variables: Sequence[str]) -> Self:
        if tuple(variables) == self.variables:
            return self
        rows = positions(variables, self.variables, "variable")
        ybar, C, D = self.ybar[rows], self.C[rows], self.D[rows]
        return replace(self, variables=tuple(variables), ybar=ybar, C=C, D=D)

    @property
    def steady_state(self) -> "pd.Series[float]":
        return pd.Series(self.ybar.copy(), list(self.variables), name="steady state")

    @property
    def policy(self) -> pd.DataFrame:
        """Each variable's coefficients on last period's states and this period's shocks."""
        columns = [*map(lagged, self.states), *self.shocks]
        return pd.DataFrame(np.hstack([self.C, self.D]), list(self.variables), columns)

    @cached_property
    def impulses(self) -> Array:
        """Column j is one standard deviation of shock j, orthogonal to the shocks before it."""
        return read_only(cholesky(self.covariance))

    @property
    def active_shocks(self) -> list[str]:
        """Those that have some variance of their own."""
        return [self.shocks[j] for j in np.flatnonzero(np.diag(self.impulses))]

    def impulse(self, shock: str, periods: int, size: float = 1.0) -> Array:
        """Shocks by period: `size` standard deviations of one in period 1, and none after."""
        if periods < 1:
            raise ModelError(f"A response needs at least one period, not {periods}.")
        shocks = np.zeros((periods, len(self.shocks)))
        shocks[0] = size * self.impulses[:, positions([shock], self.shocks, "shock")[0]]
        return shocks

    def state_path(self, shocks: Array) -> Array:
        """Row t is the state that period t starts from. A row may hold several paths."""
        return self.accumulate(shocks @ self.B.T)

    def accumulate(self, pushes: Array, start: Array | float = 0.0) -> Array:
        """x_t+1 = A x_t + pushes_t."""
        states = np.zeros_like(pushes)
        states[:1] = start
        for t in range(1, len(pushes)):
            states[t] = states[t - 1] @ self.A.T + pushes[t - 1]
        return states

    def irf(self, shock: str, periods: int = PERIODS, size: float = 1.0) -> pd.DataFrame:
        shocks = self.impulse(shock, periods, size)
        return self.by_period(self.state_path(shocks) @ self.C.T + shocks @ self.D.T)

    def draw_shocks(self, periods: int, seed: int | np.random.Generator) -> Array:
        if periods < 1:
            raise ModelError(f"A simulation needs at least one period, not {periods}.")
        draws = np.random.default_rng(seed).standard_normal((periods, len(self.shocks)))
        return draws @ self.impulses.T

    def moments(self, hp_filter: float | None = None, lags: int = 5) -> theory.Moments:
        system = theory.System(self.A, self.B @ self.impulses, self.C, self.D @ self.impulses)
        return theory.moments(system, self.steady_state, self.shocks, hp_filter, lags)

    def summary(self) -> str:
        table = pd.concat([self.steady_state, self.policy], axis=1)
        title = "First-order solution: coefficients on deviations, in the variables' own units"
        return f"{title}\n{table.to_string(float_format='{:.6g}'.format)}"

    def checked_shocks(self, shocks: ArrayLike) -> Array:
        return checked_shocks(shocks, self.shocks)

    def by_period(self, values: Array) -> pd.DataFrame:
        index = pd.RangeIndex(1, len(values) + 1, name="period")
        return pd.DataFrame(values, index, list(self.variables))


def checked_shocks(shocks: ArrayLike, names: Sequence[str]) -> Array:
    if isinstance(shocks, pd.DataFrame):
        positions(list(shocks.columns), names, "shock")
        shocks = shocks.reindex(columns=list(names), fill_value=0.0)
    given = np.asarray(shocks, dtype=float)
    if given.ndim != 2 or given.shape[1] != len(names) or not len(given):
        raise ModelError(f"Shocks need a row a period and {len(names)} column(s).")
    return given


def lagged(state: str) -> str:
    """`k` as `k(-1)`, and `k(-1)`, which holds a lag, as `k(-2)`."""
    name, _, lag = state.removesuffix(")").rpartition("(-")
    if state.endswith(")") and name and lag.isdigit():
        return f"{name.strip('[]')}(-{int(lag) + 1})"
    return f"{state[1:-1] if state.startswith('[') else state}(-1)"


def positions(wanted: Sequence[str], known: Sequence[str], kind: str) -> list[int]:
    for name in wanted:
        if name not in known:
            raise ModelError(f"'{name}' is not a {kind} of the model.{spelling_hint(name, known)}")
    return [known.index(name) for name in wanted]
