"""Steffen's (1990) monotone cubic splines, and local polynomials for the population's grid."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ..linear import Array

_STENCIL = 6


def slope_operator(knots: Array, values: Array) -> Array:
    """S with slopes = S values, on the branch of Steffen's limiter that these values select.

    The slope is that of the parabola through three knots, held to twice the smaller secant, and
    zero at an extremum. At the ends it is the secant.
    """
    widths, inner = np.diff(knots), np.arange(1, len(knots) - 1)
    secants = np.diff(values) / widths
    left, right = secants[:-1], secants[1:]
    share = widths[1:] / (widths[:-1] + widths[1:])
    smaller = np.where(left * right > 0.0, np.minimum(abs(left), abs(right)), 0.0)
    # Rounding in a flat rule must not choose the branch.
    noise = 1e-11 * abs(values).max() / widths.min()
    free = abs(share * left + (1.0 - share) * right) <= 2.0 * smaller + noise
    limited = 2.0 * (smaller > 0.0)
    on_left = np.where(free, share, limited * (abs(left) <= abs(right))) / widths[:-1]
    on_right = np.where(free, 1.0 - share, limited * (abs(left) > abs(right))) / widths[1:]
    operator = np.zeros((len(knots), len(knots)))
    operator[inner, inner - 1], operator[inner, inner + 1] = -on_left, on_right
    operator[inner, inner] = on_left - on_right
    operator[0, :2] = np.array([-1.0, 1.0]) / widths[0]
    operator[-1, -2:] = np.array([-1.0, 1.0]) / widths[-1]
    return operator


class Spline:
    """A Steffen spline, continued as a straight line past its knots."""

    def __init__(self, knots: Array, values: Array) -> None:
        self.knots, self.values = knots, values
        self.operator = slope_operator(knots, values)
        self.slopes = self.operator @ values

    def _hermite(self, points: ArrayLike, derivative: bool) -> tuple[NDArray[np.intp], Array]:
        """Each point's cell, and its weights on the cell's two values and two slopes."""
        at = np.atleast_1d(np.asarray(points, dtype=float))
        cell = np.searchsorted(self.knots[1:-1], at, side="right")
        width = self.knots[cell + 1] - self.knots[cell]
        reach = (at - self.knots[cell]) / width
        t = np.minimum(np.maximum(reach, 0.0), 1.0)
        s = 1.0 - t
        if derivative:
            rise = 6.0 * t * s / width
            return cell, np.array([-rise, rise, s * (1.0 - 3.0 * t), t * (3.0 * t - 2.0)])
        rise, past = t * t * (3.0 - 2.0 * t), reach - t
        on_slopes = width * s * (t * s + past), width * t * (past - t * s)
        return cell, np.array([1.0 - rise, rise, *on_slopes])

    def __call__(self, points: ArrayLike, *, derivative: bool = False) -> Array:
        j, w = self._hermite(points, derivative)
        y, d = self.values, self.slopes
        return np.asarray(w[0] * y[j] + w[1] * y[j + 1] + w[2] * d[j] + w[3] * d[j + 1])

    def basis(self, points: ArrayLike) -> Array:
        """B_j(v): the derivative of the spline at each point in its j-th value."""
        j, w = self._hermite(points, False)
        basis: Array = w[2, :, None] * self.operator[j] + w[3, :, None] * self.operator[j + 1]
        basis[np.arange(len(j)), j] += w[0]
        basis[np.arange(len(j)), j + 1] += w[1]
        return basis


def local_polynomials(grid: Array, points: Array) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The matrices that take values on an even grid to values and to slopes at the points.

    Stencils are centred, which keeps repeated interpolation stable. Beyond the grid's ends a
    function is taken to be flat.
    """
    step = grid[1] - grid[0]
    reach = np.clip((points - grid[0]) / step, 0.0, len(grid) - 1.0)
    cell = np.floor(reach).astype(np.intp)
    offsets = np.arange(_STENCIL) - (_STENCIL // 2 - 1)
    coefficients = np.linalg.inv(np.vander(offsets.astype(float), increasing=True))
    powers = np.vander(reach - cell, _STENCIL, increasing=True)
    inside = (points >= grid[0]) & (points <= grid[-1])
    slopes = (powers[:, :-1] * np.arange(1, _STENCIL)) @ coefficients[1:] * inside[:, None] / step
    columns = np.clip(cell[:, None] + offsets, 0, len(grid) - 1).ravel()
    starts, shape = _STENCIL * np.arange(len(points) + 1), (len(points), len(grid))
    return (
        sparse.csr_array(((powers @ coefficients).ravel(), columns, starts), shape),
        sparse.csr_array((slopes.ravel(), columns.copy(), starts.copy()), shape),
    )
