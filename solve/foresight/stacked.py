"""A model's equations in all periods at once, as one sparse system."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...numerics.arrays import Array, Indices
from ..errors import ModelError
from ..linear import LinearSolution
from ..model import limits
from ..model.expression import rounding_scale
from ..model.system import EquationSystem
from .regimes import RegimeEquations

_RIDGE = 1e-7


class Limit(NamedTuple):
    """Equation `row` holds unless variable `column` is at `value`. `sign` is 1 for a floor."""

    row: int
    column: int
    sign: float
    value: float


@dataclass(frozen=True)
class Scenario:
    """`values` has a column for each variable and then each shock, and a row for each period,
    with `Stack.lags` rows before the first and `Stack.leads` after the last. The variables'
    values in between are the guess. `rest` is what steady_state() stands for. With regimes, `rows`
    says which of the `RegimeEquations` hold in each period."""

    values: Array
    rest: Array
    rows: Indices | None = None


def require_horizon(model: EquationSystem, variables: int, periods: int) -> None:
    most = min(limits.PERIODS, limits.PATH_UNKNOWNS // variables)
    if not 1 <= periods <= most:
        raise ModelError(f"A path of {model.name} may have 1 to {most:,} periods, not {periods:,}.")


class Stack:
    """F(Y) = 0 for Y, the variables in periods 1 to T.

    With a unit root, where the economy comes to rest is not known beforehand. Then `closing`, a
    first-order solution in the canonical form's variables, gives period T + 1 from period T.
    The variables in `flat_ends` stay in period T + 1 where they were in T. `regimes`, if given,
    are the equations and the variables in place of the model's own.
    """

    def __init__(
        self,
        model: EquationSystem,
        parameters: Mapping[str, float],
        periods: int,
        bounds: Sequence[Limit] = (),
        closing: LinearSolution | None = None,
        flat_ends: Sequence[str] = (),
        regimes: RegimeEquations | None = None,
    ) -> None:
        structure = model.structure
        self.model, self.periods, self.bounds = model, periods, bounds
        self.variables, self._regimes = (regimes or closing or model).variables, regimes
        self.size = size = len(self.variables)
        require_horizon(model, size, periods)
        derivatives = structure.canonical.derivatives if closing else structure.derivatives
        derivatives = regimes.derivatives if regimes else derivatives
        self._derivatives, self._parameters = derivatives, dict(parameters)
        position = {name: j for j, name in enumerate((*self.variables, *model.shocks))}
        self._owners = np.array([position[slot.name] for slot in derivatives.slots])
        shifts = np.array([slot.shift or 0 for slot in derivatives.slots])
        self._resting = np.array([slot.shift is None for slot in derivatives.slots])
        self.lags, self.leads = max(-shifts.min(), 1), max(shifts.max(), 1)
        time = np.arange(periods)[:, None]
        self._cells = (self.lags + time + shifts) * len(position) + self._owners
        constants = [parameters[name] for name in derivatives.parameters]
        self._blank = np.tile([*[0.0] * len(shifts), *constants], (periods, 1))

        slots, when = derivatives.columns, time + shifts[derivatives.columns]
        is_variable = (self._owners[slots] < size) & ~self._resting[slots]
        self._unknown = (when >= 0) & (when < periods) & is_variable
        self._beyond = np.flatnonzero((when[-1] == periods) & is_variable)
        self._places = regimes.places[derivatives.rows] if regimes else derivatives.rows
        self._all_rows = time * size + self._places
        self._columns = (when * size + self._owners[slots])[self._unknown]
        self._rule = None
        if closing:
            self._rule = np.zeros((size, size))
            self._rule[:, [position[name] for name in closing.states]] = closing.C
        elif flat_ends:
            if self.leads > 1:
                raise ModelError("differentiate_forward_vars is not supported with long leads.")
            self._rule = np.diag(np.isin(self.variables, flat_ends).astype(float))
        self._floors: Array = np.zeros(size)

    def allow_for_rounding(self, scenario: Scenario) -> None:
        """An equation may round at the size of a constant in it, though its variables are near
        zero. No more is then asked of it than that rounding leaves."""
        names = (*self.variables, *self.model.shocks)
        values = self._parameters | dict(zip(names, scenario.rest, strict=True))
        for row, equation in enumerate(self.model.specification.equations):
            size = rounding_scale(equation.residual, lambda name: values[name.name])[1]
            self._floors[row] = 1e-4 * size if np.isfinite(size) else 0.0

    def guess(self, scenario: Scenario) -> Array:
        return scenario.values[self.lags : self.lags + self.periods, : self.size].copy()

    def _points(self, Y: Array, scenario: Scenario) -> Array:
        values, points = scenario.values.copy(), self._blank.copy()
        values[self.lags : self.lags + self.periods, : self.size] = Y
        if self._rule is not None:
            values[-1, : self.size] += self._rule @ (Y[-1] - scenario.rest[: self.size])
        points[:, : len(self._owners)] = values.take(self._cells)
        points[:, np.flatnonzero(self._resting)] = scenario.rest[self._owners[self._resting]]
        return points

    def equations(self, Y: Array, scenario: Scenario) -> Array:
        residuals = self._derivatives.residuals(self._points(Y, scenario))
        return (
            residuals if scenario.rows is None else np.take_along_axis(residuals, scenario.rows, 1)
        )

    def describe(self, scenario: Scenario, period: int, row: int) -> str:
        if self._regimes and scenario.rows is not None:
            return self._regimes.describe(scenario.rows[period, row])
        return self.model.structure.canonical.describe(row)

    def linearised(self, Y: Array, scenario: Scenario) -> "Linearised":
        points, slots = self._points(Y, scenario), self._derivatives.columns
        slopes = self._derivatives.slopes(points)
        if scenario.rows is not None:
            slopes[scenario.rows[:, self._places] != self._derivatives.rows] = 0.0
        moves = np.abs(slopes) * np.maximum(np.abs(points), _least(points))[:, slots]
        moves[~np.isfinite(moves)] = 0.0
        scales = np.bincount(self._all_rows.ravel(), moves.ravel(), Y.size).reshape(Y.shape)
        # An equation whose terms all vanish in one period is judged by its size in the others.
        scales = np.maximum(scales, np.maximum(1e-4 * np.median(scales, axis=0), self._floors))
        scales = np.where(scales > 0.0, scales, 1.0)
        rows, columns, entries = self._all_rows[self._unknown], self._columns, slopes[self._unknown]
        if self._rule is not None:
            chained = slopes[-1, self._beyond, None] * self._rule[self._owners[slots[self._beyond]]]
            i, j = np.nonzero(chained)
            rows = np.append(rows, self._all_rows[-1, self._beyond[i]])
            columns, entries = (
                np.append(columns, Y.size - self.size + j),
                np.append(entries, chained[i, j]),
            )
        return Linearised(self, scales, rows, columns, entries / scales.ravel()[rows])


def _least(points: Array) -> Array:
    """The size that stands in for a value near zero: a small part of that slot's largest."""
    largest = np.abs(points).max(axis=0)
    return np.where(largest > 1e-10, 1e-4 * largest, 1e-4)


