"""Households at given parameters, on their grid: a step back in time, and a step forward."""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array, Indices
from ..errors import ModelError
from .chains import combined
from .compiled.cells import choose
from .compiled.grid import expand, project, spread
from .compiled.workspace import (
    INFEASIBLE,
    PROBES,
    SOLVED,
    TANGLED,
    UNSETTLED,
    Scratch,
    Segments,
    Setting,
)
from .noise import REACH
from .problem import Problem
from .specification import Grid
from .splines import asset_grid

EXACT = 1e-7  # a last Newton step of this relative size leaves only rounding


class ChoiceError(ModelError):
    """Some household's period problem has no solution at these prices."""


class Moves(NamedTuple):
    """For each segment: its cell, its probability, and the savings at its two nodes."""

    cell: Indices
    mass: Array
    savings: Array


class Decisions(NamedTuple):
    """Each cell's marginal value of assets and terms of the totals, and where its mass goes."""

    marginal: Array
    totals: Array
    moves: Moves


class Block:
    """Arrays over cells are stored by asset and then by type.

    A continuation is the B-spline coefficients of next period's expected marginal value of assets,
    for each of this period's types. A distribution is the mass in each cell at a period's start.
    """

    def __init__(self, problem: Problem, grid: Grid, parameters: Mapping[str, float]) -> None:
        household, number = problem.household, partial(problem.number, parameters=parameters)
        self.problem, self.types = problem, combined(household.types, number)
        self.constants = np.array([parameters[name] for name in problem.parameters])
        bounds = [(number(low), number(high)) for low, high in household.choices.values()]
        for i, (name, (low, high)) in enumerate(zip(problem.choices, bounds, strict=True)):
            if not (low < high and (i > 0 or math.isfinite(high - low))):
                raise ModelError(
                    f"'{name}' needs a lower bound below its upper one, and the asset needs finite "
                    f"ones; they are {low:g} and {high:g}."
                )
        self.grid = asset_grid(*bounds[0], grid)
        self.shape = (grid.points, len(self.types.values))
        self.size, self.coefficients = math.prod(self.shape), self.grid.basis.size * self.shape[1]
        options = [[number(each[name]) for name in problem.options] for each in household.options]
        self.setting = Setting(
            problem.conditions.address,
            problem.results.address,
            tuple(low for low, _ in bounds),
            tuple(high for _, high in bounds),
            len(bounds) + 1 + len(problem.prices),
            _noise_sd(problem, number(household.noise[1]) if household.noise else 0.0),
            int(grid.panels),
            np.array([(bounds[0][0], *rest) for rest in product(*map(_starts, bounds[1:]))]),
            self.grid.points,
            self.grid.basis.breaks,
            np.ascontiguousarray(self.types.values),
            np.array(options or [[]], dtype=float),
        )

    def fit(self, marginal: Array) -> Array:
        """The continuation that marginal values give the period before. Columns may be stacked."""
        grid, values = self.grid, np.ascontiguousarray(marginal).reshape(self.shape[0], -1)
        fitted, moments = np.zeros((grid.basis.size, values.shape[1])), grid.moments
        project(moments.indptr, moments.indices, moments.data, grid.factor, values, fitted)
        return _mixed(self.types.survival, fitted.reshape(self.coefficients, *marginal.shape[1:]))

    def reshuffle(self, savers: Array) -> Array:
        """Next period's distribution, from the mass by savings and this period's type."""
        return _mixed(self.types.transition.T, savers)

    def expect(self, values: Array) -> Array:
        """The transpose of `reshuffle`."""
        return _mixed(self.types.transition, values)

    def advance(self, moves: Moves, distribution: Array) -> Array:
        savers = np.zeros(self.shape)
        spread(self.grid.lottery, *moves, distribution, savers)
        return self.reshuffle(savers.ravel())

    def top_mass(self, distribution: Array) -> float:
        """The mass on the grid's last two points."""
        return float(distribution[-2 * self.shape[1] :].sum())

    def points(
        self, cell: Indices, option: Indices, choices: Array, noise: Array, prices: Array
    ) -> Array:
        """Points of the problem, as rows. `noise` is in standard deviations."""
        (position, kind), s = np.divmod(cell, self.shape[1]), self.setting
        prices, constants = (np.tile(each, (len(cell), 1)) for each in (prices, self.constants))
        own = s.assets[position], s.types[kind], s.options[option]
        return np.column_stack([choices, 1.0 + s.sd * noise, prices, *own, constants])

    def describe(self, cell: int, prices: Array) -> str:
        (position, kind), problem = divmod(cell, self.shape[1]), self.problem
        names = f"{problem.choices[0]}(-1)", *problem.types, *problem.prices
        return _listed(names, (self.grid.points[position], *self.types.values[kind], *prices))

    def describe_prices(self, prices: Array) -> str:
        return _listed(self.problem.prices, prices)


