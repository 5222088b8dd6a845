"""Mend the steps that a new census puts in a population."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .dates import parse_period
from .errors import DataError
from .layouts.table import frequency_of

_YEARS_BETWEEN_CENSUSES = 10


def census_factors(population: "pd.Series[float]", breaks: Sequence[str]) -> "pd.Series[float]":
    """What to multiply `population` by, so that each step is spread over the ten years before.

    A census shows an error that has been growing since the last one, but offices do not revise
    their surveys' history. This is the remedy of the US Bureau of Labor Statistics (Di Natale,
    "Creating Comparability in CPS Employment Series"): the factor rises in a straight line, from 1
    to the size of the step. That size is the period's growth over that of its two neighbours.
    """
    index = pd.PeriodIndex(population.index)
    growth = pd.Series(np.log(population)).diff()
    steps = growth - 0.5 * (growth.shift() + growth.shift(-1))
    length = _YEARS_BETWEEN_CENSUSES * (4 if frequency_of(index) == "Q" else 1)
    factors = np.ones(len(index))
    dates = {parse_period(d, "--population-breaks").asfreq(index.freqstr, "S") for d in breaks}
    for date in sorted(dates):
        if np.isnan(step := steps.get(date, np.nan)):
            raise DataError(
                f"--population-breaks: to mend {date}, population is needed from {date - 2} to "
                f"{date + 1}."
            )
        share = 1.0 + (index.asi8 - date.ordinal) / length
        factors *= 1.0 + np.expm1(step) * np.where((share > 0.0) & (share < 1.0), share, 0.0)
    return pd.Series(factors, index)
