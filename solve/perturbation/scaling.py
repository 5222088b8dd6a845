"""Units for a linear system's equations and variables, in which its coefficients are near one."""

from contextlib import suppress

import numpy as np

from ...numerics.arrays import Array

_FAINT = 1e-6  # an entry so small may have pulled the fit further than Sinkhorn's steps undo
_WIDEST = 230.0  # the logarithm of the largest unit, so that their products stay finite


def scale_factors(sizes: Array) -> tuple[Array, Array]:
    """Powers of two for the rows and the columns of a matrix of absolute values.

    Least squares on the entries' logarithms (Curtis and Reid 1972) undoes any choice of units.
    Sinkhorn's steps toward like sums then undo the pull of a few small entries.
    """
    pattern = (sizes > 0.0).astype(float)
    logs = np.log(np.where(sizes > 0.0, sizes, 1.0))
    means = pattern / np.maximum(pattern.sum(axis=1, keepdims=True), 1.0)
    laplacian = np.diag(pattern.sum(axis=0) + 1e-6) - pattern.T @ means
    fitted = np.linalg.solve(laplacian, means.T @ logs.sum(axis=1) - logs.sum(axis=0))
    rows, units = _toward_like_sums(sizes, np.exp(np.clip(fitted, -_WIDEST, _WIDEST)))
    if (rows[:, None] * sizes * units).min(where=sizes > 0.0, initial=1.0) < _FAINT:
        with suppress(ValueError):  # no matching: singular in any units
            rows, units = _toward_like_sums(sizes, _matched(sizes, units))
    return np.exp2(np.round(np.log2(rows))), np.exp2(np.round(np.log2(units)))


def _toward_like_sums(sizes: Array, units: Array) -> tuple[Array, Array]:
    for _ in range(100):
        sums = sizes @ units
        rows = 1.0 / np.where(sums > 0.0, sums, 1.0)
        sums = rows @ sizes
        previous, units = units, 1.0 / np.where(sums > 0.0, sums, 1.0)
        if np.abs(np.log2(units) - np.log2(previous)).max() < 0.1:
            break
    return rows, units


def _matched(sizes: Array, units: Array) -> Array:
    """Enlarge units until each variable leads an equation of its own (Olschowka and Neumaier 1996).

    Sinkhorn's steps would get there too, but only by a factor of about two each.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

    logs = np.log(sizes, where=sizes > 0.0, out=np.full(sizes.shape, -np.inf))
    own = linear_sum_assignment(logs.T, maximize=True)[1]
    others, levels = logs[own] - logs[own].diagonal()[:, None], np.log(units)
    for _ in range(len(sizes)):
        previous, levels = levels, (others + levels).max(axis=1)
        if (levels - previous).max() < 0.1:
            break
    return np.asarray(np.exp(levels - 0.5 * (levels.max() + levels.min())))
