"""Business cycle accounting: which wedge drove a recession."""

from .accounting import account
from .bands import Bands
from .calibration import Calibration
from .countries import CrossCountry, account_countries
from .fit import WedgeFit, fit_wedge_process
from .general_route import prototype_model
from .likelihood import WedgeLikelihood
from .options import Options
from .presets import PRESETS
from .prior import WedgePrior
from .process import WEDGES, WedgeProcess
from .result import Accounting
from .robustness import Robustness
from .signature import Signature, wedges_of_model

__all__ = [
    "PRESETS",
    "WEDGES",
    "Accounting",
    "Bands",
    "Calibration",
    "CrossCountry",
    "Options",
    "Robustness",
    "Signature",
    "WedgeFit",
    "WedgeLikelihood",
    "WedgePrior",
    "WedgeProcess",
    "account",
    "account_countries",
    "fit_wedge_process",
    "prototype_model",
    "wedges_of_model",
]
