"""Hopenhayn and Nicolini's unemployment insurance in a business cycle: Veracierto (2019)."""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..contracts.economy import ContractEconomy
from ..contracts.problem import Branch, Contract, Prices, Rules
from ..errors import ModelError, SteadyStateError
from ..linear import Array


@dataclass(frozen=True, kw_only=True)
class UnemploymentInsurance(ContractEconomy):
    """Utility is log c - s. Hidden search s finds a job with the probability
    search_scale (1 - exp(-search_rate s)), and a job ends with the probability `separation`."""

    name: ClassVar[str] = "unemployment-insurance"
    separation: float = 0.112
    search_scale: float = 8.0
    search_rate: float = 0.016

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_between(0.0, 1.0, "separation")
        self.require_between(0.0, math.inf, "search_scale", "search_rate")
        if self.settings.paper:
            raise ModelError("The paper's settings are those of mirrlees. Give knots and lags.")

    def contract(self) -> "InsuranceContract":
        return InsuranceContract(self)


class InsuranceContract(Contract):
    """The first-order conditions of (5.2)-(5.6).

    A promise is measured by the log consumption that it buys now, which is log eta, and `value` is
    its lifetime utility. Just below retirement a whole range of values costs the same at the
    margin, so that the rules are not determined as functions of value.

    `profit` is the planner's P. With p the chance of a job, finding one multiplies the Pareto
    weight by 1 + (1 - p) incentive, and failing by 1 - p incentive. Where search is zero,
    `promise_hired` is the promise that would just start it, and nobody receives it.
    """

    groups = ("unemployed", "employed")
    branches = (
        Branch("unemployed", "employed", "promise_hired"),
        Branch("unemployed", "unemployed", "promise_searching"),
        Branch("employed", "employed", "promise_kept"),
        Branch("employed", "unemployed", "promise_separated"),
    )

    def __init__(self, economy: UnemploymentInsurance) -> None:
        self.economy, self.technology, self.survival = economy, economy.technology, economy.survival
        self.forward = {
            group: ("log_c", f"value_{group}", f"profit_{group}") for group in self.groups
        }
        self.patience = economy.beta * economy.survival
        self.drift = math.log(economy.beta / economy.theta)
        self.decay = self.survival * economy.beta / economy.theta
        self.hidden = float(economy.information == "private")
        scale = economy.search_scale
        # Search stops short of certainty, where the penalty for failing would cost nothing.
        self.most_search = -math.log1p(-0.99 * min(1.0, 1.0 / scale)) / economy.search_rate
        self.bounds = {"search": (0.0, self.most_search)}
        centre, life = self._insured_log_c(), 4.0 * self.drift / (1.0 - self.survival)
        span = np.array([-1.0 + min(life, 0.0), 0.8 + max(life, 0.0)])
        # The log consumption at which search would stop under full information.
        job = self.technology.wage / (1.0 - self.patience * (1.0 - economy.separation))
        self.retirement = math.log(self.patience * self._marginal(0.0) * job)
        # With hidden effort the value jumps there, and Newton's method needs nearly even knots.
        self.crowding = 10.0 if self.hidden else 0.005
        ends = np.arcsinh((centre - self.retirement + np.outer([1.0, 1.3], span)) / self.crowding)
        count = economy.settings.knots or 100
        self.knots = np.linspace(ends[0, 0], ends[0, 1], count)
        self.grid = np.linspace(ends[1, 0], ends[1, 1], 8 * count)

    def log_c(self, promise: Any) -> Any:
        """The unit of promises, which crowds the knots where search stops."""
        return self.retirement + self.crowding * np.sinh(promise)

    def finding(self, search: Any) -> Any:
        return -self.economy.search_scale * np.expm1(-self.economy.search_rate * search)

    def _marginal(self, search: Any) -> Any:
        return self.economy.search_rate * (self.economy.search_scale - self.finding(search))

    def _insured_log_c(self) -> float:
        """Log consumption under full information and theta = beta, to place the grid."""
        from scipy import optimize  # slow to import

        kept = 1.0 - self.economy.separation

        def consumption(search: float) -> float:
            hired = self.survival * self.finding(search)
            employed = hired / (1.0 - self.survival * kept + hired)
            return float(self.technology.consumption_per_hour * employed)

        def gain(search: float) -> float:
            worth = self.technology.wage / consumption(search) + search
            worth /= 1.0 - self.patience * (kept - self.finding(search))
            return float(self.patience * self._marginal(search) * worth - 1.0)

        search = self.most_search
        if gain(1e-9 * search) <= 0.0:
            raise SteadyStateError("Nobody searches. Raise search_scale or search_rate.")
        if gain(search) < 0.0:
            search = float(optimize.brentq(gain, 1e-9 * search, search))
        return math.log(consumption(search))

    def eased(self, share: float) -> "InsuranceContract":
        """From full information and theta = beta, by steps toward the true problem."""
        other = copy.copy(self)
        other.hidden, other.drift = share * self.hidden, share * self.drift
        return other if self.hidden or self.drift else self

    def guess(self, promise: Array) -> Rules:
        """The solution under full information and theta = beta, where consumption never changes."""
        economy, patience, wage = self.economy, self.patience, self.technology.wage
        log_c = self.log_c(promise)
        c, low, high = np.exp(log_c), 0.0 * promise, np.full(len(promise), self.most_search)
        for _ in range(40):
            search = 0.5 * (low + high)
            spell = 1.0 / (1.0 - patience * (1.0 - economy.separation - self.finding(search)))
            more = patience * self._marginal(search) * (wage / c + search) * spell > 1.0
            low, high = np.where(more, search, low), np.where(more, high, search)
        rules = {"log_c": log_c, "search": low, "incentive": 0.0 * promise}
        for employed, group in enumerate(self.groups):
            working = spell * (patience * self.finding(low) / (1.0 - patience) + employed)
            rules[f"value_{group}"] = (log_c - low) / (1.0 - patience) + low * working
            rules[f"profit_{group}"] = wage * working - c / (1.0 - patience)
        return rules | {branch.promise: promise for branch in self.branches}

    def conditions(
        self, promise: Array, rules: Rules, ahead: Mapping[str, Rules], prices: Prices
    ) -> Rules:
        economy, search, incentive = self.economy, rules["search"], rules["incentive"]
        chances, marginal = self.probabilities(rules), self._marginal(search)
        p, discount = (
            chances["promise_hired"],
            self.patience * np.exp(prices.growth - self.drift),
        )
        tilt = {"promise_hired": (1.0 - p) * incentive, "promise_searching": -p * incentive}
        log_c = rules["log_c"]
        found, profits, values = {"log_c": log_c - self.log_c(promise)}, {}, {}
        for group, effort, earned in (
            ("unemployed", search, 0.0),
            ("employed", 0.0, np.exp(prices.log_wage)),
        ):
            value, profit = log_c - effort, earned - np.exp(log_c)
            for _, target, name in (b for b in self.branches if b.source == group):
                profits[name] = discount * ahead[name][f"profit_{target}"]
                values[name] = self.patience * ahead[name][f"value_{target}"]
                value = value + chances[name] * values[name]
                profit = profit + chances[name] * profits[name]
                weight = log_c + self.drift + np.log(1.0 + tilt.get(name, 0.0))
                found[name] = ahead[name]["log_c"] + prices.growth - weight
            found[f"value_{group}"] = rules[f"value_{group}"] - value
            found[f"profit_{group}"] = rules[f"profit_{group}"] - profit
        reward = values["promise_hired"] - values["promise_searching"]
        private_gain = marginal * reward - 1.0
        surplus = profits["promise_hired"] - profits["promise_searching"]
        social_gain = marginal * surplus * np.exp(-log_c)
        exposure = economy.search_rate * p * (1.0 - p) * incentive * reward
        found["incentive"] = self.hidden * private_gain + (1.0 - self.hidden) * incentive
        found["search"] = exposure - social_gain - private_gain
        return found

    def probabilities(self, rules: Rules) -> Rules:
        hired, separated = self.finding(rules["search"]), self.economy.separation
        chances = hired, 1.0 - hired, 1.0 - separated, separated
        return {b.promise: chance for b, chance in zip(self.branches, chances, strict=True)}

    def outcomes(self, promise: Array, rules: Rules) -> Mapping[str, Rules]:
        return {
            group: {"C": np.exp(rules["log_c"]), "H": float(group == "employed")}
            for group in self.groups
        }

    def statistics(self, promise: Array, rules: Rules) -> Mapping[str, Rules]:
        return {
            group: {
                "v": [rules[f"value_{group}"], rules[f"value_{group}"] ** 2],
                "log_c": [rules["log_c"], rules["log_c"] ** 2],
            }
            for group in self.groups
        }

    def caveats(self) -> list[str]:
        if not self.hidden:
            return []
        return [
            "With hidden effort the splines do not resolve the jump in value where search stops, "
            "and the solution does not settle as knots are added. Do not rely on its responses."
        ]
