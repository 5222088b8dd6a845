"""The planner's problem with hidden search, maximised globally and coarsely.

It is not concave, so first-order conditions have roots that are not the optimum. Value iteration
starts Newton's method beside the right one, and one more step of it checks where that ended.
"""

from typing import Any

import numpy as np

from ...numerics.arrays import Array
from ..contracts.problem import Contract, Rules
from ..contracts.splines import Spline

_EFFORTS = 24
_STEPS = 60
_BEYOND = np.linspace(0.25, 3.0, 12)
_CARRIED = ("value_unemployed", "profit_unemployed", "value_employed", "profit_employed")


class SearchContract(Contract):
    """A contract in which effort finds a job. `patience` is beta times survival."""

    search_scale: float
    search_rate: float
    separation: float
    patience: float
    drift: float
    most_search: float
    least_gain: float

    def finding(self, search: Any) -> Any:
        return -self.search_scale * np.expm1(-self.search_rate * search)

    def marginal(self, search: Any) -> Any:
        return self.search_rate * (self.search_scale - self.finding(search))


class SearchProblem:
    """Next period's values and profits are straight between knots."""

    def __init__(self, contract: SearchContract) -> None:
        self.contract = contract
        self.chances = contract.finding(contract.most_search) * np.linspace(0, 1, _EFFORTS) ** 2
        self.efforts = -np.log1p(-self.chances / contract.search_scale) / contract.search_rate
        places = np.arange(len(contract.knots))
        inner = np.interp(np.arange(0.0, places[-1] + 0.1, 0.2), places, contract.knots)
        self.points = np.concatenate([inner[0] - _BEYOND[::-1], inner, inner[-1] + _BEYOND])
        self.rewards = 1.0 / (contract.patience * contract.marginal(self.efforts))

    def _ahead(self, rules: Rules) -> Array:
        """Next period's mean consumption, and then `_CARRIED`."""
        contract, knots = self.contract, self.contract.knots
        rows = [contract.expectations[k](Spline(knots, rules[k]))(self.points) for k in _CARRIED]
        c = np.exp(rules["log_c"][0] - knots[0] + self.points + 0.5 * contract.noise**2)
        for value, profit in (rows[:2], rows[2:]):
            value[:] = np.maximum.accumulate(value)
            # Far from the threshold cells are wide, and only the envelope keeps profit concave.
            costs = np.append(0.0, np.cumsum(np.diff(value) * 0.5 * (c[1:] + c[:-1])))
            edge = np.searchsorted(self.points, 0.0)
            profit[:] = profit[edge] + costs[edge] - costs
        return np.array([c, *rows])

    def _options(self, ahead: Array, c: Array) -> tuple[Array, Array]:
        """[effort, knot]: what each effort gains over none, in utility, and the penalised value."""
        later, value_u, profit_u, value_e, profit_e = ahead
        shrink = np.exp(self.contract.drift)
        failing = np.empty((_EFFORTS, len(c)))
        for k, (p, reward) in enumerate(zip(self.chances, self.rewards, strict=True)):
            values = np.sort(np.append(value_u, value_e - reward))
            cost = p * np.interp(values + reward, value_e, later)
            cost += (1.0 - p) * np.interp(values, value_u, later)
            failing[k] = np.interp(shrink * c, cost, values)
        p, reward = self.chances[:, None], self.rewards[:, None]
        profit = p * np.interp(failing + reward, value_e, profit_e)
        profit += (1.0 - p) * np.interp(failing, value_u, profit_u)
        worth = self.contract.patience * (failing + p * reward + profit / (shrink * c))
        worth -= self.efforts[:, None]
        return worth - worth[0], failing

    def _step(self, rules: Rules, threshold: float) -> tuple[dict[str, Array], Array]:
        """The best rules with knots measured from `threshold`, and their gains from search."""
        contract, ahead = self.contract, self._ahead(rules)
        later, value_u, profit_u, value_e, profit_e = ahead
        patience, log_c = contract.patience, threshold + contract.knots
        c, shrink = np.exp(log_c), np.exp(contract.drift)
        gains, failing = self._options(ahead, c)
        best, knots = gains.argmax(axis=0), np.arange(len(c))
        # A parabola through the best effort and its neighbours places it between them.
        near = best.clip(1, _EFFORTS - 2) + np.array([[-1], [0], [1]])
        left, middle, right = gains[near, knots]
        t = (0.5 * (right - left) / np.maximum(2.0 * middle - left - right, 1e-30)).clip(-1, 1)
        t = np.where(best > 0, t, -1.0)
        shares = np.array([0.5 * t * (t - 1.0), 1.0 - t * t, 0.5 * t * (t + 1.0)])
        p, failed = (shares * self.chances[near]).sum(0), (shares * failing[near, knots]).sum(0)
        search = -np.log1p(-p / contract.search_scale) / contract.search_rate
        hired = failed + 1.0 / (patience * contract.marginal(search))
        profit = p * np.interp(hired, value_e, profit_e)
        profit += (1.0 - p) * np.interp(failed, value_u, profit_u)
        mixed = (1.0 - contract.separation) * ahead[3:] + contract.separation * ahead[1:3]
        kept = [np.interp(shrink * c, later, row) for row in mixed]
        up, down = np.interp(hired, value_e, later), np.interp(failed, value_u, later)
        up = np.where(best > 0, up, down)
        weights = up, down, shrink * c, shrink * c
        found = {
            "log_c": log_c,
            "search": search,
            "incentive": (up - down) / (shrink * c),
            "value_unemployed": log_c - search + patience * (failed + p * (hired - failed)),
            "profit_unemployed": patience / shrink * profit - c,
            "value_employed": log_c + patience * kept[0],
            "profit_employed": contract.technology.wage - c + patience / shrink * kept[1],
        }
        for branch, weight in zip(contract.branches, weights, strict=True):
            found[branch.promise] = np.log(weight) - 0.5 * contract.noise**2 - threshold
        return found, gains.max(axis=0)

    def regret(self, rules: Rules) -> Array:
        """By knot, how much the best effort gains over the one in `rules`, in utility."""
        gains = self._options(self._ahead(rules), np.exp(rules["log_c"]))[0]
        chosen = np.sqrt(self.contract.finding(rules["search"]).clip(0.0) / self.chances[-1])
        below = (chosen * (_EFFORTS - 1)).astype(np.intp).clip(max=_EFFORTS - 2)
        around = np.take_along_axis(gains, np.array([below, below + 1]), axis=0)
        return np.asarray(gains.max(axis=0) - around.max(axis=0))

    def iterate(self, rules: Rules) -> Rules:
        """From these rules, with the knots following the last of them that searches."""
        knots = self.contract.knots
        edge = np.flatnonzero(knots == 0.0)[0]
        threshold = rules["log_c"][edge]
        for _ in range(_STEPS):
            rules, gains = self._step(rules, threshold)
            last = max(int(np.argmin(gains[:-1] > self.contract.least_gain)) - 1, 0)
            threshold += 0.5 * (knots[last] + knots[last + 1] - knots[edge + 1])
        # The threshold is found to a cell, so the last knots below it borrow a searcher's rules.
        places = np.arange(len(knots))
        source = np.where(
            places <= edge, np.minimum(places, last), np.maximum(places, np.argmin(gains > 0.0))
        )
        return {k: rule if k == "log_c" else rule[source] for k, rule in rules.items()}
