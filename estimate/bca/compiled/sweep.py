"""Metropolis steps on the reduced form, each in one block of it.

Near a unit root, B and the steady state form a funnel that no general move crosses well. So the
steady state moves in two ways (Yu and Meng 2011): with B and L held, and with B and L keeping their
distances from their least-squares values, in units of their standard errors. First-period capital
k_1, which the likelihood integrates out, is drawn for the length of a sweep and moves in the second
way: it is the slowest direction.

`bounds` has rows of lowest and highest values: the four gaps, consumption, and B's radius.
`terms` is the prior within them, as in `prior`.
"""

import numpy as np

from ....numerics.arrays import Array
from ....numerics.compiled.matrices import add, identity, inner, invert, product, transpose
from ....numerics.jit import kernel
from .likelihood import CURRENT, PREVIOUS, evaluate, unexplained, unpack
from .prior import DYNAMICS, log_bias_correction, log_shrinkage
from .prototype import CAPITAL, INVESTMENT, linearise
from .stability import hurwitz

Fitted = tuple[Array, Array, Array]
CONSUMPTION, RADIUS = 4, 5
_B_ALONE, _L_ALONE, _STEADY_ALONE, _STEADY, _CAPITAL, _ROOTS_HELD = range(6)
Data = tuple[Array, float, Array, Array, int]  # `reduction.ReducedData`, as a plain tuple


def mixture(
    B: int, L: int, steady_alone: int, steady: int, capital: int, roots_held: int = 0
) -> Array:
    """The kinds of step, each as many times as its weight."""
    return np.repeat(np.arange(6.0), [B, L, steady_alone, steady, capital, roots_held])


