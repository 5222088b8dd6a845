"""The likelihood's exact derivatives, for a system in the form of `loglikelihood`.

Write (x_t, y_t) = M x_t-1 + noise of variance W, so that M = [A; C] and W = [B; D] [B; D]'. The
first state is x_0 = mean + V d + noise of variance P, where d has a flat prior. Each function gives
a `Score`'s fields, and a value of nan where its route is closed.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ...numerics.compiled.matrices import add, add_at, block, identity, inner, largest
from ...numerics.jit import kernel
from .loglikelihood import accumulate, errors_at_fixed_gain, first_state, steady_filter
from .recursions import whitener

_LARGEST_POWER = 1e3
_Fields = tuple[float, Array, Array, Array, Array, Array, Array]


class Score(NamedTuple):
    """The log-likelihood, and its derivatives in M, W, the data, the mean, P and V.

    That in W holds for changes that keep its rank.
    """

    value: float
    motion: Array
    noise: Array
    data: Array
    mean: Array
    variance: Array
    directions: Array


@kernel
def _zeros(n: int, y: Array, V: Array) -> _Fields:
    size = n + y.shape[1]
    motion, noise, variance = np.zeros((size, n)), np.zeros((size, size)), np.zeros((n, n))
    return np.nan, motion, noise, np.zeros_like(y), np.zeros((n, 1)), variance, np.zeros_like(V)


@kernel
def _stacked(top: Array, bottom: Array) -> Array:
    both, first = np.zeros((len(top) + len(bottom), top.shape[1])), int(np.intp(0))
    add_at(both, first, first, 1.0, top)
    add_at(both, len(top), first, 1.0, bottom)
    return both


@kernel
def _through_gain(K_across: Array, N: Array) -> Array:
    """[I, -K]' N [I, -K]."""
    n, first, side = len(N), int(np.intp(0)), K_across @ N
    whole = np.zeros((n + len(side), n + len(side)))
    add_at(whole, first, first, 1.0, N)
    add_at(whole, n, first, -1.0, side)
    add_at(whole, first, n, -1.0, side.T.copy())
    add_at(whole, n, n, 1.0, side @ K_across.T)
    return whole


@kernel
def full_score(
    A: Array, B: Array, C: Array, D: Array, mean: Array, P: Array, V: Array, y: Array
) -> _Fields:
    """By the filter and the smoother, period by period. The data must reach every column of V.

    The means have a column for the data and one for each entry of d. Since the derivatives given d
    are quadratic in it, their mean over d's posterior is a sum over columns.
    """
    (periods, p), n, count, first = y.shape, len(A), V.shape[1], int(np.intp(0))
    _, M_bar, W_bar, y_bar, mean_bar, P_bar, V_bar = _zeros(n, y, V)
    M, G, a = _stacked(A, C), _stacked(B, D), np.zeros((n, 1 + count))
    add_at(a, first, first, 1.0, mean)
    add_at(a, first, first + 1, 1.0, V)
    W, total, products = G @ G.T, 0.0, np.zeros((1 + count, 1 + count))
    kept = [(a, a, a, a, a)][:0]  # empty, and of a type that Numba knows
    for t in range(periods):
        MP = M @ P
        joint, v = MP @ M.T, C @ a
        add(joint, 1.0, W)
        whiten, log_determinant, _ = whitener(block(joint, n, n + p, n, n + p), y[t])
        total -= 0.5 * log_determinant
        for i in range(p):
            if y[t, i] == y[t, i]:
                v[i, 0] -= y[t, i]
                total -= 0.5 * np.log(2.0 * np.pi)
        e, gain = whiten @ v, whiten @ block(joint, n, n + p, first, n)  # e is minus the error
        kept.append((a, MP, whiten, gain, e))
        add(products, 1.0, e.T @ e)
        a, P, explained = A @ a, np.empty((n, n)), gain.T @ gain
        add(a, -1.0, gain.T @ e)
        for i in range(n):
            for j in range(n):
                P[i, j] = 0.5 * (joint[i, j] + joint[j, i]) - explained[i, j]
    root, log_determinant, _ = whitener(products[1:, 1:].copy(), np.zeros(count))
    if not np.isfinite(total + log_determinant):
        return np.nan, M_bar, W_bar, y_bar, mean_bar, P_bar, V_bar
    fitted, mixing = root @ products[1:, :1].copy(), np.zeros_like(products)
    mixing[0, 0] = 1.0
    add_at(mixing, first + 1, first, -1.0, root.T @ fitted)
    add_at(mixing, first + 1, first + 1, 1.0, root.T.copy())
    total -= 0.5 * (products[0, 0] - inner(fitted, fitted) + log_determinant)

    r, N = np.zeros((n, 1 + count)), np.zeros((n, n))
    for t in range(periods - 1, -1, -1):
        a, MP, whiten, gain, e = kept[t]
        surprise = e @ mixing
        add(surprise, 1.0, gain @ r)
        u, q = whiten.T @ surprise, np.zeros((n + p, 1 + count))
        add_at(q, first, first, 1.0, r)
        add_at(q, n, first, -1.0, u)
        spread = _through_gain(whiten.T @ gain, N)  # the variance of q
        add_at(spread, n, n, 1.0, whiten.T @ whiten)
        excess = q @ q.T
        add(excess, -1.0, spread)
        add(W_bar, 0.5, excess)
        add(M_bar, 1.0, q @ (a @ mixing).T)
        add(M_bar, 1.0, excess @ MP)
        for i in range(p):
            y_bar[t, i] = u[i, 0]
        r, N, skewed = M.T @ q, np.zeros((n, n)), M.T @ spread @ M
        add(N, 0.5, skewed)
        add(N, 0.5, skewed.T.copy())  # or rounding's skew part would grow
    add(mean_bar, 1.0, r[:, :1].copy())
    add(P_bar, 0.5, r @ r.T)
    add(P_bar, -0.5, N)
    return total, M_bar, W_bar, y_bar, mean_bar, P_bar, r @ mixing[1:].T


