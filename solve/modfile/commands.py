"""Dynare's commands: which are read, which change no result here, and which are refused."""

import math
from dataclasses import replace

from ..model import limits
from ..model.specification import Command
from .source import Piece


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# These only print, plot or check.
WITHOUT_EFFECT = _words(
    """check resid model_info model_diagnostics rplot collect_latex_files
    print_bytecode_static_model print_bytecode_dynamic_model
    write_latex_dynamic_model write_latex_static_model
    write_latex_original_model write_latex_steady_state_model write_latex_parameter_table
    write_latex_definitions write_latex_prior_table model_local_variable dynatype dynasave
    save_params_and_steady_state"""
)
# Tasks other than solving the model. They are passed over with a notice.
OTHER_TASKS = _words(
    """estimation identification dynare_sensitivity sensitivity calib_smoother forecast
    shock_decomposition realtime_shock_decomposition plot_shock_decomposition method_of_moments
    conditional_forecast plot_conditional_forecast generate_trace_plots prior_function
    posterior_function model_comparison unit_root_vars dsample"""
)
OTHER_BLOCKS = _words(
    """estimated_params estimated_params_init estimated_params_bounds observation_trends
    homotopy_setup shock_groups conditional_forecast_paths moment_calibration irf_calibration
    matched_moments filter_initial_state"""
)
UNSUPPORTED = _words(
    """varexo_det trend_var log_trend_var external_function change_type planner_objective
    ramsey_model ramsey_policy ramsey_constraints discretionary_policy evaluate_planner_objective
    osr osr_params osr_params_bounds optim_weights occbin_constraints occbin_setup occbin_solver
    mshocks initval_file histval_file load_params_and_steady_state extended_path model_replace
    model_remove model_options var_remove var_model pac_model var_expectation_model
    trend_component_model heteroskedastic_shocks markov_switching svar sbvar epilogue
    perfect_foresight_with_expectation_errors_setup smoother2histval heterogeneity_dimension"""
)

# Options that choose an algorithm, a tolerance or what Dynare prints.
_IMMATERIAL = _words(
    """noprint print nograph graph nodisplay graph_format nofunctions nomoments nocorr tex ar drop
    nodecomposition irf_plot_threshold pruning k_order_solver solve_algo stack_solve_algo maxit
    tolf tolx markowitz minimal_solving_periods no_homotopy robust_lin_solve dr sylvester lyapunov
    qz_zero_threshold hp_ngrid filtered_theoretical_moments_grid dr_display_tol aim_solver
    contemporaneous_correlation replic simul_replic homotopy_mode homotopy_steps nocheck
    linear block bytecode use_dll no_static cutoff mfs parallel_local_files
    differentiate_forward_vars balanced_growth_test_tol"""
)
_NOT_APPLIED = {
    "loglinear": "results are in the units of the declared variables",
    "relative_irf": "responses are to one standard deviation",
    "periods": "moments are theoretical",
    "irf_shocks": "responses to every shock are given",
    "bandpass_filter": "filtered moments use the HP filter",
    "one_sided_hp_filter": "filtered moments use the two-sided HP filter",
    "conditional_variance_decomposition": "the decomposition is unconditional",
    "spectral_density": "no spectrum is computed",
}


def refuse_other_options(options: dict[str, Piece], piece: Piece) -> None:
    for key in options:
        if key not in _IMMATERIAL:
            raise piece.error_at_word(f"the option '{key}' is not supported.", key)


def _number(key: str, piece: Piece, lowest: float, highest: float, *, whole: bool) -> float:
    try:
        value = float(piece.text)
    except ValueError:
        value = math.nan
    if not lowest <= value <= highest or (whole and not value.is_integer()):
        kind = "a whole number" if whole else "a number"
        raise piece.error(f"{key} must be {kind} from {lowest:g} to {highest:g}.")
    return value


def _periods(key: str, piece: Piece, lowest: int) -> int:
    return int(_number(key, piece, lowest, limits.PERIODS, whole=True))


def read_stoch_simul(
    options: dict[str, Piece], reported: tuple[str, ...], piece: Piece
) -> tuple[Command, list[str]]:
    """The command, and notices about the options that are not applied."""
    command, notices = Command(order=2, reported=reported), []
    for key, value in options.items():
        if key == "order":
            command = replace(command, order=int(_number(key, value, 1, 99, whole=True)))
        elif key == "irf":
            command = replace(command, periods=_periods(key, value, 0) or None)
        elif key == "hp_filter":
            command = replace(command, hp_filter=_number(key, value, 0, 1e12, whole=False) or None)
        elif key == "qz_criterium":
            command = replace(command, cutoff=_number(key, value, 0.5, 2, whole=False))
        elif key not in _NOT_APPLIED:
            refuse_other_options({key: value}, piece)
        elif value.text != "0":
            notices.append(f"{piece.place}: the option {key} is not applied; {_NOT_APPLIED[key]}.")
    return command, notices


def read_perfect_foresight(options: dict[str, Piece], earlier: Command, piece: Piece) -> Command:
    """Add the options of perfect_foresight_setup, perfect_foresight_solver or simul."""
    periods = options.pop("periods", None)
    bounded = options.pop("lmmcp", None) is not None or earlier.bounded
    if "solve_algo" in options and options["solve_algo"].text in ("10", "11"):
        bounded = True
    refuse_other_options(options, piece)
    horizon = earlier.periods if periods is None else _periods("periods", periods, 1)
    return Command("perfect_foresight", periods=horizon, bounded=bounded)
