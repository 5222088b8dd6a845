"""What is estimated, and on what, for the built-in economies that have no .mod file."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...data import DataError, Dataset, ReadOptions, Recipe, read_accounts
from ...data.reader import Source
from ..errors import EstimationError
from .parameters import Parameter
from .priors import Prior

OBSERVED = ("Y", "C", "H")


def parameters(
    calibration: dict[str, float], observed: Sequence[str], structural: Sequence[str]
) -> list[Parameter]:
    """One shock drives these economies, so each observable but the first has an error.

    `structural` parameters have a gamma prior, with the calibration as its mean.
    """
    priors = {"rho": Prior("beta", 0.8, 0.1), "e": Prior("inv_gamma", 0.01, 1.0)}
    priors |= dict.fromkeys(observed[1:], Prior("inv_gamma", 0.02, 1.0))
    # These come last, so that the steps of a gradient solve the economy again least often.
    priors |= {
        name: Prior("gamma", calibration[name], 0.1 * calibration[name]) for name in structural
    }
    return [Parameter(name, calibration.get(name), prior=p) for name, p in priors.items()]


def cycles(
    periods_a_year: int, data: Source | Sequence[Source] | None, reading: ReadOptions
) -> Dataset:
    """Logs of Y, C, I and H a person, each less its linear trend, from national accounts."""
    bundled = "pwt:USA" if periods_a_year == 1 else "us"
    try:
        # Population stays as published, since stored chains are known by their data.
        recipe = Recipe(population_breaks=())
        accounts = read_accounts(bundled if data is None else data, reading, recipe)
    except DataError as error:
        raise DataError(f"{error} Or give --observe, to use columns as they are.") from None
    if accounts.periods_a_year != periods_a_year:
        period = "a year" if periods_a_year == 1 else "a quarter"
        raise EstimationError(
            f"The model's period is {period}, but the data are {accounts.dataset.frequency}."
        )
    accounts.require_feasible(positive_g=False)
    accounts.require_plausible()
    y, x, h, g = (accounts.levels[role] for role in "yxhg")
    logs = pd.DataFrame({"Y": y, "C": y - x - g, "I": x, "H": h}).apply(np.log)
    if data is None:
        logs = logs[pd.PeriodIndex(logs.index).year < 2020]
    doubts = [] if accounts.dataset.is_bundled else accounts.warnings()
    time = np.arange(len(logs))
    for name, seen in logs.notna().items():
        logs[name] -= np.polyval(np.polyfit(time[seen], logs[name][seen], 1), time)
    return replace(accounts.dataset, series=logs, warnings=tuple(doubts))
