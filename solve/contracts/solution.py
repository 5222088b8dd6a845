"""`ContractSolution`: the aggregates' `LinearSolution`, with the rules and the cross-section."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from ..economy import Description
from ..exhibit import Exhibit
from ..linear import PERIODS, LinearSolution
from ..perturbation.qz import Rules as Solved
from .problem import Rules
from .system import ReducedSystem


@dataclass(frozen=True, eq=False)
class ContractSolution:
    """Responses are to one standard deviation of `e` in period 1, in each rule's own units."""

    linear: LinearSolution
    system: ReducedSystem = field(repr=False)
    solved: Solved = field(repr=False)

    @property
    def warnings(self) -> list[str]:
        return self.system.population.warnings()

    @property
    def rules(self) -> pd.DataFrame:
        """The steady-state rules at the knots."""
        knots = pd.Index(self.system.contract.knots, name="promise")
        return pd.DataFrame(self.system.population.steady.by_name, knots)

    @property
    def newborn(self) -> "pd.Series[float]":
        """The promise to newborns, and the rules there."""
        people = self.system.population
        rules = {name: spline(people.entry)[0] for name, spline in people.splines.items()}
        return pd.Series({"promise": people.entry, **rules})

    @property
    def distribution(self) -> pd.DataFrame:
        """The share of all agents, by group, between each knot and the next, by its lower end."""
        contract, mass = self.system.contract, self.system.population.mass
        cells = np.searchsorted(contract.knots[1:-1], contract.grid)
        shares = {
            group: np.bincount(cells, each, len(contract.knots) - 1).clip(0.0)
            for group, each in zip(
                contract.groups, np.split(mass, len(contract.groups)), strict=True
            )
        }
        return pd.DataFrame(shares, pd.Index(contract.knots[:-1], name="promise"))

    def _drivers(self, periods: int) -> Array:
        return self.system.drivers(self.solved, self.linear.impulse("e", periods)[0, 0], periods)

    def rule_responses(self, periods: int = PERIODS) -> pd.DataFrame:
        """Columns are (rule, knot). A promise is dated when it is made, for the period after.

        Period 0 shows how promises made before the shock move when it hits.
        """
        names, knots = self.system.population.steady.names, self.system.contract.knots
        columns = pd.MultiIndex.from_product([list(names), list(knots)], names=["rule", "promise"])
        values = self._drivers(periods) @ self.system.rules.reshape(len(columns), -1).T
        return pd.DataFrame(values, pd.RangeIndex(periods + 1, name="period"), columns)

    def newborn_responses(self, periods: int = PERIODS) -> pd.DataFrame:
        """The responses of `newborn`, dated as in `rule_responses`."""
        people, system = self.system.population, self.system
        rows = {"promise": system.entry}
        for (name, spline), rule in zip(people.splines.items(), system.rules, strict=True):
            slope = spline(people.entry, derivative=True)
            rows[name] = spline.basis(people.entry)[0] @ rule + slope * system.entry
        drivers = self._drivers(periods)
        return pd.DataFrame({k: drivers @ row for k, row in rows.items()}).rename_axis("period")

    @cached_property
    def _statistics(self) -> tuple[list[str], Array, Array]:
        contract, people = self.system.contract, self.system.population
        rules = dict(zip(people.steady.names, people.rules, strict=True))
        names = list(contract.statistics(contract.grid, rules).get(contract.groups[0], ()))

        def measure(promise: Any, rules: Rules) -> dict[str, list[Any]]:
            found = contract.statistics(promise, rules)
            return {g: [found[g][n][k] for k in (0, 1) for n in names] for g in contract.groups}

        if not names:
            count = len(people.mass)
            return names, np.zeros((count, 0)), np.zeros((count, 0, len(rules)))
        return names, *people.tabulate(measure)

    @property
    def cross_section(self) -> pd.DataFrame:
        """Steady-state means and standard deviations across agents."""
        names, values, _ = self._statistics
        mean, square = np.split(self.system.population.mass @ values, 2)
        variance = np.where(square - mean**2 > 1e-11 * square, square - mean**2, 0.0)
        return pd.DataFrame({"mean": mean, "sd": np.sqrt(variance)}, names)

    def cross_section_responses(self, periods: int = PERIODS) -> pd.DataFrame:
        """Columns are (mean or sd, quantity). A standard deviation of zero is given no response."""
        (names, values, slopes), system = self._statistics, self.system
        people, drivers = system.population, self._drivers(periods)
        if not names:
            return pd.DataFrame(index=pd.RangeIndex(1, periods + 1, name="period"))
        direct = np.tensordot(people.direct(slopes), system.rules)
        totals = drivers[1:] @ (direct + np.outer(people.birth_slope @ values, system.entry)).T
        lags = min(periods, system.lags)
        for n, effect in enumerate(people.adjoint(lags, system.directions, values)):
            totals[n:] += drivers[: periods - n] @ effect.T
        mean, square = np.hsplit(totals, 2)
        level, sd = self.cross_section.to_numpy().T
        spread = (0.5 * square - level * mean) / np.where(sd > 0.0, sd, np.inf)
        index = pd.RangeIndex(1, periods + 1, name="period")
        parts = {"mean": mean, "sd": spread}
        return pd.concat({k: pd.DataFrame(v, index, names) for k, v in parts.items()}, axis=1)

    def summary(self) -> str:
        sections = self.linear.steady_state.to_string(), self.cross_section.to_string()
        return "\n".join(
            ["Steady state", sections[0], "Across agents", sections[1], *self.warnings]
        )

    def describe(self, periods: int) -> Description:
        responses, system, across = (
            self.cross_section_responses(periods),
            self.system,
            self.cross_section,
        )
        moves = {k: pd.DataFrame(responses.get(k)) for k in ("mean", "sd")}
        results = {
            "rules": self.rules.reset_index().to_dict("list"),
            "newborn": self.newborn.to_dict(),
            "distribution": self.distribution.reset_index().to_dict("list"),
            "cross_section": across.to_dict("index"),
            "cross_section_irf": {k: frame.to_dict("list") for k, frame in moves.items()},
            "knots": len(system.contract.knots),
            "lags": system.lags,
            "engine": system.settings.engine,
            "relative_standard_error": system.standard_error,
        }
        below = self.distribution.cumsum().shift(fill_value=0.0)
        inside = below.sum(axis=1).between(1e-4, 1.0 - 1e-3)
        # Knots reach far into the tails, which would flatten all that happens where agents live.
        lived = inside | inside.shift(1, fill_value=False) | inside.shift(-1, fill_value=False)
        knots = below.index[lived] if lived.any() else below.index
        figures = [
            ("rules", "Steady-state rules", self.rules.loc[knots].round(12)),
            ("distribution", "Shares of agents below a promise", below.loc[knots]),
            ("dispersion", "Responses of standard deviations across agents", moves["sd"].round(12)),
        ]
        title = "Across agents, in the steady state"
        exhibits = [Exhibit("cross_section", title, across.rename_axis("quantity"), digits=".6g")]
        exhibits += [Exhibit(*each, plot="panels") for each in figures]
        return Description(self.warnings, "", results, "The contract", exhibits)
