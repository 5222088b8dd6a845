"""The closed-form likelihood of the wedge process, and its gradient by one reverse pass.

The solved model is Y_t = Ck k_t + Cs s_t, with k_t+1 = lambda k_t + (1 - lambda) x_t. So the part
of the observables that capital does not explain, w_t = Y_t - Ck k_t = Cs s_t, follows

    w_t = B w_t-1 + L e_t,      B = Cs P Cs^-1,      L L' = Cs Q Q' Cs',

and only first-period capital k_1 is unobserved. Stack the whitened first state X_1 = (k_1, w_1)
and the innovations e_t as r + d k_1. Integrating k_1 out gives

    log L = -1/2 [4T log 2 pi + log|Sigma| + (T-1) log|LL'| + min |r + d k_1|^2 + log d.d],

with Sigma the stationary covariance of X. A name that ends in `_bar` is the derivative of the
log-likelihood with respect to the quantity so named.

This *reduced form* has 30 numbers, as theta has: the steady state of Y less its sample mean, B by
rows, and the lower triangle of L by rows. The data arguments are `reduction.ReducedData`.
"""

import numpy as np

from ....numerics.arrays import Array
from ....numerics.compiled.matrices import (
    add,
    inner,
    invert,
    is_positive_definite,
    lyapunov,
    product,
    transpose,
)
from ....numerics.jit import kernel
from .prototype import (
    CAPITAL,
    INVESTMENT,
    capital_loadings,
    linearise,
    steady_observables,
    wedge_loadings,
)

# Blocks of `rows`, and its columns after the four observables.
CURRENT, PREVIOUS = 0, 1
STOCK, ONE, DECAY = 4, 5, 6


