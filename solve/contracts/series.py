"""Few states for a response C A^n B that fades slowly, by way of its Laguerre series."""

from collections.abc import Callable

import numpy as np

from ...numerics.arrays import Array
from .reduction import Realisation, realise

POLE = 0.7


def laguerre_terms(
    solve: Callable[[Array], Array],
    start: Array,
    observe: Callable[[Array], Array],
    tolerance: float,
    most: int,
) -> Array | None:
    """The series of observe(A^n start), or None if it has not died out within `most` terms.

    `solve` applies the inverse of I - POLE A. The terms are powers of (A - POLE) / (I - POLE A),
    whose roots near one are further from it than those of A, so few are needed.
    """
    state, terms, largest = solve(start), [], 0.0
    for _ in range(most):
        terms.append(observe(state))
        size = abs(terms[-1]).max()
        if size <= 1e-2 * tolerance * largest:
            return np.array(terms)
        if size > 1e8 * largest > 0.0 or size > 1e100:
            break
        largest = max(largest, size)
        state = ((1.0 - POLE**2) * solve(state) - state) / POLE
    return None


def realise_series(terms: Array, tolerance: float) -> Realisation:
    """`realise` for the response whose Laguerre series is `terms`. It is always stable."""
    A, B, C = realise(terms, tolerance)
    identity = np.eye(len(A))
    A = np.asarray(np.linalg.solve(identity + POLE * A, A + POLE * identity))
    return Realisation(A, B, C @ (identity - POLE * A))
