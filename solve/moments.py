"""Theoretical second moments of a linear system, raw or HP-filtered."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.linalg import matrix_balance, schur, solve_discrete_lyapunov, solve_sylvester

from .arrays import Array
from .errors import ModelError

UNIT_ROOT = 1.0 - 1e-6  # a root of larger modulus is not stationary


class System(NamedTuple):
    """x_t = A x_t-1 + B u_t and y_t = C x_t-1 + D u_t, with u_t standard normal."""

    A: Array
    B: Array
    C: Array
    D: Array


@dataclass(frozen=True, eq=False)
class Moments:
    """In the variables' own units. A variable with a unit root has nan.

    `decomposition` gives each shock's share of each variance; correlated shocks are made
    orthogonal in their declared order.
    """

    mean: "pd.Series[float]"
    covariance: pd.DataFrame
    autocorrelation: pd.DataFrame
    decomposition: pd.DataFrame
    hp_filter: float | None

    @property
    def std(self) -> "pd.Series[float]":
        return pd.Series(np.sqrt(np.diag(self.covariance)), self.covariance.index, name="std")

    @property
    def correlation(self) -> pd.DataFrame:
        std = self.std.where(self.std > 0.0)
        return self.covariance.div(std, axis=0).div(std, axis=1)

    def table(self) -> pd.DataFrame:
        columns = {"mean": self.mean, "std": self.std}
        if len(self.autocorrelation.columns):
            columns["autocorrelation"] = self.autocorrelation.iloc[:, 0]
        return pd.DataFrame(columns)

    def summary(self) -> str:
        title = f"HP({self.hp_filter:g}) cycles" if self.hp_filter else "levels"
        table = self.table().to_string(float_format="{:.6g}".format)
        return f"Theoretical moments of {title}\n{table}"


def moments(
    system: System,
    mean: "pd.Series[float]",
    shocks: tuple[str, ...],
    hp_filter: float | None,
    lags: int,
) -> Moments:
    if hp_filter is not None:
        system = _hp_cycles(system, hp_filter)
    (A, B, C, D), wandering = stationary_part(system)
    parts = [state_variance(A, B[:, [j]]) for j in range(len(shocks))]
    variance = sum(parts, np.zeros_like(A))
    covariance = C @ variance @ C.T + D @ D.T
    own = np.maximum(np.diag(covariance), 0.0)
    np.fill_diagonal(covariance, own)
    covariance[wandering, :] = covariance[:, wandering] = np.nan
    divisor = np.where((own > 0.0) & ~wandering, own, np.nan)

    shares = np.empty((len(C), len(shocks)))
    for j, part in enumerate(parts):
        shares[:, j] = np.maximum(((C @ part) * C).sum(axis=1) + D[:, j] ** 2, 0.0) / divisor
    persistence = np.empty((len(C), lags))
    with_state = A @ variance @ C.T + B @ D.T  # the covariance of x_t+lag-1 with y_t
    for lag in range(lags):
        persistence[:, lag] = (C * with_state.T).sum(axis=1) / divisor
        with_state = A @ with_state
    names = mean.index
    return Moments(
        mean=(mean if hp_filter is None else 0.0 * mean).mask(wandering).rename("mean"),
        covariance=pd.DataFrame(covariance, names, names),
        autocorrelation=pd.DataFrame(persistence, names, pd.RangeIndex(1, lags + 1, name="lag")),
        decomposition=pd.DataFrame(shares, names, list(shocks)),
        hp_filter=hp_filter,
    )


def state_variance(A: Array, B: Array) -> Array:
    """S = A S A' + B B'."""
    if not len(A):
        return np.zeros((0, 0))
    return np.asarray(solve_discrete_lyapunov(A, B @ B.T, method="bilinear"), dtype=float)


def _split(system: System) -> tuple[System, System]:
    """Two systems, one with the stable roots and one with the rest, whose outputs add up."""
    A, B, C, D = system
    if not len(A):
        return system, System(A, B, C, 0.0 * D)
    balanced, (scale, _) = matrix_balance(A, permute=False, separate=True)
    T, U, stable = schur(balanced, sort=lambda re, im: np.hypot(re, im) < UNIT_ROOT)
    B, C = U.T @ (B / scale[:, None]), (C * scale) @ U
    k = stable
    if 0 < k < len(A):
        X = solve_sylvester(T[:k, :k], -T[k:, k:], -T[:k, k:])
        B[:k] -= X @ B[k:]
        C[:, k:] += C[:, :k] @ X
    return System(T[:k, :k], B[:k], C[:, :k], D), System(T[k:, k:], B[k:], C[:, k:], 0.0 * D)


def _responses(system: System, periods: int) -> Array:
    """The largest response of each variable over some periods, to any shock."""
    A, B, C, D = system
    largest = np.abs(D).max(axis=1, initial=0.0)
    for _ in range(periods):
        largest, B = np.maximum(largest, np.abs(C @ B).max(axis=1, initial=0.0)), A @ B
    return np.asarray(largest)


def stationary_part(system: System) -> tuple[System, NDArray[np.bool_]]:
    """The system without its unit roots, and which variables the shocks move through those."""
    stable, rest = _split(system)
    lasting = _responses(rest, len(rest.A))
    passing = _responses(stable, 8)
    return stable, lasting > np.maximum(1e-7 * passing, 1e-13 * lasting.max(initial=0.0))


def _hp_cycles(system: System, smoothing: float) -> System:
    """A system whose output has the spectrum of the HP cycle of `system`'s.

    The cycle's gain is s|1-z|^4 / (1 + s|1-z|^4) = |h(z)|^2, with h(z) = sqrt(s) (1-z)^2 / q(z)
    and q the stable factor of the denominator. So passing each shock twice through h gives the
    exact moments, with no grid of frequencies, and differences away up to four unit roots.
    """
    if not 0.0 < smoothing < np.inf:
        raise ModelError(f"The HP smoothing parameter must be positive, not {smoothing}.")
    half_sum = 1.0 + 0.5j / np.sqrt(smoothing)  # (z + 1/z) / 2 at a root of the denominator
    root = min(half_sum + np.sqrt(half_sum**2 - 1.0) * np.array([1.0, -1.0]), key=abs)
    q1, q2 = -2.0 * root.real, abs(root) ** 2
    for _ in range(2):
        system = _differenced(_differenced(system))
        A, B, C, D = system
        one = np.eye(B.shape[1])
        # The shocks become w_t = |root| u_t - q1 w_t-1 - q2 w_t-2; two lags of w join the state.
        feedback, none = np.hstack([-q1 * one, -q2 * one]), np.zeros((2 * len(one), len(A)))
        shift = np.vstack([feedback, np.hstack([one, 0.0 * one])])
        system = System(
            np.block([[A, B @ feedback], [none, shift]]),
            abs(root) * np.vstack([B, one, 0.0 * one]),
            np.hstack([C, D @ feedback]),
            abs(root) * D,
        )
    return system


def _differenced(system: System) -> System:
    """y_t - y_t-1, with last period's shocks added to the state. A unit root loses its input."""
    A, B, C, D = system
    n, m = B.shape
    return System(
        np.block([[A, A @ B - B], [np.zeros((m, n + m))]]),
        np.vstack([np.zeros((n, m)), np.eye(m)]),
        np.hstack([C, C @ B - D]),
        D,
    )
