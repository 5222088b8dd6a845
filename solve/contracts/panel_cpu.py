"""The panel's kernel for the CPU. `panel_cuda` holds the same steps in C."""

import math

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Array
from ...numerics.jit import Function, kernel
from .panel_tables import Tables

Weights = tuple[float, float, float, float]


def _compiled(function: Function) -> Function:
    return kernel(function, inline="always")


@_compiled
def _mix(key: np.uint64, counter: int) -> np.uint64:
    """Output number `counter` of SplitMix64 (Steele, Lea and Flood 2014) started at `key`."""
    x = key + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@_compiled
def _uniform(key: np.uint64, counter: int) -> float:
    return (float(_mix(key, counter) >> np.uint64(12)) + 0.5) / 2.0**52


@_compiled
def _shock(key: np.uint64, age: int, noise: float) -> float:
    """By Box and Muller, from the counters below zero."""
    if noise == 0.0:
        return 0.0
    radius = math.sqrt(-2.0 * math.log(_uniform(key, -2 * age - 2)))
    return noise * radius * math.cos(2.0 * math.pi * _uniform(key, -2 * age - 3))


@_compiled
def _locate(knots: Array, v: float) -> tuple[int, Weights, Weights, Weights]:
    """The cell; and Hermite weights for the value, the value without extrapolation, the slope."""
    j, above = 0, len(knots) - 1
    while above - j > 1:
        middle = (j + above) // 2
        j, above = (middle, above) if knots[middle] <= v else (j, middle)
    width = knots[j + 1] - knots[j]
    reach = (v - knots[j]) / width
    t = min(max(reach, 0.0), 1.0)
    s, past, rise = 1.0 - t, (reach - t) * width, t * t * (3.0 - 2.0 * t)
    held = (1.0 - rise, rise, width * t * s * s, -width * t * t * s)
    steep = 6.0 * t * s / width
    slope = (-steep, steep, s * (1.0 - 3.0 * t), t * (3.0 * t - 2.0))
    return j, (held[0], held[1], held[2] + s * past, held[3] + t * past), held, slope


@_compiled
def _at(splines: Array, k: int, j: int, w: Weights) -> float:
    values = w[0] * splines[k, 0, j] + w[1] * splines[k, 0, j + 1]
    return float(values + w[2] * splines[k, 1, j] + w[3] * splines[k, 1, j + 1])


@_compiled
def _lives(
    knots: Array,
    splines: Array,
    source: NDArray[np.int64],
    target: NDArray[np.int64],
    entry: float,
    noise: float,
    survival: float,
    lags: int,
    seed: int,
    first: int,
    last: int,
    effects: Array,
    cells: Array,
) -> None:
    branches, size = len(source), len(knots)
    promises, taken = np.empty(lags), np.empty(lags, np.int64)
    outcome, adjoint = np.empty(2), np.empty(2)
    stream = _mix(np.uint64(seed), 0)
    for agent in range(first, last):
        key = _mix(stream, agent)
        age = int(math.log(_uniform(key, 0)) / math.log(survival))
        v, group = entry + _shock(key, 0, noise), 0
        for step in range(age):
            j, value, held, slope = _locate(knots, v)
            draw, branch = _uniform(key, step + 1), 0
            for k in range(branches):
                if source[k] == group and draw > 0.0:
                    draw, branch = draw - _at(splines, branches + k, j, held), k
            if age - 1 - step < lags:
                promises[age - 1 - step], taken[age - 1 - step] = v, branch
            v = _at(splines, branch, j, value) + _shock(key, step + 1, noise)
            group = target[branch]
        j, value, held, slope = _locate(knots, v)
        cells[group, j, 0] += 1.0
        for o in range(2):
            outcome[o] = _at(splines, 2 * (branches + group) + o, j, value)
            adjoint[o] = _at(splines, 2 * (branches + group) + o, j, slope)
            cells[group, j, 1 + o] += outcome[o]
        # Promises act along the path; probabilities, through the likelihood ratio.
        for n in range(min(age, lags)):
            v, branch = promises[n], taken[n]
            j, value, held, slope = _locate(knots, v)
            chance = _at(splines, branches + branch, j, held)
            inside = knots[0] <= v <= knots[-1]
            tilt = _at(splines, branches + branch, j, slope) if inside else 0.0
            stretch = _at(splines, branch, j, slope)
            for o in range(2):
                score = outcome[o] / chance
                for c in range(4):
                    place = 2 * branch * size + c // 2 * size + j + c % 2
                    effects[n, o, place] += adjoint[o] * value[c]
                    effects[n, o, place + 2 * branches * size] += score * held[c]
                adjoint[o] = adjoint[o] * stretch + score * tilt
        if 0 < age <= lags:
            for o in range(2):
                effects[age - 1, o, -1] += adjoint[o]


def simulate(tables: Tables, first: int, last: int) -> tuple[Array, Array]:
    """The sums of `Tables.empty_sums` over agents `first` to `last`."""
    sums = tables.empty_sums()
    _lives(*tables, first, last, *sums)
    return sums
