"""`GlobalSolution`: a nonlinear rule, and the polynomials that such rules are made of."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial.chebyshev import chebder, chebvander
from numpy.typing import ArrayLike, NDArray

from ...numerics.arrays import Array
from ..linear import LinearSolution


class Chebyshev:
    """Products of Chebyshev polynomials of total degree at most `degree`, on [-1, 1] each."""

    def __init__(self, dimensions: int, degree: int) -> None:
        self._degree = degree
        powers = product(range(degree + 1), repeat=dimensions)
        self._powers = np.array([each for each in powers if sum(each) <= degree])
        self.size = len(self._powers)

    def first(self, x: NDArray[Any], derivative: int = 0) -> NDArray[Any]:
        """The factors that depend on the first coordinate, or their derivatives."""
        lowered = chebder(np.eye(self._degree + 1), derivative)
        return np.asarray((chebvander(x, len(lowered) - 1) @ lowered)[..., self._powers[:, 0]])

    def others(self, points: Array) -> Array:
        """The product of the other factors. The last axis of `points` has their coordinates."""
        values = np.ones((*points.shape[:-1], self.size))
        for j in range(points.shape[-1]):
            values *= chebvander(points[..., j], self._degree)[..., self._powers[:, j + 1]]
        return values


@dataclass(frozen=True, eq=False)
class GlobalSolution:
    """y_t = rule(x_t-1, e_t) in levels, a row for each row of the arguments.

    `linear` is the model's first-order solution, for its names, steady state and shocks. The
    rule is fitted where the states usually are, and is not to be trusted far outside.
    """

    method: str
    linear: LinearSolution
    rule: Callable[[Array, Array], Array] = field(repr=False)
    iterations: int

    @property
    def _states(self) -> list[int]:
        return [self.linear.variables.index(name) for name in self.linear.states]

    def levels(self, first: Array, second: Array, shocks: Array) -> Array:
        """As `QuadraticSolution.levels`: the state's two parts add up to its deviation."""
        return self.rule(self.linear.ybar[self._states] + first + second, shocks)

    def state_paths(self, shocks: Array) -> tuple[Array, Array]:
        columns = self._states
        states = np.tile(self.linear.ybar[columns], (len(shocks), 1))
        for t in range(1, len(shocks)):
            states[t] = self.rule(states[t - 1 : t], shocks[t - 1 : t])[0, columns]
        return states - self.linear.ybar[columns], np.zeros_like(states)

    def respond(self, shocks: ArrayLike) -> pd.DataFrame:
        """Levels after the given shocks, a row a period, from the deterministic steady state."""
        given = self.linear.checked_shocks(shocks)
        return self.linear.by_period(self.levels(*self.state_paths(given), given))

    def simulate(self, periods: int, *, seed: int | np.random.Generator) -> pd.DataFrame:
        return self.respond(self.linear.draw_shocks(periods, seed))

    def summary(self) -> str:
        return f"Global solution by {self.method}, after {self.iterations} iterations."
