"""Monte Carlo: estimate again on data simulated from the model, to see what the method can do."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...numerics.arrays import Array
from ..errors import EstimationError
from ..optimize.modes import find_mode
from ..parallel.progress import Progress
from ..parallel.runner import Runner
from ..posterior import Posterior
from ..results.serialisation import jsonable

LEVEL = 0.9


@dataclass(frozen=True, eq=False)
class Replications:
    """A row for each sample. One that failed is nan, and so is a standard error at a bound."""

    truth: "pd.Series[float]"
    estimates: pd.DataFrame
    standard_errors: pd.DataFrame

    @property
    def finished(self) -> int:
        """The samples that gave an estimate. The table is of these alone."""
        return len(self.estimates.dropna())

    def table(self) -> pd.DataFrame:
        """`coverage` is the share of the 90% intervals that hold the truth, among `intervals`."""
        misses, errors = self.estimates - self.truth, self.standard_errors
        covers = misses.abs() <= ndtri(0.5 + LEVEL / 2.0) * errors
        columns = {
            "truth": self.truth,
            "bias": misses.mean(),
            "s.d.": misses.std(),
            "mean s.e.": errors.mean(),
            "coverage": covers.sum() / errors.count(),
            "intervals": errors.count(),
        }
        return pd.DataFrame(columns).rename_axis("parameter")

    def to_dict(self) -> dict[str, Any]:
        counts = {"samples": self.finished, "failed": len(self.estimates) - self.finished}
        return dict(jsonable({**counts, "table": self.table().to_dict("index")}))


def _once(shared: tuple[Posterior, Array], seed: tuple[int, int]) -> Array:
    posterior, truth = shared
    likelihood = posterior.likelihood.simulated(truth, np.random.default_rng(seed))
    again = replace(posterior, likelihood=likelihood, space=posterior.space.starting_at(truth))
    mode = find_mode(again, starts=1, seed=0, runner=Runner())
    return np.array([mode.point, mode.standard_errors])


def replicate(
    posterior: Posterior, truth: Array, count: int, seed: int, runner: Runner, progress: Progress
) -> Replications:
    posterior.likelihood.simulated(truth, np.random.default_rng(seed))  # to fail once, and clearly
    errors_seen: list[Exception] = []

    def failed(error: Exception) -> Array:
        errors_seen.append(error)
        return np.full((2, len(truth)), np.nan)

    ends = runner.map(
        _once,
        (posterior, truth),
        [(seed, number) for number in range(count)],
        failed=failed,
        done=lambda done: progress("Replications", done, count),
    )
    if len(errors_seen) == count:
        raise EstimationError(f"None of the {count} replications finished. {errors_seen[0]}")
    names = posterior.space.names
    estimates, errors = (pd.DataFrame(part, columns=names) for part in np.swapaxes(ends, 0, 1))
    return Replications(pd.Series(truth, names), estimates, errors)
