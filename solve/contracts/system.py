"""The linear system (3.16)-(3.21) of Veracierto (2025), reduced, and his Proposition 1."""

from functools import partial

import numpy as np
from scipy import linalg

from ...numerics.arrays import Array
from ..errors import DeterminacyError, IndeterminacyError, ModelError
from ..linear import LinearSolution
from ..perturbation.qz import Failure, LinearSystem, solve_system
from ..perturbation.qz import Rules as Solved
from .population import Population
from .problem import Contract, Rules
from .reduction import Realisation, realise
from .rules import Linearisation, steady_rules
from .series import POLE, laguerre_terms, realise_series
from .settings import Settings

VARIABLES = ("Y", "C", "I", "K", "H", "q", "lambda", "z")
_MOST_TERMS = 4000


def _forward_states(steady: Linearisation, tolerance: float) -> tuple[Array, Array, Array]:
    """A, basis and B, with forward rules = basis a_t and a_t = A a_t+1 + B (log q_t, growth_t)."""
    feedback = steady.feedback()
    factors = linalg.lu_factor(np.eye(len(feedback)) - POLE * feedback, check_finite=False)
    pushes = steady.answer(steady.ahead[:, :, -2:])[steady.forward].reshape(-1, 2)
    solve = partial(linalg.lu_solve, factors, check_finite=False)
    scale = 1.0 + abs(steady.values[steady.forward]).ravel()
    terms = laguerre_terms(solve, pushes, lambda each: each.T / scale, tolerance, _MOST_TERMS)
    if terms is None:
        raise IndeterminacyError("The contract's response to prices far ahead does not die out.")
    by_rule = abs(terms).reshape(2 * len(terms), len(steady.forward), -1).max(axis=(0, 2))
    units = np.repeat(np.where(by_rule > 0.0, by_rule, 1.0), len(steady.own))
    A, B, C = realise_series(terms / units, tolerance)
    return A.T, (B * units * scale).T, C.T


