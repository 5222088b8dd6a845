"""Models and their solutions."""

from typing import TYPE_CHECKING

from ..names import on_first_use

if TYPE_CHECKING:
    from .built_in import BUILT_IN, CONTRACT_ECONOMIES, HOUSEHOLD_ECONOMIES
    from .classical.equilibrium import solve_recursive_equilibrium
    from .classical.global_solution import GlobalSolution
    from .classical.linear_quadratic import solve_linear_quadratic
    from .classical.program import Program
    from .classical.value_iteration import solve_by_law_of_motion, solve_by_value_iteration
    from .contracts import ContractEconomy, ContractSolution
    from .cubic import CubicSolution
    from .dsge import Model
    from .economies import load_economy, load_model
    from .economy import Economy, Solvable
    from .errors import (
        ConcavityError,
        DeterminacyError,
        IndeterminacyError,
        InformationError,
        ModelError,
        NoStableSolutionError,
        PathError,
        RankError,
        SteadyStateError,
    )
    from .foresight.extended import solve_extended_path
    from .foresight.path import ForesightPath, solve_perfect_foresight
    from .foresight.piecewise import solve_piecewise_linear
    from .foresight.surprises import SurprisePath
    from .linear import LinearSolution, Perturbation
    from .moments import Moments
    from .perturbation.first_order import solve_first_order
    from .perturbation.second_order import solve_second_order
    from .perturbation.third_order import solve_third_order
    from .policy.comparison import PolicyComparison, compare_policies
    from .policy.welfare import Welfare, welfare_under
    from .quadratic import QuadraticSolution

__all__ = [
    "BUILT_IN",
    "CONTRACT_ECONOMIES",
    "HOUSEHOLD_ECONOMIES",
    "ConcavityError",
    "ContractEconomy",
    "ContractSolution",
    "CubicSolution",
    "DeterminacyError",
    "Economy",
    "ForesightPath",
    "GlobalSolution",
    "IndeterminacyError",
    "InformationError",
    "LinearSolution",
    "Model",
    "ModelError",
    "Moments",
    "NoStableSolutionError",
    "PathError",
    "Perturbation",
    "PolicyComparison",
    "Program",
    "QuadraticSolution",
    "RankError",
    "Solvable",
    "SteadyStateError",
    "SurprisePath",
    "Welfare",
    "compare_policies",
    "load_economy",
    "load_model",
    "solve_by_law_of_motion",
    "solve_by_value_iteration",
    "solve_extended_path",
    "solve_first_order",
    "solve_linear_quadratic",
    "solve_perfect_foresight",
    "solve_piecewise_linear",
    "solve_recursive_equilibrium",
    "solve_second_order",
    "solve_third_order",
    "welfare_under",
]
__getattr__, __dir__ = on_first_use(__name__)  # so that --help need not wait for NumPy
