import pytest

from saddlepath.estimate.bca import PRESETS
from saddlepath.estimate.bca.general_route import simulate_observables

BCKM = PRESETS["bckm2016"]


def simulated(periods, seed, theta=BCKM.published, calibration=BCKM.calibration):
    return simulate_observables(theta, calibration, periods, seed=seed)


@pytest.fixture(scope="session")
def sample():
    return simulated(120, seed=1)[0]
