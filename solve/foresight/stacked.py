"""A model's equations in all periods at once, as one sparse system."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import ModelError
from ..model import limits
from ..model.model import Model
from ..steady.static import SMALLEST_SCALE

Array = NDArray[np.float64]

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
    values in between are the guess. `rest` is what steady_state() stands for."""

    values: Array
    rest: Array


class Stack:
    """F(Y) = 0 for Y, the variables in periods 1 to T.

    With `flat_end`, variables stay after period T where they are in it. That suits a model with
    a unit root, whose new steady state is not known beforehand.
    """

    def __init__(
        self,
        model: Model,
        parameters: Mapping[str, float],
        periods: int,
        bounds: Sequence[Limit] = (),
        *,
        flat_end: bool = False,
    ) -> None:
        self.model, self.periods, self.bounds, self._flat_end = model, periods, bounds, flat_end
        self.size = size = len(model.variables)
        if not 1 <= periods <= min(limits.PERIODS, limits.PATH_UNKNOWNS // size):
            most = min(limits.PERIODS, limits.PATH_UNKNOWNS // size)
            raise ModelError(f"A path of {model.name} may have 1 to {most:,} periods, not {periods:,}.")
        self._derivatives = derivatives = model.structure.derivatives
        position = {name: j for j, name in enumerate((*model.variables, *model.shocks))}
        self._owners = np.array([position[slot.name] for slot in derivatives.slots])
        shifts = np.array([slot.shift or 0 for slot in derivatives.slots])
        self._resting = np.array([slot.shift is None for slot in derivatives.slots])
        self.lags, self.leads = max(-shifts.min(), 1), max(shifts.max(), 1)
        time = np.arange(periods)[:, None]
        self._dates = self.lags + time + shifts
        self._parameters = np.tile([parameters[name] for name in derivatives.parameters], (periods, 1))

        slots = derivatives.columns
        when = np.minimum(time + shifts[slots], periods - 1) if flat_end else time + shifts[slots]
        self._unknown = (when >= 0) & (when < periods) & (self._owners[slots] < size) & ~self._resting[slots]
        self._all_rows = time * size + derivatives.rows
        self._columns = (when * size + self._owners[slots])[self._unknown]

    def guess(self, scenario: Scenario) -> Array:
        return scenario.values[self.lags : self.lags + self.periods, : self.size].copy()

    def _points(self, Y: Array, scenario: Scenario) -> Array:
        values = scenario.values.copy()
        values[self.lags : self.lags + self.periods, : self.size] = Y
        if self._flat_end:
            values[self.lags + self.periods :, : self.size] = Y[-1]
        slots = np.where(self._resting, scenario.rest[self._owners], values[self._dates, self._owners])
        return np.hstack([slots, self._parameters])

    def equations(self, Y: Array, scenario: Scenario) -> Array:
        return self._derivatives.residuals(self._points(Y, scenario))

    def linearised(self, Y: Array, scenario: Scenario) -> "Linearised":
        points = self._points(Y, scenario)
        slopes = self._derivatives.slopes(points)
        sizes = np.maximum(np.abs(points[:, self._derivatives.columns]), SMALLEST_SCALE)
        moves = np.nan_to_num(np.abs(slopes) * sizes, posinf=0.0)
        scales = np.bincount(self._all_rows.ravel(), moves.ravel(), minlength=Y.size).reshape(Y.shape)
        # An equation whose terms all vanish in one period is judged by its size in the others.
        scales = np.maximum(scales, SMALLEST_SCALE * np.median(scales, axis=0))
        scales = np.where(scales > 0.0, scales, 1.0)
        rows = self._all_rows[self._unknown]
        return Linearised(self, scales, rows, self._columns, slopes[self._unknown] / scales.ravel()[rows])


class Linearised:
    """The system near one path, with each equation divided by its size there.

    A bounded equation is replaced by a + b - sqrt(a^2 + b^2), with a the distance to the bound
    and b the residual. That is zero just when both are at least zero and one is zero.
    """

    def __init__(
        self, stack: Stack, scales: Any, rows: NDArray[np.intp], columns: NDArray[np.intp], entries: Array
    ) -> None:
        self._stack, self._scales = stack, scales
        self._rows, self._columns, self._entries = rows, columns, entries
        self._factors: Any = None

    def undetermined(self) -> list[str]:
        """The variables that, in some period, no equation depends on."""
        stack = self._stack
        weight = np.bincount(self._columns, np.abs(self._entries), stack.periods * stack.size)
        return [stack.model.variables[j] for j in np.unique(np.flatnonzero(weight == 0.0) % stack.size)]

    def _pair(self, bound: Limit, Y: Array, scaled: Array) -> tuple[Array, Array]:
        return bound.sign * (Y[:, bound.column] - bound.value), bound.sign * scaled[:, bound.row]

    def residuals(self, Y: Array, scenario: Scenario) -> Array:
        scaled: Array = self._stack.equations(Y, scenario) / self._scales
        for bound in self._stack.bounds:
            a, b = self._pair(bound, Y, scaled)
            length = np.hypot(a, b)
            scaled[:, bound.row] = np.where(a + b > 0.0, 2.0 * a * b / (a + b + length), a + b - length)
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
