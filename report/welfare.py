"""Policies ranked by their welfare, as tables and a page."""

from collections.abc import Mapping
from typing import Any

from ..solve.policy.comparison import PolicyComparison
from .document import Report
from .tables import Table

FORMAT_VERSION = 1


def welfare_tables(found: PolicyComparison) -> list[Table]:
    frame, kind = found.welfare.copy(), "loss" if found.is_loss else "utility"
    note = (
        f"The {kind}, discounted at {found.discount:g}, to second order. Conditional values start "
        f"from the steady state under {found.start}, and the cost is their distance from the best."
    )
    if "commitment" in frame.index:
        note += " The timeless planner keeps the steady state's promises; the other has made none."
    if found.consumption:
        frame[f"% of {found.consumption}"] = 100.0 * frame.pop("consumption_share")
    for name, values in found.chosen.items():
        note += f" For '{name}', {', '.join(f'{k} = {v:.6g}' for k, v in values.items())}."
    volatilities = found.volatilities.loc[frame.index]
    return [
        Table("policies", "Policies, from the best", frame, note, ".8g"),
        Table("volatilities", "Standard deviations, to first order", volatilities, digits=".5g"),
    ]


def welfare_report(found: PolicyComparison, result: Mapping[str, Any]) -> Report:
    sections = {"Welfare": welfare_tables(found)}
    return Report(found.name, "Policies compared", [], sections, result, {}, result["notices"])
