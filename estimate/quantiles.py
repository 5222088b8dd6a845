"""Draws as bands."""

from collections.abc import Sequence
from types import MappingProxyType

import numpy as np
import pandas as pd

from ..solve.arrays import Array

BANDS = MappingProxyType({"5%": 0.05, "median": 0.5, "95%": 0.95})


def banded(draws: Array, index: pd.Index, *names: Sequence[str]) -> pd.DataFrame:
    """Quantiles of an array that is by draw, period and the product of the `names`."""
    quantiles = np.quantile(draws, list(BANDS.values()), axis=0).transpose(1, 2, 0)
    columns = pd.MultiIndex.from_product([*map(list, names), list(BANDS)])
    return pd.DataFrame(quantiles.reshape(len(index), -1), index, columns)