@kernel
def log_prior(point: Array, bounds: Array, terms: Array, constants: Array, means: Array) -> float:
    """That of `terms` within the bounds, times Jeffreys' |LL'|^(-5/2) as a density in L."""
    value = consumption = 0.0
    for i in range(4):
        diagonal, steady = point[20 + i * (i + 3) // 2], means[i] + point[i]
        if not (bounds[0, i] <= point[i] <= bounds[1, i] and diagonal > 0.0):
            return -np.inf
        value -= (i + 1.0) * np.log(diagonal)
        level = steady if i == 3 and constants[7] else np.exp(steady)
        consumption += (1.0, -1.0, 0.0, -1.0)[i] * level
    if not bounds[0, CONSUMPTION] <= consumption <= bounds[1, CONSUMPTION]:
        return -np.inf
    B = unpack(point)[0]
    for condition in hurwitz(B, bounds[1, RADIUS])[0]:
        if not condition > 0.0:
            return -np.inf
    return value + log_shrinkage(point, terms, np.empty(0)) + log_bias_correction(B, terms)


@kernel
def _capital_loadings(gap: Array, constants: Array, means: Array) -> Array:
    steady, Ck = np.empty(4), np.empty(4)
    for i in range(4):
        steady[i] = means[i] + gap[i]
    table = linearise(steady, constants)
    for i in range(4):
        Ck[i] = table[i, CAPITAL]
    return Ck


@kernel
def log_posterior(
    point: Array, bounds: Array, terms: Array, constants: Array, data: Data
) -> tuple[float, float, float]:
    """With the mean and precision of k_1."""
    prior, nothing = log_prior(point, bounds, terms, constants, data[0]), np.empty(0)
    if prior == -np.inf:
        return prior, 0.0, 1.0
    (B, L), Ck = unpack(point), _capital_loadings(point, constants, data[0])
    value, mean, precision = evaluate(point, Ck, B, L, *data[1:], nothing, nothing)
    return prior + terms[DYNAMICS, 2] * value, mean, precision


@kernel
def _regression(gap: Array, k_1: float, constants: Array, data: Data) -> Fitted:
    """B and L by least squares, and U with UU' = W'W for the regressors."""
    means, _, rows, _, periods = data
    Ck, columns = _capital_loadings(gap, constants, means), np.empty((rows.shape[1], 8))
    for block in (PREVIOUS, CURRENT):
        w = unexplained(rows[block], gap, Ck, k_1)[1]
        for t in range(len(w)):
            for i in range(4):
                columns[t, i + 4 * (block == CURRENT)] = w[t, i]
    factor = product(transpose(columns), columns)
    for i in range(8):  # Cholesky's, in place
        for j in range(i + 1):
            for m in range(j):
                factor[i, j] -= factor[i, m] * factor[j, m]
            factor[i, j] = factor[i, j] / factor[j, j] if j < i else np.sqrt(factor[i, i])
    U, cross, L = np.zeros((4, 4)), np.empty((4, 4)), np.zeros((4, 4))
    for i in range(4):
        for j in range(4):
            cross[i, j] = factor[i + 4, j]
            if j <= i:
                U[i, j], L[i, j] = factor[i, j], factor[i + 4, j + 4] / np.sqrt(periods)
    return product(cross, invert(U)[0]), L, U


@kernel
def _noise(rng: np.random.Generator, columns: int, size: float) -> Array:
    out = np.empty((4, columns))
    for i in range(4):
        for j in range(columns):
            out[i, j] = size * rng.standard_normal()
    return out


@kernel
def _standardised(B: Array, L: Array, fitted: Fitted) -> Array:
    """eta = L^-1 (B - B_hat) U, which is standard normal in a plain regression."""
    excess = B.copy()
    add(excess, -1.0, fitted[0])
    return product(product(invert(L)[0], excess), fitted[2])


@kernel
def _from_standardised(eta: Array, L: Array, fitted: Fitted) -> Array:
    B = product(product(L, eta), invert(fitted[2])[0])
    add(B, 1.0, fitted[0])
    return B


@kernel
def _drift(B: Array, L: Array, Ck: Array) -> Array:
    """A factor of the steady state's covariance given B and L, in a sample of one period."""
    pull, long_run = identity(4), identity(4)
    add(pull, -1.0, B)
    for i in range(4):
        long_run[i, INVESTMENT] -= Ck[i]
    return product(invert(product(pull, long_run))[0], L)


@kernel
def _carried(B: Array, L: Array, old: Fitted, new: Fitted) -> tuple[Array, Array, float]:
    """B and L, as far from the new regression as they were from the old; and the log Jacobian."""
    moved, jacobian = product(new[1], product(invert(old[1])[0], L)), 0.0
    for i in range(4):
        jacobian += (i + 5.0) * np.log(new[1][i, i] / old[1][i, i])
        jacobian -= 4.0 * np.log(new[2][i, i] / old[2][i, i])
    return _from_standardised(_standardised(B, L, old), moved, new), moved, jacobian


@kernel
def _similar(B: Array, basis: Array, rng: np.random.Generator, size: float) -> Array:
    """S B S^-1 for a shear S in this basis. It keeps volumes and B's roots, and so moves along
    the bound on them, where most other steps would cross it."""
    i = int(4.0 * rng.random())
    j, step = (i + 1 + int(3.0 * rng.random())) % 4, size * rng.standard_normal()
    shear, back = identity(4), identity(4)
    shear[i, j], back[i, j] = step, -step
    inverse = invert(basis)[0]
    B = product(shear, product(product(product(inverse, B), basis), back))
    return product(product(basis, B), inverse)


@kernel
def sweep(
    point: Array,
    steps: int,
    rng: np.random.Generator,
    kinds: Array,
    spread: Array,
    bounds: Array,
    terms: Array,
    constants: Array,
    data: Data,
) -> float:
    """Move `point` in place by steps drawn from `kinds`, and give the fall in its log posterior.

    The whole is reversible. `spread` is a factor of the steady state's rough covariance.
    """
    value, mean, precision = log_posterior(point, bounds, terms, constants, data)
    k_1, first, root = mean + rng.standard_normal() / np.sqrt(precision), value, np.sqrt(data[4])
    joint = value + 0.5 * (np.log(precision) - precision * (k_1 - mean) ** 2)
    fitted = _regression(point, k_1, constants, data)
    usual_Ck = _capital_loadings(np.zeros(4), constants, data[0])
    for _ in range(steps):
        kind, size = kinds[int(len(kinds) * rng.random())], 10.0 ** (-1.2 * rng.random())
        trial, trial_k_1, trial_fitted, ratio = point.copy(), k_1, fitted, 0.0
        B, L = unpack(point)
        if kind == _B_ALONE:  # a Crank-Nicolson step
            eta, moved = _standardised(B, L, fitted), _noise(rng, 4, size)
            add(moved, np.sqrt(1.0 - size**2), eta)
            B = _from_standardised(moved, L, fitted)
            ratio = 0.5 * (inner(moved, moved) - inner(eta, eta))
        elif kind == _ROOTS_HELD:
            basis = product(L if rng.random() < 0.5 else fitted[2], identity(4))
            B = _similar(B, basis, rng, 2.0 * size)
        elif kind == _L_ALONE:  # only the lower triangle is kept
            step = _noise(rng, 4, 0.65 / root)
            for i in range(4):
                for j in range(i + 1, 4):
                    step[i, j] = 0.0
            add(L, 1.0, product(fitted[1], step))
        else:
            if kind == _STEADY_ALONE:
                step = product(_drift(B, L, usual_Ck), _noise(rng, 1, 3.0 * size / root))
            else:
                step = product(spread, _noise(rng, 1, size * (kind == _STEADY)))
            for i in range(4):
                trial[i] += step[i, 0]
            trial_k_1 -= step[INVESTMENT, 0]  # so that the first stock's level stays
            if kind == _CAPITAL:
                shift = 0.2 * size * rng.standard_normal()
                share = rng.random()
                trial_k_1 += (1.0 - share) * shift
                trial[INVESTMENT] += share * shift
            trial_fitted = _regression(trial, trial_k_1, constants, data)
            if kind != _STEADY_ALONE:
                B, L, ratio = _carried(B, L, fitted, trial_fitted)
        for i in range(4):
            for j in range(4):
                trial[4 + 4 * i + j] = B[i, j]
            for j in range(i + 1):
                trial[20 + i * (i + 1) // 2 + j] = L[i, j]
        trial_value, mean, precision = log_posterior(trial, bounds, terms, constants, data)
        trial_joint = trial_value + 0.5 * (np.log(precision) - precision * (trial_k_1 - mean) ** 2)
        if np.log(rng.random()) < trial_joint - joint + ratio:
            for i in range(len(point)):
                point[i] = trial[i]
            value, joint, k_1, fitted = trial_value, trial_joint, trial_k_1, trial_fitted
    return first - value
