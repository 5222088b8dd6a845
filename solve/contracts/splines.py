"""Steffen's (1990) monotone cubic splines, and local polynomials for the population's grid."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...numerics.arrays import Array, Indices

_STENCIL = 6


def find_breaks(points: Array) -> Indices:
    """Where each piece but the first starts. A cell far narrower than its neighbours marks a kink
    or a jump, and interpolation on one side of it does not see the other."""
    widths = np.diff(points)
    return 2 + np.flatnonzero(widths[1:-1] < 0.3 * np.minimum(widths[:-2], widths[2:]))


def slope_operator(knots: Array, values: Array) -> Array:
    """S with slopes = S values, on the branch of Steffen's limiter that these values select."""
    breaks = find_breaks(knots)
    if not breaks.size:
        return _steffen(knots, values)
    operator = np.zeros((len(knots), len(knots)))
    for first, last in pairwise([0, *breaks, len(knots)]):
        piece = slice(first, last)
        operator[piece, piece] = _steffen(knots[piece], values[piece])
    for k in breaks:
        for end, inner in ((k - 1, k - 2), (k, k + 1)):
            operator[end] = 2.0 * operator[end] - operator[inner]  # the last cell is a parabola
    return operator


def _limited(knots: Array, values: Array) -> tuple[Array, Array]:
    """The weights of an inner knot's slope on the rises to its left and right, along the last axis.

    The slope is that of the parabola through three knots, held to twice the smaller secant, and
    zero at an extremum."""
    widths = np.diff(knots)
    secants = np.diff(values) / widths
    left, right = secants[..., :-1], secants[..., 1:]
    share = widths[1:] / (widths[:-1] + widths[1:])
    smaller = np.where(left * right > 0.0, np.minimum(abs(left), abs(right)), 0.0)
    # Rounding in a flat rule must not choose the branch.
    noise = 1e-11 * abs(values).max(axis=-1, keepdims=True) / widths.min()
    free = abs(share * left + (1.0 - share) * right) <= 2.0 * smaller + noise
    limited = 2.0 * (smaller > 0.0)
    on_left = np.where(free, share, limited * (abs(left) <= abs(right))) / widths[:-1]
    return on_left, np.where(free, 1.0 - share, limited * (abs(left) > abs(right))) / widths[1:]


def _steffen(knots: Array, values: Array) -> Array:
    """At the ends the slope is the secant."""
    widths, inner = np.diff(knots), np.arange(1, len(knots) - 1)
    on_left, on_right = _limited(knots, values)
    operator = np.zeros((len(knots), len(knots)))
    operator[inner, inner - 1], operator[inner, inner + 1] = -on_left, on_right
    operator[inner, inner] = on_left - on_right
    operator[0, :2] = np.array([-1.0, 1.0]) / widths[0]
    operator[-1, -2:] = np.array([-1.0, 1.0]) / widths[-1]
    return operator


def hermite(knots: Array, points: ArrayLike, derivative: bool) -> tuple[Indices, Array]:
    """Each point's cell, and its weights on the cell's two values and two slopes."""
    at = np.atleast_1d(np.asarray(points, dtype=float))
    cell = np.searchsorted(knots[1:-1], at, side="right")
    width = knots[cell + 1] - knots[cell]
    reach = (at - knots[cell]) / width
    t = np.minimum(np.maximum(reach, 0.0), 1.0)
    s = 1.0 - t
    if derivative:
        rise = 6.0 * t * s / width
        return cell, np.array([-rise, rise, s * (1.0 - 3.0 * t), t * (3.0 * t - 2.0)])
    rise, past = t * t * (3.0 - 2.0 * t), reach - t
    on_slopes = width * s * (t * s + past), width * t * (past - t * s)
    return cell, np.array([1.0 - rise, rise, *on_slopes])


class Spline:
    """A Steffen spline, continued as a straight line past its knots."""

    def __init__(self, knots: Array, values: Array) -> None:
        self.knots, self.values = knots, values
        self.operator = slope_operator(knots, values)
        self.slopes = self.operator @ values

    def __call__(self, points: ArrayLike, *, derivative: bool = False) -> Array:
        j, w = hermite(self.knots, points, derivative)
        y, d = self.values, self.slopes
        return np.asarray(w[0] * y[j] + w[1] * y[j + 1] + w[2] * d[j] + w[3] * d[j + 1])

    def basis(self, points: ArrayLike) -> Array:
        """B_j(v): the derivative of the spline at each point in its j-th value."""
        j, w = hermite(self.knots, points, False)
        basis: Array = w[2, :, None] * self.operator[j] + w[3, :, None] * self.operator[j + 1]
        basis[np.arange(len(j)), j] += w[0]
        basis[np.arange(len(j)), j + 1] += w[1]
        return basis


class Splines:
    """A `Spline` for each row of `values`, without its derivatives in them."""

    def __init__(self, knots: Array, values: Array) -> None:
        self.knots, self.values, self.slopes = knots, values, np.empty_like(values)
        for first, last in pairwise([0, *(breaks := find_breaks(knots)), len(knots)]):
            x, y, slopes = knots[first:last], values[:, first:last], self.slopes[:, first:last]
            (on_left, on_right), rises = _limited(x, y), np.diff(y)
            slopes[:, 1:-1] = on_left * rises[:, :-1] + on_right * rises[:, 1:]
            slopes[:, [0, -1]] = (rises / np.diff(x))[:, [0, -1]]
        for end, inner in ((breaks - 1, breaks - 2), (breaks, breaks + 1)):
            self.slopes[:, end] = 2.0 * self.slopes[:, end] - self.slopes[:, inner]

    def __call__(self, points: Array, *, derivative: bool = False) -> Array:
        """At the same points, or at a row of them for each."""
        j, w = hermite(self.knots, points, derivative)
        rows, y, d = np.arange(len(self.values))[:, None], self.values, self.slopes
        ends = y[rows, j], y[rows, j + 1], d[rows, j], d[rows, j + 1]
        return np.asarray(sum(weight * end for weight, end in zip(w, ends, strict=True)))


def local_polynomials(grid: Array, points: Array) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The matrices that take values on a grid to values and to slopes at the points.

    Stencils are centred, which keeps repeated interpolation stable, except beside a break. Beyond
    the grid's ends a function is taken to be flat.
    """
    half, breaks, at = _STENCIL // 2, find_breaks(grid), np.clip(points, grid[0], grid[-1])
    first = np.searchsorted(grid, at, side="right") - half
    piece = np.searchsorted(0.5 * (grid[breaks - 1] + grid[breaks]), at)
    limits = np.concatenate([[-half], breaks, [len(grid) + half]])
    first = np.clip(first, limits[piece], limits[piece + 1] - _STENCIL)
    places = first + np.arange(_STENCIL)[:, None]
    columns = np.clip(places, 0, len(grid) - 1)
    nodes = grid[columns] + (places - columns) * np.where(places < 0, *np.diff(grid)[[0, -1]])
    # Lagrange's products, and by the product rule their slopes.
    values, slopes = np.ones(nodes.shape), np.zeros(nodes.shape)
    for shift in range(1, _STENCIL):
        other = np.roll(nodes, shift, axis=0)
        rate = 1.0 / (nodes - other)
        factor = (at - other) * rate
        values, slopes = values * factor, slopes * factor + values * rate
    slopes *= at == points
    starts, shape = _STENCIL * np.arange(len(points) + 1), (len(points), len(grid))
    return (
        sparse.csr_array((values.T.ravel(), columns.T.flatten(), starts), shape),
        sparse.csr_array((slopes.T.ravel(), columns.T.flatten(), starts.copy()), shape),
    )
