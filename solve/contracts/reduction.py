"""Loss-less reductions of the two large blocks: the history, and the forward rules."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ...numerics.model_reduction import principal


class Realisation(NamedTuple):
    """x_t+1 = A x_t + B u_t, with totals C x_t."""

    A: Array
    B: Array
    C: Array


def _shifted(columns: Array, rows: int) -> Array:
    return np.vstack([columns[rows:], np.zeros((min(rows, len(columns)), columns.shape[1]))])


def realise(effects: Array, tolerance: float) -> Realisation:
    """The fewest states with C A^n B = effects[n], up to Hankel singular values below `tolerance`.

    A history matters only through the totals that it has scheduled for each future period. Time
    shifts that schedule, so the states span its shifts, which are gathered by doubling.
    """
    lags, outputs, _ = effects.shape
    schedule = effects.reshape(lags * outputs, -1)
    basis, sizes = principal(schedule, tolerance)
    for doubling in range(lags.bit_length()):
        span = basis * sizes
        basis, sizes = principal(np.hstack([span, _shifted(span, outputs << doubling)]), tolerance)
    return Realisation(basis.T @ _shifted(basis, outputs), basis.T @ schedule, basis[:outputs])
