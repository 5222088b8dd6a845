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
_SHORT = 500  # periods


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
def accumulate(rows: Array, M: Array) -> None:
    """rows[t] += rows[t - 1] M, for each t in turn. Many are done on ever sparser rows, by BLAS."""
    if len(rows) <= _SHORT:
        size, row = np.uint64(len(M)), np.empty(len(M))  # unsigned, so that loops are vectorised
        for t in range(1, len(rows)):
            for j in range(size):
                row[j] = rows[t, j]
            for k in range(size):
                weight = rows[t - 1, k]
                for j in range(size):
                    row[j] += weight * M[k, j]
            for j in range(size):
                rows[t, j] = row[j]
        return
    powers, gap = [M], int(np.intp(1))
    while 2 * gap <= len(rows):
        _carry(rows, powers[-1], 2 * gap - 1, gap)
        powers.append(powers[-1] @ powers[-1])
        gap *= 2
    while gap:
        _carry(rows, powers.pop(), 3 * gap - 1, gap)
        gap //= 2


@kernel
def _reach(L: Array, Z: Array, errors: Array) -> tuple[Array, Array, bool]:
    """S = sum of L'^t Z'Z L^t and s = sum of L'^t Z'e_t, by the binary digits of the sample's
    length; and whether L's powers stayed small enough."""
    size, periods = len(L), len(errors)
    S, block, power, s = np.zeros((size, size)), Z.T @ Z, L.copy(), errors @ Z
    while periods:
        s = _paired(s, power)
        if periods % 2:
            S = power.T @ S @ power
            add(S, 1.0, block)
        periods //= 2
        if periods:
            add(block, 1.0, power.T @ block @ power)
            power = power @ power
    return S, s.reshape(size, 1), largest(power) < _LARGEST_GROWTH


@kernel
def _from_errors(L: Array, Z: Array, errors: Array, excess: Array) -> float:
    """The log density of whitened errors e_t + Z L^t d, with d ~ N(0, excess), less constants."""
    S, s, is_safe = _reach(L, Z, errors)
    system, solved = excess @ S, excess @ s
    add(system, 1.0, identity(len(L)))
    determinant = eliminate(system, solved)
    if not (is_safe and 0.0 < determinant < np.inf):
        return np.nan
    return float(-0.5 * (inner(errors, errors) - inner(s, solved) + np.log(determinant)))


@kernel
def first_state(
    L: Array, Z: Array, errors: Array, excess: Array, V: Array
) -> tuple[float, Array, Array, Array, Array, Array]:
    """The same where d also has V f in it, for an f with a flat prior; and what is learned of d.

    After the density come S, d's variance and mean given the errors, f's mean, and the derivative
    in V of half the log determinant of f's precision.
    """
    S, s, is_safe = _reach(L, Z, errors)
    system, doubt = excess @ S, excess.copy()
    add(system, 1.0, identity(len(L)))
    determinant = eliminate(system, doubt)
    shift, left = doubt @ s, V.copy()
    add(left, -1.0, doubt @ (S @ V))
    weighted = S @ left
    root, log_determinant, _ = whitener(V.T @ weighted, np.zeros(V.shape[1]))
    fitted, spread = root @ (left.T @ s), left @ root.T
    add(shift, 1.0, spread @ fitted)
    add(doubt, 1.0, spread @ spread.T)
    value = -0.5 * (inner(errors, errors) - inner(s, shift) + np.log(determinant) + log_determinant)
    if not (is_safe and np.isfinite(value)):
        value = np.nan
    return value, S, doubt, shift, root.T @ fitted, weighted @ (root.T @ root)


@kernel
def steady_filter(
    A: Array, B: Array, C: Array, D: Array
) -> tuple[Array, Array, Array, Array, Array, float]:
    """The forecast errors' whitener, the whitened C and gain, the closed loop L, the state's
    variance, and the log determinant of the errors' variance; which is nan if this route is closed.
    """
    DD, DB, seen, steady = D @ D.T, D @ B.T, np.zeros(len(C)), np.zeros_like(A)
    for is_settled in (False, True):
        M, log_determinant, singular = whitener(DD, seen)
        Z, gain, L = M @ C, M @ DB, A.copy()
        add(L, -1.0, gain.T @ Z)
        if is_settled or singular >= 0 or B.shape[1] <= len(C):
            break
        # As a square it has no rounding along L's unit roots, where that would pile up.
        unseen, G = B.copy(), np.zeros_like(A)
        add(unseen, -1.0, gain.T @ (M @ D))
        unexplained = unseen @ unseen.T
        if largest(unexplained) <= 1e-20 * largest(B) ** 2:
            break
        add(G, -1.0, Z.T @ Z)
        steady, converged = riccati_doubling(L.T.copy(), G, unexplained, L, np.bool_(False))
        if not converged:
            log_determinant = np.nan
            break
        add(DD, 1.0, C @ steady @ C.T)
        add(DB, 1.0, C @ steady @ A.T)
    return M, Z, gain, L, steady, log_determinant


@kernel
def errors_at_fixed_gain(
    L: Array, Z: Array, gain: Array, mean: Array, white: Array
) -> tuple[Array, Array]:
    """The predicted states and the forecast errors, from whitened data."""
    states, errors = np.zeros((len(white), len(L))), white.copy()
    add(states[:1], 1.0, mean.reshape(1, len(L)))
    add(states[1:], 1.0, white[:-1] @ gain)
    accumulate(states, L.T.copy())
    add(errors, -1.0, states @ Z.T)
    return states, errors


@kernel
def fixed_gain(
    A: Array, B: Array, C: Array, D: Array, mean: Array, P: Array, y: Array, skipped: int
) -> float:
    """The same number as `full_recursion` on data with no gaps, or nan where this is not safe.

    The filter runs at its steady-state gain. What the start has in excess of the steady-state
    variance is a random first state, which is integrated out exactly (de Jong 1991).
    """
    M, Z, gain, L, steady, log_determinant = steady_filter(A, B, C, D)
    if np.isnan(log_determinant):
        return np.nan
    excess, errors = P.copy(), errors_at_fixed_gain(L, Z, gain, mean, y @ M.T)[1]
    add(excess, -1.0, steady)
    total = _from_errors(L, Z, errors, excess)
    if skipped:
        total -= _from_errors(L, Z, errors[:skipped], excess)
    return float(
        total - 0.5 * (len(y) - skipped) * (log_determinant + len(C) * np.log(2.0 * np.pi))
    )


@kernel
def diffuse_fixed_gain(
    A: Array, B: Array, C: Array, D: Array, mean: Array, P: Array, V: Array, y: Array
) -> float:
    """The same for `diffuse_likelihood`, where the data reach every column of V."""
    M, Z, gain, L, steady, log_determinant = steady_filter(A, B, C, D)
    if np.isnan(log_determinant):
        return np.nan
    excess, errors = P.copy(), errors_at_fixed_gain(L, Z, gain, mean, y @ M.T)[1]
    add(excess, -1.0, steady)
    constant = len(y) * (log_determinant + len(C) * np.log(2.0 * np.pi))
    return float(first_state(L, Z, errors, excess, V)[0] - 0.5 * constant)
