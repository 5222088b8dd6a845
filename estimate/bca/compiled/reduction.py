"""Reduce a sample of any length to the dozen rows that the likelihood needs."""

from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Array
from .prototype import INVESTMENT


class ReducedData(NamedTuple):
    """The data arguments of the kernels in `likelihood`.

    `first` holds the first period as one row, drawn from the stationary distribution. If it has
    no row, the state before the sample is known to be the steady state.
    """

    means: Array
    persistence: float
    rows: Array
    first: Array
    periods: int


def accumulate(investment: Array, persistence: float, first: float = 0.0) -> Array:
    """k_t+1 = persistence k_t + (1 - persistence) x_t, from k_1 = `first`."""
    capital = [first]
    for flow in investment[:-1].tolist():
        capital.append(persistence * capital[-1] + (1.0 - persistence) * flow)
    return np.array(capital)


def reduce_data(logs: Array, persistence: float, *, stationary: bool) -> ReducedData:
    """Replace T rows of log (y, x, h, g) by rows with the same cross products.

    Whatever the parameters, period t's innovation is linear in the rows t and t-1 of
    (Y, k, 1, lambda^(t-1)), and the likelihood uses only the sum of its squares. Eleven of those
    fourteen columns span the rest, so their projection on eleven orthonormal vectors will do.

    With `stationary` false, the first period follows a period at the steady state.
    """
    means = logs.mean(axis=0)
    deviations = logs - means
    periods = len(logs)
    columns = np.column_stack(
        [
            deviations,
            accumulate(deviations[:, INVESTMENT], persistence),
            np.ones(periods),
            persistence ** np.arange(periods),
        ]
    )
    basis, _ = np.linalg.qr(np.column_stack([deviations[1:], columns[:-1]]))
    current, previous, first = basis.T @ columns[1:], basis.T @ columns[:-1], columns[:1]
    if not stationary:
        current, previous = np.vstack([current, first]), np.vstack([previous, 0.0 * first])
        first = first[:0]
    return ReducedData(means, persistence, np.stack([current, previous]), first.copy(), periods)
