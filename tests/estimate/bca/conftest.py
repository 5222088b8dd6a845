import numpy as np
import pandas as pd
import pytest

from saddlepath.estimate.bca import PRESETS, prototype_model
from saddlepath.solve import solve_first_order

BCKM = PRESETS["bckm2016"]


def simulated(periods, seed, theta=BCKM.published, calibration=BCKM.calibration):
    """Log-linear data from the general solver, and the variables behind them."""
    solution = solve_first_order(prototype_model(theta, calibration))
    path, steady = solution.simulate(periods, seed=seed), solution.steady_state
    names = list("yxhg")
    data = steady[names] * np.exp(path[names] / steady[names] - 1.0)
    if calibration.g_in_levels:
        data["g"] = path["g"]
    index = pd.period_range("1950Q1", periods=periods, freq="Q")
    return data.set_axis(index), path.set_axis(index)


@pytest.fixture(scope="session")
def sample():
    return simulated(120, seed=1)[0]
