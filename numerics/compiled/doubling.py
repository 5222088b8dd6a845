"""Riccati and Lyapunov equations by doubling. `numerics.riccati` and `lyapunov` judge these."""

import numpy as np

from ..arrays import Array
from ..jit import kernel
from .matrices import add, eliminate, identity, largest

_DOUBLINGS = 24  # enough for a root of 1 - 2e-6
_VANISHED = 1e-9


@kernel
def riccati_doubling(
    A: Array, G: Array, Q: Array, F: Array, certify: np.bool_
) -> tuple[Array, bool]:
    """X = Q + F X (I - G X)^-1 A, from X = 0, with the number of steps doubled at each pass.

    Also whether it converged or, with `certify`, whether both A and F vanished on the way, which
    shows that the roots split at the unit circle.
    """
    A, G, X, F = A.copy(), G.copy(), Q.copy(), F.copy()
    for passes in range(_DOUBLINGS):
        pivot, step = identity(len(X)), identity(len(X))
        add(pivot, -1.0, X @ G)
        eliminate(pivot, step)
        ahead = step @ (X @ A)
        change, AG, onward = F @ ahead, A @ G, step @ F
        add(X, 1.0, change)
        add(G, 1.0, AG @ onward)
        A, F = A @ A, F @ onward
        add(A, 1.0, AG @ ahead)
        if largest(X) == np.inf:
            break
        if (
            max(largest(A), largest(F)) < _VANISHED
            if certify
            else largest(change) <= 1e-16 * 2.0**passes * largest(X)  # rounding, at each step
        ):
            return X, True
    return X, False


@kernel
def lyapunov_doubling(A: Array, B: Array) -> tuple[Array, bool]:
    """The variance of x = A x(-1) + B u, and whether it exists."""
    return sum_by_doubling(A, B @ B.T)


@kernel
def sum_by_doubling(A: Array, W: Array) -> tuple[Array, bool]:
    """P = A P A' + W, and whether the series converged."""
    P = W.copy()
    for _ in range(_DOUBLINGS):
        add(P, 1.0, A @ P @ A.T)
        A = A @ A
        if largest(A) < _VANISHED:
            return P, largest(P) < np.inf
    return P, False


@kernel
def stein_doubling(L: Array, W: Array, R: Array) -> tuple[Array, bool]:
    """X = W + L X R, and whether the series converged."""
    X = W.copy()
    for _ in range(_DOUBLINGS + 8):
        add(X, 1.0, L @ X @ R)
        L, R = L @ L, R @ R
        if largest(L) * largest(R) < _VANISHED**2:
            return X, largest(X) < np.inf
    return X, False


@kernel
def roots_within(A: Array, radius: float) -> bool:
    """Whether powers of A / radius vanish. It tells a root of one from a radius of 1 + 1e-6."""
    power = np.zeros_like(A)
    add(power, 1.0 / radius, A)
    for _ in range(_DOUBLINGS + 3):
        if not _VANISHED < largest(power) < 1e9:
            break
        power = power @ power
    return largest(power) <= _VANISHED


@kernel
def limit_of_powers(A: Array) -> tuple[Array, bool]:
    """The projector on A's roots of one, if they are not chained and all others are stable."""
    E = A.copy()
    for _ in range(_DOUBLINGS):
        change, E = E, E @ E
        add(change, -1.0, E)
        if largest(change) < _VANISHED * max(largest(E), 1.0):
            for _ in range(2):  # squaring has magnified the rounding of the roots
                square = E @ E
                change, E = square @ E, np.zeros_like(A)
                add(E, 3.0, square)
                add(E, -2.0, change)
            change = A @ E
            add(change, -1.0, E)
            return E, largest(change) < _VANISHED * max(largest(E), 1.0)
    return E, False
