"""`QuadraticSolution`: a second-order perturbation, simulated with pruning."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.linalg import block_diag

from ..numerics.arrays import Array, read_only
from ..numerics.lyapunov import state_variance
from .linear import PERIODS, LinearSolution, Perturbation, positions
from .memory import require_room
from .moments import Moments, System, split_roots, stationary_part
from .perturbation.pruned_moments import pruned_moments
from .perturbation.terms import Terms

_ROWS_AT_ONCE = 1000  # enough for matrix products to run at full speed


def _symmetric(curvature: Array) -> Array:
    return np.asarray(0.5 * (curvature + curvature.transpose(0, 2, 1)))


def quadratic_form(curvature: Array, z: Array) -> Array:
    """1/2 z' H_i z for each symmetric H_i, and each z along the last axis.

    It goes by rows of the lower triangles, and passes over a z whose entry there is zero, as
    the shocks of a response are after its first period.
    """
    points = z.reshape(math.prod(z.shape[:-1]), z.shape[-1])
    terms = np.zeros((len(points), len(curvature)))
    for j, entry in enumerate(points.T):
        moved = slice(None) if entry.all() else np.flatnonzero(entry)
        products = points[moved, : j + 1] * entry[moved, None]
        products[:, j] *= 0.5
        terms[moved] += products @ curvature[:, j, : j + 1].T
    return terms.reshape(*z.shape[:-1], len(curvature))


class Working(NamedTuple):
    """The same solution in other states, which are `from_own` times the model's."""

    quadratic: "QuadraticSolution"
    from_own: Array


