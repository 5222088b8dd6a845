"""Exact first and second derivatives of one period's decisions, in prices and the continuation.

The implicit function theorem is applied twice: to the choices at a given value of the noise, and
to the thresholds at which the regime changes (Reiter 2023, Appendix B.4). A threshold moves the
probabilities and the nodes of the segments beside it, which is the extensive margin.

An input is a continuation followed by prices.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, hstack

from ...numerics.arrays import Array, Indices
from .block import Block, ChoiceError
from .compiled.workspace import Segments
from .noise import rule_derivatives


def _scaled(weights: Array, matrix: csr_array) -> csr_array:
    entries = matrix.data * np.repeat(weights, np.diff(matrix.indptr))
    return csr_array((entries, matrix.indices, matrix.indptr), shape=matrix.shape)


def _summing(groups: Indices, count: int) -> csr_array:
    """The matrix that adds rows by group."""
    entries = np.ones(len(groups)), (groups, np.arange(len(groups)))
    return csr_array(entries, shape=(count, len(groups)))


def _sandwich(moves: Array, hessians: Array) -> Array:
    return moves.transpose(0, 2, 1) @ hessians @ moves


def _paired(left: Array, right: Array) -> Array:
    product = left[:, :, None] * right[:, None, :]
    return product + product.transpose(0, 2, 1)


class _Optima:
    """Optimal choices at some points, as functions of u = (noise, prices, M, M').

    M and M' are changes in the continuation and its slope at the savings chosen. The rows of
    `first` and `second` are the gradient g of the objective G, then G, the marginal value and the
    totals' terms, and last the savings. G leaves out the change in the continuation's integral.
    """

    def __init__(self, block: Block, continuation: Array, cell: Indices, points: Array) -> None:
        self._block, self.points, self.continuation = block, points, continuation
        s, n = block.setting, len(block.setting.lower)
        self.kinds, self.savings = cell % block.shape[1], points[:, 0]
        self.level, self.slope = self._basis(0), self._basis(1)
        self.is_free = (points[:, :n] > s.lower) & (points[:, :n] < s.upper)

        own = block.problem.slopes(points)
        self.units = np.ones(own.shape[2] + 2)
        self.units[n] = s.sd
        slopes = np.zeros((len(points), own.shape[1] + 1, len(self.units)))
        slopes[:, :-1, :-2] = own
        slopes[:, 0, 0] += self.slope @ continuation
        slopes[:, n, 0] += self.level @ continuation
        slopes[:, 0, -2] = slopes[:, -1, 0] = 1.0
        slopes[:, :, :n] = np.where(self.is_free[:, None, :], slopes[:, :, :n], 0.0)
        slopes[:, :, n] *= s.sd
        hessian = np.where(self.is_free[:, :, None], slopes[:, :n, :n], 0.0)
        diagonal = np.einsum("pii->pi", hessian)
        diagonal[diagonal == 0.0] = -1.0  # a choice that is held, or that nothing depends on
        self._inverse = -_inverted(hessian) * self.is_free[:, None, :]
        self._slopes, self._choices = slopes, self._inverse @ slopes[:, :n, n:]
        self.first: Array = slopes[:, :, n:] + slopes[:, :, :n] @ self._choices

    def _basis(self, derivative: int) -> csr_array:
        return self._block.grid.basis.matrix(
            self.savings, self.kinds, self._block.shape[1], derivative
        )

    @cached_property
    def second(self) -> Array:
        (count, rows, size), n = self._slopes.shape, self.is_free.shape[1]
        hessians = np.zeros((count, rows, size, size))
        hessians[:, :-1, :-2, :-2] = self._block.problem.curvatures(self.points)
        hessians[:, 0, 0, 0] += self._basis(2) @ self.continuation
        hessians[:, n, 0, 0] += self.slope @ self.continuation
        hessians[:, 0, 0, -1] = hessians[:, 0, -1, 0] = 1.0
        hessians[:, n, 0, -2] = hessians[:, n, -2, 0] = 1.0
        for i, is_held in enumerate(~self.is_free.T):  # at a bound they need not be finite
            hessians[is_held, :, i, :] = hessians[is_held, :, :, i] = 0.0
            hessians[is_held, i] *= np.isfinite(hessians[is_held, i])
        moves = np.zeros((count, 1, size, size - n))
        moves[:, 0, :n], moves[:, 0, n:] = self._choices, np.diag(self.units[n:])
        direct = (moves.transpose(0, 1, 3, 2) @ hessians @ moves).reshape(
            count, rows, (size - n) ** 2
        )
        direct += self._slopes[:, :, :n] @ self._inverse @ direct[:, :n]
        return np.asarray(direct).reshape(count, rows, size - n, size - n)

    def on_inputs(self, slopes: Array) -> csr_array:
        """A row of `first` as a matrix on inputs, at fixed noise."""
        blocks = [_scaled(slopes[:, -2], self.level), csr_array(slopes[:, 1:-2])]
        return csr_array(hstack(blocks, format="csr"))

    def moves(self, noise: Array, inputs: Array) -> Array:
        """u along directions: by point, entry of u, and direction."""
        continuation, prices = np.split(inputs, [self._block.coefficients])
        moves = np.empty((len(noise), len(prices) + 3, inputs.shape[1]))
        moves[:, 0], moves[:, 1:-2] = noise, prices
        moves[:, -2], moves[:, -1] = self.level @ continuation, self.slope @ continuation
        return moves


def _inverted(matrices: Array) -> Array:
    """Gauss-Jordan on many small definite matrices at once."""
    work = matrices.transpose(1, 2, 0).copy()
    with np.errstate(all="ignore"):
        for i in range(len(work)):
            pivot, column = 1.0 / work[i, i], work[:, i].copy()
            work[:, i], work[i, i], column[i] = 0.0, 1.0, 0.0
            work[i] *= pivot
            work -= column[:, None] * work[i]
    return work.transpose(2, 0, 1)


class Curvature(NamedTuple):
    """Second derivatives along pairs of directions, on the last two axes."""

    continuation: Array
    totals: Array
    distribution: Array


class Sensitivity:
    """The derivatives of the decisions that `segments` records."""

    def __init__(
        self, block: Block, segments: Segments, continuation: Array, prices: Array
    ) -> None:
        self._block, self._n = block, len(block.setting.lower)
        cell, option, mass, edges, nodes, choices = segments
        self._cell, self._weight = np.repeat(cell, 2), np.repeat(0.5 * mass, 2)
        at_nodes = choices[:, :2].reshape(-1, self._n)
        points = block.points(self._cell, np.repeat(option, 2), at_nodes, nodes.ravel(), prices)
        self._nodes = _Optima(block, continuation, self._cell, points)
        self._results = block.problem.results(points)[:, 2:]
        self._by_cell = _summing(self._cell, block.size)

        # The panels of one regime share its two ends, and the edges between them are fixed.
        differs = (choices[:-1, 2:] != choices[1:, 2:]).any(axis=(1, 2))
        left = np.flatnonzero((cell[:-1] == cell[1:]) & differs)
        sides, count = np.concatenate([left, left + 1]), len(left)
        beside = np.concatenate([choices[left, 3], choices[left + 1, 2]])
        noise = np.tile(edges[left, 1], 2)
        points = block.points(cell[sides], option[sides], beside, noise, prices)
        self._sides = _Optima(block, continuation, cell[sides], points)
        self._thresholds = self._threshold_slopes(option[left] != option[left + 1])

        self._moving = np.unique(sides)
        self._rule = rule_derivatives(edges[self._moving], mass[self._moving], nodes[self._moving])
        ends = 2 * np.searchsorted(self._moving, sides) + np.repeat([1, 0], count)
        entries = np.ones(2 * count), (ends, np.tile(np.arange(count), 2))
        self._ends = csr_array(entries, shape=(2 * len(self._moving), count))
        self._moving_nodes = (2 * self._moving[:, None] + np.arange(2)).ravel()
        self._weights, self._noise = (
            csr_array(self._on_ends(each) @ self._ends @ self._thresholds)
            for each in (0.5 * self._rule[0][:, [0, 0]], self._rule[0][:, 1:])
        )
        is_smooth = np.isfinite(self._nodes.first[:, self._n :].sum(axis=(1, 2)))
        is_smooth[self._noise.tocoo().row[~np.isfinite(self._noise.data)]] = False
        if not is_smooth.all():
            where = block.describe(int(self._cell[is_smooth.argmin()]), prices)
            raise ChoiceError(
                f"A household's choices have no derivative at {where}. Check that the reward is "
                "strictly concave in the choices."
            )

    def _threshold_slopes(self, is_switch: NDArray[np.bool_]) -> csr_array:
        """Each threshold's derivatives in the inputs. Its condition is a signed sum of rows at its
        two sides: the gap in G between options, or else g where a bound holds on one side only."""
        sides, n, block, count = self._sides, self._n, self._block, len(is_switch)
        is_free = sides.is_free.reshape(2, count, n)
        changed = (is_free[0] != is_free[1]).argmax(axis=1)
        is_held = ~is_free[:, np.arange(count), changed]
        self._rows = np.tile(np.where(is_switch, n, changed), 2)
        self._signs = np.where(is_switch, [[1.0], [-1.0]], is_held).ravel()
        slopes = self._signs[:, None] * sides.first[np.arange(2 * count), self._rows]
        self._steepness = slopes[:count, 0] + slopes[count:, 0]
        end, start = sides.savings.reshape(2, count)
        area = block.grid.basis.integral(
            np.where(is_switch, start, end), end, sides.kinds[:count], block.shape[1]
        )
        shifts = sides.on_inputs(slopes)
        area = csr_array((area.data, area.indices, area.indptr), shape=(count, shifts.shape[1]))
        return _scaled(-1.0 / self._steepness, csr_array(shifts[:count] + shifts[count:] + area))

    def _on_ends(self, slopes: Array) -> csr_array:
        """Slopes by moving segment, node and end, as a matrix from ends to all nodes."""
        ends = np.arange(2 * len(self._moving)).reshape(-1, 1, 2).repeat(2, axis=1)
        entries = slopes.ravel(), (self._moving_nodes.repeat(2), ends.ravel())
        return csr_array(entries, shape=(len(self._cell), 2 * len(self._moving)))

    def _at_nodes(self, row: int) -> csr_array:
        slopes = self._nodes.first[:, row]
        return csr_array(self._nodes.on_inputs(slopes) + _scaled(slopes[:, 0], self._noise))

    def _weighted(self, result: int) -> csr_array:
        """The derivative of a node's weight times one of its results."""
        intensive = _scaled(self._weight, self._at_nodes(self._n + 1 + result))
        return csr_array(intensive + _scaled(self._results[:, result], self._weights))

    def _lottery(self, derivative: int) -> csr_array:
        block, nodes = self._block, self._nodes
        return block.grid.lottery.matrix(nodes.savings, nodes.kinds, block.shape[1], derivative)

    @cached_property
    def marginal(self) -> csr_array:
        """Each cell's marginal value, in the inputs."""
        return csr_array(self._by_cell @ self._weighted(0))

    @cached_property
    def transition(self) -> csr_array:
        """Row i is where the mass of cell i goes, before types change."""
        return csr_array(self._by_cell @ _scaled(self._weight, self._lottery(0)))

    def totals(self, distribution: Array) -> Array:
        """The totals, in the inputs."""
        mass = distribution[self._cell]
        return np.array([mass @ self._weighted(j) for j in range(1, self._results.shape[1])])

    def savers(self, distribution: Array) -> csr_array:
        """The mass by savings and type, in the inputs."""
        mass = distribution[self._cell]
        intensive = _scaled(mass * self._weight, self._lottery(1)).T @ self._at_nodes(-1)
        return csr_array(intensive + _scaled(mass, self._lottery(0)).T @ self._weights)

    def wavering_mass(self, distribution: Array) -> float:
        """The mass for whom a rising continuation undoes half of the reward's concavity. Their
        savings nearly jump, and derivatives at two nodes do not describe that."""
        nodes = self._nodes
        own = self._block.problem.conditions(nodes.points)[:, 1 + self._n]
        wavers = nodes.is_free[:, 0] & (nodes.slope @ nodes.continuation > -0.5 * own)
        return float(distribution[self._cell] @ (self._weight * wavers))

    def _thresholds_twice(self, inputs: Array) -> tuple[Array, Array]:
        """The second derivatives of the moving nodes' weights and noise."""
        first, sides = self._thresholds @ inputs, self._sides
        count, size = first.shape
        hessians = self._signs[:, None, None] * sides.second[np.arange(2 * count), self._rows]
        bends = _sandwich(sides.moves(np.vstack([first, first]), inputs), hessians)
        second = -(bends[:count] + bends[count:]) / self._steepness[:, None, None]
        ends = (self._ends @ first).reshape(-1, 1, 2, size)
        ends_twice = (self._ends @ second.reshape(count, size * size)).reshape(-1, 2, size * size)
        rule = (self._rule[0] @ ends_twice).reshape(-1, 3, size, size)
        rule += ends.transpose(0, 1, 3, 2) @ self._rule[1] @ ends
        return 0.5 * rule[:, 0].repeat(2, axis=0), rule[:, 1:].reshape(-1, size, size)

    def curvature(self, distribution: Array, inputs: Array, shifts: Array) -> Curvature:
        """Along directions in which the inputs, and the distribution by `shifts`, move straight."""
        block, nodes, moving, size = self._block, self._nodes, self._moving_nodes, inputs.shape[1]
        moves, weight1 = nodes.moves(self._noise @ inputs, inputs), (self._weights @ inputs)[moving]
        weight2, noise2 = self._thresholds_twice(inputs)
        weight, mass, mass1 = self._weight, distribution[self._cell], shifts[self._cell]
        first = nodes.first[:, self._n + 1 :] @ moves

        def intensive(row: int) -> Array:
            """The weight times a row's second derivative, were the thresholds to move straight."""
            return _sandwich(moves, weight[:, None, None] * nodes.second[:, row])

        def drift(row: int) -> Array:
            return np.asarray((weight * nodes.first[:, row, 0])[moving, None, None] * noise2)

        def extensive(result: int) -> Array:
            """What the thresholds add to that for a result, at the nodes that they move."""
            shifted = _paired(weight1, first[moving, result]) + drift(self._n + 1 + result)
            return np.asarray(shifted + self._results[moving, result, None, None] * weight2)

        marginal, saved = intensive(self._n + 1), intensive(-1)
        marginal[moving] += extensive(0)
        saved[moving] += drift(-1)
        totals = []
        for j in range(1, self._results.shape[1]):
            cross = mass1.T @ (self._weighted(j) @ inputs)
            # Summing over nodes at once spares a matrix for each.
            hessians = (mass * weight)[:, None, None] * nodes.second[:, self._n + 1 + j]
            summed = moves.reshape(-1, size).T @ (hessians @ moves).reshape(-1, size)
            totals.append(summed + np.tensordot(mass[moving], extensive(j), 1) + cross + cross.T)

        # A node sends mass * weight * lottery(savings), and each of the three factors moves.
        savings = first[:, -1]
        sent = weight[:, None] * mass1
        sent[moving] += mass[moving, None] * weight1
        parts: list[tuple[int, Indices | slice, Array]] = [
            (0, moving, mass[moving, None, None] * weight2 + _paired(mass1[moving], weight1)),
            (1, slice(None), mass[:, None, None] * saved + _paired(sent, savings)),
            (2, slice(None), _paired(0.5 * (mass * weight)[:, None] * savings, savings)),
        ]
        savers = sum(
            self._lottery(k)[rows].T @ part.reshape(-1, size * size) for k, rows, part in parts
        )
        return Curvature(
            block.fit(self._by_cell @ marginal.reshape(-1, size * size)).reshape(-1, size, size),
            np.array(totals),
            block.reshuffle(np.asarray(savers)).reshape(-1, size, size),
        )
