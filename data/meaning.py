"""Can these accounts be what they are taken for: real, per person, and at one rate?"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from .codes import ROLES
from .reader import Dataset

_CURRENT = re.compile(
    r"(?i)current[ _-](price|dollar|lcu|us\b|\$)|\bnominal\b|prix courants|precios corrientes|"
    r"jeweiligen preisen|名目|, value\b|price.base=V\b|=CP_M|ions of dollars\]"
)
_CONSTANT = re.compile(r"(?i)constant|chain|\breal\b|volume|preisbereinigt|実質|=CLV|price.base=L")


class Finding(NamedTuple):
    text: str
    is_impossible: bool = False


def _prices(description: str) -> str:
    is_current, is_constant = (bool(each.search(description)) for each in (_CURRENT, _CONSTANT))
    return "" if is_current == is_constant else "current" if is_current else "constant"


def price_findings(dataset: Dataset) -> list[Finding]:
    """From what the files say of the series."""
    bases = {
        r: _prices(dataset.descriptions[r])
        for r in ("y", "x", "c", "g")
        if r in dataset.descriptions
    }
    remedy = "Map y to real output, and ny to output at current prices."
    if bases.pop("y", "") == "current":
        return [Finding(f"'y' ({dataset.formulas['y']}) is at current prices. {remedy}", True)]
    wrong = "constant" if "ny" in dataset.formulas else "current"
    if names := [f"'{role}'" for role, base in bases.items() if base == wrong]:
        total = "ny" if wrong == "constant" else "y"
        return [
            Finding(
                f"{' and '.join(names)}: at {wrong} prices, unlike {total}, so shares are "
                f"wrong. {remedy}"
            )
        ]
    return []


def _trend(values: "pd.Series[float]", a_year: int) -> tuple[float, float]:
    """Growth a year, in logs, and the years that it spans."""
    logs = np.log(values.where(values > 0.0).to_numpy())
    time = np.flatnonzero(np.isfinite(logs))
    if len(time) < 5 * a_year:
        return 0.0, 0.0
    return a_year * float(np.polyfit(time, logs[time], 1)[0]), float(np.ptp(time) / a_year)


def level_findings(
    levels: pd.DataFrame,
    population: "pd.Series[float] | None",
    dataset: Dataset,
    *,
    has_endowment: bool,
    is_per_capita: bool,
) -> list[Finding]:
    """From the observables themselves. `is_per_capita` is the user's own word for it."""
    a_year, hours, found = 1 if dataset.frequency == "annual" else 4, levels["h"].mean(), []
    (growth, years), (toil, _) = _trend(levels["y"], a_year), _trend(levels["h"], a_year)
    is_real = dataset.recognised or _prices(dataset.descriptions.get("y", "")) == "constant"
    if growth > 0.055 and not is_real:
        text = (
            f"'y' grows by {growth:.1%} a year. Is it at current prices, or a total? Real output "
            "per person seldom grows by over 5%."
        )
        found.append(Finding(text, growth > 0.15 and years >= 10))
    if (
        population is None
        and not is_per_capita
        and (dataset.recognised or min(toil / 0.005, toil * years / 0.2) > 1.0)
    ):
        why = (
            "A publisher's series are totals"
            if dataset.recognised
            else f"Hours grow by {toil:.1%} a year"
        )
        found.append(
            Finding(
                f"{why}, and there is no population, but they are used as if per person. Add a "
                "population, or give --per-capita if they are so."
            )
        )
    elif abs(toil) > 0.02 and years >= 15:
        found.append(
            Finding(
                f"Hours per person change by {toil:+.1%} a year. Are they a total, or divided by "
                "population twice?"
            )
        )
    if 0.45 < hours < 1.0 or 0.02 <= hours < 0.07:
        text = (
            f"Hours average {hours:.2f} of the time available, where 0.15 to 0.35 is usual. Are "
            "they at an annual rate, or per worker? Hours a year need --hours-endowment 5200, and "
            "hours a quarter 1300, whatever the data's frequency."
        )
        found.append(Finding(text, has_endowment and hours > 0.55))
    drift, _ = _trend(levels["x"] / levels["y"], a_year)
    if abs(drift) > 0.02 and abs(drift) * years > 1.0 and not dataset.is_bundled:
        found.append(
            Finding(
                f"The share of {ROLES['x']} in output changes by {drift:+.1%} a year. Is only "
                "one of them at current prices, or per person?"
            )
        )
    return found
