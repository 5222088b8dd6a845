"""The first-order rules from the equations' slopes, and the derivatives of those rules.

    lag s_t-1 + now y_t + lead E_t y_t+1[jumps] + shock e_t = 0,      y_t = X (s_t-1, e_t)

The four blocks stand side by side in one `table`, as [now | lag, shock | lead].
"""

from contextlib import suppress
from itertools import product
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array, Indices
from ...numerics.compiled.doubling import riccati_doubling, roots_within, stein_doubling
from ...numerics.compiled.matrices import add, block, eliminate, identity, largest, transpose
from ...numerics.jit import kernel
from ..model.canonical import LAG, LEAD, NOW, SHOCK, CanonicalForm
from ..perturbation.qz import Failure, LinearSystem, solve_system
from ..perturbation.refinement import refined

_PAST_UNIT_ROOTS = 1.001  # doubling needs a circle with no root on it


@kernel
def _rows(matrix: Array, rows: Indices, first: int, last: int, scale: float) -> Array:
    part = np.empty((len(rows), last - first))
    for i in range(len(rows)):
        for j in range(first, last):
            part[i, j - first] = scale * matrix[rows[i], j]
    return part


@kernel
def _impact(table: Array, states: Indices, expected: Array) -> Array:
    """The equations' derivative in y_t, when the next jumps are `expected` times the states."""
    size, width, first = len(table), table.shape[1], int(np.intp(0))
    now = block(table, first, size, first, size)
    through = block(table, first, size, width - len(expected), width) @ expected
    for i in range(size):
        for j in range(len(states)):
            now[i, states[j]] += through[i, j]
    return now


@kernel
def _doubled(
    table: Array, states: Indices, jumps: Indices, guess: Array, radius: float, cutoff: float
) -> tuple[Array, bool]:
    """X, as a correction to a `guess` of the jumps' rules; and whether that is proven to be the
    only solution with roots within `cutoff`."""
    size, n, first = len(table), len(states), int(np.intp(0))
    now, rest = _impact(table, states, guess), block(table, first, size, size, table.shape[1])
    known, end = rest.shape[1] - len(jumps), rest.shape[1]
    for i in range(size):
        scale = 1.0 / largest(now[i : i + 1])
        for j in range(size):
            now[i, j] *= scale
        for j in range(end):
            rest[i, j] *= -scale
    eliminate(now, rest)
    if not largest(rest) < 1e5:
        return rest, False
    G, Q = _rows(rest, states, known, end, 1.0), _rows(rest, jumps, first, n, 1.0)
    add(Q, -1.0, guess)
    A, F = _rows(rest, states, first, n, 1.0 / radius), _rows(rest, jumps, known, end, radius)
    correction, proven = riccati_doubling(A, G, Q, F, np.bool_(True))
    pivot, ahead = identity(len(jumps)), correction @ _rows(rest, states, first, known, 1.0)
    add(pivot, -1.0, correction @ G)
    eliminate(pivot, ahead)
    X = block(rest, first, size, first, known)
    add(X, 1.0, block(rest, first, size, known, end) @ ahead)
    if proven and radius > cutoff:
        proven = roots_within(_rows(X, states, first, n, 1.0), cutoff)
    return X, proven


@kernel
def _pulled(
    table: Array, states: Indices, jumps: Indices, X: Array, X_bar: Array, cells: Indices
) -> Array:
    """Derivatives in the table's `cells`, from those in X.

    With G the jumps' rules on the states, impact dX + lead dG X[states] = -(the change in the
    equations at a fixed X). Y solves the transpose of that, which is a Stein equation.
    """
    (size, known), n, width, first = X.shape, len(states), table.shape[1], int(np.intp(0))
    G, moved = _rows(X, jumps, first, n, 1.0), _rows(X, states, first, known, 1.0)
    impact, right = _impact(table, states, G), np.zeros((size, known + len(jumps)))
    scales = np.empty(size)
    for i in range(size):
        scales[i] = 1.0 / largest(impact[i : i + 1])
        for j in range(size):
            impact[i, j] *= scales[i]
        for j in range(known):
            right[i, j] = X_bar[i, j]
    for j in range(len(jumps)):
        right[jumps[j], known + j] = -1.0
    eliminate(transpose(impact), right)
    for i in range(size):
        for j in range(right.shape[1]):
            right[i, j] *= scales[i]
    Y, Z = block(right, first, size, first, known), block(right, first, size, known, right.shape[1])
    lead = transpose(block(table, first, size, width - len(jumps), width))
    A = transpose(block(moved, first, n, first, n))
    U, converged = stein_doubling(lead @ Z, lead @ Y @ transpose(moved), A)
    add(Y[:, :n], 1.0, Z @ U)
    ahead, found = G @ moved, np.zeros(len(cells))
    for k in range(len(cells)):
        i, j = divmod(cells[k], width)
        if i == size:
            continue
        if size <= j < size + known:
            found[k] = -Y[i, j - size]
        else:
            row = X[j] if j < size else ahead[j - size - known]
            for m in range(known):
                found[k] -= Y[i, m] * row[m]
    return found if converged else found * np.nan


