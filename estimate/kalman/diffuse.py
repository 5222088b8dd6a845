"""The exact diffuse likelihood, for a system in the form of `loglikelihood`.

The first state is x_0 = V d + noise, where V spans the unit roots and d has a flat prior. The
filter carries the effect of d beside the mean, and d is then integrated out (de Jong 1991).
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ...numerics.compiled.matrices import add, invert, product
from ...numerics.jit import kernel
from ...numerics.lyapunov import state_variance
from ...solve.moments import System, stable_first
from .recursions import whitener


class DiffuseStart(NamedTuple):
    """V, and the variance of the noise."""

    directions: Array
    variance: Array


def diffuse_start(system: System, units: Array) -> DiffuseStart:
    """A flat prior has no scale of its own. As in Dynare, the directions are orthonormal in the
    states, when those are counted in these `units`."""
    A, B = system.A, system.B
    T, U, stable = stable_first(A.T)
    own, V = U[:, :stable], U[:, stable:]  # own'x moves by itself, and is stationary
    P = own @ state_variance(T[:stable, :stable].T, own.T @ B) @ own.T
    # Noise along V changes nothing, and keeps the first forecast errors from being singular.
    P += np.square(B).sum() * V @ V.T
    V = V @ np.linalg.inv(np.linalg.qr(V / units[:, None], mode="r"))
    return DiffuseStart(np.ascontiguousarray(V), np.ascontiguousarray(P))


@kernel
def _products(
    A: Array, B: Array, C: Array, D: Array, V: Array, P: Array, y: Array
) -> tuple[float, Array]:
    """The constant of the log density at d = 0; and the cross products of the whitened forecast
    errors and of their derivatives in d."""
    count = V.shape[1]
    BB, DB, DD = B @ B.T, D @ B.T, D @ D.T
    means = np.zeros((len(A), 1 + count))
    add(means[:, 1:], 1.0, V)
    total, products = 0.0, np.zeros((1 + count, 1 + count))
    for t in range(len(y)):
        CP = C @ P
        F, cross, v = CP @ C.T, CP @ A.T, C @ means
        add(F, 1.0, DD)
        add(cross, 1.0, DB)
        M, log_determinant, _ = whitener(F, y[t])
        total -= 0.5 * log_determinant
        for i in range(len(v)):
            if y[t, i] == y[t, i]:
                v[i, 0] -= y[t, i]
                total -= 0.5 * np.log(2.0 * np.pi)
        e, gain = M @ v, M @ cross
        add(products, 1.0, e.T @ e)
        means, spread = A @ means, A @ P @ A.T
        add(means, -1.0, gain.T @ e)
        add(spread, -1.0, gain.T @ gain)
        P = BB.copy()
        add(P, 0.5, spread)
        add(P, 0.5, spread.T.copy())
    return total, products


@kernel
def reach_of(A: Array, C: Array, V: Array, y: Array) -> Array:
    """The cross products of d's own effects on what is observed."""
    count = V.shape[1]
    reach, effects, motion = np.zeros((count, count)), C @ V, invert(V.T @ V)[0] @ (V.T @ (A @ V))
    for t in range(len(y)):
        for i in range(len(C)):
            if y[t, i] == y[t, i]:
                for j in range(count):
                    for k in range(count):
                        reach[j, k] += effects[i, j] * effects[i, k]
        effects = product(effects, motion)
    return reach


def reached_axes(reach: Array, C: Array, V: Array) -> Array:
    """An orthonormal basis of the directions of d that the data tell of."""
    sizes, axes = np.linalg.eigh(reach)
    floor = 1e-14 * max(sizes.max(initial=0.0), np.square(C).sum() * np.square(V).sum())
    return axes[:, sizes > floor]


def diffuse_likelihood(system: System, start: DiffuseStart, y: Array) -> tuple[float, Array]:
    """The limit of log p(y) + r/2 log k, as d's variance k I grows, where the data reach r of its
    directions. Also the estimate of V d. It is nan if the system is singular."""
    total, products = _products(*system, *start, y := np.ascontiguousarray(y))
    if not np.isfinite(total + products.sum()):
        return np.nan, np.zeros(len(system.A))
    axes = reached_axes(
        reach_of(system.A, system.C, start.directions, y), system.C, start.directions
    )
    S, s = axes.T @ products[1:, 1:] @ axes, axes.T @ products[1:, 0]
    d = -np.linalg.solve(S, s)
    return float(
        total - 0.5 * (products[0, 0] + s @ d + np.linalg.slogdet(S)[1])
    ), start.directions @ axes @ d
