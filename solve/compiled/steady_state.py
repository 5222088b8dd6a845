"""The steady state at each draw, by Newton's method from the one at the model's own values."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr

from ...numerics.arrays import Array, Indices
from ...numerics.compiled.matrices import eliminate
from ..errors import ModelError
from ..model.script import Setting, follow
from ..model.system import EquationSystem
from ..steady.static import equilibrated

_ROUNDING = 1e-11  # of a residual at the steady state, beside its terms
_NEWTON_STEPS, _STAGES = 20, 200


class _Square(NamedTuple):
    """The variables that are sought and their slots, as many equations that determine them, and
    where each slope goes in that system's Jacobian."""

    unknown: Indices
    slots: Indices
    rows: Indices
    entries: Indices
    cells: Indices

    def jacobian(self, slopes: Array) -> Array:
        size = len(self.unknown)
        sums = np.bincount(self.cells, slopes[self.entries], size**2)
        return np.asarray(sums, dtype=float).reshape(size, size)


class Rest(NamedTuple):
    """The point and the equations' slopes at the steady state, and the system that found it."""

    point: Array
    slopes: Array
    square: _Square


class CompiledSteadyState:
    """It never starts from the last draw's, so a result does not depend on what came before.

    A variable that the closed form gives, or that the equations leave open, keeps the file's value.
    `places` has a slot of each variable, and `usual` is the point at the model's own values.
    """

    def __init__(self, model: EquationSystem) -> None:
        form, own = model.structure.canonical, model.specification
        self._derivatives = derivatives = form.derivatives
        self._form, self._size = form, len(form.variables)
        is_variable = np.array([slot.name not in model.shocks for slot in derivatives.slots])
        self.slots = np.flatnonzero(is_variable)
        self._owners, self.places = form.owners[self.slots], np.zeros(self._size, dtype=np.intp)
        self.places[self._owners] = self.slots
        self._entries = np.flatnonzero(is_variable[derivatives.columns])
        self._rows = derivatives.rows[self._entries]
        self._columns = form.owners[derivatives.columns[self._entries]]
        stated = own.stated.keys() & set(own.variables)
        is_whole = stated.union(each.name for each in own.auxiliary) >= set(own.variables)
        self._sought = np.array([not (is_whole or name in stated) for name in form.variables])
        try:
            self.usual: Array | None = self._point(model.at_steady_state)
        except ModelError:  # as when only estimated_params gives values
            self.usual = None
        self._square = None if self.usual is None else self._square_at(self.usual, self._sought)

    def _point(self, setting: Setting) -> Array:
        return self._derivatives.point(self._form.levels(setting.parameters | setting.levels))

    def _square_at(self, point: Array, sought: NDArray[np.bool_]) -> _Square:
        size, slopes = self._size, self._derivatives.slopes(point)[self._entries]
        cells, unknown = self._rows * size + self._columns, np.flatnonzero(sought)
        total, gross = (np.bincount(cells, each, size**2) for each in (slopes, abs(slopes)))
        jacobian = np.where(abs(total) > 1e-14 * gross, total, 0.0).reshape(size, size)
        rows = unknown
        if unknown.size:
            scaled = equilibrated(jacobian[:, unknown], point[self.places[unknown]])[0]
            _, sizes, directions = np.linalg.svd(np.nan_to_num(scaled), full_matrices=False)
            fixed = abs(directions[sizes < 1e-13]).max(axis=0, initial=0.0) < 1e-6
            rows = unknown = unknown[fixed]
            if 0 < len(unknown) < size:
                order = qr(np.nan_to_num(scaled[:, fixed]).T, mode="r", pivoting=True)[1]
                rows = np.sort(order[: len(unknown)]).astype(np.intp)
        inside = np.isin(self._rows, rows) & np.isin(self._columns, unknown)
        cells = np.searchsorted(rows, self._rows[inside]) * len(unknown)
        cells += np.searchsorted(unknown, self._columns[inside])
        slots = self.slots[np.isin(self._owners, unknown)]
        return _Square(unknown, slots, rows, self._entries[inside], cells)

    def _check(self, point: Array) -> tuple[NDArray[np.bool_], Array, Array]:
        """Which equations hold at a point, their residuals, and their slopes."""
        derivatives = self._derivatives
        residuals, slopes = derivatives.residuals(point), derivatives.slopes(point)
        terms = np.bincount(derivatives.rows, abs(slopes * point[derivatives.columns]), self._size)
        return abs(residuals) <= _ROUNDING * terms, residuals, slopes

    def find(self, point: Array, near: Array | None = None) -> Rest | None:
        """From a point with the file's guess or closed form, and a steady state `near` it."""
        near = self.usual if near is None else near
        hold, residuals, slopes = self._check(point)
        square = self._square or self._square_at(point, self._sought)
        if hold.all() or not square.unknown.size:
            return Rest(point, slopes, square) if hold.all() else None
        y, point, stride = point[self.places], point.copy(), np.inf
        if near is not None:
            y[square.unknown] = near[self.places[square.unknown]]
            point[self.slots] = y[self._owners]
            hold, residuals, slopes = self._check(point)
        for _ in range(_NEWTON_STEPS):
            step, before = residuals[square.rows, None], y[square.unknown]
            eliminate(square.jacobian(slopes), step)
            # A residual may be the rounding of a constant, which is not among its terms.
            is_rounding = (abs(step[:, 0]) <= _ROUNDING * abs(before) + 1e-14).all()
            previous, stride, held = stride, abs(step).max(), hold.all() or is_rounding
            if not (held or stride < 0.7 * previous):  # it may be on its way to another root
                return None
            found = before - step[:, 0]
            found[abs(found) < 1e-13 * max(stride, abs(y).max())] = 0.0  # only a true zero passes
            y[square.unknown] = found
            point[self.slots] = y[self._owners]
            hold, residuals, slopes = self._check(point)
            hold[square.rows] |= is_rounding
            if held and (hold.all() or is_rounding):  # one step more keeps the likelihood smooth
                return Rest(point, slopes, square) if hold.all() else None
        return None

    def __call__(self, point: Array) -> tuple[Array, Array] | None:
        """The steady state and the equations' slopes there."""
        return (rest := self.find(point)) and (rest.point[self.places], rest.slopes)

    def continued(self, point_at: Callable[[float], Array | None]) -> Rest | None:
        """By homotopy, from the usual values at a share of 0 to those at 1."""
        done, stride, near = 0.0, 0.5, self.usual
        for _ in range(_STAGES if self._square and self._square.unknown.size else 0):
            point = point_at(share := min(done + stride, 1.0))
            if point is None or not (rest := self.find(point, near)):
                if (stride := (share - done) / 3.0) < 1e-5:
                    break
            elif share == 1.0:
                return rest
            else:
                done, stride, near = share, 1.5 * stride, rest.point
        return None

    def adopt(self, model: EquationSystem, guess: Array, *, patient: bool) -> Rest:
        """The one that the ordinary search finds for this model; or its error. A patient search
        that fails takes seconds."""
        brief = partial(model.structure.find_steady_state, patient=False)
        point = self._point(
            model.at_steady_state
            if patient
            else follow(model.specification, model.overrides, brief, steady=True)
        )
        hold, _, slopes = self._check(point)
        moved = ~np.isclose(point[self.places], guess[self.places], rtol=1e-12, atol=0.0)
        is_unchecked = not (hold.all() or model.specification.checked or moved.any())
        sought = (self._sought | moved) & (not is_unchecked)
        return Rest(point, slopes, self._square_at(point, sought))

    def multipliers(self, rest: Rest, point_bar: Array) -> Array | None:
        """Weights on the equations that carry the derivatives in the sought variables over to the
        rest of the point, by the implicit function theorem. None if there is nothing to carry."""
        square = rest.square
        sums = np.bincount(self._owners, point_bar[self.slots], self._size)
        right = np.asarray(sums[square.unknown, None], dtype=float)
        if not right.any():
            return None
        weights = np.zeros(self._size)
        eliminate(square.jacobian(rest.slopes).T.copy(), right)
        weights[square.rows] = -right[:, 0]
        return weights
