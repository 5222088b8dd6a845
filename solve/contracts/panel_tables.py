"""What the panel's kernels read and write."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Array


class Tables(NamedTuple):
    """All that a kernel reads. `splines` is [spline, value or slope, knot]: each branch's promise,
    each branch's probability, then each group's consumption and hours."""

    knots: Array
    splines: Array
    source: NDArray[np.int64]
    target: NDArray[np.int64]
    entry: float
    noise: float
    survival: float
    lags: int
    seed: int

    def empty_sums(self) -> tuple[Array, Array]:
        """Effects [lag, output, coefficient], and [group, cell, (agents, consumption, hours)]."""
        branches, knots = len(self.source), len(self.knots)
        groups = len(self.splines) // 2 - branches
        return np.zeros((self.lags, 2, 4 * branches * knots + 1)), np.zeros((groups, knots - 1, 3))


Kernel = Callable[[Tables, int, int], tuple[Array, Array]]
