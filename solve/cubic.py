"""`CubicSolution`: a third-order perturbation, simulated with pruning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ..numerics.arrays import Array, read_only
from ..numerics.tensors import along_each, cubic_form
from .errors import ModelError
from .linear import PERIODS, LinearSolution, Perturbation, positions
from .moments import Moments
from .perturbation.pruned_moments import Distribution, pruned_moments
from .perturbation.terms import Mask, Terms, unsettled_states
from .quadratic import QuadraticSolution, quadratic_form

Origin = Literal["steady state", "stochastic steady state", "distribution"]


def _across(curvature: Array, z: Array, states: Array) -> Array:
    """z' H_i (states, 0) for each H_i, and each z and states along the last axis."""
    terms = np.zeros((*z.shape[:-1], len(curvature)))
    for j in range(states.shape[-1]):
        terms += (z * states[..., j, None]) @ curvature[:, j].T
    return terms


@dataclass(frozen=True, eq=False)
class CubicSolution(Perturbation):
    """y_t = the rule of `quadratic` + 1/6 y_zzz (z_t, z_t, z_t) + y_risk_z z_t.

    The states follow `x_zzz` and `x_risk_z` likewise. The risk terms are half of Dynare's ghxss
    and ghuss. Paths are pruned (Andreasen, Fernandez-Villaverde and Rubio-Ramirez 2018): the state
    has a part for each order, and no product of parts is of an order above three.

    Where the model's own states would lose digits, the cubic terms and the parts of the state are
    in the `working` ones of `quadratic`. `risk_slopes` and `third_derivatives` are always in the
    model's.
    """

    order: ClassVar[int] = 3
    quadratic: QuadraticSolution
    y_zzz: Array = field(repr=False)
    y_risk_z: Array = field(repr=False)
    x_zzz: Array = field(repr=False)
    x_risk_z: Array = field(repr=False)

    def __post_init__(self) -> None:
        for name in ("y_zzz", "y_risk_z", "x_zzz", "x_risk_z"):
            array = np.asarray(getattr(self, name), dtype=float)
            if array.flags.writeable or not array.flags.owndata:  # what cannot change is shared
                object.__setattr__(self, name, read_only(array.copy()))

    @property
    def linear(self) -> LinearSolution:
        return self.quadratic.linear

    @property
    def _second(self) -> QuadraticSolution:
        return self.quadratic.in_working_states

    def _in_own_states(self, terms: Array) -> Array:
        if not self.quadratic.working:
            return terms + 0.0
        return along_each(
            terms, block_diag(self.quadratic.working.from_own, np.eye(len(self.linear.shocks)))
        )

    def by_order(self) -> Mapping[int, Perturbation]:
        return {**self.quadratic.by_order(), 3: self}

    def select(self, variables: Sequence[str]) -> Self:
        if tuple(variables) == self.linear.variables:
            return self
        rows = positions(variables, self.linear.variables, "variable")
        quadratic, y_zzz = (
            self.quadratic.select(variables),
            read_only(self.y_zzz.take(rows, axis=0)),
        )
        return replace(self, quadratic=quadratic, y_zzz=y_zzz, y_risk_z=self.y_risk_z[rows])

    def without_risk(self) -> Self:
        y, x = 0.0 * self.y_risk_z, 0.0 * self.x_risk_z
        return replace(self, quadratic=self.quadratic.without_risk(), y_risk_z=y, x_risk_z=x)

    @property
    def rules(self) -> tuple[Terms, Terms]:
        """Of the states and of the variables."""
        x, y = self._second.rules
        return (
            x._replace(zzz=self.x_zzz, risk_slopes=self.x_risk_z),
            y._replace(zzz=self.y_zzz, risk_slopes=self.y_risk_z),
        )

    @property
    def risk_correction(self) -> "pd.Series[float]":
        return self.quadratic.risk_correction

    @property
    def risk_slopes(self) -> pd.DataFrame:
        """What the prospect of shocks adds to the coefficients of `linear.policy`."""
        policy = self.linear.policy
        return pd.DataFrame(self._in_own_states(self.y_risk_z), policy.index, policy.columns)

    def third_derivatives(self, variable: str) -> pd.DataFrame:
        """A variable's, with a row for each pair of states and shocks, and a column for each."""
        labels = self.linear.policy.columns
        cube = self._in_own_states(
            self.y_zzz[positions([variable], self.linear.variables, "variable")]
        )
        pairs = pd.MultiIndex.from_product([labels, labels])
        return pd.DataFrame(cube.reshape(len(pairs), len(labels)), pairs, labels)

    def _cubic(self, rule: Terms, first: Array, second: Array, shocks: Array) -> Array:
        assert rule.zzz is not None
        assert rule.risk_slopes is not None
        z = np.concatenate([first, shocks], axis=-1)
        return cubic_form(rule.zzz, z) + _across(rule.zz, z, second) + z @ rule.risk_slopes.T

    def state_paths(self, shocks: Array) -> tuple[Array, Array, Array]:
        return self.state_paths_from(np.zeros(len(self.x_zzz)), shocks)

    def state_paths_from(self, start: Array, shocks: Array) -> tuple[Array, Array, Array]:
        start = self.quadratic.working.from_own @ start if self.quadratic.working else start
        first, second = self._second.state_paths_from(start, shocks)
        pushes = self._cubic(self.rules[0], first, second, shocks)
        return first, second, self._second.linear.accumulate(pushes)

    def levels(self, first: Array, second: Array, third: Array, shocks: Array) -> Array:
        cubic = self._cubic(self.rules[1], first, second, shocks)
        return self._second.levels(first, second + third, shocks) + cubic

    @cached_property
    def _settled(self) -> Mask:
        return ~unsettled_states(self.rules[0])

    @cached_property
    def _resting(self) -> Array:
        """The second-order state once risk has had its whole effect; zero if it never has."""
        own, state = self._settled, np.zeros(len(self._settled))
        motion = np.eye(own.sum()) - self._second.linear.A[np.ix_(own, own)]
        state[own] = np.linalg.solve(motion, self._second.x_risk[own])
        return state

    @property
    def stochastic_steady_state(self) -> "pd.Series[float]":
        """Where the economy comes to rest if shocks are expected and none comes; nan for a
        variable that a unit root reaches."""
        linear = self._second.linear
        levels = linear.ybar + self._second.y_risk + linear.C @ self._resting
        levels[self.rules[1].depend_on(~self._settled)] = np.nan
        return pd.Series(levels, list(linear.variables), name="stochastic steady state")

    def irf(
        self, shock: str, periods: int = PERIODS, size: float = 1.0, origin: Origin = "steady state"
    ) -> pd.DataFrame:
        """The path after `size` standard deviations, less the path without them.

        Both start at the `origin`. From the "distribution" it is the generalised response: the
        exact mean of that difference over all past, present and future shocks. Except from the
        deterministic steady state, it is nan for what is not linear in a state with a unit root.
        """
        return self.irfs([shock], periods, size, origin)[shock]

    def irfs(
        self,
        shocks: Sequence[str],
        periods: int = PERIODS,
        size: float = 1.0,
        origin: Origin = "steady state",
    ) -> dict[str, pd.DataFrame]:
        if origin not in ("steady state", "stochastic steady state", "distribution"):
            raise ModelError(
                "A response's origin is 'steady state', 'stochastic steady state' or "
                f"'distribution', not '{origin}'."
            )
        if not shocks:
            return {}
        linear, (x, y) = self._second.linear, self.rules
        impulses = np.stack([linear.impulse(shock, periods, size) for shock in shocks], axis=1)
        first = linear.state_path(impulses)
        z = np.concatenate([first, impulses], axis=-1)
        own = linear.accumulate(quadratic_form(x.zz, z))  # the shock's part of the second order
        if origin == "steady state":
            second = own + linear.accumulate(np.tile(x.risk, (periods, 1)))[:, None]
        else:
            second = own + self._resting * (origin == "stochastic steady state")
        x_push, y_push = (self._cubic(rule, first, second, impulses) for rule in (x, y))
        if origin == "distribution":
            x_more, y_more = self._from_other_shocks(z)
            x_push, y_push = x_push + x_more, y_push + y_more
        paths = z @ y.slopes.T + quadratic_form(y.zz, z) + y_push
        paths += (own + linear.accumulate(x_push)) @ linear.C.T
        if origin != "steady state":
            paths[:, :, self._without_origin()] = np.nan
        return {shock: linear.by_period(paths[:, j]) for j, shock in enumerate(shocks)}

    def _from_other_shocks(self, z: Array) -> list[Array]:
        """The mean of the cubic terms' products of this path with two other shocks, for the states
        and for the variables."""
        own, found = self._settled, []
        x, n = self.rules[0].within(own, own), own.sum()
        distribution, A = Distribution(x, self.linear.covariance), x.slopes[:, :n]
        z = z[:, :, np.append(own, np.ones(len(self.linear.shocks), dtype=bool))]
        for whole in self.rules:
            rule = whole.within(np.ones(len(whole.slopes), dtype=bool), own)
            pushes = z @ distribution.mean_slopes(rule).T
            c, curvature = np.zeros((z.shape[1], n, n)), rule.zz[:, :n, :n].copy()
            for t, now in enumerate(z):
                pushes[t] += np.tensordot(c, curvature, axes=((1, 2), (1, 2)))
                c = A @ c @ A.T + np.tensordot(now, distribution.contraction, axes=(1, 2))
            found.append(pushes)
        return found

    def _without_origin(self) -> Mask:
        """The variables whose response depends on where a state with a unit root has got to."""
        x, y = self.rules
        states = x.spread(x.depend_on(~self._settled, linearly=False))
        return y.depend_on(~self._settled, linearly=False) | y.depend_on(states)

    def mean(self) -> "pd.Series[float]":
        """That of second order: the cubic terms are odd in the shocks."""
        return self.quadratic.mean()

    def moments(self, hp_filter: float | None = None, lags: int = 5) -> Moments:
        """Those of pruned paths. HP cycles and the variance decomposition are of first order."""
        base = self.quadratic.moments(hp_filter, lags)
        return base if hp_filter else pruned_moments(base, *self.rules, self.linear.covariance)

    def summary(self) -> str:
        columns = [self.linear.steady_state, self.stochastic_steady_state, self.mean()]
        table = pd.concat(columns, axis=1).to_string(float_format="{:.6g}".format)
        return f"Third-order solution, in the variables' own units\n{table}"
