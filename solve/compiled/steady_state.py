"""The steady state at each draw, by Newton's method from the one at the model's own values."""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.compiled.matrices import eliminate
from ..errors import ModelError
from ..model.canonical import SHOCK
from ..model.system import EquationSystem

_ROUNDING = 1e-11  # of a residual at the steady state, beside its terms
_NEWTON_STEPS = 10


class CompiledSteadyState:
    """It never starts from the last draw's, so a result does not depend on what came before."""

    def __init__(self, model: EquationSystem) -> None:
        form = model.structure.canonical
        self._derivatives, self._size = form.derivatives, len(form.variables)
        self._slots = np.flatnonzero(form.dates != SHOCK)
        self._owners = form.owners[self._slots]
        columns = form.derivatives.columns
        self._entries = np.flatnonzero(form.dates[columns] != SHOCK)
        self._cells = (form.derivatives.rows * self._size + form.owners[columns])[self._entries]
        self._is_stated = bool(model.specification.closed_form)
        try:
            levels = form.levels(model.at_steady_state.parameters | model.at_steady_state.levels)
            self._usual: Array | None = np.array([levels[name] for name in form.variables])
        except ModelError:  # as when only estimated_params gives values
            self._usual = None

    def _check(self, point: Array) -> tuple[bool, Array, Array]:
        derivatives = self._derivatives
        residuals, slopes = derivatives.residuals(point), derivatives.slopes(point)
        moves = np.abs(slopes * point[derivatives.columns])
        terms = np.bincount(derivatives.rows, moves, self._size)
        return bool((np.abs(residuals) <= _ROUNDING * terms).all()), residuals, slopes

    def __call__(self, point: Array) -> tuple[Array, Array] | None:
        """The steady state and the equations' slopes there, from a point with the file's guess."""
        y = np.empty(self._size)
        y[self._owners] = point[self._slots]
        holds, residuals, slopes = self._check(point)
        if holds or self._is_stated:
            return (y, slopes) if holds else None
        point, stride = point.copy(), np.inf
        if self._usual is not None:
            y, point[self._slots] = self._usual, self._usual[self._owners]
            holds, residuals, slopes = self._check(point)
        for _ in range(_NEWTON_STEPS):
            jacobian = np.bincount(self._cells, slopes[self._entries], self._size**2)
            step = residuals[:, None].copy()
            eliminate(np.asarray(jacobian, dtype=float).reshape(self._size, -1), step)
            previous, stride, held = stride, np.abs(step).max(), holds
            if not (held or stride < 0.7 * previous):  # it may be on its way to another root
                return None
            y = y - step[:, 0]
            y[np.abs(y) < 1e-13 * max(stride, np.abs(y).max())] = 0.0  # only a true zero passes
            point[self._slots] = y[self._owners]
            holds, residuals, slopes = self._check(point)
            if held and holds:  # one step more, or differences of the likelihood would be noisy
                return y, slopes
        return None
