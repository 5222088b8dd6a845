"""Where a global solution is fitted: the coordinates of a period, and points among them."""

import math

import numpy as np

from ...numerics.arrays import Array, Indices
from ...numerics.lyapunov import state_variance
from ...numerics.quadrature import normal_quadrature
from ..errors import ModelError
from ..linear import LinearSolution
from ..memory import require_room
from ..model.canonical import LAG, LEAD, NOW, SHOCK, CanonicalForm
from ..model.expression import Name
from ..model.specification import require_full_information
from ..model.symbolic import Derivatives
from ..model.system import EquationSystem
from ..perturbation.first_order import expand_once
from .batch import Batch, newton
from .global_solution import Chebyshev

MOST_TERMS = 1500
_POINTS_A_TERM = 3
_LEAST_SPREAD = 0.005  # the s.d. that each coordinate is given at least, in its units


def _incidence(form: CanonicalForm, shocks: int) -> Array:
    """[date, equation, variable or shock]"""
    size, derivatives = len(form.variables), form.derivatives
    found = np.zeros((5, size, max(size, shocks)), dtype=bool)
    found[form.dates[derivatives.columns], derivatives.rows, form.owners[derivatives.columns]] = (
        True
    )
    return found


def _exogenous(present: Array, states: Indices) -> tuple[Indices, Indices]:
    """The states that follow laws of their own, and the equations that are those laws."""
    known, laws = np.zeros(present.shape[2], dtype=bool), dict[int, int]()
    for row in np.flatnonzero(~present[LEAD].any(axis=1) & (present[NOW].sum(axis=1) == 1)):
        if (own := int(present[NOW, row].argmax())) in states:
            laws.setdefault(own, int(row))
    while True:
        known[:] = np.isin(np.arange(len(known)), list(laws))
        kept = {own: row for own, row in laws.items() if not present[LAG, row, ~known].any()}
        if kept == laws:
            break
        laws = kept
    return np.array(sorted(laws), np.intp), np.array([laws[k] for k in sorted(laws)], np.intp)


