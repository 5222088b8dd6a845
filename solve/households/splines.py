"""Cubic B-splines on the asset grid. One basis holds marginal values; one spreads savings.

The grid's points are the second's Greville abscissae. So its functions at any a, taken as
weights on the points, are non-negative, sum to one, have mean a, and are twice differentiable in
a. A linear lottery has all but the last, and so misses the curvature in the movement of mass.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpbtrf
from scipy.sparse import csr_array

from ...numerics.arrays import Array, Indices
from ..errors import ModelError
from .specification import Grid


class Pieces(NamedTuple):
    """Between breaks k and k+1, function `first[k]` + j is sum_p table[k, j, p] (a - break k)^p."""

    breaks: Array
    first: Indices
    table: Array

    @property
    def size(self) -> int:
        return int(self.first[-1]) + 4

    def interval(self, at: Array) -> Indices:
        return np.clip(np.searchsorted(self.breaks, at, "right") - 1, 0, len(self.first) - 1)

    def matrix(self, at: Array, kinds: Indices, count: int, derivative: int = 0) -> csr_array:
        """A row for each point, which acts on coefficients stored by asset and then by type."""
        k = self.interval(at)
        table, offset = self.table[k], (at - self.breaks[k])[:, None]
        for _ in range(derivative):
            table = table[:, :, 1:] * np.arange(1, table.shape[2])
        values = table[:, :, -1]
        for power in range(table.shape[2] - 2, -1, -1):
            values = values * offset + table[:, :, power]
        columns = (self.first[k, None] + np.arange(4)) * count + kinds[:, None]
        entries = values.ravel(), columns.ravel(), 4 * np.arange(len(at) + 1)
        return csr_array(entries, shape=(len(at), self.size * count))

    def integral(self, start: Array, end: Array, kinds: Indices, count: int) -> csr_array:
        """Likewise for the integral from `start` to `end`, by Gauss's rule in each interval."""
        low, high = np.minimum(start, end), np.maximum(start, end)
        first = self.interval(low)
        spans = self.interval(high) - first + 1
        rows = np.repeat(np.arange(len(low)), spans)
        k = np.arange(len(rows)) + (first - np.cumsum(spans) + spans)[rows]
        left = np.maximum(self.breaks[k], low[rows])
        half = 0.5 * (np.minimum(self.breaks[k + 1], high[rows]) - left)
        entries = half * np.sign(end - start)[rows], (rows, np.arange(len(rows)))
        lower, upper = (
            self.matrix(left + half * (1.0 + side / np.sqrt(3.0)), kinds[rows], count)
            for side in (-1.0, 1.0)
        )
        return csr_array(csr_array(entries, shape=(len(low), len(rows))) @ (lower + upper))


class AssetGrid(NamedTuple):
    """The least-squares spline through values v at the points solves `gram` c = `moments` v.
    `factor` holds the diagonals of the Cholesky factor of `gram`."""

    points: Array
    lottery: Pieces
    basis: Pieces
    moments: csr_array
    gram: csr_array
    factor: Array


def asset_grid(lowest: float, highest: float, grid: Grid) -> AssetGrid:
    def knots(count: int, bend: float) -> Array:
        even = np.linspace(0.0, np.log1p(1.0 / bend), count - 2)
        breaks = lowest + (highest - lowest) * bend * np.expm1(even)
        return np.pad(np.append(breaks[:-1], highest), 3, mode="edge")

    fine = knots(grid.points, grid.bend)
    points = (fine[1:-3] + fine[2:-2] + fine[3:-1]) / 3.0
    points[[0, -1]] = lowest, highest
    lottery = _cubic(fine) if grid.lottery == "cubic" else _linear(points)
    basis = _cubic(knots(grid.knots or grid.points, grid.knot_bend or grid.bend))
    values = basis.matrix(points, np.zeros(len(points), dtype=np.intp), 1)
    moments = csr_array(values.T * (fine[4:] - fine[:-4]))
    gram = csr_array(moments @ values)
    bands = np.array([np.pad(gram.diagonal(k), (0, k)) for k in range(4)])
    factor, failed = dpbtrf(bands, lower=1)
    if failed or (factor[0] ** 2 < 1e-3 * bands[0]).any():
        raise ModelError(
            "Somewhere the grid has more knots than points to fit them to. Use fewer knots, or a "
            "knot_bend nearer to the bend."
        )
    return AssetGrid(points, lottery, basis, moments, gram, np.ascontiguousarray(factor))


def _cubic(knots: Array) -> Pieces:
    """The recursion of Cox and de Boor, on polynomials."""
    k = np.arange(3, len(knots) - 4)
    table = np.zeros((len(k), 4, 4))
    table[:, 0, 0] = 1.0
    for degree in (1, 2, 3):
        lower, table = table, np.zeros_like(table)
        for j in range(degree):
            left, right = knots[k + j + 1 - degree, None], knots[k + j + 1, None]
            rising = lower[:, j] * (knots[k, None] - left)
            rising[:, 1:] += lower[:, j, :-1]
            table[:, j + 1] += rising / (right - left)
            table[:, j] += lower[:, j] - rising / (right - left)
    return Pieces(knots[3:-3].copy(), k - 3, table)


def _linear(points: Array) -> Pieces:
    k = np.arange(len(points) - 1)
    first, table = np.minimum(k, len(points) - 4), np.zeros((len(k), 4, 4))
    table[k, k - first, 0] = 1.0
    table[k, k - first, 1] = -1.0 / np.diff(points)
    table[k, k - first + 1, 1] = 1.0 / np.diff(points)
    return Pieces(points, first, table)
