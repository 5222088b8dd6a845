"""Loss-less reduction of large linear systems (Reiter 2023, Appendix A).

Everything here rests on one object: the principal directions of [B, A B, A^2 B, ...]. With A a
law of motion they span the states that inputs can reach. With its transpose, and outputs for B,
they span the statistics that outputs depend on.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arrays import Array

_DOUBLINGS = 24
_BATCH = 96  # columns


class Persistent(Exception):
    """The sequence does not die out. `size` is what is left of it, as a share of its largest."""

    def __init__(self, size: float, periods: int) -> None:
        self.size, self.periods = size, periods


class Span(NamedTuple):
    """Orthonormal directions, and their singular values in falling order."""

    basis: Array
    sizes: Array

    @property
    def factor(self) -> Array:
        """F, such that F F' is the sum of the sequence's outer products."""
        return self.basis * self.sizes


def principal(columns: Array, tolerance: float) -> Span:
    """The directions whose singular values exceed `tolerance` times the largest."""
    basis, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    kept = sizes > tolerance * sizes.max(initial=0.0)
    return Span(basis[:, kept], sizes[kept])


def span_by_doubling(A: Array, B: Array, tolerance: float) -> Span:
    """For a dense A. Each pass doubles the number of terms."""
    factor, largest = B, 0.0
    periods = 1
    for _ in range(_DOUBLINGS):
        further = A @ factor
        largest, size = max(largest, float(np.linalg.norm(factor))), float(np.linalg.norm(further))
        if size <= tolerance * largest:
            return principal(factor, tolerance)
        if not size < 1e12 * np.linalg.norm(B):
            break
        factor, A, periods = np.hstack([factor, further]), A @ A, 2 * periods
        if factor.shape[1] > len(factor):
            factor = np.asarray(np.linalg.qr(factor.T, mode="r")).T
    raise Persistent(size / largest, periods)


def span_by_steps(
    step: Callable[[Array], Array], start: Array, tolerance: float, most: int = 100_000
) -> Span:
    """For an A that is only applied. The terms are compressed in batches and never all held."""
    rows, weights = np.zeros((0, len(start))), np.zeros((0, 0))
    term, largest, periods = start, 0.0, 0
    batch = np.empty((max(_BATCH // max(start.shape[1], 1), 1), *start.T.shape))
    waiting: list[Array] = []
    while (size := float(np.linalg.norm(term))) > tolerance * largest or np.isnan(size):
        largest = max(largest, size)
        if periods >= most or not size < 1e12 * np.linalg.norm(start):
            raise Persistent(size / largest, periods)
        for slot in batch:
            slot[:], term = term.T, step(term)
        terms, periods = batch.reshape(-1, len(start)), periods + len(batch)
        rows, coordinates = _extended(rows, terms, tolerance * float(np.linalg.norm(weights)))
        waiting.append(coordinates)
        if len(rows) > len(weights) or len(waiting) == 8:
            weights, waiting = _merged([weights, *waiting], len(rows)), []
    directions, sizes = principal(_merged([weights, *waiting], len(rows)).T, tolerance)
    return Span(rows.T @ directions, sizes)


def _extended(rows: Array, terms: Array, negligible: float) -> tuple[Array, Array]:
    """Orthonormal rows that also span `terms`, and the terms' coordinates in them."""
    coordinates = terms @ rows.T
    rest = terms - coordinates @ rows
    floor, count = max(0.1 * negligible, 1e-14 * float(np.linalg.norm(terms))), len(rows)
    # The small matrix of inner products resolves six digits, so the rest is peeled in layers.
    while np.linalg.norm(rest) > 3.0 * floor and len(rows) < terms.shape[1]:
        squares, mixes = np.linalg.eigh(rest @ rest.T)
        kept = squares > max(1e-12 * squares[-1], floor**2)
        if not kept.any():
            break
        new = (mixes[:, kept] / np.sqrt(squares[kept])).T[count - terms.shape[1] :] @ rest
        for _ in range(2):
            new -= new @ rows.T @ rows
            new = np.linalg.inv(np.linalg.cholesky(new @ new.T)) @ new
        more = terms @ new.T
        rest -= more @ new
        rows, coordinates = np.vstack([rows, new]), np.hstack([coordinates, more])
        count = len(rows)
    return rows, coordinates


def _merged(parts: list[Array], width: int) -> Array:
    """A square matrix with the same sum of outer products as the parts' rows."""
    stacked = np.vstack([np.pad(part, ((0, 0), (0, width - part.shape[1]))) for part in parts])
    return np.asarray(np.linalg.qr(stacked, mode="r")) if stacked.size else np.zeros((0, width))


def balance(reached: Array, observed: Array, tolerance: float) -> tuple[Array, Array]:
    """L and R, with L R = I, for the fewest states L x that link inputs to outputs.

    The arguments are the factors of the two spans. Hankel singular values below `tolerance` times
    the largest are dropped, and the error is at most twice their sum.
    """
    left, sizes, right = np.linalg.svd(observed.T @ reached, full_matrices=False)
    kept = sizes > tolerance * sizes.max(initial=0.0)
    roots = np.sqrt(sizes[kept])
    L, R = (observed @ left[:, kept] / roots).T, reached @ right[kept].T / roots
    return np.linalg.solve(L @ R, L), R
