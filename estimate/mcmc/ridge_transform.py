"""Straighten a curved posterior, so that a proposal shaped like an ellipsoid fits it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array

_MOST_RIDGES = 4


class Ridge(NamedTuple):
    """The other coordinates move with the square of this one. Removing it keeps volumes."""

    coordinate: int
    centre: float
    slopes: Array

    def shift(self, z: Array) -> Array:
        return np.asarray((z[..., self.coordinate, None] - self.centre) ** 2 * self.slopes)


def straightened(z: Array, ridges: Sequence[Ridge]) -> Array:
    for ridge in ridges:
        z = z - ridge.shift(z)
    return z


def curved(z: Array, ridges: Sequence[Ridge]) -> Array:
    for ridge in reversed(ridges):
        z = z + ridge.shift(z)
    return z


def find_ridges(rows: Array, effective: float) -> list[Ridge]:
    """Greedily, while a square explains twice what chance would in so many `effective` draws."""
    size, ridges = rows.shape[1], list[Ridge]()
    while len(ridges) < _MOST_RIDGES and effective > 4.0 * size + 20.0 and size > 1:
        centre, scale = rows.mean(axis=0), rows.std(axis=0)
        units = (rows - centre) / scale
        squares = units**2 - 1.0
        squares -= units * (squares * units).mean(axis=0)
        cross, variances = units.T @ squares / len(rows), squares.var(axis=0) + 1e-12
        explained = (cross * np.linalg.lstsq(np.corrcoef(units.T), cross, rcond=None)[0]).sum(0)
        k = int(np.argmax(explained / variances))
        by_chance = (size + 3.0) * variances[k] / effective
        if explained[k] < 2.0 * by_chance:
            break
        slopes = cross[:, k] / variances[k] * (1.0 - by_chance / explained[k])
        slopes[k] = 0.0
        ridges.append(Ridge(k, centre[k], slopes * scale / scale[k] ** 2))
        rows = straightened(rows, ridges[-1:])
    return ridges
