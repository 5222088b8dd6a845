"""The Mirrlees business-cycle economy of Veracierto (2019, 2025)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...numerics.arrays import Array
from ..contracts.economy import ContractEconomy
from ..contracts.problem import Branch, Contract, Prices, Rules
from ..contracts.settings import PAPER_KNOTS
from ..errors import ModelError

PAPER_BOUNDS = (-35.0, -16.3)
TYPES = ("low", "high")
_FARTHEST = 250.0  # in log consumption, whose square must not overflow


@dataclass(frozen=True, kw_only=True)
class Mirrlees(ContractEconomy):
    """Utility is u(c) + alpha n(1 - h), both CRRA. Only the agent sees alpha, which is i.i.d."""

    name: ClassVar[str] = "mirrlees"
    alpha_low: float = 1.643
    alpha_high: float = 2.177
    prob_low: float = 0.5
    curvature_c: float = 1.0
    curvature_l: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_between(0.0, 1.0, "prob_low")
        self.require_between(0.0, math.inf, "alpha_low", "curvature_c", "curvature_l")
        if self.alpha_low >= self.alpha_high:
            raise ModelError(
                f"alpha_low, {self.alpha_low:g}, must be below alpha_high, {self.alpha_high:g}."
            )

    def contract(self) -> "MirrleesContract":
        return MirrleesContract(self)


def utility(log_level: Any, curvature: float) -> Any:
    """(x^(1 - curvature) - 1) / (1 - curvature), of log x."""
    power = 1.0 - curvature
    return np.expm1(power * log_level) / power if power else log_level


class MirrleesContract(Contract):
    """Equations (2.6)-(2.13) of the 2025 paper, with `incentive` = xi / eta.

    A promise m stands for `value(m)`: the worth of a constant, fully insured allocation with
    exp(m) times the Pareto weight that clears the market. In that unit the rules are nearly
    straight for any curvature, and a bounded utility puts no bound on the grid.
    """

    groups = ("all",)
    branches = (Branch("all", "all", "promise_low"), Branch("all", "all", "promise_high"))

    def __init__(self, economy: Mirrlees) -> None:
        from scipy import optimize  # slow to import

        self.economy, self.technology, self.survival = economy, economy.technology, economy.survival
        self.forward = {"all": ("log_eta",)}
        self.alpha = {"low": economy.alpha_low, "high": economy.alpha_high}
        self.chance = {"low": economy.prob_low, "high": 1.0 - economy.prob_low}
        self.patience = economy.beta * economy.survival
        self.drift = math.log(economy.beta / economy.theta)
        if not self._excess_demand(-200.0) < 0.0 < self._excess_demand(200.0):
            raise ModelError("No allocation clears the market. Check alpha_low and the curvatures.")
        self.centre = float(optimize.brentq(self._excess_demand, -200.0, 200.0))
        self.gap = self._temptation() if economy.information == "private" else 0.0
        self._choose_grids()

    def _insured(self, log_eta: Any) -> dict[str, Any]:
        """Log consumption and leisure under full information."""
        economy, rules = self.economy, {}
        for s in TYPES:
            rules[f"log_c_{s}"] = log_eta / economy.curvature_c
            leisure = log_eta + math.log(self.alpha[s] / self.technology.wage)
            rules[f"log_l_{s}"] = leisure / economy.curvature_l
        return rules

    def _excess_demand(self, log_eta: float) -> float:
        rules = {name: min(value, 300.0) for name, value in self._insured(log_eta).items()}
        found = self.outcomes(np.zeros(1), rules)["all"]
        return float(found["C"] - self.technology.consumption_per_hour * found["H"])

    def _flow(self, rules: Rules, true: str, report: str) -> Any:
        leisure = utility(rules[f"log_l_{report}"], self.economy.curvature_l)
        consumption = utility(rules[f"log_c_{report}"], self.economy.curvature_c)
        return consumption + self.alpha[true] * leisure

    def value(self, promise: Any) -> Any:
        """Expected lifetime utility, the paper's v."""
        rules = self._insured(self.centre + promise)
        return sum(self.chance[s] * self._flow(rules, s, s) for s in TYPES) / (1.0 - self.patience)

    def value_slope(self, promise: Any) -> Any:
        return self.value(promise + 1e-40j).imag * 1e40

    def _temptation(self) -> float:
        """The gap between promises that would make full insurance truthful."""
        rules = self._insured(self.centre)
        gain = self._flow(rules, "low", "high") - self._flow(rules, "low", "low")
        return float(gain / (self.patience * self.value_slope(0.0)))

    def _choose_grids(self) -> None:
        """Log weights walk at random until death, so tails fall like exp(-k m), where
        log survival + k drift + k^2 variance / 2 = 0."""
        economy, settings = self.economy, self.economy.settings
        variance = max(self.chance["low"] * self.chance["high"] * self.gap**2, 1e-6)
        curvatures = economy.curvature_c, economy.curvature_l
        # Moments of promises have the mass's own lower tail; C and H have a heavier upper one.
        drift = self.drift - 0.5 * variance
        growth = 1.0 / min(curvatures)
        self.decay = self.survival * math.exp(growth * drift + 0.5 * growth**2 * variance)
        root = math.sqrt(drift**2 - 2.0 * variance * math.log(self.survival))
        down, up = (root + drift) / variance, (root - drift) / variance - growth
        if self.decay >= 1.0:
            raise ModelError(
                "Old agents' consumption or leisure grows faster than they die, so the aggregates "
                "are infinite. Raise theta, curvature_c or curvature_l, or lower survival."
            )
        if up * _FARTHEST / growth < 14.0:
            raise ModelError(
                "Old agents' consumption or leisure grows nearly as fast as they die, and no grid "
                "holds it. Raise theta, curvature_c or curvature_l, or lower survival."
            )
        ends = np.array([-1.0 / down, 1.0 / up])
        # Newborns start above or below the mean, by what they will drift over a life.
        start = math.log((1.0 - self.decay) / (1.0 - self.survival)) / growth
        start += self.patience * self.drift / (1.0 - self.patience)
        margin = np.array([min(start, 0.0), max(start, 0.0)]).clip(-5.0, 5.0)
        lowest, highest = np.clip(margin + 14.0 * ends, -20.0, 20.0)
        lowest -= 0.1 * (highest - lowest) * (self.drift > 0.0)
        highest += 0.1 * (highest - lowest) * (self.drift < 0.0)
        enough = max(25, math.ceil((highest - lowest) / 0.25))
        count = settings.knots or (PAPER_KNOTS if settings.paper else enough)
        extent = np.clip(margin + 30.0 * ends, -60.0 / growth, _FARTHEST / growth)
        extent = np.array([min(extent[0], lowest), max(extent[1], highest)])
        # Stencils reach further than agents do, and must not feel the grid's ends.
        extent += np.array([-1.0, 1.0]) * min(0.15 * np.ptp(extent), 0.7 / growth)
        if settings.paper:
            if curvatures == (1.0, 1.0):
                lowest, highest = (np.array(PAPER_BOUNDS) - self.value(0.0)) / self.value_slope(0.0)
            self.bounds = {branch.promise: (lowest, highest) for branch in self.branches}
            extent = np.array([lowest, highest]) + 0.03 * (highest - lowest) * np.array([-1, 1])
        self.knots = np.linspace(lowest, highest, count)
        points = int(np.clip(np.ptp(extent) * growth / 0.02, max(241, 8 * count), 5000))
        self.grid = np.linspace(extent[0], extent[1], points)

    def guess(self, promise: Array) -> Rules:
        fading = self.patience * self.drift / (1.0 - self.patience)
        log_eta = self.centre + promise - fading
        return {
            "log_eta": log_eta,
            "incentive": 0.0,
            **self._insured(log_eta),
            **{f"promise_{s}": promise + self.drift for s in TYPES},
        }

    def conditions(
        self, promise: Array, rules: Rules, ahead: Mapping[str, Rules], prices: Prices
    ) -> Rules:
        economy, log_eta, incentive = self.economy, rules["log_eta"], rules["incentive"]
        future = {s: self.patience * self.value(rules[f"promise_{s}"]) for s in TYPES}
        truthful = {s: self._flow(rules, s, s) + future[s] for s in TYPES}
        lying = self._flow(rules, "low", "high") + future["high"]
        delivered, scale = (
            sum(self.chance[s] * truthful[s] for s in TYPES),
            self.value_slope(promise),
        )
        private = economy.information == "private"
        found = {
            "log_eta": (delivered - self.value(promise)) / scale,
            "incentive": (truthful["low"] - lying) / scale if private else incentive,
        }
        for s, sign in zip(TYPES, (1.0, -1.0), strict=True):
            tilt = sign * incentive / self.chance[s]
            weight = log_eta + np.log(1.0 + tilt)
            leisure = log_eta + np.log(self.alpha[s] + self.alpha["low"] * tilt) - prices.log_wage
            found[f"log_c_{s}"] = economy.curvature_c * rules[f"log_c_{s}"] - weight
            found[f"log_l_{s}"] = economy.curvature_l * rules[f"log_l_{s}"] - leisure
            next_weight = ahead[f"promise_{s}"]["log_eta"] + prices.growth
            found[f"promise_{s}"] = next_weight - self.drift - weight
        return found

    def probabilities(self, rules: Rules) -> Rules:
        return {f"promise_{s}": self.chance[s] for s in TYPES}

    def outcomes(self, promise: Array, rules: Rules) -> Mapping[str, Rules]:
        consumption, leisure = (
            sum(self.chance[s] * np.exp(rules[f"{name}_{s}"]) for s in TYPES)
            for name in ("log_c", "log_l")
        )
        return {"all": {"C": consumption, "H": 1.0 - leisure}}

    def statistics(self, promise: Array, rules: Rules) -> Mapping[str, Rules]:
        found = {
            name: [sum(self.chance[s] * rules[f"{name}_{s}"] ** k for s in TYPES) for k in (1, 2)]
            for name in ("log_c", "log_l")
        }
        return {"all": {"v": [self.value(promise), self.value(promise) ** 2], **found}}

    def doubts(self, rules: Rules) -> Mapping[str, Rules]:
        negative = sum(self.chance[s] * (rules[f"log_l_{s}"] > 0.0) for s in TYPES)
        return {"all": {"works negative hours": negative}}
