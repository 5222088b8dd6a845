"""The wedges as the papers report them, and their business-cycle statistics."""

from itertools import combinations

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from ...numerics.hp_filter import hp_cycle
from .calibration import Calibration
from .process import WEDGES

LAGS = (-2, -1, 0, 1, 2)


def reported_wedges(c: Calibration, levels: Array, K: Array, tau_x: Array, base: int) -> Array:
    """A column for each wedge, as an index that is 1 in row `base`.

        efficiency = y / (K^alpha h^(1-alpha))        investment = 1 / (1 + tau_x)
        labor = psi (c/y) h / ((1-alpha)(1-h))        government = g

    A government wedge in levels is 1 plus the change in g as a share of base output.
    """
    y, x, h, g = levels.T
    price = 1.0 + tau_x
    wedges = np.column_stack(
        [
            y / (K**c.alpha * h ** (1.0 - c.alpha)),
            c.psi * (y - x - g) / y * h / ((1.0 - c.alpha) * (1.0 - h)),
            1.0 / np.where(price > 0.0, price, np.nan),
            1.0 + (g - g[base]) / y[base] if c.g_in_levels else g,
        ]
    )
    return np.asarray(wedges / wedges[base])


def cycle_tables(
    wedges: pd.DataFrame, output: "pd.Series[float]", smoothing: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """CKM's Table II, from HP cycles of logs.

    The first has each wedge's standard deviation relative to output's, and corr(wedge at t+lag,
    output at t). The second has corr(first wedge at t, second at t-lag).
    """
    series = wedges.assign(output=output)
    cycles = pd.DataFrame(
        {
            name: hp_cycle(np.log(values.where(values > 0.0)), smoothing)
            for name, values in series.items()
        }
    )

    def correlations(first: str, second: str) -> list[float]:
        with np.errstate(all="ignore"):
            return [cycles[first].corr(cycles[second].shift(lag)) for lag in LAGS]

    lags = [f"lag {lag}" for lag in LAGS]
    own = pd.DataFrame([correlations(name, "output") for name in WEDGES], list(WEDGES), lags)
    own.insert(0, "relative sd", cycles.std() / cycles["output"].std())
    pairs = list(combinations(WEDGES, 2))
    cross = pd.DataFrame([correlations(*pair) for pair in pairs], list(map(", ".join, pairs)), lags)
    return own.rename_axis("wedge"), cross.rename_axis("wedges")
