"""Warnings about data that can be read, but are probably not what the user meant."""

import numpy as np
import pandas as pd

from .codes import ROLES
from .layouts.table import frequency_of


def likely_mistakes(levels: pd.DataFrame, population: "pd.Series[float] | None") -> list[str]:
    warnings = []
    usable = {}
    for role in levels.columns:
        values = levels[role].dropna()
        if role != "g" and _looks_like_growth(values):
            warnings.append(
                f"'{role}' ({ROLES[role]}) looks like a growth rate or a cycle, not a level."
            )
        elif len(values) > 1 and (values > 0.0).all():
            usable[role] = levels[role]
    warnings += _units(usable)
    warnings += observable_mistakes(pd.DataFrame(usable))
    if population is not None:
        warnings += _breaks(population)
    return warnings


def observable_mistakes(frame: pd.DataFrame) -> list[str]:
    """Those that apply to any model's observables."""
    levels = {str(name): values for name, values in frame.items() if (values.dropna() > 0.0).all()}
    seasonal = [name for name, values in levels.items() if _is_seasonal(values)]
    text = f"{', '.join(seasonal)} move(s) with the seasons. Use seasonally adjusted series."
    return [text] * bool(seasonal)


def _looks_like_growth(values: "pd.Series[float]") -> bool:
    if len(values) < 8 or values.std() == 0.0:
        return False
    if (values <= 0.0).mean() > 0.05:
        return True
    # A level is persistent and a growth rate is not. Gross rates sit near 1 or 100.
    is_rate = values.std() > 0.3 * values.mean() or any(
        abs(values.mean() / n - 1.0) < 0.05 for n in (1, 100)
    )
    return len(values) >= 24 and is_rate and values.diff().var() > values.var()


def _units(levels: dict[str, "pd.Series[float]"]) -> list[str]:
    warnings = []
    for role, lowest, highest in (("x", 0.08, 0.6), ("g", 0.005, 0.6), ("c", 0.25, 1.0)):
        if role in levels and "y" in levels:
            share = (levels[role] / levels["y"]).mean()
            if not lowest < share < highest:
                warnings.append(
                    f"'{role}' averages {share:.3g} times output. Are the two in mixed units, as "
                    "millions and billions, annual rates and quarters, or logs and levels?"
                )
    if "h" in levels and levels["h"].mean() < 0.02:
        warnings.append(
            f"Hours average {levels['h'].mean():.3g} of the time available, where 0.15 to 0.35 is "
            "usual. Check their units, or give --mean-hours."
        )
    for role, values in levels.items():
        ratio = (values / values.shift()).dropna()
        jumps = ratio[(ratio > 3.5) | (ratio < 1.0 / 3.5)]
        if role != "g" and len(jumps):
            warnings.append(
                f"'{role}' changes by a factor of {jumps.iloc[0]:.3g} in {jumps.index[0]}. Do its "
                "units change there?"
            )
    return warnings


def _is_seasonal(values: "pd.Series[float]") -> bool:
    """An F statistic for equal mean growth in the four quarters, far past any chance."""
    growth = pd.Series(np.log(values)).diff().dropna()
    if frequency_of(values.index) != "Q" or len(growth) < 11:
        return False
    means = growth.groupby(pd.PeriodIndex(growth.index).quarter).transform("mean")
    between = float(((means - growth.mean()) ** 2).sum()) / 3.0
    within = float(((growth - means) ** 2).sum()) / (len(growth) - 4)
    return between > 10.0 * within and float(means.max() - means.min()) > 0.005


def _breaks(population: "pd.Series[float]") -> list[str]:
    growth = pd.Series(np.log(population.where(population > 0.0))).diff().dropna()
    if len(growth) < 6:
        return []
    surprise = growth - growth.rolling(9, center=True, min_periods=3).median()
    breaks = growth[
        surprise.abs()
        > max(0.02 if frequency_of(growth.index) == "Y" else 0.006, 6.0 * surprise.abs().median())
    ]
    listed = ", ".join(f"{date} ({change:+.1%})" for date, change in list(breaks.items())[:6])
    text = (
        f"Population has a break in {listed}, which makes a false jump in every series per person."
    )
    return [text] if listed else []
