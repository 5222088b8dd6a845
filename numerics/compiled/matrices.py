"""Linear algebra on matrices of a few rows, where a call into BLAS costs more than the work."""

import numpy as np

from ..arrays import Array
from ..jit import kernel

_MAGNITUDE, _INFINITY = 2**63 - 1, 0x7FF << 52  # as the bits of a float


@kernel
def largest(matrix: Array) -> float:
    """The largest magnitude; inf if there is a nan."""
    # Without their sign, floats order as their bits do, and an integer maximum is vectorised.
    bits, top = matrix.ravel().view(np.int64), 0
    for i in range(len(bits)):
        top = max(top, bits[i] & _MAGNITUDE)
    return float(np.int64(min(top, _INFINITY)).view(np.float64))


@kernel
def product(left: Array, right: Array) -> Array:
    """left @ right."""
    out = np.empty((left.shape[0], right.shape[1]))
    for i in range(left.shape[0]):
        for j in range(right.shape[1]):
            total = 0.0
            for k in range(left.shape[1]):
                total += left[i, k] * right[k, j]
            out[i, j] = total
    return out


@kernel
def transpose(matrix: Array) -> Array:
    """A contiguous transpose, so that each kernel is compiled for one memory layout."""
    out = np.empty((matrix.shape[1], matrix.shape[0]))
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            out[j, i] = matrix[i, j]
    return out


@kernel
def add(target: Array, weight: float, term: Array) -> None:
    """target += weight * term."""
    for i in range(target.shape[0]):
        for j in range(target.shape[1]):
            target[i, j] += weight * term[i, j]


@kernel
def inner(left: Array, right: Array) -> float:
    """The sum of the elementwise product."""
    total = 0.0
    for i in range(left.shape[0]):
        for j in range(left.shape[1]):
            total += left[i, j] * right[i, j]
    return total


@kernel
def _subtract_row(matrix: Array, target: int, factor: float, source: int, first: int) -> None:
    # Unsigned indices cannot wrap around, which lets the loop be vectorised.
    i, k = np.uint64(target), np.uint64(source)
    for j in range(np.uint64(first), np.uint64(matrix.shape[1])):
        matrix[i, j] -= factor * matrix[k, j]


@kernel
def eliminate(matrix: Array, right: Array) -> float:
    """Overwrite `right` with matrix^-1 right by Gaussian elimination; return det matrix.

    `matrix` is destroyed.
    """
    n, columns = right.shape
    first = int(np.intp(0))
    determinant = 1.0
    for k in range(n):
        pivot = k
        for i in range(k + 1, n):
            if abs(matrix[i, k]) > abs(matrix[pivot, k]):
                pivot = i
        if pivot != k:
            determinant = -determinant
            for j in range(k, n):
                matrix[k, j], matrix[pivot, j] = matrix[pivot, j], matrix[k, j]
            for j in range(columns):
                right[k, j], right[pivot, j] = right[pivot, j], right[k, j]
        determinant *= matrix[k, k]
        matrix[k, k] = 1.0 / matrix[k, k]
        for i in range(k + 1, n):
            factor = matrix[i, k] * matrix[k, k]
            if factor != 0.0:
                _subtract_row(matrix, i, factor, k, k + 1)
                _subtract_row(right, i, factor, k, first)
    for k in range(n - 1, -1, -1):
        for j in range(columns):
            right[k, j] *= matrix[k, k]
        for i in range(k):
            if matrix[i, k] != 0.0:
                _subtract_row(right, i, matrix[i, k], k, first)
    return determinant


@kernel
def identity(n: int) -> Array:
    out = np.zeros((n, n))
    for i in range(n):
        out[i, i] = 1.0
    return out


@kernel
def invert(matrix: Array) -> tuple[Array, float]:
    """The inverse and the absolute determinant."""
    inverse = identity(matrix.shape[0])
    return inverse, abs(eliminate(matrix.copy(), inverse))


@kernel
def is_positive_definite(matrix: Array) -> bool:
    """Whether every pivot of a symmetric matrix is positive."""
    work = matrix.copy()
    for k in range(work.shape[0]):
        if not work[k, k] > 0.0:
            return False
        for i in range(k + 1, work.shape[0]):
            factor = work[i, k] / work[k, k]
            for j in range(k + 1, i + 1):
                work[i, j] -= factor * work[j, k]
    return True


@kernel
def lyapunov(A: Array, W: Array) -> Array:
    """Solve S = A S A' + W, for symmetric W, as a linear system in the lower triangle of S."""
    n = A.shape[0]
    size = n * (n + 1) // 2
    system = np.empty((size, size))
    triangle = np.empty((size, 1))
    row = 0
    for i in range(n):
        for j in range(i + 1):
            column = 0
            for k in range(n):
                for m in range(k):
                    system[row, column] = -A[i, k] * A[j, m] - A[i, m] * A[j, k]
                    column += 1
                system[row, column] = -A[i, k] * A[j, k]
                column += 1
            system[row, row] += 1.0
            triangle[row, 0] = W[i, j]
            row += 1
    eliminate(system, triangle)
    S = np.empty((n, n))
    row = 0
    for i in range(n):
        for j in range(i + 1):
            S[i, j] = S[j, i] = triangle[row, 0]
            row += 1
    return S


@kernel
def block(matrix: Array, top: int, bottom: int, left: int, right: int) -> Array:
    """matrix[top:bottom, left:right], contiguous."""
    out = np.empty((bottom - top, right - left))
    for i in range(top, bottom):
        for j in range(left, right):
            out[i - top, j - left] = matrix[i, j]
    return out


@kernel
def add_at(target: Array, top: int, left: int, weight: float, term: Array) -> None:
    """Add weight * term to the block of `target` that starts at (top, left)."""
    for i in range(term.shape[0]):
        for j in range(term.shape[1]):
            target[top + i, left + j] += weight * term[i, j]
