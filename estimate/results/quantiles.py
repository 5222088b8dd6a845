"""Draws as bands."""

from collections.abc import Sequence
from types import MappingProxyType

import numpy as np
import pandas as pd

from ...numerics.arrays import Array

BANDS = MappingProxyType({"5%": 0.05, "median": 0.5, "95%": 0.95})


def banded(draws: Array, index: pd.Index, *names: Sequence[str]) -> pd.DataFrame:
    """Quantiles of an array that is by draw, period and the product of the `names`.

    A draw that is nan is left out. Where over 5% are, there is no band.
    """
    missing = np.isnan(draws).mean(axis=0)
    quantile = np.nanquantile if missing.any() else np.quantile
    quantiles = quantile(np.where(missing > 0.05, 0.0, draws), list(BANDS.values()), axis=0)
    quantiles = np.where(missing > 0.05, np.nan, quantiles).transpose(1, 2, 0)
    columns = pd.MultiIndex.from_product([*map(list, names), list(BANDS)])
    return pd.DataFrame(quantiles.reshape(len(index), -1), index, columns)
