from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import root

from saddlepath.estimate.bca import WEDGES, WedgeProcess, account
from saddlepath.estimate.bca.counterfactuals import ECONOMIES
from saddlepath.estimate.bca.economies import Prototype
from saddlepath.estimate.bca.nonlinear import ROUGH, ExtendedPath, Precision
from saddlepath.estimate.bca.process import as_levels, as_observed
from saddlepath.solve.classical.conditions import prototype_period
from tests.estimate.bca.conftest import BCKM

ANNUAL = BCKM.calibration.over(4)
P = np.linalg.matrix_power(BCKM.published.P, 4)
ECONOMY_CASES = {
    "annual": (BCKM.published.sbar, ANNUAL),
    "risk averse, no cost": (BCKM.published.sbar, replace(ANNUAL, sigma=3.0, a=0.0)),
    "g in levels": ([0.1, 0.3, 0.0, 0.02], replace(ANNUAL, sigma=0.5, g_in_levels=True)),
}


def brute_force_choice(prototype, k, wedges, held, active, horizon=160):
    """The stacked Euler equations by a general root finder, with capital at rest at their end."""
    theta, c = prototype.theta, prototype.calibration
    powers = [np.linalg.matrix_power(theta.P, n) for n in range(horizon)]
    forecast = theta.sbar + np.array(powers) @ (wedges - theta.sbar)
    acting = np.where([j in active for j in range(4)], forecast, held).T
    acting[3] = acting[3] if c.g_in_levels else np.exp(acting[3])

    def periods(logs):
        capital = np.exp([np.log(k), *logs, logs[-1]])
        return prototype_period(c.to_dict(), capital[:-1], capital[1:], acting, 0.25)

    def euler(logs):
        p = periods(logs)
        ratio = p.marginal_utility[1:] / p.marginal_utility[:-1]
        return p.price[:-1] - c.beta_hat * ratio * p.payoff[1:]

    found = root(euler, np.full(horizon - 1, np.log(k)), tol=1e-13)
    assert np.abs(found.fun).max() < 1e-11
    p = periods(found.x)
    return np.exp(found.x[0]), [p.y[0], p.x[0], p.h[0]]


def wandering(economy, periods, seed):
    sizes = [0.05, 0.04, 0.03, 0.03, 0.02]
    return economy.rest + sizes * np.random.default_rng(seed).uniform(-1, 1, (periods, 5))


@pytest.mark.parametrize("case", ECONOMY_CASES)
@pytest.mark.parametrize("name", [*WEDGES, "no_labor"])
def test_paths_against_brute_force(case, name):
    sbar, calibration = ECONOMY_CASES[case]
    prototype = Prototype(WedgeProcess(sbar, P, np.eye(4)), calibration)
    economy = ExtendedPath(prototype)
    states, runs = wandering(economy, 3, 0), []
    for wedges in (states[:, 1:], [states[0, 1:]] * 3):
        k, rows = np.exp(states[0, 0]), []
        for now in wedges:
            k, levels = brute_force_choice(prototype, k, now, states[0, 1:], ECONOMIES[name])
            rows.append(levels)
        runs.append(np.array(rows))
    assert_allclose(economy.paths(states, ECONOMIES)[name], runs[0] / runs[1], rtol=1e-6)


@pytest.mark.parametrize("case", ECONOMY_CASES)
def test_the_wedges_that_made_the_data_are_recovered(case):
    sbar, calibration = ECONOMY_CASES[case]
    prototype = Prototype(WedgeProcess(sbar, P, np.eye(4)), calibration)
    truth = wandering(ExtendedPath(prototype), 4, 1)
    k, rows = prototype.steady_state["k"], []
    for state in truth:
        state[0] = np.log(k)
        k, levels = brute_force_choice(prototype, k, state[1:], 0.0, range(4))
        rows.append([*levels, state[4] if calibration.g_in_levels else np.exp(state[4])])
    assert_allclose(ExtendedPath(prototype).states(np.array(rows)), truth, atol=1e-6)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        ("us", {}),
        ("pwt:USA", {"government": "levels", "calibration": {"sigma": 2.0}}),
        ("us", {"base": "1981Q3", "window": "1980Q1:1983Q3"}),
    ],
)
def test_paths_tend_to_own_capital_in_proportion_as_the_data_shrink(data, options):
    fitted = account(data, starts=1, quick=True, **options)
    in_levels, episode = fitted.calibration.g_in_levels, fitted.episode
    steady = Prototype(fitted.theta, fitted.calibration).steady
    moves = as_observed(fitted.observables.to_numpy(), in_levels) - steady
    known = {"theta": fitted.theta, "detrended": True, "calibration": fitted.calibration.to_dict()}
    gaps = []
    for factor in (1e-1, 1e-2, 1e-3):
        levels = as_levels(steady + factor * moves, in_levels)
        shrunk = account(pd.DataFrame(levels, fitted.states.index, list("yxhg")), **options | known)
        ratio = shrunk.paths["nonlinear"] / shrunk.paths["own-capital"]
        gaps.append(np.abs(np.log(ratio[episode.first : episode.last].to_numpy())).max() / factor)
    assert_allclose(np.divide(gaps[:-1], gaps[1:]), 10.0, rtol=0.05)


