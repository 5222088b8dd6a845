"""Solve one model again and again, for estimation.

The rules are found by doubling. Where that does not apply, or does not prove a unique stable
solution, the ordinary solver takes over.
"""

from collections.abc import Sequence

import numpy as np

from ...numerics.arrays import Array, Indices
from ...numerics.compiled.doubling import lyapunov_doubling, riccati_doubling
from ...numerics.compiled.matrices import add, eliminate, identity, largest
from ...numerics.jit import kernel
from ..economy import Solved
from ..model.canonical import LAG, LEAD, NOW, SHOCK
from ..model.system import EquationSystem
from .steady_state import CompiledSteadyState
from .values import CompiledValues, NotCompilable


@kernel
def _rows(matrix: Array, rows: Indices, first: int, last: int) -> Array:
    part = np.empty((len(rows), last - first))
    for i in range(len(rows)):
        for j in range(first, last):
            part[i, j - first] = matrix[rows[i], j]
    return part


@kernel
def _rules(now: Array, rest: Array, states: Indices, jumps: Indices) -> tuple[Array, bool]:
    """y in terms of the states and shocks, from now y = rest (states, shocks, next jumps)."""
    n, known = len(states), rest.shape[1] - len(jumps)
    for i in range(len(now)):
        scale = 1.0 / largest(now[i : i + 1])
        for matrix in (now, rest):
            for j in range(matrix.shape[1]):
                matrix[i, j] *= scale
    eliminate(now, rest)
    if not largest(rest) < 1e5:
        return rest, False
    if not (n and len(jumps)):  # nothing to iterate on, but the roots must still be checked
        roots = _rows(rest, states, 0, n) if n else _rows(rest, jumps, known, rest.shape[1])
        return _rows(rest, np.arange(len(now)), 0, known), not len(roots) or lyapunov_doubling(
            roots, roots
        )[1]
    G = _rows(rest, states, known, rest.shape[1])
    X, proven = riccati_doubling(
        _rows(rest, states, 0, n),
        G,
        _rows(rest, jumps, 0, n),
        _rows(rest, jumps, known, rest.shape[1]),
        np.bool_(True),
    )
    pivot, ahead = identity(len(jumps)), X @ _rows(rest, states, 0, known)
    add(pivot, -1.0, X @ G)
    eliminate(pivot, ahead)
    every = np.arange(len(now))
    rules = _rows(rest, every, 0, known)
    add(rules, 1.0, _rows(rest, every, known, rest.shape[1]) @ ahead)
    return rules, proven


class CompiledSolver:
    """Raises `NotCompilable` for a model that needs the ordinary solver at every draw."""

    def __init__(self, model: EquationSystem, free: Sequence[str]) -> None:
        form, observed = model.structure.canonical, model.specification.observed
        if any(equation.information for equation in model.specification.equations):
            raise NotCompilable
        derivatives = form.derivatives
        self._values, self._rest = CompiledValues(model, free), CompiledSteadyState(model)
        self._states, self._jumps = form.states, form.jumps
        self._observed = np.array([form.variables.index(name) for name in observed])
        self.states = [form.variables[i] for i in form.states]

        # Where each derivative goes in [now | -lag, -shock, -lead, steady states].
        size, n, shocks = len(form.variables), len(form.states), len(model.shocks)
        dates, owners = form.dates[derivatives.columns], form.owners[derivatives.columns]
        self._width = width = size + n + shocks + len(form.jumps) + 1
        places = [
            owners,
            size + np.searchsorted(form.states, owners),
            size + n + owners,
            size + n + shocks + np.searchsorted(form.jumps, owners),
        ]
        self._cells = derivatives.rows * width + np.select(
            [dates == d for d in (NOW, LAG, SHOCK, LEAD)], places, width - 1
        )
        self._size = size

    def __call__(self, x: Array) -> Solved | None:
        if not ((values := self._values(x)) and (rest := self._rest(values[0]))):
            return None
        (levels, slopes), size, n = rest, self._size, len(self._states)
        table = np.zeros((size, self._width))
        table.ravel()[self._cells] = slopes
        rules, proven = _rules(
            table[:, :size].copy(), -table[:, size:-1], self._states, self._jumps
        )
        if not proven:
            return None
        x_rows, y_rows = rules[self._states], rules[self._observed]
        return Solved(
            levels[self._observed],
            x_rows[:, :n],
            x_rows[:, n:],
            y_rows[:, :n],
            y_rows[:, n:],
            values[1],
            self.states,
        )
