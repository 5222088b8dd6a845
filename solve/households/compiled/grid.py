"""Splines on the asset grid: fitting marginal values, and spreading savings."""

from typing import Any

from ....numerics.arrays import Array, Indices
from ..splines import Pieces
from .calling import entry, inlined


@inlined
def locate(breaks: Array, a: float, k: int) -> int:
    while k < len(breaks) - 2 and a >= breaks[k + 1]:
        k += 1
    while k > 0 and a < breaks[k]:
        k -= 1
    return k


@inlined
def _add(total: Array, weight: float, values: Array) -> None:
    for j in range(len(total)):
        total[j] += weight * values[j]


@entry
def project(
    starts: Any, columns: Any, weights: Array, factor: Array, values: Array, fitted: Array
) -> None:
    """Least-squares coefficients for values at the grid's points, a row each. The first three
    arguments are the rows of the sparse `moments`, and `fitted` starts at zero."""
    n, width = fitted.shape
    for i in range(n):
        row = fitted[i]
        for at in range(starts[i], starts[i + 1]):
            _add(row, weights[at], values[columns[at]])
        for k in range(1, min(i, 3) + 1):
            _add(row, -factor[k, i - k], fitted[i - k])
        for j in range(width):
            row[j] /= factor[0, i]
    for i in range(n - 1, -1, -1):
        row = fitted[i]
        for k in range(1, min(n - 1 - i, 3) + 1):
            _add(row, -factor[k, i], fitted[i + k])
        for j in range(width):
            row[j] /= factor[0, i]


@entry
def expand(basis: Pieces, coefficients: Array, pieces: Array) -> None:
    """Each type's spline as a cubic on each interval, followed by its integral so far."""
    for kind in range(len(pieces)):
        area = 0.0
        for k in range(len(basis.first)):
            c, d = pieces[kind, k], basis.breaks[k + 1] - basis.breaks[k]
            for power in range(4):
                total = 0.0
                for j in range(4):
                    total += coefficients[k + j, kind] * basis.table[k, j, power]
                c[power] = total
            c[4] = area
            area += d * (c[0] + d * (c[1] / 2.0 + d * (c[2] / 3.0 + d * c[3] / 4.0)))


@entry
def spread(
    lottery: Pieces, cell: Indices, mass: Array, savings: Array, before: Array, after: Array
) -> None:
    """Add each node's share of its cell's mass to the grid points around its savings."""
    kinds, k, kind, last = after.shape[1], 0, 0, -1
    for segment in range(len(cell)):
        if last < 0 or (cell[segment] != last and cell[segment] != last + kinds):  # a new type
            kind, k = cell[segment] % kinds, 0
        last = cell[segment]
        share = 0.5 * mass[segment] * before[last]
        for node in range(2):
            k = locate(lottery.breaks, savings[segment, node], k)
            d = savings[segment, node] - lottery.breaks[k]
            for j in range(4):
                c = lottery.table[k, j]
                weight = c[0] + d * (c[1] + d * (c[2] + d * c[3]))
                after[lottery.first[k] + j, kind] += share * max(weight, 0.0)