@kernel
def _reach_in_reverse(L: Array, Z: Array, periods: int, S_bar: Array) -> tuple[Array, Array]:
    """From derivatives in S, the sum of L'^t Z'Z L^t over the periods, to those in L and Z'Z."""
    S, term, power = np.zeros_like(L), Z.T @ Z, L
    kept = [(periods, L, L, L)][:0]  # empty, and of a type that Numba knows
    while periods:
        before, moved = S @ power, term @ power
        kept.append((periods % 2, power, before, moved))
        if periods % 2:
            S = power.T @ before
            add(S, 1.0, term)
        periods //= 2
        add(term, 1.0, power.T @ moved)
        power = power @ power
    power_bar, term_bar = np.zeros_like(L), np.zeros_like(L)
    for level in range(len(kept) - 1, -1, -1):
        is_odd, power, before, moved = kept[level]
        if level < len(kept) - 1:
            later, power_bar = power_bar, power_bar @ power.T
            add(power_bar, 1.0, power.T @ later)
            add(power_bar, 2.0, moved @ term_bar)
            add(term_bar, 1.0, power @ term_bar @ power.T)
        if is_odd:
            add(term_bar, 1.0, S_bar)
            add(power_bar, 2.0, before @ S_bar)
            S_bar = power @ S_bar @ power.T
    return power_bar, term_bar


@kernel
def _reversed(rows: Array) -> Array:
    turned = np.empty_like(rows)
    for t in range(len(rows)):
        for j in range(rows.shape[1]):
            turned[len(rows) - 1 - t, j] = rows[t, j]
    return turned


@kernel
def _variance_in_reverse(L: Array, S_bar: Array, steady: Array) -> tuple[Array, bool]:
    """The sum of L'^k S_bar L^k. L may have unit roots in directions where `steady` has no
    variance, and there the sum does not matter."""
    total, is_spent = S_bar.copy(), False
    for _ in range(26):
        add(total, 1.0, L.T @ total @ L)
        L = L @ L
        if is_spent or largest(L) < 1e-9:
            return total, True
        if not largest(L) < _LARGEST_POWER:
            break
        is_spent = largest(L @ steady) < 1e-11 * largest(steady)
    return total, False