def test_a_longer_horizon_changes_nothing_and_the_rough_one_little():
    result = account(starts=1, quick=True)
    prototype = Prototype(result.theta, result.calibration)

    def output(economy):
        states = economy.states(result.observables.to_numpy()[:211], 196)[196:]
        return np.array(list(economy.paths(states, ECONOMIES).values()))[:, :, 0]

    best = output(ExtendedPath(prototype, Precision(1e-10, 1e-8)))
    assert_allclose(output(ExtendedPath(prototype)), best, atol=1e-7)
    assert_allclose(output(ExtendedPath(prototype, ROUGH)), best, atol=5e-4)


def spoiled(date):
    """Investment so high that, with this adjustment cost, more of it would leave less capital."""
    result = account(starts=1, quick=True)
    data = result.observables.copy()
    data.loc[date, "x"] *= 2.5
    calibration = result.calibration.to_dict() | {"a": 100.0}
    return data, {"theta": result.theta, "detrended": True, "calibration": calibration}


def test_no_solution_in_the_episode_is_named_and_leaves_the_linear_results():
    data, options = spoiled("2009Q2")
    result = account(data, counterfactual="nonlinear", **options)
    assert any("2009Q2" in w and "investment wedge" in w and "linear" in w for w in result.warnings)
    assert result.to_dict()["counterfactual"] == "own-capital"
    assert result.phi.equals(account(data, counterfactual="own-capital", **options).phi)


def test_no_solution_after_the_episode_costs_only_those_periods():
    data, options = spoiled("2015Q2")
    result = account(data, **options)
    assert result.method == "nonlinear"
    assert any("2015Q2" in warning for warning in result.warnings)
    assert_allclose(result.phi, account(data[:"2015Q1"], **options).phi, rtol=1e-9)
    assert result.wedges["investment"][:"2015Q1"].notna().all()


def test_a_one_wedge_economy_with_no_path_is_named():
    result = account(starts=1, quick=True)
    data, known = result.observables.copy(), result.calibration.to_dict()
    data.loc["2010Q1":"2010Q4"] *= [
        30.0,
        1.0,
        1.0,
        100.0,
    ]  # only more efficiency can pay for this g
    theta = WedgeProcess(result.theta.sbar, 0.5 * np.eye(4), result.theta.Q)
    warnings = account(data, theta=theta, detrended=True, calibration=known).warnings
    assert any("2010Q1: the economy with the government wedge alone" in w for w in warnings)


def test_gaps_are_filled_before_the_paths():
    whole = account(sample="1985:2019", starts=1, quick=True)
    holed = whole.observables.copy()
    holed.loc["2009Q1", "h"] = holed.loc["1990Q3", "x"] = np.nan
    known = {"detrended": True, "calibration": whole.calibration.to_dict()}
    result = account(holed, gaps=True, starts=1, **known)
    assert result.method == "nonlinear"
    assert_allclose(result.phi, whole.phi, atol=0.03)
    # On this sample a few draws have no nonlinear path, with or without the gaps.
    assert all(text.startswith(f"{160 - result.bands.draws} of 160") for text in result.warnings)
    assert result.bands.phi["5%"]["y"]["labor"] < whole.phi["labor"]["y"]
    assert result.bands.phi["95%"]["y"]["labor"] > whole.phi["labor"]["y"]
