"""The aggregate equations with every type's block, and Proposition 1 of Veracierto (2025)."""

from typing import NamedTuple

import numpy as np

from ...names import released_names
from ...numerics.arrays import Array, Indices
from ..errors import DeterminacyError, ModelError, listing
from ..linear import LinearSolution
from ..model.aggregates import Aggregates
from ..perturbation.qz import Failure, LinearSystem, solve_system
from ..perturbation.qz import Rules as Solved
from .block import Block
from .population import Population
from .problem import Contract
from .settings import Settings
from .steady import Steady, Types
from .view import View, units_of

__getattr__ = released_names(__name__)


class Placed(NamedTuple):
    """A type's share of agents, its block, and the places of its outlook and history."""

    share: float
    block: Block
    outlook: Indices
    history: Indices


CUTOFF = 1.0 - 1e-9


class Equilibrium(NamedTuple):
    """The linear system at some values of the shocks' parameters, and its solution.

    `weights` scale the aggregate equations.
    """

    aggregates: Aggregates
    linear: LinearSystem
    weights: Array
    rules: Solved


class ReducedSystem:
    """Everything that does not depend on the shocks' processes.

    Its unknowns are the aggregates' deviations in their `units`, and then for each type the
    forward rules' coordinates and the history's states.
    """

    def __init__(
        self, aggregates: Aggregates, types: Types, steady: Steady, settings: Settings
    ) -> None:
        self.settings, self.levels, variables = settings, steady.levels, aggregates.model.variables
        values, totals = aggregates.values(steady.levels), {variables[k] for k in aggregates.totals}
        self.rest = np.array([values[name] for name in aggregates.form.variables])
        self.units, self.size = units_of(self.rest), len(self.rest)
        supplied = set().union(*(people.outcome_names for people in steady.populations.values()))
        if missing := sorted(totals - supplied):
            raise ModelError(f"No contract has an outcome for the total {listing(missing)}.")
        self.doubts: list[str] = []  # about the discretisation, for whoever chose it to add
        self.types: dict[str, Placed] = {}
        for name, (share, contract) in types.items():
            block = Block(steady.populations[name], View(contract, values), settings)
            own = self.size + np.arange(len(block.outlook) + len(block.history.A))
            prices = [variables.index(price) for price in block.view.names]
            outlook, history = np.split(own, [len(block.outlook)])
            self.types[name] = Placed(share, block, np.append(outlook, prices), history)
            self.size += len(own)

    def only(self) -> Placed:
        if len(self.types) > 1:
            raise ModelError(f"Choose one of the types {listing(self.types)}, with `of_type`.")
        return next(iter(self.types.values()))

    @property
    def contract(self) -> Contract:
        return self.only().block.contract

    @property
    def population(self) -> Population:
        return self.only().block.population

    @property
    def directions(self) -> Array:
        return self.only().block.directions

    @property
    def lags(self) -> int:
        return self.only().block.lags

    def deterministic(self, aggregates: Aggregates) -> tuple[LinearSystem, Array]:
        """The linear system, and the weights of its aggregate equations."""
        form, count, rows = aggregates.form, len(self.rest), aggregates.total_rows
        *slopes, on_shocks = form.jacobians(aggregates.point(self.levels))
        lag, now, lead = matrices = np.zeros((3, self.size, self.size))
        now[count:, count:], matrices[:, :count, :count] = (
            np.eye(self.size - count),
            slopes * self.units,
        )
        states, jumps = [form.states], [form.jumps]
        for share, block, outlook, past in self.types.values():
            history, forward, size = block.history, outlook[: len(block.outlook)], len(outlook)
            parts = (forward, block.outlook), (rows, share * block.direct), (past, history.B)
            for where, part in parts:
                now[np.ix_(where, outlook)] -= part[:, :size]
                lead[np.ix_(where, outlook)] -= part[:, size : 2 * size]
            lag[np.ix_(past, past)] = -history.A
            lag[np.ix_(rows, past)] = -share * block.sizes * history.C
            states.append(past)
            jumps.append(outlook)
        if not np.isfinite(matrices).all():
            row = int(np.flatnonzero(~np.isfinite(matrices).all(axis=(0, 2)))[0])
            raise ModelError(f"{aggregates.describe(row)} has no derivative at the steady state.")
        weights = 1.0 / units_of(abs(matrices[:, :count]).max(axis=(0, 2)))
        matrices[:, :count] *= weights[:, None]
        shock = np.pad(weights[:, None] * on_shocks, ((0, self.size - count), (0, 0)))
        dated = (np.unique(np.concatenate(each)) for each in (states, jumps))
        return LinearSystem(lag, now, lead, shock, *dated), weights

    def solve(self, aggregates: Aggregates) -> Equilibrium:
        """The deterministic solution, then the jump in promises that a shock brings."""
        linear, weights = self.deterministic(aggregates)
        try:
            on_states, on_shocks = solve_system(linear, CUTOFF)
        except Failure as failure:
            reason = {"many": "many stable solutions", "none": "no stable solution"}
            raise DeterminacyError(
                f"The linearised economy has {reason.get(failure.kind, 'singular equations')}."
            ) from None
        on_shocks = self.with_surprise(linear, on_states, on_shocks)
        return Equilibrium(aggregates, linear, weights, Solved(on_states, on_shocks))

    def promises(self, linear: LinearSystem) -> tuple[Indices, Array]:
        """The variables that agents see, and the states' jump at a surprise in each."""
        types, places = self.types.values(), np.eye(len(linear.states))
        jumps = [
            places[:, np.searchsorted(linear.states, past)] @ block.history.B[:, 2 * len(outlook) :]
            for _, block, outlook, past in types
        ]
        return np.concatenate([each.outlook for each in types]), np.hstack(jumps)

    def state_names(self, aggregates: Aggregates, linear: LinearSystem) -> tuple[str, ...]:
        form = aggregates.form
        histories = (f"history_{k + 1}" for k in range(len(linear.states) - len(form.states)))
        return *(form.variables[k] for k in form.states), *histories

    def with_surprise(self, linear: LinearSystem, on_states: Array, impact: Array) -> Array:
        """What news does on impact, once the promises made before it have answered.

        With R the outlook's coefficients on the history, S those on the news, and W the effect of
        a surprise on the history, the history jumps by W (I - R W)^-1 S: Proposition 1.
        """
        if not self.settings.contingent:
            return impact
        seen, jump = self.promises(linear)
        moved = on_states @ jump
        return np.asarray(
            impact + moved @ np.linalg.solve(np.eye(len(seen)) - moved[seen], impact[seen])
        )

    def solution(self, solved: Equilibrium) -> LinearSolution:
        model, states = solved.aggregates.model, solved.linear.states
        units = np.pad(self.units, (0, self.size - len(self.units)), constant_values=1.0)[:, None]
        on_states, on_shocks = units * solved.rules[0] / units[states, 0], units * solved.rules[1]
        return LinearSolution(
            model.variables,
            self.state_names(solved.aggregates, solved.linear),
            model.shocks,
            self.levels,
            on_states[states],
            on_shocks[states],
            on_states[: len(self.levels)],
            on_shocks[: len(self.levels)],
            solved.aggregates.covariance,
            "spline-history",
        )
