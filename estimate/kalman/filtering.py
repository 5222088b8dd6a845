"""Filter and smooth labelled data."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...numerics.arrays import Array
from ..errors import EstimationError
from .state_space import StartRule, StateSpace


@dataclass(frozen=True, eq=False)
class Filtered:
    """What the data up to each period say. Variances are stacked by period.

    Attributes
    ----------
    densities : each period's term of the log-likelihood, with its 2 pi.
    predicted, filtered : the state's mean before and after that period is observed.
    innovations : the forecast errors; nan where the datum is missing.
    standardised : the same, whitened in the order of the observables.
    """

    densities: "pd.Series[float]"
    predicted: pd.DataFrame
    filtered: pd.DataFrame
    innovations: pd.DataFrame
    standardised: pd.DataFrame
    predicted_variance: Array = field(repr=False)

    @property
    def loglik(self) -> float:
        return float(self.densities.sum())

    def summary(self) -> str:
        seen, total = int(self.innovations.count().sum()), self.innovations.size
        return f"Log-likelihood {self.loglik:.6f}, from {seen} of {total} observations."


@dataclass(frozen=True, eq=False)
class Smoothed(Filtered):
    """What the whole sample says. `fitted` is the observables less their measurement error."""

    smoothed: pd.DataFrame
    fitted: pd.DataFrame
    smoothed_variance: Array = field(repr=False)


def observations(space: StateSpace, data: ArrayLike) -> pd.DataFrame:
    """The data with a column for each observable. nan marks a missing value."""
    names = list(space.observed)
    if isinstance(data, pd.DataFrame):
        absent = [name for name in names if name not in data.columns]
        if absent:
            raise EstimationError(f"The data have no column for {', '.join(absent)}.")
        data = data[names]
    try:
        values = np.array(data, dtype=float)
    except (TypeError, ValueError) as error:
        raise EstimationError(f"The data must be numbers: {error}.") from None
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or values.shape[1] != len(names) or not len(values):
        raise EstimationError(f"The data need a row a period and {len(names)} column(s).")
    if np.isinf(values).any():
        raise EstimationError(f"'{names[np.isinf(values).any(axis=0).argmax()]}' is infinite.")
    return pd.DataFrame(values, data.index if isinstance(data, pd.DataFrame) else None, names)


def _run(
    space: StateSpace, data: ArrayLike, start: StartRule
) -> tuple[Filtered, tuple[Array, ...]]:
    from .recursions import forward  # Numba is slow to import, and most commands do without it

    frame = observations(space, data)
    y = np.ascontiguousarray(frame.to_numpy() - space.intercept)
    T, W, Z, H, a, P = space.system(start)
    densities, means, variances, whiteners, errors, singular = forward(y, T, W, Z, H, a, P)
    if singular >= 0:
        period, i = divmod(singular, y.shape[1])
        raise EstimationError(
            f"In period {frame.index[period]} the model predicts '{space.observed[i]}' exactly "
            "from the other observations, so the data have no density (stochastic singularity). "
            "Observe fewer variables, or add a shock or a measurement error."
        )
    n, states = len(space.states), list(space.states)
    updated = means + variances @ Z.T @ whiteners.transpose(0, 2, 1) @ errors
    result = Filtered(
        densities=pd.Series(densities, frame.index),
        predicted=pd.DataFrame(means[:, :n, 0], frame.index, states),
        filtered=pd.DataFrame(updated[:, :n, 0], frame.index, states),
        innovations=pd.DataFrame(y - means[:, :, 0] @ Z.T, frame.index, frame.columns),
        standardised=0.0 * frame + errors[:, :, 0],
        predicted_variance=variances[:, :n, :n],
    )
    return result, (T, Z, means, variances, whiteners, errors)


def kalman_filter(space: StateSpace, data: ArrayLike, start: StartRule = "stationary") -> Filtered:
    """Filter `data`, in which nan marks a missing value.

    `start` is "stationary" (the state's unconditional distribution), "steady-state" (mean zero,
    and the variance that the filter settles at), or a `Start`.
    """
    return _run(space, data, start)[0]


def kalman_smoother(
    space: StateSpace, data: ArrayLike, start: StartRule = "stationary"
) -> Smoothed:
    """As `kalman_filter`, and then each state's distribution given the whole sample."""
    from .recursions import backward

    result, passes = _run(space, data, start)
    means, variances = backward(*passes)[:2]
    n, index = len(space.states), result.densities.index
    states = means[:, :n, 0]
    return Smoothed(
        **vars(result),
        smoothed=pd.DataFrame(states, index, list(space.states)),
        fitted=pd.DataFrame(space.intercept + states @ space.design.T, index, list(space.observed)),
        smoothed_variance=variances[:, :n, :n],
    )
