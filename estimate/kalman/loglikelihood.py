"""The likelihood alone, as fast as it can be had, for a solution in the form

    x_t = A x_t-1 + B u_t,      y_t = C x_t-1 + D u_t,      u_t standard normal.

`recursions` judges it.
"""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.compiled.doubling import riccati_doubling
from ...numerics.compiled.matrices import add, eliminate, identity, inner, largest
from ...numerics.jit import kernel
from .recursions import whitener

_LARGEST_GROWTH = 1e3


@kernel
def full_recursion(
    A: Array, B: Array, C: Array, D: Array, mean: Array, P: Array, y: Array, skipped: int
) -> float:
    """The filter from x_0 ~ N(mean, P), less its first `skipped` terms; nan if it is singular."""
    BB, DB, DD = B @ B.T, D @ B.T, D @ D.T
    total, mean = 0.0, mean.copy()
    for t in range(len(y)):
        CP = C @ P
        F, cross = CP @ C.T, CP @ A.T
        add(F, 1.0, DD)
        add(cross, 1.0, DB)
        M, log_determinant, _ = whitener(F, y[t])
        v, seen = C @ mean, 0
        for i in range(len(v)):
            seen += y[t, i] == y[t, i]
            v[i, 0] = y[t, i] - v[i, 0] if y[t, i] == y[t, i] else 0.0
        e, gain = M @ v, M @ cross
        total -= 0.5 * (log_determinant + inner(e, e) + seen * np.log(2.0 * np.pi)) * (t >= skipped)
        mean, spread = A @ mean, A @ P @ A.T
        add(mean, 1.0, gain.T @ e)
        add(spread, -1.0, gain.T @ gain)
        P = BB.copy()
        for i in range(len(P)):
            for j in range(len(P)):
                P[i, j] += 0.5 * (spread[i, j] + spread[j, i])
    return total


@kernel
def _paired(rows: Array, M: Array) -> Array:
    """rows[2t] + rows[2t + 1] M, for each t."""
    pairs = rows[::2].copy()
    add(pairs[: len(rows) // 2], 1.0, rows[1::2].copy() @ M)
    return pairs


@kernel
def _carry(rows: Array, M: Array, first: int, gap: int) -> None:
    if first < len(rows):
        carried = rows[first - gap : len(rows) - gap : 2 * gap].copy() @ M
        for t in range(len(carried)):
            row = rows[first + 2 * gap * t]
            for j in range(len(row)):
                row[j] += carried[t, j]


@kernel
def _accumulate(rows: Array, M: Array) -> None:
    """rows[t] += rows[t - 1] M, for each t in turn; done on ever sparser rows, to use BLAS."""
    powers, gap = [M], int(np.intp(1))
    while 2 * gap <= len(rows):
        _carry(rows, powers[-1], 2 * gap - 1, gap)
        powers.append(powers[-1] @ powers[-1])
        gap *= 2
    while gap:
        _carry(rows, powers.pop(), 3 * gap - 1, gap)
        gap //= 2


@kernel
def _from_errors(L: Array, Z: Array, errors: Array, excess: Array) -> float:
    """The log density of whitened errors e_t + Z L^t d, with d ~ N(0, excess), less constants."""
    size, periods = len(L), len(errors)
    S, block, power, s = np.zeros((size, size)), Z.T @ Z, L.copy(), errors @ Z
    # S = sum of L'^t Z'Z L^t and s = sum of L'^t Z'e_t, by the binary digits of the sample's length
    while periods:
        s = _paired(s, power)
        if periods % 2:
            S = power.T @ S @ power
            add(S, 1.0, block)
        periods //= 2
        if periods:
            add(block, 1.0, power.T @ block @ power)
            power = power @ power
    if not largest(power) < _LARGEST_GROWTH:
        return np.nan
    s = s.reshape(size, 1)
    system, solved = excess @ S, excess @ s
    add(system, 1.0, identity(size))
    determinant = eliminate(system, solved)
    if not 0.0 < determinant < np.inf:
        return np.nan
    return float(-0.5 * (inner(errors, errors) - inner(s, solved) + np.log(determinant)))


@kernel
def fixed_gain(
    A: Array, B: Array, C: Array, D: Array, mean: Array, P: Array, y: Array, skipped: int
) -> float:
    """The same number as `ordinary` on data with no gaps, or nan where this route is not safe.

    The filter runs at its steady-state gain. What the start has in excess of the steady-state
    variance is a random first state, which is integrated out exactly (de Jong 1991).
    """
    DD, DB = D @ D.T, D @ B.T
    M, _, singular = whitener(DD, y[0])
    if singular >= 0:
        return np.nan
    Z, gain = M @ C, M @ DB
    L, unexplained, G = A.copy(), B @ B.T, np.zeros_like(A)
    scale = largest(unexplained)
    add(L, -1.0, gain.T @ Z)
    add(unexplained, -1.0, gain.T @ gain)
    steady = np.zeros_like(A)
    if B.shape[1] > len(C) and largest(unexplained) > 1e-15 * scale:
        add(G, -1.0, Z.T @ Z)
        steady, converged = riccati_doubling(L.T.copy(), G, unexplained, L, np.bool_(False))
        if not converged:
            return np.nan
    add(DD, 1.0, C @ steady @ C.T)
    add(DB, 1.0, C @ steady @ A.T)
    M, log_determinant, _ = whitener(DD, y[0])
    Z, gain = M @ C, M @ DB
    L, excess, white = A.copy(), P.copy(), y @ M.T
    add(L, -1.0, gain.T @ Z)
    add(excess, -1.0, steady)

    states = np.zeros((len(y), len(A)))
    add(states[:1], 1.0, mean.reshape(1, len(A)))
    add(states[1:], 1.0, white[:-1] @ gain)
    _accumulate(states, L.T.copy())
    add(white, -1.0, states @ Z.T)
    total = _from_errors(L, Z, white, excess)
    if skipped:
        total -= _from_errors(L, Z, white[:skipped].copy(), excess)
    return float(
        total - 0.5 * (len(y) - skipped) * (log_determinant + len(C) * np.log(2.0 * np.pi))
    )
