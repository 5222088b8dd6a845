"""Models and their solutions."""

from .economies import BUILT_IN, load_model
from .errors import (
    DeterminacyError,
    IndeterminacyError,
    ModelError,
    NoStableSolutionError,
    RankError,
    SteadyStateError,
)
from .linear import LinearSolution
from .model.model import Model
from .moments import Moments
from .perturbation.first_order import solve_first_order

__all__ = [
    "BUILT_IN",
    "DeterminacyError",
    "IndeterminacyError",
    "LinearSolution",
    "Model",
    "ModelError",
    "Moments",
    "NoStableSolutionError",
    "RankError",
    "SteadyStateError",
    "load_model",
    "solve_first_order",
]