class Domain:
    """A period's coordinates are the endogenous states that it inherits, its exogenous states, and
    any past exogenous state or shock that acts other than through those.

    They are whitened, so that `spread` standard deviations of the linear solution are the unit
    ball. Variables that are `logged` enter in logarithms. `with_own_states` adds an `extra`
    coordinate for each endogenous state, which is left to the caller. States are passed as whole
    rows of variables.
    """

    def __init__(
        self, model: EquationSystem, degree: int, spread: float, *, with_own_states: bool = False
    ) -> None:
        require_full_information(model.specification, "A global solution")
        for equation in (each for each in model.specification.equations if each.bound):
            raise ModelError(f"A global solution cannot impose the bound of {equation.describe()}.")
        if model.specification.regimes:
            raise ModelError(
                "A global solution cannot impose occbin_constraints. Use --method piecewise-linear "
                "or extended-path."
            )
        if not (isinstance(degree, int) and 1 <= degree <= 20 and 0.0 < spread <= 20.0):
            raise ModelError(
                "The degree is a whole number from 1 to 20, and the spread at most 20."
            )
        self.linear, self.form = linear, form = expand_once(model), model.structure.canonical
        if not linear.states or abs(np.linalg.eigvals(linear.A)).max() > 1.0 - 1e-7:
            raise ModelError("A global solution needs states, and none with a unit root.")
        setting, present = model.at_steady_state, _incidence(form, len(model.shocks))
        self.values = form.levels(setting.parameters | setting.levels)
        self.calm = np.array([self.values[name] for name in model.shocks])
        self.names = [[Name(name, shift) for name in form.variables] for shift in (0, -1, 1)]
        self.shock_names = [Name(name) for name in model.shocks]
        self.has_lead = present[LEAD].any(axis=1)
        self.exogenous, laws = _exogenous(present, form.states)
        self.endogenous = np.setdiff1d(form.states, self.exogenous)
        self._laws = self.equations(laws) if laws.size else None
        acting = np.asarray(np.delete(present, laws, axis=1).any(axis=1))
        self._past = np.append(self.endogenous, self.exogenous[acting[LAG, self.exogenous]])
        self._shocks = np.flatnonzero(acting[SHOCK])
        extra = len(self.endogenous) * with_own_states
        count = len(self._past) + len(self.exogenous) + len(self._shocks)
        if (terms := math.comb(count + extra + degree, degree)) > MOST_TERMS:
            raise ModelError(
                f"{count + extra} coordinates at degree {degree} need {terms:,} terms, and the "
                f"limit is {MOST_TERMS:,}. Lower the degree."
            )
        impulses = linear.impulses[:, linear.impulses.any(axis=0)]
        nodes, self.weights = normal_quadrature(impulses.shape[1])
        self.nodes, self.extra, size = nodes @ impulses.T, extra, len(form.variables)
        each = 4 * terms + 6 * size * size
        require_room(
            each * _POINTS_A_TERM * terms * len(nodes), "A global solution", "Lower the degree."
        )
        self.basis = Chebyshev(count + extra, degree)
        self._choose_axes(spread)

    def equations(self, rows: Indices) -> Batch:
        """In this period's variables, last period's, next period's and the shocks."""
        parameters = self.form.derivatives.parameters
        derivatives = Derivatives([self.form.residuals[row] for row in rows], parameters)
        return Batch(derivatives, self.values, [*self.names, self.shock_names])

    def _needs_to_be_positive(self) -> Array:
        rest, size = self.linear.ybar, len(self.linear.ybar)
        everything = Batch(self.form.derivatives, self.values, [*self.names, self.shock_names])
        flipped = rest * (1.0 - 2.0 * np.eye(size))
        residuals = everything(flipped, flipped, flipped, np.tile(self.calm, (size, 1)))[0]
        return np.asarray(~np.isfinite(residuals).all(axis=1))

    def _choose_axes(self, spread: float) -> None:
        linear, states, rest = self.linear, self.form.states, self.linear.ybar
        variance = state_variance(linear.A, linear.B @ linear.impulses)
        of_shocks = linear.D @ linear.covariance @ linear.D.T
        sizes = np.sqrt(np.diag(linear.C @ variance @ linear.C.T + of_shocks).clip(0.0))
        self.logged = (rest > 1e-9) & (self._needs_to_be_positive() | (spread * sizes < 0.7 * rest))
        self.logged[self.exogenous] = False
        self.units = np.where(self.logged, rest, np.maximum(abs(rest), 1.0))
        # Coordinates are linear in the scaled states of last period and the shocks, to first order.
        scale, count = self.units[states], len(states)
        joint = np.zeros((count + len(self.calm),) * 2)
        joint[:count, :count] = variance / np.outer(scale, scale) + _LEAST_SPREAD**2 * np.eye(count)
        joint[count:, count:] = linear.covariance + 1e-12 * np.eye(len(self.calm))
        moves = np.hstack([linear.C * scale, linear.D]) / self.units[:, None]
        own = np.eye(len(joint))
        on_coordinates = np.vstack(
            [
                own[np.searchsorted(states, self._past)],
                moves[self.exogenous],
                own[count + self._shocks],
            ]
        )
        covariance = on_coordinates @ joint @ on_coordinates.T
        covariance += 1e-10 * np.diag(np.diag(covariance)) + 1e-30 * np.eye(len(covariance))
        axes = spread * np.linalg.cholesky(covariance)
        self._whiten = np.linalg.inv(axes)
        self._to_pairs = joint @ on_coordinates.T @ np.linalg.solve(covariance, axes)

    def scaled(self, levels: Array) -> Array:
        """Deviations from the steady state, in logarithms or in `units`."""
        relative = (levels - self.linear.ybar) / self.units
        return np.where(self.logged, np.log1p(relative * self.logged), relative)

    def unscaled(self, scaled: Array) -> Array:
        relative = np.where(self.logged, np.expm1(scaled), scaled)
        return np.asarray(self.linear.ybar + self.units * relative)

    def rates(self, levels: Array) -> Array:
        """The derivatives of `scaled`."""
        return np.asarray(1.0 / np.where(self.logged, levels, self.units))

    def sample(self, seed: int) -> tuple[Array, Array, Array]:
        """Last period's variables, the shocks and the extra coordinates, filling the unit ball."""
        rng, (count, width) = np.random.default_rng(seed), self._to_pairs.shape
        points = rng.standard_normal((_POINTS_A_TERM * self.basis.size + 20, width + self.extra))
        points *= (rng.random(len(points)) ** 0.3 / np.linalg.norm(points, axis=1))[:, None]
        pairs, split = points[:, :width] @ self._to_pairs.T, count - len(self.calm)
        return self.unscaled(self._as_rows(pairs[:, :split])), pairs[:, split:], points[:, width:]

    def _as_rows(self, states: Array) -> Array:
        rows = np.zeros((len(states), len(self.units)))
        rows[:, self.form.states] = states
        return rows

    def inheriting(self, states: Array) -> Array:
        """Last period's variables, from the levels of the states among them."""
        return self.linear.ybar + self._as_rows(states - self.linear.ybar[self.form.states])

    def guess(self, before: Array, shocks: Array, linear: LinearSolution | None = None) -> Array:
        """By a first-order solution, taken in logarithms; exogenous states are exact."""
        linear, states = linear or self.linear, self.form.states
        moves = (self.scaled(before) * self.units)[:, states] @ linear.C.T + shocks @ linear.D.T
        levels, laws, own = self.unscaled(moves / self.units), self._laws, self.exogenous
        if laws is None:
            return levels

        def system(x: Array) -> tuple[Array, Array]:
            levels[:, own] = x
            residuals, slopes = laws(levels, before, levels, self.calm + shocks)
            return residuals, slopes[0][:, :, own]

        levels[:, own] = newton(system, levels[:, own], self.units[own])
        return levels

    def coordinates(self, before: Array, now: Array, shocks: Array) -> Array:
        """Only the exogenous states of `now` are read."""
        current = (now - self.linear.ybar)[:, self.exogenous] / self.units[self.exogenous]
        parts = self.scaled(before)[:, self._past], current, shocks[:, self._shocks]
        return np.pad(np.hstack(parts) @ self._whiten.T, ((0, 0), (0, self.extra)))

    @property
    def directions(self) -> Array:
        """[state, coordinate]: how coordinates move with each scaled endogenous state."""
        return np.pad(self._whiten[:, : len(self.endogenous)].T, ((0, 0), (0, self.extra)))

    def at_nodes(self, now: Array) -> tuple[Array, Array]:
        """Each row with each of next period's shocks."""
        return now.repeat(len(self.nodes), axis=0), np.tile(self.nodes, (len(now), 1))

    def expected(self, values: Array) -> Array:
        """Over the rows of `at_nodes`."""
        by_node = values.reshape(-1, len(self.nodes), *values.shape[1:])
        return np.tensordot(by_node, self.weights, (1, 0))