class Linearised:
    """The system near one path, with each equation divided by its size there.

    A bounded equation is replaced by a + b - sqrt(a^2 + b^2), with a the distance to the bound
    and b the residual. That is zero just when both are at least zero and one is zero.
    """

    def __init__(
        self,
        stack: Stack,
        scales: Any,
        rows: Indices,
        columns: Indices,
        entries: Array,
    ) -> None:
        self._stack, self._scales = stack, scales
        self._rows, self._columns, self._entries = rows, columns, entries
        self._factors: Any = None

    def undetermined(self) -> list[str]:
        """The variables that, in some period, no equation depends on."""
        stack = self._stack
        weight = np.bincount(self._columns, np.abs(self._entries), stack.periods * stack.size)
        return [stack.variables[j] for j in np.unique(np.flatnonzero(weight == 0.0) % stack.size)]

    def _pair(self, bound: Limit, Y: Array, scaled: Array) -> tuple[Array, Array]:
        return bound.sign * (Y[:, bound.column] - bound.value), bound.sign * scaled[:, bound.row]

    def residuals(self, Y: Array, scenario: Scenario) -> Array:
        scaled: Array = self._stack.equations(Y, scenario) / self._scales
        for bound in self._stack.bounds:
            a, b = self._pair(bound, Y, scaled)
            length = np.hypot(a, b)
            scaled[:, bound.row] = np.where(
                a + b > 0.0, 2.0 * a * b / (a + b + length), a + b - length
            )
        return scaled

    def factorise(self, Y: Array, scenario: Scenario) -> bool:
        """Whether there is a step to take. If the Jacobian is singular it is the shortest one,
        so that a variable which no equation determines keeps its guess."""
        from scipy.sparse import block_array, csc_array, eye_array
        from scipy.sparse.linalg import splu

        stack = self._stack
        rows, columns, entries = [self._rows], [self._columns], [self._entries]
        if stack.bounds:
            scaled, weights = stack.equations(Y, scenario) / self._scales, np.ones(Y.shape)
            starts = np.arange(stack.periods) * stack.size
            for bound in stack.bounds:
                a, b = self._pair(bound, Y, scaled)
                length = np.hypot(a, b) + 1e-300
                weights[:, bound.row] = bound.sign * (1.0 - b / length)
                rows.append(starts + bound.row)
                columns.append(starts + bound.column)
                entries.append(bound.sign * (1.0 - a / length))
            entries[0] = entries[0] * weights.ravel()[self._rows]
        values = np.concatenate(entries)
        if not np.isfinite(values).all():
            return False
        cells = (np.concatenate(rows), np.concatenate(columns))
        jacobian = csc_array((values, cells), shape=(Y.size, Y.size))
        try:
            self._factors = splu(jacobian)
        except RuntimeError:
            ridge = _RIDGE * eye_array(Y.size)
            self._factors = splu(csc_array(block_array([[ridge, jacobian], [jacobian.T, -ridge]])))
        return True

    def step(self, residuals: Array) -> Array:
        right = np.zeros(self._factors.shape[0])
        right[: residuals.size] = -residuals.ravel()
        return np.asarray(self._factors.solve(right))[-residuals.size :].reshape(residuals.shape)
