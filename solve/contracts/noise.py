"""Expectations over the normal shock that moves a promise after it is made."""

import numpy as np
from scipy import sparse

from ...numerics.arrays import Array
from .splines import Spline, find_breaks, hermite, local_polynomials

_REACH = 6.0  # in standard deviations
_NODES = 24


def _quadrature(points: Array, centres: Array, sd: float) -> tuple[Array, Array]:
    """Nodes and weights [centre, node], split where a function on `points` may jump."""
    breaks = find_breaks(points)
    jumps = (points[np.append(breaks - 1, breaks)] - centres[:, None]) / sd
    # A jump that is out of reach leaves its split at the edge, so the rule varies smoothly.
    fixed = np.tile([-_REACH, 0.0, _REACH], (len(centres), 1))
    cuts = np.sort(np.hstack([fixed, np.clip(jumps, -_REACH, _REACH)]))
    roots, shares = np.polynomial.legendre.leggauss(_NODES)
    widths = np.diff(cuts)[:, :, None]
    z = cuts[:, :-1, None] + 0.5 * widths * (1.0 + roots)
    weights = (widths * shares * np.exp(-0.5 * z**2)).reshape(len(centres), -1)
    nodes = centres[:, None] + sd * z.reshape(weights.shape)
    return nodes, weights / weights.sum(axis=1, keepdims=True)


def grid_expectation(grid: Array, sd: float) -> sparse.csr_array:
    """The matrix that takes a function on the grid to its expectation after the shock."""
    nodes, weights = _quadrature(grid, grid, sd)
    rows, kept = np.nonzero(weights)[0], weights > 0.0
    sums = sparse.csr_array((weights[kept], (rows, np.arange(len(rows)))))
    return sparse.csr_array(sums @ local_polynomials(grid, nodes[kept])[0])


class SplineExpectation:
    """Takes a spline on these knots to the spline of its expectation, which has no breaks."""

    def __init__(self, knots: Array, mean: float, sd: float) -> None:
        self.knots = np.delete(knots, find_breaks(knots))
        nodes, weights = _quadrature(knots, self.knots + mean, sd)
        size, (cell, parts) = len(knots), hermite(knots, nodes.ravel(), False)
        place = np.repeat(size * np.arange(len(nodes)), nodes.shape[1]) + cell
        sums = [
            np.bincount(place + k % 2, weights.ravel() * part, size * len(nodes)).reshape(-1, size)
            for k, part in enumerate(parts)
        ]
        self.on_values, self.on_slopes = sums[0] + sums[1], sums[2] + sums[3]

    def __call__(self, spline: Spline) -> Spline:
        return Spline(self.knots, self.on_values @ spline.values + self.on_slopes @ spline.slopes)

    def derivative(self, spline: Spline) -> Array:
        """Of the expectation at each knot, in the spline's value at each."""
        return np.asarray(self.on_values + self.on_slopes @ spline.operator)
