"""Solve one model again and again, for estimation, with the way back to its parameters."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...numerics.arrays import Array, Indices
from ..model.system import EquationSystem
from ..perturbation.diagnosis import explain
from ..perturbation.qz import Failure, LinearSystem
from ..solved import Adjoint, Solved
from .information import CompiledInformation
from .partials import Partials
from .rules import CompiledRules
from .steady_state import CompiledSteadyState, Rest
from .values import CompiledValues


def observed_rules(X: Array, rows: Indices, n: int) -> tuple[Array, Array, Array, Array]:
    """A, B, C and D, where `rows` lists the n states and then the observables."""
    motion = X[rows]
    return motion[:n, :n], motion[:n, n:], motion[n:, :n], motion[n:, n:]


def spread_back(motion_bar: Array, rows: Indices, n: int, size: int) -> Array:
    """Derivatives in X, from those in its `observed_rules`."""
    X_bar = np.zeros((size, motion_bar.shape[1]))
    X_bar[rows[:n]] = motion_bar[:n]
    X_bar[rows[n:]] += motion_bar[n:]  # no variable is observed twice
    return X_bar


class CompiledSolver:
    """Raises `NotCompilable` for a model that needs the ordinary solver at every draw.

    A call gives None where that solver should speak, and raises its errors where they are sure.
    """

    def __init__(self, model: EquationSystem, free: Sequence[str]) -> None:
        form, own = model.structure.canonical, model.specification
        self._model, self._free = model, list(free)
        self._values, self._rest = CompiledValues(model, free), CompiledSteadyState(model)
        self.states = [form.variables[i] for i in form.states]
        observed = [form.variables.index(name) for name in own.observed]
        self._rows = np.array([*form.states, *observed], dtype=np.intp)
        self._places = self._rest.places[self._rows]
        size, self._shocks = len(form.variables), len(model.shocks)
        zeros, shock = np.zeros((size, size)), np.zeros((size, self._shocks))
        self._information = None
        if any(equation.information for equation in own.equations):
            # A residual in an early equation is solved for as one more shock.
            self._information = CompiledInformation(own)
            shock = np.hstack([shock, -np.eye(size)[:, self._information.equations]])
        fixed = LinearSystem(zeros, zeros, zeros, shock, form.states, form.jumps)
        self._rules = CompiledRules(form, fixed, own.command.cutoff)
        if self._rest.usual is not None:
            slopes = form.derivatives.slopes(self._rest.usual)
            if np.isfinite(slopes).all():
                self._rules.suit(self._rules.table(slopes))

    def _partials(self, *, of_slopes: bool) -> Partials:
        wanted = {*self._values.varying.tolist(), *self._rest.slots.tolist()}
        inputs, residuals, slopes = self._model.structure.canonical.derivatives.symbolic
        return Partials(slopes if of_slopes else residuals, inputs, wanted)

    @cached_property
    def _of_slopes(self) -> Partials:
        return self._partials(of_slopes=True)

    @cached_property
    def _of_residuals(self) -> Partials:
        return self._partials(of_slopes=False)

    def _searched(self, x: Array, guess: Array) -> Rest:
        """If Newton's method fails: along the line from the usual values, then from the guess."""
        usual = np.array([self._model.overrides.get(name, np.nan) for name in self._free])
        has_line = self._rest.usual is not None and not np.isnan(usual).any()

        def point_at(share: float) -> Array | None:
            values = self._values.at(x + (1.0 - share) * (usual - x))
            return values.point if values else None

        if has_line and (rest := self._rest.continued(point_at)):
            return rest
        model = self._model.with_values(dict(zip(self._free, x.tolist(), strict=True)))
        return self._rest.adopt(model, guess, patient=not has_line)

    def _solved_rules(self, table: Array) -> Array:
        try:
            return self._rules.solve(table)
        except Failure as failure:
            scaled, model = self._rules.system(table).equilibrated()[0], self._model
            raise explain(failure, scaled, model.structure.canonical, model.specification) from None

    def __call__(self, x: Array) -> Solved | None:
        if not (values := self._values.at(x)):
            return None
        rest = self._rest.find(values.point) or self._searched(x, values.point)
        if not np.isfinite(rest.slopes).all():
            return None
        table, n, shocks = self._rules.table(rest.slopes), len(self.states), self._shocks
        X = rules = self._solved_rules(table)
        informed = None
        if self._information:
            if not (informed := self._information(X[:, n:], values.covariance[:shocks, :shocks])):
                return None
            rules = np.hstack([X[:, :n], informed[0]])

        def pullback(bar: Adjoint) -> Array:
            X_bar, covariance_bar = spread_back(bar.motion, self._rows, n, len(X)), bar.covariance
            if informed:
                loadings_bar, more = informed[1](X_bar[:, n:])
                X_bar, covariance_bar = (
                    np.hstack([X_bar[:, :n], loadings_bar]),
                    covariance_bar.copy(),
                )
                covariance_bar[:shocks, :shocks] += more
            levels_bar = np.concatenate([bar.state_levels, bar.ybar])
            point_bar = np.asarray(np.bincount(self._places, levels_bar, len(rest.point)), float)
            self._of_slopes.pull(rest.point, self._rules.pullback(table, X, X_bar), point_bar)
            if (weights := self._rest.multipliers(rest, point_bar)) is not None:
                self._of_residuals.pull(rest.point, weights, point_bar)
            point_bar[rest.square.slots] = 0.0
            return self._values.pullback(x, values, point_bar, covariance_bar, bar.offsets)

        levels = rest.point[self._places]
        return Solved(
            levels[n:],
            *observed_rules(rules, self._rows, n),
            values.covariance,
            self.states,
            levels[:n],
            values.offsets,
            pullback,
        )
