"""Where the filter starts, under each of Dynare's `lik_init`; and the way back from there.

`back` takes a `Score` of the started filter, and gives the derivatives in the M, W and data of the
system as it was given, and in the states' units.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from ...numerics.arrays import Array
from ...numerics.compiled.doubling import (
    limit_of_powers,
    lyapunov_doubling,
    stein_doubling,
    sum_by_doubling,
)
from ...solve.moments import System, split_roots, stationary_part
from ..errors import EstimationError
from .score import Score

DIFFUSE_VARIANCE = 10.0  # Dynare's lik_init=2


class NotStationaryError(EstimationError):
    """An observable has no stationary distribution."""


class Back(NamedTuple):
    motion: Array
    noise: Array
    data: Array
    units: Array | None = None


class Begun(NamedTuple):
    """x_0 = mean + directions d + noise of this variance, where d has a flat prior. The filter
    takes the data from row `first`, and `earlier` is the log density of those before."""

    system: System
    mean: Array
    variance: Array
    directions: Array
    back: Callable[[Score], Back]
    first: int = 0
    earlier: float = 0.0


def for_kernels(A: Array, B: Array, C: Array, D: Array) -> System:
    """They need at least one state, and arrays in C order."""
    if not len(A):
        A, B, C = np.zeros((1, 1)), np.zeros((1, D.shape[1])), np.zeros((len(C), 1))
    return System(A.copy(), B.copy(), C.copy(), D.copy())


def _series(L: Array, W: Array, R: Array) -> Array:
    X, converged = stein_doubling(*map(np.ascontiguousarray, (L, W, R)))
    return X if converged else X * np.nan


def _from_variance(A: Array, P: Array, P_bar: Array) -> tuple[Array, Array]:
    """Derivatives in A and W, where P = A P A' + W."""
    W_bar = sum_by_doubling(A.T.copy(), P_bar)[0]
    return 2.0 * W_bar @ (A @ P), W_bar


def _unit_projector(A: Array) -> Array:
    """On the unit roots' subspace, along that of the stable ones."""
    E, found = limit_of_powers(A)
    if found:
        return E
    unit = np.eye(len(A))
    lasting = split_roots(System(A, unit, unit, 0.0 * unit))[1]
    return lasting.C @ lasting.B


def _from_projector(A: Array, E: Array, E_bar: Array) -> Array:
    """Derivatives in A. Each subspace tilts toward the other, by a Sylvester equation."""
    rest = np.eye(len(A)) - E
    stable, inverse = (A @ rest).T, (E @ np.linalg.inv(A @ E + rest)).T
    first = _series(stable, rest.T @ E_bar @ inverse, inverse)
    return np.asarray(first + _series(inverse, inverse @ E_bar @ rest.T, stable))


def _at_variance(system: System, P: Array) -> Begun:
    n = len(P)

    def back(score: Score) -> Back:
        A_bar, W_bar = _from_variance(system.A, P, score.variance)
        score.motion[:n] += A_bar
        score.noise[:n, :n] += W_bar
        return Back(score.motion, score.noise, score.data)

    return Begun(system, np.zeros((n, 1)), P, np.zeros((n, 0)), back)


def _require_unseen(system: System, E: Array, observed: Sequence[str]) -> None:
    """That the shocks move no observable through the unit roots."""
    A, B, C, D = system
    lasting = abs(C @ E @ B).max(axis=1)
    is_simple = abs(A @ E - E).max() < 1e-9
    if is_simple and (lasting <= 1e-10 * np.maximum(abs(D).max(1), abs(C @ B).max(1))).all():
        return
    if (wandering := stationary_part(system)[1]).any():
        raise NotStationaryError(
            f"'{observed[int(wandering.argmax())]}' has a unit root. Observe its growth, or use "
            "diffuse_filter (--lik-init 3) or lik_init=2."
        )


