"""The Kalman filter's forward pass and the smoother's backward pass, compiled.

    alpha_t+1 = T alpha_t + noise of variance W,      y_t = Z alpha_t + noise of variance H

The notation is Durbin and Koopman's (2012, chapter 4). No state covariance is ever inverted, so
states may be exact functions of one another.
"""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.compiled.matrices import add, identity, product, transpose
from ...numerics.jit import kernel

# A forecast error counts as determined by the others if they leave this share of its variance.
SINGULAR = 1e-13


@kernel
def whitener(F: Array, y: Array) -> tuple[Array, float, int]:
    """M with M'M = F^-1 over the entries of y that are not nan, and zeros elsewhere.

    Also log |F| over those entries, and the first at which F is singular, or -1.
    """
    size = len(y)
    M, L = np.zeros((size, size)), np.zeros((size, size))
    log_determinant = 0.0
    for i in range(size):
        if np.isnan(y[i]):
            continue
        pivot = F[i, i]
        for j in range(i):
            for k in range(j + 1):
                L[i, j] += M[j, k] * F[i, k]
            pivot -= L[i, j] ** 2
        if not pivot > SINGULAR * F[i, i]:
            return M, np.nan, i
        log_determinant += np.log(pivot)
        M[i, i] = 1.0 / np.sqrt(pivot)
        for j in range(i):
            for k in range(j + 1):
                M[i, k] -= M[i, i] * L[i, j] * M[j, k]
    return M, log_determinant, -1


@kernel
def _store(stack: Array, t: int, matrix: Array) -> None:
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            stack[t, i, j] = matrix[i, j]


@kernel
def forward(
    y: Array, T: Array, W: Array, Z: Array, H: Array, a: Array, P: Array
) -> tuple[Array, Array, Array, Array, Array, int]:
    """Filter from a first state of mean `a`, a column, and variance P.

    Gives, by period: the log density, the predicted state and its variance, the whitener of the
    forecast error and the whitened error. Last comes -1, or the flat index into y of the first
    observation that the earlier ones determine exactly.
    """
    periods, size = y.shape
    n = len(T)
    densities, means, variances = (
        np.zeros(periods),
        np.zeros((periods, n, 1)),
        np.zeros((periods, n, n)),
    )
    whiteners, errors = np.zeros((periods, size, size)), np.zeros((periods, size, 1))
    T_across, Z_across = transpose(T), transpose(Z)
    for t in range(periods):
        _store(means, t, a)
        _store(variances, t, P)
        ZP = product(Z, P)
        F = product(ZP, Z_across)
        add(F, 1.0, H)
        M, log_determinant, singular = whitener(F, y[t])
        if singular >= 0:
            return densities, means, variances, whiteners, errors, t * size + singular
        v = product(Z, a)
        for i in range(size):
            v[i, 0] = 0.0 if np.isnan(y[t, i]) else y[t, i] - v[i, 0]
        e, gain = product(M, v), product(M, ZP)
        densities[t] = -0.5 * log_determinant
        for i in range(size):
            if not np.isnan(y[t, i]):
                densities[t] -= 0.5 * (np.log(2.0 * np.pi) + e[i, 0] ** 2)
        _store(whiteners, t, M)
        _store(errors, t, e)
        gain_across = transpose(gain)
        a, P = a.copy(), P.copy()
        add(a, 1.0, product(gain_across, e))
        add(P, -1.0, product(gain_across, gain))
        a, spread = product(T, a), product(product(T, P), T_across)
        for i in range(n):
            for j in range(n):
                P[i, j] = 0.5 * (spread[i, j] + spread[j, i]) + W[i, j]
    return densities, means, variances, whiteners, errors, -1


@kernel
def backward(
    T: Array, Z: Array, means: Array, variances: Array, whiteners: Array, errors: Array
) -> tuple[Array, Array, Array, Array, Array, Array, Array, Array]:
    """The smoothed states and their variances, and the log-likelihood's exact derivatives.

    Those are in T, W, Z, the observations' intercept, and the first state's mean and variance.
    They are sums of the smoother's own r_t and N_t (Koopman and Shephard 1992).
    """
    n, size = len(T), len(Z)
    smoothed, spreads = np.zeros_like(means), np.zeros_like(variances)
    r, N = np.zeros((n, 1)), np.zeros((n, n))
    T_bar, W_bar = np.zeros((n, n)), np.zeros((n, n))
    Z_bar, intercept_bar = np.zeros((size, n)), np.zeros((size, 1))
    for t in range(len(means) - 1, -1, -1):
        P, M_across = variances[t], transpose(whiteners[t])
        MZ = product(whiteners[t], Z)
        MZ_across, gain = transpose(MZ), product(MZ, P)
        KM = product(gain, transpose(T))  # the gain on the whitened error, transposed
        L = T.copy()
        add(L, -1.0, product(transpose(KM), MZ))
        NL = product(N, L)
        NLP = product(NL, P)
        surprise = errors[t].copy()
        add(surprise, -1.0, product(KM, r))
        u = product(M_across, surprise)

        add(W_bar, 0.5, product(r, transpose(r)))
        add(W_bar, -0.5, N)
        later = r
        r, N = product(transpose(T), r), product(transpose(L), NL)
        add(r, 1.0, product(MZ_across, surprise))
        add(N, 1.0, product(MZ_across, MZ))
        state, kept = means[t].copy(), identity(n)
        add(state, 1.0, product(P, r))
        add(kept, -1.0, product(N, P))
        _store(smoothed, t, state)
        _store(spreads, t, product(P, kept))

        add(T_bar, 1.0, product(later, transpose(state)))
        add(T_bar, -1.0, NLP)
        add(gain, -1.0, product(KM, NLP))
        add(Z_bar, 1.0, product(u, transpose(state)))
        add(Z_bar, -1.0, product(M_across, gain))
        add(intercept_bar, 1.0, u)
    P_bar = np.zeros((n, n))
    add(P_bar, 0.5, product(r, transpose(r)))
    add(P_bar, -0.5, N)
    return smoothed, spreads, T_bar, W_bar, Z_bar, intercept_bar, r, P_bar