@dataclass(frozen=True, eq=False)
class QuadraticSolution(Perturbation):
    """y_t = ybar + C x_t-1 + D e_t + 1/2 z_t' y_zz z_t + y_risk,   z_t = (x_t-1, e_t).

    The states x follow A, B, `x_zz` and `x_risk` likewise. The risk terms are half of Dynare's
    ghs2. Paths are pruned (Kim, Kim, Schaumburg and Sims 2008): the quadratic terms see only the
    first-order part of the state, so a path is as stable as `linear` is.

    With many states, `arguments` may hold a matrix P. The curvatures are then in P z_t. Where
    the model's own states would lose digits, paths and moments come from the `working` ones.
    """

    order: ClassVar[int] = 2
    linear: LinearSolution
    y_zz: Array = field(repr=False)
    y_risk: Array = field(repr=False)
    x_zz: Array = field(repr=False)
    x_risk: Array = field(repr=False)
    arguments: Array | None = field(default=None, repr=False)
    working: Working | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for name in ("y_zz", "y_risk", "x_zz", "x_risk"):
            array = np.asarray(getattr(self, name), dtype=float)
            # The curvatures can fill most of the memory, so what cannot change is shared.
            if array.flags.writeable or not array.flags.owndata:
                array = read_only(_symmetric(array) if array.ndim == 3 else array.copy())
            object.__setattr__(self, name, array)

    @classmethod
    def flat(cls, linear: LinearSolution) -> Self:
        """A first-order solution, as a quadratic one with no curvature."""
        (y, x), z = linear.C.shape, sum(linear.B.shape)
        y_zz, x_zz = (read_only(np.zeros((rows, z, z))) for rows in (y, x))
        return cls(linear, y_zz, np.zeros(y), x_zz, np.zeros(x))

    def by_order(self) -> Mapping[int, Perturbation]:
        return {1: self.linear, 2: self}

    def select(self, variables: Sequence[str]) -> Self:
        if tuple(variables) == self.linear.variables:
            return self
        rows = positions(variables, self.linear.variables, "variable")
        linear, y_zz = self.linear.select(variables), read_only(self.y_zz.take(rows, axis=0))
        working = self.working and self.working._replace(
            quadratic=self.in_working_states.select(variables)
        )
        return replace(self, linear=linear, y_zz=y_zz, y_risk=self.y_risk[rows], working=working)

    @property
    def in_working_states(self) -> "QuadraticSolution":
        return self.working.quadratic if self.working else self

    def without_risk(self) -> Self:
        working = self.working and self.working._replace(
            quadratic=self.in_working_states.without_risk()
        )
        return replace(self, y_risk=0.0 * self.y_risk, x_risk=0.0 * self.x_risk, working=working)

    @property
    def rules(self) -> tuple[Terms, Terms]:
        """Of the states and of the variables, with curvatures in z itself."""
        linear, x_zz, y_zz = self.linear, self.x_zz, self.y_zz
        if (P := self.arguments) is not None:
            numbers = (len(x_zz) + len(y_zz)) * P.shape[1] ** 2
            require_room(numbers, "The curvatures in every state", "Simulate instead.")
            x_zz, y_zz = P.T @ x_zz @ P, P.T @ y_zz @ P
        return (
            Terms(np.hstack([linear.A, linear.B]), x_zz, self.x_risk),
            Terms(np.hstack([linear.C, linear.D]), y_zz, self.y_risk),
        )

    def pruned_moments(self, lags: int = 5) -> Moments:
        return pruned_moments(
            self.moments(None, lags), *self.in_working_states.rules, self.linear.covariance
        )

    @property
    def risk_correction(self) -> "pd.Series[float]":
        return pd.Series(self.y_risk + 0.0, list(self.linear.variables), name="risk correction")

    def curvature(self, variable: str) -> pd.DataFrame:
        """A variable's second derivatives in the states and shocks."""
        row, labels = (
            positions([variable], self.linear.variables, "variable")[0],
            self.linear.policy.columns,
        )
        P, own = self.arguments, self.y_zz[row]
        return pd.DataFrame(own.copy() if P is None else P.T @ own @ P, labels, labels)

    def _seen(self, z: Array) -> Array:
        """The quadratic terms' arguments, for each row of z."""
        return z if self.arguments is None else z @ self.arguments.T

    def _bend(self, curvature: Array, first: Array, shocks: Array) -> Array:
        return quadratic_form(curvature, self._seen(np.concatenate([first, shocks], axis=-1)))

    def state_paths(self, shocks: Array) -> tuple[Array, Array]:
        if self.working:
            return self.state_paths_from(np.zeros(len(self.x_risk)), shocks)
        return self._with_second(self.linear.state_path(shocks), shocks)

    def state_paths_from(self, start: Array, shocks: Array) -> tuple[Array, Array]:
        if self.working:
            other, from_own = self.working
            first, second = other.state_paths_from(from_own @ start, shocks)
            to_own = np.linalg.inv(from_own).T
            return first @ to_own, second @ to_own
        return self._with_second(self.linear.accumulate(shocks @ self.linear.B.T, start), shocks)

    def _with_second(self, first: Array, shocks: Array) -> tuple[Array, Array]:
        return first, self.linear.accumulate(self._bend(self.x_zz, first, shocks) + self.x_risk)

    def levels(self, first: Array, second: Array, shocks: Array) -> Array:
        if self.working:
            other, from_own = self.working
            return other.levels(first @ from_own.T, second @ from_own.T, shocks)
        linear = self.linear
        bend = self._bend(self.y_zz, first, shocks) + self.y_risk
        return linear.ybar + (first + second) @ linear.C.T + shocks @ linear.D.T + bend

    def irf(self, shock: str, periods: int = PERIODS, size: float = 1.0) -> pd.DataFrame:
        """The path after `size` standard deviations, less the path with no shock.

        Both start at the deterministic steady state, so the risk terms cancel.
        """
        return self.irfs([shock], periods, size)[shock]

    def irfs(
        self, shocks: Sequence[str], periods: int = PERIODS, size: float = 1.0
    ) -> dict[str, pd.DataFrame]:
        """`irf` for each of these shocks, several to one pass over the curvatures."""
        if self.working:
            return self.working.quadratic.irfs(shocks, periods, size)
        linear, responses = self.linear, dict[str, pd.DataFrame]()
        certain = replace(self.without_risk(), linear=replace(linear, ybar=0.0 * linear.ybar))
        together = 1 + _ROWS_AT_ONCE // max(periods, 1)
        for start in range(0, len(shocks), together):
            some = shocks[start : start + together]
            impulses = np.stack([linear.impulse(shock, periods, size) for shock in some], axis=1)
            paths = certain.levels(*certain.state_paths(impulses), impulses)
            responses |= {shock: linear.by_period(paths[:, j]) for j, shock in enumerate(some)}
        return responses

    def mean(self) -> "pd.Series[float]":
        """The unconditional mean; nan for a variable that a unit root reaches."""
        if self.working:  # which terms are only rounding is at times clearer in the model's states
            found = self.working.quadratic.mean()
            return found.fillna(replace(self, working=None).mean()) if found.hasnans else found
        linear, (n, m) = self.linear, self.linear.B.shape
        on_z = System(
            linear.A,
            linear.B @ linear.impulses,
            self._seen(np.eye(n, n + m)).T,
            self._seen(np.hstack([np.zeros((m, n)), linear.impulses.T])).T,
        )
        (A, B, C, D), wandering = stationary_part(on_z)
        variance = C @ state_variance(A, B) @ C.T + D @ D.T

        def expected(curvature: Array) -> tuple[Array, NDArray[np.bool_]]:
            sizes = np.maximum(curvature.max(2, initial=0.0), -curvature.min(2, initial=0.0))
            unbounded = sizes[:, wandering].max(axis=1, initial=0.0) > 1e-10 * max(
                sizes.max(initial=0.0), 1e-6
            )
            return 0.5 * np.tensordot(curvature, variance), unbounded

        (x_push, x_unbounded), (y_push, undefined) = expected(self.x_zz), expected(self.y_zz)
        inputs = np.column_stack([x_push + self.x_risk, linear.B @ linear.impulses])
        (A, B, C, _), drifting = stationary_part(
            System(linear.A, inputs, linear.C, np.zeros((len(linear.C), m + 1)))
        )
        mean = linear.ybar + y_push + self.y_risk + C @ np.linalg.solve(np.eye(len(A)) - A, B[:, 0])
        reach = np.eye(n)[:, x_unbounded]
        for _ in range(n if reach.size else 0):
            undefined, reach = (
                undefined | (np.abs(linear.C @ reach) > 1e-10).any(axis=1),
                linear.A @ reach,
            )
        mean = np.where(undefined | drifting, np.nan, mean)
        if (undefined & ~drifting).any() and self.arguments is None:
            mean = np.where(undefined & ~drifting, self._limit_of_means(), mean)
        return pd.Series(mean, list(linear.variables), name="mean")

    def _limit_of_means(self) -> Array:
        """Of E y_t, beside roots of one; nan where it grows. A ratio of two variables with a common
        trend has curvature in each, and yet a mean.

        The state's variance tends to V0 + t V1, and so its second-order mean to a + t b.
        """
        linear, n = self.linear, len(self.linear.A)
        inputs = np.hstack([np.eye(n), linear.B @ linear.impulses])
        stable, unit = split_roots(System(linear.A, inputs, np.eye(n), 0.0 * inputs))
        if not np.allclose(unit.A, np.eye(len(unit.A)), atol=1e-7):
            return np.full(len(linear.C), np.nan)
        total, trend = np.linalg.inv(np.eye(len(stable.A)) - stable.A), unit.C @ unit.B[:, n:]
        cross = stable.C @ total @ stable.B[:, n:] @ trend.T
        V0 = stable.C @ state_variance(stable.A, stable.B[:, n:]) @ stable.C.T + cross + cross.T
        V0, V1 = (
            block_diag(V0, linear.covariance),
            block_diag(trend @ trend.T, 0.0 * linear.covariance),
        )
        b = total @ stable.B[:, :n] @ np.tensordot(self.x_zz, V1) / 2.0
        a = total @ (stable.B[:, :n] @ (np.tensordot(self.x_zz, V0) / 2.0 + self.x_risk) - b)
        slope = linear.C @ stable.C @ b + np.tensordot(self.y_zz, V1) / 2.0
        size = np.abs(linear.C) @ np.abs(stable.C @ b) + np.tensordot(np.abs(self.y_zz), np.abs(V1))
        follows_trend = np.abs(linear.C @ unit.C) > 1e-8 * np.abs(linear.C) @ np.abs(unit.C) + 1e-13
        mean = (
            linear.ybar + self.y_risk + linear.C @ stable.C @ a + np.tensordot(self.y_zz, V0) / 2.0
        )
        return np.where(
            (np.abs(slope) > 1e-8 * size + 1e-20) | follows_trend.any(axis=1), np.nan, mean
        )

    def moments(self, hp_filter: float | None = None, lags: int = 5) -> Moments:
        """Moments correct to second order: this mean, and the first-order covariances."""
        moments = self.linear.moments(hp_filter, lags)
        return moments if hp_filter else replace(moments, mean=self.mean())

    def summary(self) -> str:
        table = pd.concat([self.linear.steady_state, self.risk_correction, self.mean()], axis=1)
        title = "Second-order solution, in the variables' own units"
        return f"{title}\n{table.to_string(float_format='{:.6g}'.format)}"