def stationary_start(system: System, observed: Sequence[str]) -> Begun:
    """A unit root that the observables do not share, as in a price level, is dropped."""
    A, B, C, D = system
    P, exists = lyapunov_doubling(A, B)
    if exists:
        return _at_variance(system, P)
    n, E = len(A), _unit_projector(A)
    _require_unseen(system, E, observed)
    rest = np.eye(n) - E
    kept = System(A @ rest, rest @ B, C @ rest, D)
    begun = _at_variance(kept, lyapunov_doubling(kept.A, kept.B)[0])

    def back(score: Score) -> Back:
        M_bar, W_bar, y_bar, _ = begun.back(score)
        noise = np.vstack([kept.B, D]) @ B.T
        E_bar = -np.vstack([A, C]).T @ M_bar - 2.0 * W_bar[:n] @ noise
        M_bar, W_bar[:n] = M_bar @ rest.T, rest.T @ W_bar[:n]
        W_bar[:, :n] = W_bar[:, :n] @ rest
        M_bar[:n] += _from_projector(A, E, E_bar)
        return Back(M_bar, W_bar, y_bar)

    return begun._replace(back=back)


def flat_start(system: System, units: Array) -> Begun:
    """The law of `diffuse.diffuse_start`, with its derivatives."""
    A, B = system.A, system.B
    P, exists = lyapunov_doubling(A, B)
    if exists:
        return _at_variance(system, P)
    n, E = len(A), _unit_projector(A)
    rest, count = np.eye(n) - E, round(E.trace())
    stable, moved = A @ rest, rest @ B
    P = lyapunov_doubling(stable, moved)[0]
    axes = qr(E / units[:, None], mode="economic", pivoting=True, check_finite=False)[0][:, :count]
    V = np.ascontiguousarray(axes * units[:, None])
    # Noise along V changes nothing, and keeps the first forecast errors from being singular.
    filled = P + np.square(B).sum() * count / max(np.square(V).sum(), 1e-300) * V @ V.T

    def back(score: Score) -> Back:
        A_bar, W_bar = _from_variance(stable, P, rest.T @ score.variance @ rest)
        # V stays orthonormal in the units as it tilts.
        turn = V.T @ score.directions
        turn = axes @ (0.5 * (turn + turn.T))
        E_bar = (score.directions - turn / units[:, None]) @ V.T
        E_bar -= A.T @ A_bar + 2.0 * W_bar @ moved @ B.T
        score.motion[:n] += A_bar @ rest.T + _from_projector(A, E, E_bar)
        score.noise[:n, :n] += rest.T @ W_bar @ rest
        return Back(score.motion, score.noise, score.data, (turn * axes).sum(axis=1) / units)

    return Begun(system, np.zeros((n, 1)), filled, V, back)


def wide_start(
    system: System, y: Array, states: Sequence[int], errors: Array, *, counts: bool
) -> tuple[Begun, Callable[[Score], Array]]:
    """Each state and observable has a variance of 10 in the first period, whose data are y.

    `states` gives each observable's place among the states, or -1. The second result gives the
    derivatives in `errors`, the measurement errors' covariance. The first period's density is
    part of the likelihood if it `counts`.
    """
    n, seen = len(system.A), ~np.isnan(y)
    F = (DIFFUSE_VARIANCE * np.eye(len(y)) + errors)[seen][:, seen]
    cross, inverse = (
        DIFFUSE_VARIANCE * np.equal.outer(np.arange(n), states)[:, seen],
        np.linalg.inv(F),
    )
    gain, weights = cross @ inverse, inverse @ y[seen]
    density = -0.5 * (np.linalg.slogdet(2.0 * np.pi * F)[1] + y[seen] @ weights)

    def back(score: Score) -> Back:
        row = np.zeros(len(y))
        row[seen] = gain.T @ score.mean[:, 0] - counts * weights
        return Back(score.motion, score.noise, np.vstack([row, score.data]))

    def errors_bar(score: Score) -> Array:
        F_bar = gain.T @ score.variance @ gain - np.outer(gain.T @ score.mean, weights)
        F_bar += 0.5 * counts * (np.outer(weights, weights) - inverse)
        found = np.zeros_like(errors)
        found[np.ix_(seen, seen)] = 0.5 * (F_bar + F_bar.T)
        return found

    mean, P = gain @ y[seen, None], DIFFUSE_VARIANCE * np.eye(n) - gain @ cross.T
    return Begun(system, mean, P, np.zeros((n, 0)), back, 1, counts * float(density)), errors_bar
