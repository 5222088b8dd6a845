"""Likelihoods and estimation. Business cycle accounting is in `saddlepath.estimate.bca`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import EstimationError

if TYPE_CHECKING:
    from .comparison import Comparison, compare
    from .estimation import Estimation
    from .fit import Fit
    from .kalman import Filtered, Smoothed, Start, StateSpace, kalman_filter, kalman_smoother
    from .mcmc import Chain, Goal
    from .parallel import Runner
    from .parameters import Parameter
    from .priors import Prior

__all__ = [
    "Chain",
    "Comparison",
    "Estimation",
    "EstimationError",
    "Filtered",
    "Fit",
    "Goal",
    "Parameter",
    "Prior",
    "Runner",
    "Smoothed",
    "Start",
    "StateSpace",
    "compare",
    "kalman_filter",
    "kalman_smoother",
]
_HOMES = ("parallel", "priors", "parameters", "mcmc", "comparison", "kalman", "fit", "estimation")


def __getattr__(name: str) -> Any:
    """Names are imported when first used, so that solving a model need not wait for Numba."""
    for home in _HOMES if name in __all__ else ():
        if name in vars(module := import_module(f".{home}", __name__)):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