class Chooser:
    """Solves the period problem again and again, each time from the last solution."""

    def __init__(self, block: Block) -> None:
        self._block, s = block, block.setting
        n, options, results = len(s.lower), len(s.options), 3 + len(block.problem.totals)
        points, kinds = block.shape
        cell = np.zeros(1, dtype=np.intp)
        self._prices = slice(n + 1, s.held)
        self._scratch = Scratch(
            block.points(cell, cell, s.starts[:1], np.zeros(1), np.zeros(s.held - n - 1))[0],
            np.zeros(1 + n + n * n),
            np.zeros((n + 3, n + 1)),
            np.zeros((n, n + 1)),
            np.zeros((kinds, len(s.breaks) - 1, 5)),
            np.zeros((PROBES, options, 2 * n + results)),
            np.zeros(PROBES),
            np.zeros((4, PROBES), dtype=np.intp),
            np.tile(s.starts[0], (kinds, points, 2, options, 2, 1)),
            np.zeros((block.size, 2 * options + 2 * s.panels + 4, n)),
        )
        room = block.size * (1 + s.panels + options * (n + 1))
        self._count = 0
        self._segments = Segments(
            np.zeros(room, dtype=np.intp),
            np.zeros(room, dtype=np.intp),
            np.zeros(room),
            np.zeros((room, 2)),
            np.zeros((room, 2)),
            np.zeros((room, 4, n)),
        )

    def __call__(
        self, continuation: Array, prices: Array, tolerance: float = EXACT, momentum: float = 0.0
    ) -> Decisions:
        """Choices err by about the square of `tolerance`. A `momentum` of one suits a path."""
        block, scratch, out = self._block, self._scratch, self._segments
        scratch.point[self._prices] = prices
        expand(block.grid.basis, continuation.reshape(-1, block.shape[1]), scratch.pieces)
        results = np.empty((block.size, 1 + len(block.problem.totals)))
        count, fault, cell = choose(block.setting, scratch, out, results, tolerance, momentum)
        if fault == SOLVED and not math.isfinite(results.sum()):
            fault, cell = -1, int(np.isfinite(results).all(axis=1).argmin())
        if fault != SOLVED:
            scratch.recent[...], scratch.missed[...] = block.setting.starts[0], 0.0
            raise ChoiceError(_FAULTS[fault].format(block.describe(cell, prices)))
        self._count = count
        moves = out.cell[:count].copy(), out.mass[:count].copy(), out.choices[:count, :2, 0].copy()
        return Decisions(results[:, 0], results[:, 1:], Moves(*moves))

    def segments(self) -> Segments:
        """Those of the last solution."""
        return Segments._make(each[: self._count].copy() for each in self._segments)


_FAULTS = {
    INFEASIBLE: (
        "A household has no feasible choice at {}. Raise the asset's lower bound, or give every "
        "type some income."
    ),
    UNSETTLED: (
        "Newton's method found no best choice for a household at {}. Check that the reward is "
        "concave in the choices, or use more grid points."
    ),
    TANGLED: (
        "A household's choice switches too often with the noise at {}. Check that the options "
        "differ and that the reward is concave, or use more grid points."
    ),
    -1: "A total or the marginal value of assets is not finite for a household at {}.",
}


def _listed(names: Iterable[str], values: Iterable[float]) -> str:
    return ", ".join(f"{name} = {value:.4g}" for name, value in zip(names, values, strict=True))


def _mixed(matrix: Array, values: Array) -> Array:
    """A matrix over types, applied at each point of the grid."""
    if values.ndim == 1:
        return (values.reshape(-1, len(matrix)) @ matrix.T).ravel()
    return (matrix @ values.reshape(len(values) // len(matrix), len(matrix), -1)).reshape(
        values.shape
    )


def _starts(bounds: tuple[float, float]) -> list[float]:
    """Values of a choice among which a feasible one is sought."""
    low, high = bounds
    if math.isfinite(high - low):
        return [low + share * (high - low) for share in (0.5, 0.99, 0.01)]
    if math.isfinite(low):
        return [low + step for step in (1.0, 100.0, 0.01)]
    return [high - step for step in (1.0, 100.0, 0.01)] if high < math.inf else [1.0, 100.0, 0.01]


def _noise_sd(problem: Problem, sd: float) -> float:
    if not 0.0 <= sd <= 0.3:
        raise ModelError(
            f"The standard deviation of '{problem.noise}' must be from 0 to 0.3, not {sd:g}: its "
            f"support reaches {REACH:.2f} of them below its mean of one."
        )
    if problem.options and sd == 0.0:
        raise ModelError(
            "A discrete choice needs noise with a positive standard deviation. Without it the "
            "totals jump, and have no derivatives."
        )
    return sd