@kernel
def fixed_gain_score(
    A: Array, B: Array, C: Array, D: Array, mean: Array, P: Array, V: Array, y: Array, skipped: int
) -> _Fields:
    """`fixed_gain` in reverse. The filter is begun at the first state's estimate, which then needs
    no derivative of its own, since it maximises the density."""
    p, n, first = len(C), len(A), int(np.intp(0))
    _, M_bar, W_bar, y_bar, mean_bar, P_bar, V_bar = _zeros(n, y, V)
    whiten, Z, gain, L, steady, log_determinant = steady_filter(A, B, C, D)
    if np.isnan(log_determinant):
        return np.nan, M_bar, W_bar, y_bar, mean_bar, P_bar, V_bar
    excess, total, white = P.copy(), 0.0, y @ whiten.T
    add(excess, -1.0, steady)
    errors = errors_at_fixed_gain(L, Z, gain, mean, white)[1]
    # Derivatives in the whitened C, gain and forecast variance.
    Z_bar, gain_bar, F_bar = np.zeros((p, n)), np.zeros((p, n)), np.zeros((p, p))
    for periods, sign in ((len(y), 1.0), (skipped, -1.0)):
        if not periods:
            continue
        value, S, doubt, shift, flat, reach = first_state(L, Z, errors[:periods], excess, V)
        if np.isnan(value):
            return np.nan, M_bar, W_bar, y_bar, mean_bar, P_bar, V_bar
        total += sign * (value - 0.5 * periods * (log_determinant + p * np.log(2.0 * np.pi)))
        start = mean.copy()
        add(start, 1.0, shift)
        states, e = errors_at_fixed_gain(L, Z, gain, start, white[:periods])
        backwards = np.zeros((periods + 1, n))
        add(backwards[1:], 1.0, _reversed(e) @ Z)
        accumulate(backwards, L)
        r, later = backwards[-1].reshape(n, 1), _reversed(backwards[:-1])
        u = e.copy()
        add(u, -1.0, later @ gain.T)
        L_bar, G_bar = _reach_in_reverse(L, Z, periods, doubt)  # each is -2 times its share

        add_at(M_bar, first, first, sign, later.T @ states)
        add_at(M_bar, first, first, -0.5 * sign, L_bar)
        add(Z_bar, sign, u.T @ states)
        add(Z_bar, 0.5 * sign, gain @ L_bar)
        add(Z_bar, -sign, Z @ G_bar)
        add(gain_bar, sign, e.T @ later)
        add(gain_bar, 0.5 * sign, Z @ L_bar.T)
        add(F_bar, 0.5 * sign, e.T @ e)
        add(F_bar, -0.5 * sign * periods, identity(p))
        add(F_bar, 0.5 * sign, Z @ G_bar @ Z.T)
        add_at(y_bar, first, first, -sign, u @ whiten)
        add(mean_bar, sign, r)
        add(P_bar, 0.5 * sign, r @ r.T)
        add(P_bar, -0.5 * sign, S)
        add(P_bar, 0.5 * sign, S @ doubt @ S)
        add(V_bar, sign, r @ flat.T)
        add(V_bar, -sign, reach)
    crossed = gain @ gain_bar.T
    add(F_bar, -0.5, crossed)
    add(F_bar, -0.5, crossed.T.copy())
    cross_bar = whiten.T @ gain_bar
    add_at(M_bar, n, first, 1.0, whiten.T @ Z_bar)
    add_at(W_bar, n, first, 0.5, cross_bar)
    add_at(W_bar, first, n, 0.5, cross_bar.T.copy())
    add_at(W_bar, n, n, 1.0, whiten.T @ F_bar @ whiten)
    if largest(steady) > 0.0:
        M = _stacked(A, C)
        steady_bar = M.T @ W_bar @ M
        add(steady_bar, -1.0, P_bar)
        noise_bar, converged = _variance_in_reverse(L, steady_bar, steady)
        add(W_bar, 1.0, _through_gain(whiten.T @ gain, noise_bar))
        add(M_bar, 2.0, W_bar @ (M @ steady))
        total = total if converged else np.nan
    return total, M_bar, W_bar, y_bar, mean_bar, P_bar, V_bar
