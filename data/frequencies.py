"""Bring series of different frequencies to one index."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from . import limits
from .dates import MONTHS_IN
from .errors import DataError, shown, some
from .layouts.table import frequency_of

FREQUENCY_NAMES = {"M": "monthly", "Q": "quarterly", "Y": "annual", "": "undated"}


def averaged(series: "pd.Series[float]", frequency: str) -> "pd.Series[float]":
    """To a longer period, which is missing if any of its parts is."""
    parts = series.groupby(pd.PeriodIndex(series.index).asfreq(frequency))
    return parts.mean().where(
        parts.count() == MONTHS_IN[frequency] // MONTHS_IN[frequency_of(series.index)]
    )


def _by_quarter(annual: "pd.Series[float]", quarters: pd.PeriodIndex) -> "pd.Series[float]":
    """Log-linear between the middles of the years, and to the ends of the first and the last."""
    known = annual[annual > 0.0]
    years, logs = pd.PeriodIndex(known.index).year.to_numpy() + 0.5, np.log(known.to_numpy())
    if len(years) > 1:
        years = np.r_[2 * years[0] - years[1], years, 2 * years[-1] - years[-2]]
        logs = np.r_[2 * logs[0] - logs[1], logs, 2 * logs[-1] - logs[-2]]
    values = (
        np.exp(np.interp(quarters.year + (quarters.quarter - 0.5) / 4.0, years, logs))
        if len(years)
        else np.nan
    )
    return pd.Series(values, quarters, name=annual.name).where(
        quarters.asfreq("Y").isin(known.index)
    )


def at_one_frequency(
    columns: Mapping[Any, "pd.Series[float]"],
    notes: list[str],
    warnings: list[str],
    *,
    to_years: bool,
) -> dict[Any, "pd.Series[float]"]:
    """The longest period of any series but population, which alone is smooth enough to be
    interpolated. Quarters become years only with `to_years`."""
    kinds = {name: frequency_of(series.index) for name, series in columns.items()}
    if len(set(kinds.values())) < 2 or "" in kinds.values():
        return dict(columns)
    slowest = max(
        (name for name in kinds if name != "pop"), key=lambda name: MONTHS_IN[kinds[name]]
    )
    target, found = kinds[slowest], dict(columns)
    for name, series in columns.items():
        own = f"'{shown(series.name)}' is {FREQUENCY_NAMES[kinds[name]]}"
        if (name, kinds[name], target) == ("pop", "Y", "Q"):
            others = joined({n: columns[n] for n in kinds if kinds[n] == "Q"})
            found[name] = _by_quarter(series, pd.PeriodIndex(others.index))
            notes.append(f"{own}: its quarters are interpolated between the middles of the years.")
        elif MONTHS_IN[kinds[name]] < MONTHS_IN[target] and (to_years or target == "Q"):
            found[name] = averaged(series, target)
            (notes if name == "pop" or target == "Q" else warnings).append(
                f"{own} but '{shown(columns[slowest].name)}' is {FREQUENCY_NAMES[target]}, so each "
                "period is the mean of its parts, not their sum."
            )
    return found


def span(index: pd.Index) -> pd.Index:
    if not len(index):
        return index
    first, last = index.min(), index.max()
    if (
        (last - first).n > limits.PERIODS
        if isinstance(first, pd.Period)
        else last - first > limits.PERIODS
    ):
        raise DataError(f"The dates from {first} to {last} pass the limit of {limits.PERIODS:,}.")
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(first, last, name="period")
    return pd.RangeIndex(first, last + 1, name="row")


def joined(columns: Mapping[Any, "pd.Series[float]"], *, trim: bool = True) -> pd.DataFrame:
    """One frame on a full index, less the periods at either end in which nothing is observed."""
    examples = {frequency_of(series.index): series.name for series in columns.values()}
    if len(examples) > 1:
        kinds = " but ".join(f"'{shown(n)}' is {FREQUENCY_NAMES[f]}" for f, n in examples.items())
        raise DataError(f"{kinds}. Give every series at one frequency.")
    frame = pd.concat(columns, axis=1, sort=True)
    seen = frame.dropna(how="all").index if trim else frame.index
    if not len(seen):
        raise DataError(f"There are no values at all for {some(s.name for s in columns.values())}.")
    return pd.DataFrame(frame.reindex(span(seen)))