@kernel
def unpack(parameters: Array) -> tuple[Array, Array]:
    """The two matrices in a vector of 30: P and Q, or B and L."""
    square, triangle = np.empty((4, 4)), np.zeros((4, 4))
    for i in range(4):
        for j in range(4):
            square[i, j] = parameters[4 + 4 * i + j]
        for j in range(i + 1):
            triangle[i, j] = parameters[20 + i * (i + 1) // 2 + j]
    return square, triangle


@kernel
def unexplained(rows: Array, gap: Array, Ck: Array, k_1: float) -> tuple[Array, Array]:
    """k and w = Y - Ck k, in deviations from a steady state `gap` above the sample mean."""
    k, w = np.empty(rows.shape[0]), np.empty((rows.shape[0], 4))
    for t in range(rows.shape[0]):
        one, decay = rows[t, ONE], rows[t, DECAY]
        k[t] = rows[t, STOCK] - (one - decay) * gap[INVESTMENT] + decay * k_1
        for i in range(4):
            w[t, i] = rows[t, i] - one * gap[i] - Ck[i] * k[t]
    return k, w


@kernel
def _unexplained_reverse(
    rows: Array, gap: Array, Ck: Array, k_1: float, w_bar: Array, gap_bar: Array, Ck_bar: Array
) -> None:
    k, _ = unexplained(rows, gap, Ck, k_1)
    for t in range(rows.shape[0]):
        for i in range(4):
            Ck_bar[i] -= w_bar[t, i] * k[t]
            gap_bar[i] -= w_bar[t, i] * rows[t, ONE]
            gap_bar[INVESTMENT] += w_bar[t, i] * Ck[i] * (rows[t, ONE] - rows[t, DECAY])


@kernel
def _residuals(rows: Array, gap: Array, Ck: Array, B: Array) -> tuple[Array, Array]:
    """w_t - B w_t-1 at k_1 = 0, and its slope in k_1."""
    _, residuals = unexplained(rows[CURRENT], gap, Ck, 0.0)
    _, previous = unexplained(rows[PREVIOUS], gap, Ck, 0.0)
    slope = np.empty_like(residuals)
    for t in range(residuals.shape[0]):
        for i in range(4):
            slope[t, i] = -rows[CURRENT, t, DECAY] * Ck[i]
            for j in range(4):
                residuals[t, i] -= B[i, j] * previous[t, j]
                slope[t, i] += B[i, j] * rows[PREVIOUS, t, DECAY] * Ck[j]
    return residuals, slope


@kernel
def evaluate(
    gap: Array,
    Ck: Array,
    B: Array,
    L: Array,
    persistence: float,
    rows: Array,
    first: Array,
    periods: int,
    gradient: Array,
    Ck_bar: Array,
) -> tuple[float, float, float]:
    """The log-likelihood, and the mean and precision of k_1 given the data.

    Unless `gradient` is empty, the derivatives with Ck held fixed are written too.
    """
    stationary = first.shape[0]
    whiten, L_determinant = invert(transpose(L))
    residuals, residual_slope = _residuals(rows, gap, Ck, B)
    innovations, slope = product(residuals, whiten), product(residual_slope, whiten)
    value = -2.0 * periods * np.log(2.0 * np.pi) - (periods - stationary) * np.log(L_determinant)
    k_1, dd = 0.0, np.inf

    if stationary:
        A, W = np.zeros((5, 5)), np.zeros((5, 5))  # X_t = A X_t-1 + an innovation of variance W
        X, X_slope = np.zeros((1, 5)), np.ones((1, 5))
        A[0, 0] = persistence + (1.0 - persistence) * Ck[INVESTMENT]
        A[0, 1 + INVESTMENT] = 1.0 - persistence
        for i in range(4):
            X[0, i + 1], X_slope[0, i + 1] = first[0, i] - gap[i], -Ck[i]
            for j in range(4):
                A[i + 1, j + 1] = B[i, j]
                for m in range(4):
                    W[i + 1, j + 1] += L[i, m] * L[j, m]
        Sigma = lyapunov(A, W)
        if not is_positive_definite(Sigma):  # so B has a root on or outside the unit circle
            return -np.inf, k_1, dd
        precision, Sigma_determinant = invert(Sigma)
        weighted_slope = product(X_slope, precision)
        dd = inner(slope, slope) + inner(weighted_slope, X_slope)
        k_1 = -(inner(slope, innovations) + inner(weighted_slope, X)) / dd
        add(innovations, k_1, slope)
        add(X, k_1, X_slope)
        weighted = product(X, precision)
        value -= 0.5 * (np.log(Sigma_determinant * dd) + inner(weighted, X))
    value -= 0.5 * inner(innovations, innovations)
    if not np.isfinite(value):
        return -np.inf, k_1, dd
    if gradient.size == 0:
        return float(value), k_1, dd

    # The reverse pass. k_1 minimises the sum of squares, so it is held fixed.
    for i in range(4):
        gradient[i] = 0.0
    pull = product(innovations, transpose(whiten))  # minus the residuals' derivative
    B_bar = product(transpose(pull), unexplained(rows[PREVIOUS], gap, Ck, k_1)[1])
    L_bar = product(transpose(pull), innovations)
    current_bar = np.zeros_like(pull)
    add(current_bar, -1.0, pull)
    _unexplained_reverse(rows[CURRENT], gap, Ck, k_1, current_bar, gradient, Ck_bar)
    _unexplained_reverse(rows[PREVIOUS], gap, Ck, k_1, product(pull, B), gradient, Ck_bar)
    if stationary:
        slope_pull = product(slope, transpose(whiten))  # the same for log d.d, times d.d
        add(L_bar, 1.0 / dd, product(transpose(slope_pull), slope))
        Sigma_bar = product(transpose(weighted), weighted)  # twice the derivative
        add(Sigma_bar, 1.0 / dd, product(transpose(weighted_slope), weighted_slope))
        add(Sigma_bar, -1.0, precision)
        W_bar = lyapunov(transpose(A), Sigma_bar)
        A_bar = product(W_bar, product(A, Sigma))
        Ck_bar[INVESTMENT] += (1.0 - persistence) * A_bar[0, 0]
        for i in range(4):
            gradient[i] += weighted[0, i + 1]
            Ck_bar[i] += weighted[0, i + 1] * k_1 + weighted_slope[0, i + 1] / dd
            current = previous = 0.0
            for t in range(slope.shape[0]):
                current += slope_pull[t, i] * rows[CURRENT, t, DECAY] / dd
                previous += slope_pull[t, i] * rows[PREVIOUS, t, DECAY] / dd
            Ck_bar[i] += current
            for j in range(4):
                Ck_bar[j] -= previous * B[i, j]
                B_bar[i, j] += A_bar[i + 1, j + 1] - previous * Ck[j]
                for m in range(4):
                    L_bar[i, j] += W_bar[i + 1, m + 1] * L[m, j]
    for i in range(4):
        L_bar[i, i] -= (periods - stationary) / L[i, i]
        for j in range(4):
            gradient[4 + 4 * i + j] = B_bar[i, j]
        for j in range(i + 1):
            gradient[20 + i * (i + 1) // 2 + j] = L_bar[i, j]
    return float(value), k_1, dd


@kernel
def loglik_of_reduced_form(
    parameters: Array,
    gradient: Array,
    constants: Array,
    means: Array,
    persistence: float,
    rows: Array,
    first: Array,
    periods: int,
) -> float:
    """The log-likelihood, or -inf. Its exact gradient is written to `gradient`, if not empty."""
    steady, Ck_bar = np.empty(4), np.zeros(4)
    for i in range(4):
        steady[i] = means[i] + parameters[i]
    Ck, Ck_slopes = capital_loadings(steady, constants)
    B, L = unpack(parameters)
    value = evaluate(parameters, Ck, B, L, persistence, rows, first, periods, gradient, Ck_bar)[0]
    for m in range(min(4, gradient.size)):
        for i in range(4):
            gradient[m] += Ck_bar[i] * Ck_slopes[i, m]
    return value


@kernel
def loglik_of_theta(
    theta: Array,
    constants: Array,
    means: Array,
    persistence: float,
    rows: Array,
    first: Array,
    periods: int,
) -> float:
    """The log-likelihood at (sbar, P, Q), or -inf. Solves the model on the way."""
    steady = steady_observables(theta, constants)
    table = linearise(steady, constants)
    P, Q = unpack(theta)
    if Q[0, 0] * Q[1, 1] * Q[2, 2] * Q[3, 3] == 0.0:
        return -np.inf
    Cs = wedge_loadings(table, P)
    B = product(product(Cs, P), invert(Cs)[0])
    gap, Ck, nothing = np.empty(4), np.empty(4), np.empty(0)
    for i in range(4):
        gap[i], Ck[i] = steady[i] - means[i], table[i, CAPITAL]
    return evaluate(
        gap, Ck, B, product(Cs, Q), persistence, rows, first, periods, nothing, nothing
    )[0]
