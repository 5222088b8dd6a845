"""What the kernels read, work in and write."""

from typing import NamedTuple, cast

import numpy as np

from ....numerics.arrays import Array, Indices

SOLVED, INFEASIBLE, UNSETTLED, TANGLED = range(4)
PROBES = 256
# The rows of `Scratch.marks`, and the probes that have a fixed use. Numba compiles a function
# again for each Python integer that it is called with, but not for NumPy's.
BEST, REGIME, WAITING, STATE = range(4)
INTERVAL, FAULT = range(2)
UNPINNED, LOW_NODE, HIGH_NODE, TRIAL, FIRST_FREE = cast("list[int]", np.arange(-1, 4))


class Setting(NamedTuple):
    """The problem at given parameters. `held` is the place of the assets held in a point."""

    conditions: tuple[int, int]
    results: tuple[int, int]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    held: int
    sd: float
    panels: int
    starts: Array
    assets: Array
    breaks: Array
    types: Array
    options: Array


class Scratch(NamedTuple):
    """Working memory. A probe is the solution at one value of the noise: for each option, the
    choices, the gradient, and the results. `recent` holds the last two calls' choices, and
    `missed` how far a cell's solves ended from their starts."""

    point: Array
    values: Array
    system: Array
    work: Array
    pieces: Array
    probes: Array
    noise: Array
    marks: Indices
    recent: Array
    missed: Array


class Segments(NamedTuple):
    """`choices` are at the two nodes and then at the two edges, where those are thresholds."""

    cell: Indices
    option: Indices
    mass: Array
    edges: Array
    nodes: Array
    choices: Array
