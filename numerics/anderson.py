"""Anderson's acceleration of a fixed-point iteration."""

from collections.abc import Sequence

import numpy as np

from .arrays import Array


def accelerated(corrections: Sequence[Array], targets: Sequence[Array]) -> Array:
    """The mixture of the last steps' `targets` whose `corrections` cancel best."""
    mix = np.linalg.lstsq(np.diff(corrections, axis=0).T, corrections[-1], rcond=1e-10)[0]
    return targets[-1] - np.tensordot(mix, np.diff(targets, axis=0), axes=1)
