"""The steady population, and the adjoint that differentiates its aggregates in the history."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...numerics.arrays import Array
from ..errors import SteadyStateError
from .noise import grid_expectation
from .problem import Contract, Rules, differentiate
from .rules import Linearisation
from .series import POLE, laguerre_terms
from .splines import Spline, local_polynomials

AGGREGATES = ("C", "H")
Measure = Callable[[Any, Rules], Mapping[str, list[Any]]]


class Population:
    """Agents under the steady rules. Functions of an agent are held by group and grid point.

    One period of history is, in order: each branch's promise at the knots, each branch's
    probability at the knots, and the promise to newborns, `entry`.
    """

    def __init__(self, contract: Contract, steady: Linearisation) -> None:
        self.contract, self.steady = contract, steady
        knots, grid, branches = contract.knots, contract.grid, contract.branches
        self.splines = {name: Spline(knots, values) for name, values in steady.by_name.items()}
        self.rules = np.array([spline(grid) for spline in self.splines.values()])
        chances, self.chance_slopes = differentiate(self._probabilities, steady.values)
        self.chances = [Spline(knots, values) for values in chances.T]
        self.within = np.clip(grid, knots[0], knots[-1])  # probabilities are not extrapolated
        self.shocks = grid_expectation(grid, contract.noise) if contract.noise else None
        self.arrivals = [self._arrive(self.splines[b.promise](grid)) for b in branches]
        empty = sparse.csr_array((len(grid), len(grid)))
        blocks = {(a, b): empty for a in contract.groups for b in contract.groups}
        for branch, chance, (arrive, _) in zip(branches, self.chances, self.arrivals, strict=True):
            flow = sparse.diags_array(contract.survival * chance(self.within)) @ arrive
            blocks[branch.source, branch.target] = blocks[branch.source, branch.target] + flow
        rows = [[blocks[a, b] for b in contract.groups] for a in contract.groups]
        self.transition: Any = sparse.csr_array(sparse.block_array(rows))
        size = self.transition.shape[0]
        lifetime = self._discounted(1.0)
        self.outcomes, self._outcome_slopes = self.tabulate(self.aggregates)
        self.entry = self._clearing_promise(lifetime.solve(self.outcomes)[: len(grid)])
        births = np.zeros((2, size))
        for row, weights in enumerate(self._arrive(np.array([self.entry]))):
            births[row, : len(grid)] = (1.0 - contract.survival) * weights.toarray()[0]
        self.birth_slope: Array = births[1]
        # Quadrature weights: exact for smooth functions, and not all positive beside an atom.
        self.mass: Array = lifetime.solve(births[0], trans="T")
        self.totals: Array = self.mass @ self.outcomes

    def _arrive(self, promises: Array) -> list[Any]:
        """The matrices that give a function's expectation at these promises, and its slope."""
        found = local_polynomials(self.contract.grid, promises)
        return [each if self.shocks is None else each @ self.shocks for each in found]

    def _probabilities(self, values: Any) -> list[Any]:
        found = self.contract.probabilities(dict(zip(self.steady.names, values, strict=True)))
        return [found[branch.promise] for branch in self.contract.branches]

    def aggregates(self, promise: Any, rules: Rules) -> dict[str, list[Any]]:
        found = self.contract.outcomes(promise, rules)
        return {group: [each[name] for name in AGGREGATES] for group, each in found.items()}

    def _clearing_promise(self, lifetime: Array) -> float:
        """The promise to newborns at which C + delta K = Y."""
        from scipy import optimize  # slow to import

        grid = self.contract.grid
        excess = lifetime @ [1.0, -self.contract.technology.consumption_per_hour]
        excess = excess if self.shocks is None else self.shocks @ excess
        crossings = np.flatnonzero((excess[:-1] < 0.0) & (excess[1:] >= 0.0))
        if not crossings.size:
            raise SteadyStateError("No promise to newborns within the grid clears the market.")
        cell = crossings[0]

        def gap(promise: float) -> float:
            return float((local_polynomials(grid, np.array([promise]))[0] @ excess)[0])

        low, high = grid[cell : cell + 2]
        if gap(low) * gap(high) >= 0.0:  # the root is a grid point, up to rounding
            return float(min(low, high, key=lambda promise: abs(gap(promise))))
        return float(optimize.brentq(gap, low, high, xtol=1e-14))

    def rows(self, group: str) -> slice:
        start = self.contract.groups.index(group) * len(self.contract.grid)
        return slice(start, start + len(self.contract.grid))

    def tabulate(self, measure: Measure) -> tuple[Array, Array]:
        """Its values [agent, output], and their derivatives [agent, output, rule]."""
        groups, grid = self.contract.groups, self.contract.grid

        def every_group(values: Any) -> list[Any]:
            found = measure(grid, dict(zip(self.steady.names, values, strict=True)))
            return [each for group in groups for each in found[group]]

        values, slopes = differentiate(every_group, self.rules)
        return np.vstack(np.hsplit(values, len(groups))), np.vstack(np.hsplit(slopes, len(groups)))

    def direct(self, slopes: Array | None = None) -> Array:
        """The derivative of this period's totals in this period's rules: [output, rule, knot]."""
        slopes = self._outcome_slopes if slopes is None else slopes
        grid = self.contract.grid
        weighted = (self.mass[:, None, None] * slopes).reshape(-1, len(grid), *slopes.shape[1:])
        by_rule = zip(weighted.sum(axis=0).T, self.splines.values(), strict=True)
        return np.stack([weights @ spline.basis(grid) for weights, spline in by_rule], axis=1)

    def history(self, rules: Array, entry: Array) -> Array:
        """A period of history from changes in the rules [rule, knot, column] and in `entry`."""
        promises = rules[[self.steady.names.index(b.promise) for b in self.contract.branches]]
        chances = (self.chance_slopes @ rules.transpose(1, 0, 2)).transpose(1, 0, 2)
        return np.vstack([*promises, *chances, entry])

    def adjoint(self, lags: int, directions: Array, outcomes: Array | None = None) -> Array:
        """The effect on totals 1 + n periods on of each change in history: [n, output, change].

        With E_0 = f and E_n+1(v) = survival sum_s p_s(v) E_n(w_s(v)), the effect is
        survival sum_s integral of [p_s E_n'(w_s) dw_s + E_n(w_s) dp_s] dmu, plus the newborns'.
        """
        expected, push = self.outcomes if outcomes is None else outcomes, self._push(directions)
        effects = np.empty((lags, expected.shape[1], directions.shape[1]))
        for n in range(lags):
            effects[n], expected = expected.T @ push, self.transition @ expected
        return effects

    def adjoint_series(self, most: int, directions: Array, tolerance: float) -> Array | None:
        """The Laguerre series of `adjoint` over an endless history, if `most` terms hold it."""
        push, solve = self._push(directions), self._discounted(POLE).solve
        return laguerre_terms(solve, self.outcomes, lambda each: each.T @ push, tolerance, most)

    def _discounted(self, discount: float) -> Any:
        """The factors of I - discount transition."""
        identity = sparse.eye_array(self.transition.shape[0])
        return splu(sparse.csc_array(identity - discount * self.transition))

    def _push(self, directions: Array) -> Array:
        """The change in next period's `mass` that each change in history makes."""
        contract = self.contract
        changes = directions[:-1].reshape(2, len(contract.branches), len(contract.knots), -1)
        push = np.outer(self.transition.T @ self.birth_slope, directions[-1])
        for k, branch in enumerate(contract.branches):
            mass = contract.survival * self.mass[self.rows(branch.source), None]
            chance, (arrive, slope) = self.chances[k], self.arrivals[k]
            moved = self.splines[branch.promise].basis(contract.grid) @ changes[0, k]
            push[self.rows(branch.target)] += slope.T @ (
                mass * chance(self.within)[:, None] * moved
            ) + arrive.T @ (mass * (chance.basis(self.within) @ changes[1, k]))
        return np.asarray(push)

    def warnings(self) -> list[str]:
        contract, grid = self.contract, self.contract.grid
        found: list[str] = []
        by_group = self.mass.reshape(len(contract.groups), -1)
        outer = (grid < contract.knots[1]) | (grid > contract.knots[-2])
        if (share := by_group[:, outer].sum()) > 1e-4:
            found.append(f"A share {share:.2g} of agents is at the ends of the grid of promises.")
        shares: dict[str, float] = {}
        rules = dict(zip(self.steady.names, self.rules, strict=True))
        for group, doubts in contract.doubts(rules).items():
            for text, chance in doubts.items():
                shares[text] = shares.get(text, 0.0) + float(self.mass[self.rows(group)] @ chance)
        return found + [f"A share {s:.2g} of agents {t}." for t, s in shares.items() if s > 1e-6]
