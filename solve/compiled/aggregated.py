"""Solve an economy of many agents again and again, for estimation.

A parameter that leaves the steady state alone, as those of the shocks do, enters the linear system
only through the slopes of the aggregate equations. The agents' part then stands, and the chain rule
can follow that parameter. Any other has the agents solved again, and gets no derivative.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array, Indices
from ..linear import positions
from ..model.aggregates import Aggregates
from ..model.system import EquationSystem
from ..perturbation.qz import Failure, LinearSystem
from ..solved import Adjoint, Solved
from .partials import Partials
from .rules import CompiledRules
from .solver import observed_rules, spread_back
from .values import CompiledValues


class Linearisation(NamedTuple):
    """An economy's whole linear system, whose first variables are the aggregates.

    Attributes
    ----------
    weights, units : of the aggregate equations and variables in `system`.
    promises : for contracts, the variables that agents see, and the jump in the states that a
        surprise in each brings.
    """

    aggregates: Aggregates
    levels: Array
    system: LinearSystem
    states: Sequence[str]
    cutoff: float
    weights: Array
    units: Array
    promises: tuple[Indices, Array] | None = None


class _AtRest:
    """What stands for as long as the steady state does."""

    def __init__(self, found: Linearisation, observed: Sequence[str]) -> None:
        form, system, self.found = found.aggregates.form, found.system, found
        derivatives, self.point = form.derivatives, found.aggregates.point(found.levels)
        is_shock = [slot.name in found.aggregates.model.shocks for slot in derivatives.slots]
        units = np.where(is_shock, 1.0, found.units[np.where(is_shock, 0, form.owners)])
        self.scales = found.weights[derivatives.rows] * units[derivatives.columns]
        self.slopes = derivatives.slopes(self.point)
        self.rules = CompiledRules(form, system, found.cutoff)
        seen = positions(observed, found.aggregates.model.variables, "variable")
        self.rows, self.ybar = np.append(system.states, seen), found.levels[seen]
        units = np.pad(found.units, (0, len(system.now) - len(found.units)), constant_values=1.0)
        known = np.append(units[system.states], np.ones(system.shock.shape[1]))
        self.units = units[:, None] / known


class AggregatedSolver:
    """Parameters
    ----------
    model : the aggregate equations, at the economy's values.
    quick : those of `free` that leave the steady state alone.
    linearise : at values of the others.
    """

    def __init__(
        self,
        model: EquationSystem,
        free: Sequence[str],
        observed: Sequence[str],
        quick: Sequence[str],
        linearise: Callable[[Mapping[str, float]], Linearisation],
    ) -> None:
        self._free, self._observed, self._linearise = list(free), observed, linearise
        self._is_quick = np.isin(free, quick)
        known = {*model.specification.parameters, *model.shocks}
        self._used = [k for k, name in enumerate(free) if name in known]
        self._values = CompiledValues(model, [free[k] for k in self._used])
        self._derivatives = model.structure.canonical.derivatives
        self._last: dict[tuple[float, ...], _AtRest] = {}

    @cached_property
    def _of_slopes(self) -> Partials:
        derivatives = self._derivatives
        wanted = [j for j in self._values.varying.tolist() if j >= len(derivatives.slots)]
        inputs, _, slopes = derivatives.symbolic
        return Partials(slopes, inputs, wanted)

    def _at_rest(self, x: Array) -> _AtRest:
        slow = {self._free[k]: float(x[k]) for k in np.flatnonzero(~self._is_quick).tolist()}
        if (key := tuple(slow.values())) not in self._last:
            self._last = {key: (rest := _AtRest(self._linearise(slow), self._observed))}
            if not slow:
                rest.rules.suit(rest.rules.table(0.0 * rest.slopes))
        return self._last[key]

    def __call__(self, x: Array) -> Solved | None:
        if not (values := self._values.at(x[self._used])):
            return None
        rest, derivatives = self._at_rest(x), self._derivatives
        point = np.append(
            rest.point[: len(derivatives.slots)], values.point[len(derivatives.slots) :]
        )
        slopes, moved = derivatives.slopes(point), derivatives.residuals(point)
        sizes = abs(slopes) * np.maximum(abs(point[derivatives.columns]), 1e-3)
        terms = np.bincount(derivatives.rows, sizes, len(moved))
        if not (abs(moved - derivatives.residuals(rest.point)) <= 1e-11 * terms).all():
            return None
        table, n = rest.rules.table(rest.scales * (slopes - rest.slopes)), len(rest.rules.states)
        try:
            X = rest.rules.solve(table)
        except Failure:
            return None
        rules, promises = X.copy(), rest.found.promises
        if promises:  # Proposition 1, as in `ReducedSystem.with_surprise`
            seen, jump = promises
            effect = X[:, :n] @ jump
            inverse = np.linalg.inv(np.eye(len(seen)) - effect[seen])
            rules[:, n:] += effect @ (surprise := inverse @ X[seen, n:])

        def pullback(bar: Adjoint) -> Array:
            X_bar = spread_back(bar.motion, rest.rows, n, len(X)) * rest.units
            if promises:
                X_bar[seen, n:] += inverse.T @ (effect.T @ X_bar[:, n:])
                X_bar[:, :n] += X_bar[:, n:] @ (jump @ surprise).T
            point_bar, found = np.zeros(len(point)), np.zeros(len(x))
            slopes_bar = rest.scales * rest.rules.pullback(table, X, X_bar)
            self._of_slopes.pull(point, slopes_bar, point_bar)
            covariance_bar = bar.covariance[: len(values.sizes), : len(values.sizes)]
            found[self._used] = self._values.pullback(
                x[self._used], values, point_bar, covariance_bar, bar.offsets
            )
            return np.where(self._is_quick, found, np.nan)

        return Solved(
            rest.ybar,
            *observed_rules(rules * rest.units, rest.rows, n),
            np.pad(values.covariance, (0, len(rest.ybar))),
            rest.found.states,
            pullback=pullback,
        )
