"""The two kinds of array that the numerical code passes around."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]


def read_only(array: Array) -> Array:
    """The same array, which from now on cannot be written to."""
    array.flags.writeable = False
    return array
