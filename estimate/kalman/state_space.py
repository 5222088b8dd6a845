"""`StateSpace`: a linear Gaussian system, and the ways to start its filter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from ...numerics.arrays import Array
from ...numerics.lyapunov import lyapunov
from ...numerics.riccati import filter_variance
from ...solve.linear import LinearSolution, lagged, positions
from ..errors import EstimationError


class Start(NamedTuple):
    """The first period's state, before that period is observed."""

    mean: ArrayLike
    covariance: ArrayLike


StartRule = Literal["stationary", "steady-state"] | Start


def _matrix(name: str, given: ArrayLike | None, *shape: int) -> Array:
    array = np.zeros(shape) if given is None else np.array(given, dtype=float, order="C")
    if array.shape != shape or not np.isfinite(array).all():
        size = " by ".join(map(str, shape))
        raise EstimationError(f"The {name} must be {size} finite numbers, not {array.shape}.")
    return array


def _variance(name: str, given: ArrayLike | None, size: int) -> Array:
    array = _matrix(name, given, size, size)
    slack = 1e-9 * np.abs(array).max(initial=0.0)
    if (
        np.abs(array - array.T).max(initial=0.0) > slack
        or (np.linalg.eigvalsh(array) < -slack).any()
    ):
        raise EstimationError(f"The {name} must be symmetric and positive semidefinite.")
    return array


@dataclass(frozen=True, eq=False, init=False)
class StateSpace:
    """alpha_t = T alpha_t-1 + eta_t,      eta_t ~ N(0, W)
    y_t = d + Z alpha_t + omega_t,      omega_t = D omega_t-1 + N(0, H)

    The arguments are T, W, Z, and optionally d, H and D, in that order. `states` and `observed`
    name the entries of alpha and y.
    """

    transition: Array = field(repr=False)
    state_noise: Array = field(repr=False)
    design: Array = field(repr=False)
    intercept: Array = field(repr=False)
    error_noise: Array = field(repr=False)
    error_persistence: Array = field(repr=False)
    states: tuple[str, ...]
    observed: tuple[str, ...]

    def __init__(
        self,
        transition: ArrayLike,
        state_noise: ArrayLike,
        design: ArrayLike,
        intercept: ArrayLike | None = None,
        error_noise: ArrayLike | None = None,
        error_persistence: ArrayLike | None = None,
        *,
        states: Sequence[str] | None = None,
        observed: Sequence[str] | None = None,
    ) -> None:
        if np.ndim(design) != 2:
            raise EstimationError("The design needs a row an observable and a column a state.")
        p, n = np.shape(design)
        fields = {
            "transition": _matrix("transition", transition, n, n),
            "state_noise": _variance("state noise", state_noise, n),
            "design": _matrix("design", design, p, n),
            "intercept": _matrix("intercept", intercept, p),
            "error_noise": _variance("error noise", error_noise, p),
            "error_persistence": _matrix("error persistence", error_persistence, p, p),
        }
        for name, array in fields.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        object.__setattr__(self, "states", tuple(states or (f"state{i + 1}" for i in range(n))))
        object.__setattr__(self, "observed", tuple(observed or (f"y{i + 1}" for i in range(p))))
        if (len(self.states), len(self.observed)) != (n, p):
            raise EstimationError(f"There must be {n} names of states and {p} of observables.")

    @classmethod
    def from_solution(
        cls,
        solution: LinearSolution,
        observed: Sequence[str],
        *,
        logs: Sequence[str] = (),
        error_std: Mapping[str, float] | None = None,
        error_persistence: Mapping[str, float] | None = None,
    ) -> Self:
        """The state is (x_t-1, e_t), so that the smoother recovers the shocks as well.

        Observables named in `logs` are observed as logarithms. `error_std` and
        `error_persistence` give an observable an AR(1) measurement error, by its innovation.
        """
        rows = positions(observed, solution.variables, "variable")
        error_std, error_persistence = error_std or {}, error_persistence or {}
        for name in (*logs, *error_std, *error_persistence):
            if name not in observed:
                raise EstimationError(f"'{name}' is not among the observed variables.")
        level, design = solution.ybar[rows], np.hstack([solution.C, solution.D])[rows]
        for i in (i for i, name in enumerate(observed) if name in logs):
            if level[i] <= 0.0:
                raise EstimationError(
                    f"'{observed[i]}' has no log: its steady state is {level[i]:g}."
                )
            level[i], design[i] = np.log(level[i]), design[i] / level[i]
        states, shocks = solution.B.shape
        return cls(
            np.vstack([np.hstack([solution.A, solution.B]), np.zeros((shocks, states + shocks))]),
            block_diag(np.zeros((states, states)), solution.covariance),
            design,
            level,
            np.diag([error_std.get(name, 0.0) ** 2 for name in observed]),
            np.diag([error_persistence.get(name, 0.0) for name in observed]),
            states=(*map(lagged, solution.states), *solution.shocks),
            observed=observed,
        )

    def system(self, start: StartRule) -> tuple[Array, Array, Array, Array, Array, Array]:
        """T, W, Z, H and the first state's mean and variance, with white measurement error.

        Serially correlated errors join the state. Unlike quasi-differencing, that keeps the
        first period and allows gaps. With a given start they begin at their stationary law.
        """
        T, W, Z, H = (
            np.array(m) for m in (self.transition, self.state_noise, self.design, self.error_noise)
        )
        n, D = len(T), self.error_persistence
        if D.any():
            T, W = block_diag(T, D), block_diag(W, H)
            Z, H = np.hstack([Z, np.eye(len(Z))]), np.zeros_like(H)
        a = np.zeros((len(T), 1))
        if isinstance(start, tuple):
            a[:n, 0] = _matrix("start's mean", start[0], n)
            P = _variance("start's covariance", start[1], n)
            P = block_diag(P, stationary_variance(D, self.error_noise)) if D.any() else P
        elif start == "stationary":
            P = stationary_variance(T, W)
        elif start == "steady-state":
            try:
                P = filter_variance(T, W, Z, H)
            except np.linalg.LinAlgError:
                raise EstimationError(
                    "The filter's variance does not settle: the observables say nothing about a "
                    "state that is not stationary. Give the filter a start."
                ) from None
        else:
            raise EstimationError(
                f"The start is 'stationary', 'steady-state' or a Start, not {start!r}."
            )
        return T, W, Z, H, a, np.ascontiguousarray(P)


def stationary_variance(T: Array, W: Array) -> Array:
    radius = np.abs(np.linalg.eigvals(T)).max(initial=0.0)
    if radius >= 1.0 - 1e-9:
        raise EstimationError(
            f"The state has a root of modulus {radius:.6g}, so it has no stationary distribution. "
            "Give the filter a start, or use the steady-state one."
        )
    variance = lyapunov(T, W)
    return 0.5 * (variance + variance.T)
