"""Straighten a curved posterior, so that a proposal shaped like an ellipsoid fits it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...solve.arrays import Array

_MOST_BENDS = 4


class Bend(NamedTuple):
    """The other coordinates move with the square of this one. Removing it keeps volumes."""

    coordinate: int
    centre: float
    slopes: Array

    def shift(self, z: Array) -> Array:
        return np.asarray((z[..., self.coordinate, None] - self.centre) ** 2 * self.slopes)


def straightened(z: Array, bends: Sequence[Bend]) -> Array:
    for bend in bends:
        z = z - bend.shift(z)
    return z


def bent(z: Array, bends: Sequence[Bend]) -> Array:
    for bend in reversed(bends):
        z = z + bend.shift(z)
    return z


def find_bends(rows: Array, effective: float) -> list[Bend]:
    """Greedily, while a square explains twice what chance would in so many `effective` draws."""
    size, bends = rows.shape[1], list[Bend]()
    while len(bends) < _MOST_BENDS and effective > 4.0 * size + 20.0 and size > 1:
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
        bends.append(Bend(k, centre[k], slopes * scale / scale[k] ** 2))
        rows = straightened(rows, bends[-1:])
    return bends
