"""The prototype economy as an ordinary model: symbolic derivatives, QZ and the Kalman filter.

It shares no arithmetic with the closed form, and every run checks the one against the other.
"""

import numpy as np
import pandas as pd

from ...solve import LinearSolution, Model, load_model, solve_first_order
from ..kalman import StateSpace, kalman_smoother
from .calibration import Calibration
from .process import OBSERVABLES, PARAMETER_NAMES, WedgeProcess, as_observed, state_names


def prototype_model(theta: WedgeProcess, calibration: Calibration) -> Model:
    model = load_model("prototype", defines={"g_in_levels": str(int(calibration.g_in_levels))})
    wedges = dict(zip(PARAMETER_NAMES, theta.vector.tolist(), strict=True))
    return model.with_values(calibration.to_dict() | wedges)


def prototype_state_space(solution: LinearSolution, g_in_levels: bool = False) -> StateSpace:
    return StateSpace.from_solution(
        solution, OBSERVABLES, logs=OBSERVABLES[: 3 if g_in_levels else 4]
    )


def simulate_observables(
    theta: WedgeProcess, calibration: Calibration, periods: int, *, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Detrended data from the log-linear model, by quarter from 1950, and their wedges."""
    in_levels = calibration.g_in_levels
    solution = solve_first_order(prototype_model(theta, calibration))
    path = solution.simulate(periods, seed=seed)
    path.index = pd.period_range("1950Q1", periods=periods, freq="Q")
    logged = list(OBSERVABLES[: 3 if in_levels else 4])
    steady = solution.steady_state[logged].to_numpy()
    data = path[list(OBSERVABLES)].copy()
    data[logged] = steady * np.exp(path[logged].to_numpy() / steady - 1.0)
    return data, path[list(state_names(in_levels))]


def filter_and_smooth(
    observables: pd.DataFrame, theta: WedgeProcess, calibration: Calibration
) -> tuple[float, pd.DataFrame]:
    """The exact log-likelihood, and log k and the wedges given the whole sample."""
    in_levels = calibration.g_in_levels
    solution = solve_first_order(prototype_model(theta, calibration))
    observed = as_observed(observables[list(OBSERVABLES)].to_numpy(), in_levels)
    result = kalman_smoother(prototype_state_space(solution, in_levels), observed)
    names = list(state_names(in_levels))
    states = result.smoothed @ solution.policy.loc[names].T + solution.steady_state[names]
    k = solution.steady_state["k"]
    states.insert(0, "log_k", np.log(k) + result.smoothed["k(-1)"] / k)
    return result.loglik, states.set_axis(observables.index).rename_axis(columns=None)