class ReducedSystem:
    """Everything that does not depend on the shock's process.

    The outlook a_t holds the forward rules' coordinates, log q and log lambda. Rules and the
    promise to newborns are linear in the drivers (a_t, E_t a_t+1, a_t+1 - E_t a_t+1), of which
    the last moves the promises alone.
    """

    def __init__(self, contract: Contract, settings: Settings, start: Rules | None = None) -> None:
        self.contract, self.settings = contract, settings
        self.lags = settings.history_length(max(contract.survival, contract.decay or 0.0))
        self.population = population = Population(contract, steady_rules(contract, start))
        contract.verify(population.steady.by_name, population.mass, population.entry)
        self.rules, self.entry = self._responses()
        self.directions = population.history(self.rules, self.entry)
        self.direct = np.tensordot(population.direct(), self.rules) + np.outer(
            population.birth_slope @ population.outcomes, self.entry
        )
        self.standard_error: float | None = None
        self.history = self._history()

    def _history(self) -> Realisation:
        settings, population, tolerance = self.settings, self.population, self.contract.precision
        totals = population.totals[:, None]
        if settings.engine == "panel":
            from .panel import simulate_effects

            found = simulate_effects(population, self.lags, self.directions, settings)
            error = float(np.linalg.norm(found.errors) / np.linalg.norm(found.effects))
            if self.contract.noise and error > 0.01:
                raise ModelError(
                    f"The panel's standard error is {error:.0%} of what it estimates, because few "
                    "agents land where a rule jumps. Use the adjoint engine."
                )
            self.standard_error = error
            # States that would only fit the panel's noise are dropped.
            return realise(found.effects / totals, max(tolerance, 0.1 * error))
        if not (settings.lags or settings.paper):
            terms = population.adjoint_series(self.lags // 2, self.directions, tolerance)
            if terms is not None:
                return realise_series(terms / totals, tolerance)
        return realise(population.adjoint(self.lags, self.directions) / totals, tolerance)

    def _responses(self) -> tuple[Array, Array]:
        """The rules [rule, knot, driver] and the promise to newborns [driver]."""
        contract, population, steady = self.contract, self.population, self.population.steady
        onward, basis, on_prices = _forward_states(steady, contract.precision)
        size = basis.shape[1] + 2
        # The outlook of `Linearisation` in terms of a_t and a_t+1.
        now, later = np.zeros((2, len(basis) + 2, size))
        later[:-2, :-2], now[-2, -2], now[-1, -1], later[-1, -1] = basis, 1.0, -1.0, 1.0
        moves = np.hstack([on_prices @ now[-2:], on_prices @ later[-2:]])
        moves[:, size:-2] += onward
        self.outlook: Array = moves
        now, later = steady.pushes(now), steady.pushes(later)
        # (3.19) holds after any shock: K41 (surprise in promises) + J42 (surprise in a) = 0.
        promises = [steady.names.index(branch.promise) for branch in contract.branches]
        surprise = np.zeros((*steady.values.shape, size))
        surprise[promises] = -np.linalg.solve(
            steady.own[:, promises][:, :, promises], later[:, promises]
        ).transpose(1, 0, 2)
        rules = np.concatenate([steady.answer(now), steady.answer(later), surprise], axis=2)
        name = contract.forward[contract.groups[0]][0]
        multiplier = population.splines[name]
        gap = multiplier.basis(population.entry)[0] @ rules[steady.names.index(name)]
        gap[size - 1] += 1.0
        return rules, -gap / multiplier(population.entry, derivative=True)

    @property
    def levels(self) -> Array:
        """The steady state of `VARIABLES`."""
        contract, population = self.contract, self.population
        technology, (consumption, hours) = contract.technology, population.totals
        capital = technology.capital_per_hour * hours
        log_eta = population.splines[contract.forward[contract.groups[0]][0]](population.entry)[0]
        flows = technology.output_per_hour * hours, consumption, technology.delta * capital
        return np.array([*flows, capital, hours, technology.wage, np.exp(-log_eta), 0.0])

    def deterministic(self, rho: float) -> LinearSystem:
        """In the outlook, then log Y, C, I, H and K, then z, then the history's states."""
        technology, history, size = self.contract.technology, self.history, len(self.outlook) + 2
        q, lam, Y, C, investment, H, K, z, first = range(size - 2, size + 7)
        count = first + len(history.A)
        lag, now, lead = np.zeros((3, count, count))
        past, direct = slice(first, count), self.direct / self.population.totals[:, None]
        now[:] = np.eye(count)
        for rows, block in ((slice(q), self.outlook), ([C, H], direct), (past, history.B)):
            now[rows, :size] -= block[:, :size]
            lead[rows, :size] -= block[:, size : 2 * size]
        lag[past, past], lag[[C, H], past] = -history.A, -history.C
        share, delta = technology.capital_share, technology.delta
        now[q, [Y, H]] = -1.0, 1.0
        rental = 1.0 - technology.theta * (1.0 - delta)
        lead[lam, [lam, Y]], now[lam, K] = (-1.0, -rental), rental
        now[Y, [z, H]], lag[Y, K] = (-1.0, share - 1.0), -share
        output, consumption, invested = self.levels[:3]
        now[investment, [Y, C]] = -output / invested, consumption / invested
        now[K, investment], lag[K, K], lag[z, z] = -delta, delta - 1.0, -rho
        jumps = np.array([*range(size), Y])
        return LinearSystem(lag, now, lead, -np.eye(count)[:, [z]], np.arange(K, count), jumps)

    def solve(self, rho: float) -> Solved:
        """The deterministic solution, then the jump in promises that a shock brings.

        With R the outlook's coefficients on the history, S those on the shock, and W the effect of
        a surprise on the history, the history jumps by W (I - R W)^-1 S: Proposition 1.
        """
        try:
            on_states, on_shocks = solve_system(self.deterministic(rho), 1.0 - 1e-9)
        except Failure as failure:
            reason = {"many": "many stable solutions", "none": "no stable solution"}
            raise DeterminacyError(
                f"The linearised economy has {reason.get(failure.kind, 'singular equations')}."
            ) from None
        return Solved(on_states, self.with_surprise(on_states, on_shocks))

    def with_surprise(self, on_states: Array, impact: Array) -> Array:
        """What news does on impact, once the promises made before it have answered."""
        if not self.settings.contingent:
            return impact
        size = len(self.outlook) + 2
        moved = on_states[:, 2:] @ self.history.B[:, 2 * size :]
        return impact + moved @ np.linalg.solve(np.eye(size) - moved[:size], impact[:size])

    def linear(self, solved: Solved, shock_sd: float) -> LinearSolution:
        size, levels = len(self.outlook) + 2, self.levels
        rows = size + np.array([0, 1, 2, 4, 3, -2, -1, 5])
        units = np.append(levels[:-1], 1.0)[:, None]
        states = ("K", "z", *(f"history_{k + 1}" for k in range(len(self.history.A))))
        scale = np.ones(len(states))
        scale[0] = levels[3]
        on_states, on_shocks = solved.on_states / scale, solved.on_shocks
        return LinearSolution(
            VARIABLES,
            states,
            ("e",),
            levels,
            scale[:, None] * on_states[size + 4 :],
            scale[:, None] * on_shocks[size + 4 :],
            units * on_states[rows],
            units * on_shocks[rows],
            np.array([[shock_sd**2]]),
            "spline-history",
        )

    def drivers(self, solved: Solved, shock: float, periods: int) -> Array:
        """[period, driver] after a shock in period 1. Row 0 holds the surprise in promises."""
        size = len(self.outlook) + 2
        path = [solved.on_shocks[:, 0] * shock]
        for _ in range(periods):
            path.append(solved.on_states @ path[-1][size + 4 :])
        outlook, drivers = np.array(path)[:, :size], np.zeros((periods + 1, 3 * size))
        drivers[1:, : 2 * size] = np.hstack([outlook[:-1], outlook[1:]])
        drivers[0, 2 * size :] = outlook[0] * self.settings.contingent
        return drivers