class _Route(NamedTuple):
    """How doubling is set up: the variables' units, a guess in those, and the dividing circle."""

    units: Array | None
    guess: Array
    radius: float


class CompiledRules:
    """For a system whose first variables and equations are those of `form`.

    Parameters
    ----------
    fixed : the part of the system that does not come from the form's slopes. The form's shocks
        are its first.
    """

    def __init__(self, form: CanonicalForm, fixed: LinearSystem, cutoff: float) -> None:
        self.states, self._jumps, self._cutoff = fixed.states, fixed.jumps, cutoff
        blocks = fixed.now, fixed.lag[:, fixed.states], fixed.shock, fixed.lead[:, fixed.jumps]
        table, derivatives = np.hstack(blocks), form.derivatives
        (size, width), n = table.shape, len(fixed.states)
        dates, owners = form.dates[derivatives.columns], form.owners[derivatives.columns]
        places = [
            owners,
            size + np.searchsorted(fixed.states, owners),
            size + n + owners,
            width - len(fixed.jumps) + np.searchsorted(fixed.jumps, owners),
        ]
        cells = [derivatives.rows * width + place for place in places]
        # A slope in a steady state, which is constant, falls just outside the table.
        self._cells = np.select([dates == d for d in (NOW, LAG, SHOCK, LEAD)], cells, table.size)
        self._fixed, self._shape = np.append(table, 0.0), table.shape
        # Doubling itself cannot tell a root within about 1e-6 of its circle.
        self._radius = cutoff if cutoff > 1.0 + 2e-6 else 1.0
        self._route: _Route | None = _Route(None, np.zeros((len(fixed.jumps), n)), self._radius)

    def table(self, slopes: Array) -> Array:
        entries = self._fixed.copy()
        entries[self._cells] += slopes
        return entries[:-1].reshape(self._shape)

    def system(self, table: Array) -> LinearSystem:
        size, n, known = len(table), len(self.states), table.shape[1] - len(self._jumps)
        lag, lead = np.zeros((2, size, size))
        lag[:, self.states], lead[:, self._jumps] = table[:, size : size + n], table[:, known:]
        shock = table[:, size + n : known]
        return LinearSystem(lag, table[:, :size], lead, shock, self.states, self._jumps)

    def suit(self, table: Array) -> None:
        """Choose the cheapest route that solves this table, which later ones will resemble."""
        with suppress(Failure):
            X, n = self._by_qz(table), len(self.states)
            units = self.system(table).equilibrated()[1]
            guess = X[self._jumps, :n] / units[self._jumps, None] * units[self.states]
            starts = (None, 0.0 * guess), (units, np.ascontiguousarray(guess))
            for start, radius in product(
                starts, (self._radius, max(self._radius, _PAST_UNIT_ROOTS))
            ):
                self._route = _Route(*start, radius)
                found = self._by_doubling(table)
                if found is not None and (abs(found - X) <= 1e-9 * abs(X).max(axis=0)).all():
                    return
            self._route = None

    def _by_doubling(self, table: Array) -> Array | None:
        if self._route is None:
            return None
        units, guess, radius = self._route
        if units is not None:
            shocks = np.ones(table.shape[1] - len(units) - sum(guess.shape))
            known = np.concatenate([units[self.states], shocks])
            table = table * np.concatenate([units, known, units[self._jumps]])
        X, proven = _doubled(table, self.states, self._jumps, guess, radius, self._cutoff)
        if not proven:
            return None
        return X if units is None else X * units[:, None] / known

    def _by_qz(self, table: Array) -> Array:
        scaled, units = self.system(table).equilibrated()
        on_states, on_shocks = refined(scaled, solve_system(scaled, self._cutoff))
        return np.ascontiguousarray(
            np.hstack([on_states / units[self.states], on_shocks]) * units[:, None]
        )

    def solve(self, table: Array) -> Array:
        """X, or a `Failure`."""
        X = self._by_doubling(table)
        return self._by_qz(table) if X is None else X

    def pullback(self, table: Array, X: Array, X_bar: Array) -> Array:
        """Derivatives in the slopes, from those in X."""
        return _pulled(table, self.states, self._jumps, X, X_bar, self._cells)
