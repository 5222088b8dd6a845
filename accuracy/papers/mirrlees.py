"""The Mirrlees figures of Veracierto (2025, Figures 1 to 7; 2019, Figures 1 to 6), redrawn."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from ...solve import ContractSolution
from ...solve.contracts.problem import Rules
from ...solve.economies.mirrlees import TYPES, Mirrlees, MirrleesContract
from ..checks import Exhibit
from ..references.mirrlees import log_closed_form

_PERIODS = 40
_AGGREGATES = ["Y", "C", "I", "K", "H"]
_RULES = {"u": "log_c", "n": "log_l", "w": "promise"}
_SPREADS = {"v": "promised value", "log_c": "log consumption", "log_l": "log leisure"}


class _HoursContract(MirrleesContract):
    def statistics(self, promise: Array, rules: Rules) -> Mapping[str, Rules]:
        """With log hours, of which a few in a million would be undefined without a floor."""
        hours = {s: -np.expm1(rules[f"log_l_{s}"]) for s in TYPES}
        logs = {s: np.log(np.where(h.real > 0.01, h, 0.01)) for s, h in hours.items()}
        moments = [sum(self.chance[s] * logs[s] ** k for s in TYPES) for k in (1, 2)]
        return {"all": {**super().statistics(promise, rules)["all"], "log_h": moments}}


@dataclass(frozen=True, kw_only=True)
class _WithHours(Mirrlees):
    def contract(self) -> MirrleesContract:
        return _HoursContract(self)


def in_logs(solution: ContractSolution) -> pd.DataFrame:
    return (solution.linear.irf("e", _PERIODS) / solution.linear.steady_state)[_AGGREGATES]


def _panels(lines: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(lines, axis=1).swaplevel(axis=1)


def _steady(solution: ContractSolution, contract: MirrleesContract) -> dict[str, pd.DataFrame]:
    rules, shares = (
        frame.set_axis(pd.Index(contract.value(frame.index.to_numpy()), name="promised value"))
        for frame in (solution.rules, solution.distribution)
    )
    lines: dict[tuple[str, str], Any] = {}
    gaps = {}
    for label, name in _RULES.items():
        for age, found in (("old", rules), ("young", solution.newborn)):
            for s in TYPES:
                rule = found[f"{name}_{s}"]
                lines[label, f"{age}, {s}"] = contract.value(rule) if label == "w" else rule
        gaps[label] = (lines[label, "old, high"] - lines[label, "old, low"]).round(9)
    return {
        "distribution: Shares of agents between knots (2025, Figure 1; 2019, 1.A)": shares,
        "rules: Steady-state rules (2025, Figures 2.A to 2.C; 2019, 1.B to 1.D)": pd.DataFrame(
            lines
        ),
        "gaps: The high type's rules less the low type's (2025, Figure 2.D)": pd.DataFrame(gaps),
    }


def _shifts(solution: ContractSolution, contract: MirrleesContract) -> dict[str, pd.DataFrame]:
    """The young by type, and the old at the lowest and highest of the middle knots."""
    old, young = solution.rule_responses(_PERIODS), solution.newborn_responses(_PERIODS)
    quarter, frames = len(contract.knots) // 4, {}
    titles = "the utility of consumption", "the utility of leisure", "promised values"
    for k, ((label, name), title) in enumerate(zip(_RULES.items(), titles, strict=True)):
        unit, lines = contract.value_slope(0.0) if label == "w" else 1.0, {}
        for s in TYPES:
            lines["young", s] = young[f"{name}_{s}"]
            for side, knot in (("poor", quarter), ("rich", -1 - quarter)):
                lines[f"old and {side}", s] = old[f"{name}_{s}", contract.knots[knot]]
        frame = unit * pd.DataFrame(lines).iloc[int(label != "w") :]
        frames[f"{label}: Responses of {title} (2025, Figure {k + 3}; 2019, {k + 2})"] = frame
    return frames


def _spreads(solution: ContractSolution) -> pd.DataFrame:
    frame = pd.DataFrame(solution.cross_section_responses(_PERIODS)["sd"])
    return frame.rename(columns=_SPREADS | {"log_h": "log hours"}).round(9)


def figures(economy: Mirrlees) -> list[Exhibit]:
    """`economy` must have log utility. The last figures change only its curvatures."""
    solution = _WithHours().with_values(economy.parameters).solve_contracts()
    contract, exact = economy.contract(), log_closed_form(economy.parameters, _PERIODS)[1]
    held = economy.with_settings(contingent=False).solve_contracts()
    ours, exact = in_logs(solution), exact[_AGGREGATES]
    lines = {
        "private": ours,
        "representative agent": exact,
        "promises held on impact": in_logs(held),
    }
    curved = economy.with_values(curvature_c=2.0, curvature_l=2.0)
    both = {k: replace(curved, information=k).solve_contracts() for k in ("private", "full")}
    frames = {
        **_steady(solution, contract),
        **_shifts(solution, contract),
        "spreads: Responses of s.d. across agents (2025, Figure 6; 2019, 5.A)": _spreads(solution),
        "responses: Responses in logs (2025, Figures 7.A and 7.B; 2019, 5.B and 5.C)": _panels(
            lines
        ),
        "differences: Private less representative agent (2025, Figure 7.C)": ours - exact,
        "crra_spreads: Curvatures 2 and 2: s.d. across agents (2019, Figure 6.A)": _spreads(
            both["private"]
        ),
        "crra_logs: Curvatures 2 and 2: responses (2019, Figures 6.B and 6.C)": _panels(
            {k: in_logs(each) for k, each in both.items()}
        ),
    }
    named = ((key.split(": ", 1), frame) for key, frame in frames.items())
    return [Exhibit(name, title, frame, plot="lines") for (name, title), frame in named]
