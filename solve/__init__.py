"""Models and their solutions."""

from .economies import BUILT_IN, load_model
from .errors import (
    DeterminacyError,
    IndeterminacyError,
    ModelError,
    NoStableSolutionError,
    PathError,
    RankError,
    SteadyStateError,
)
from .foresight.path import ForesightPath, solve_perfect_foresight
from .linear import LinearSolution
from .model.model import Model
from .moments import Moments
from .perturbation.first_order import solve_first_order
from .perturbation.second_order import solve_second_order
from .quadratic import QuadraticSolution

__all__ = [
    "BUILT_IN",
    "DeterminacyError",
    "ForesightPath",
    "IndeterminacyError",
    "LinearSolution",
    "Model",
    "ModelError",
    "Moments",
    "NoStableSolutionError",
    "PathError",
    "QuadraticSolution",
    "RankError",
    "SteadyStateError",
    "load_model",
    "solve_first_order",
    "solve_perfect_foresight",
    "solve_second_order",
]
