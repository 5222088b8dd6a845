"""Whole economies, against references that share no numerics with their solvers."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from saddlepath.accuracy.unreduced.households import unreduced_responses
from saddlepath.estimate import Estimation
from saddlepath.solve import Economy, Model, load_economy, solve_second_order
from saddlepath.solve.economies.reiter import olg
from saddlepath.solve.households import Chain, Grid, Household, HouseholdEconomy, Reduction
from saddlepath.solve.households import economy as economy_module

from .conftest import build

LEVELS = ["Y", "C", "K", "L", "H"]


@cache
def exact_path(economy, size):
    return economy.perfect_foresight([[0.01 * size]], 30, tolerance=1e-12).levels


def error(economy, solution, size):
    gaps = (
        (exact_path(economy, size) - economy.steady_state() - solution.irf("e", 30, size))
        .abs()
        .max()
    )
    return (gaps / economy.steady_state())[LEVELS].max()


def test_the_steady_state_is_one(economy):
    rest, cells = economy.steady_state(), economy.distribution()
    assert cells["mass"].min() >= 0.0
    assert cells["mass"].sum() == pytest.approx(1.0, abs=1e-13)
    assert cells["mass"] @ cells["a"] == pytest.approx(rest["K"], rel=1e-9)
    still = economy.perfect_foresight([[0.0]], 30).levels
    np.testing.assert_allclose(still, np.tile(rest, (30, 1)), atol=1e-9)


def test_reduction_loses_nothing(economy):
    theirs = unreduced_responses(economy, 200)["e"][:40]
    assert (economy.solve().irf("e") - theirs).abs().max().max() < 1e-10 * theirs["Y"].max()


def test_errors_fall_as_the_square_and_the_cube(economy):
    for order, solution in ((1, economy.solve()), (2, economy.solve_second_order())):
        large, small = (error(economy, solution, size) for size in (-0.4, -0.2))
        assert np.log2(large / small) == pytest.approx(order + 1, abs=0.2)


def test_the_lossless_linear_part_wins_at_small_shocks(economies):
    economy = economies["mortal"]
    linear = error(economy, economy.solve(), 0.01)
    assert (
        error(economy, economy.solve_second_order(Reduction(count=0, lossless=False)), 0.01)
        > linear
    )
    assert error(economy, economy.solve_second_order(Reduction(count=0)), 0.01) < 0.2 * linear


@pytest.mark.parametrize("lossless", [True, False])
@pytest.mark.parametrize(("kind", "count"), [("cea", 4), ("pca", 3), ("mom", 2), ("coh", 2)])
def test_every_kind_of_statistic_improves_on_first_order(economies, kind, count, lossless):
    economy = economies["mortal"]
    second = economy.solve_second_order(Reduction(kind, count, lossless))
    assert error(economy, second, -8) < (0.5 if lossless else 1.0) * error(
        economy, economy.solve(), -8
    )


def test_agreement_with_sequence_jacobian():
    from saddlepath.accuracy.suites.divisible_labor import first_order_gap

    annual = {"beta": 0.9, "delta": 0.1, "rho": 0.8, "rho_x": 0.7, "sigma_x": 0.6, "a_max": 60}
    assert first_order_gap(Grid(40, 0.01, 15), 3, 2, 80, **annual) < 1e-5


def test_households_that_aggregate_are_the_representative_one():
    """They have almost no risk of their own, and a cost of straying keeps their wealth together.
    The equations' own solver then gives every second-order term."""
    parameters = {"beta": 0.95, "cost": 0.02, "rho": 0.8, "alpha": 0.3, "delta": 0.1}
    firm = ["Y = exp(z)*K(-1)^alpha", "r = alpha*Y/K(-1) - delta", "w = (1 - alpha)*Y"]
    common = [*firm, "z = rho*z(-1) + e", "Q = beta*(Y(+1)^2 + Q(+1))"]
    household = Household(
        reward="-exp(-2*c) - cost*(a - 2.5)^2",
        discount="beta",
        choices={"a": (1.5, 4.0)},
        definitions={"c": "(1 + r)*a(-1) + w + x - a"},
        types=[Chain({"x": [-1e-3, 1e-3]}, [[0.5, 0.5]] * 2)],
        totals={"K": "a", "C": "c"},
    )
    given = {"shocks": {"e": 0.02}, "parameters": parameters}
    given["guess"] = {"K": 2.6, "Y": 1.3, "r": 0.05, "w": 0.9, "C": 1.0, "Q": 30}
    names = ["Y", "r", "w", "z", "Q"]
    many = HouseholdEconomy(household, names, common, grid=Grid(300, 1e3, 30), **given)
    own = [
        "C = (1 + r)*K(-1) + w - K",
        "exp(-2*C) + cost*(K - 2.5) = beta*(1 + r(+1))*exp(-2*C(+1))",
    ]
    one = solve_second_order(Model([*names, "K", "C"], [*common, *own], **given))
    ours = many.solve_second_order()
    np.testing.assert_allclose(ours.linear.ybar, one.linear.ybar, rtol=1e-4)
    np.testing.assert_allclose(ours.risk_correction, one.risk_correction, rtol=2e-3, atol=1e-12)
    np.testing.assert_allclose(
        ours.mean() - ours.linear.ybar, one.mean() - one.linear.ybar, rtol=5e-3, atol=1e-12
    )
    bends = [each.irf("e", 30) - each.linear.irf("e", 30) for each in (ours, one)]
    assert ((bends[0] - bends[1]).abs().max() <= 2e-3 * bends[1].abs().max() + 1e-14).all()
    assert ours.curvature("C").loc["e", "e"] == pytest.approx(
        one.curvature("C").loc["e", "e"], rel=2e-3
    )


def test_a_price_that_only_clears_a_market():
    """Bonds in zero supply, a discount that moves, and a long lag."""
    household = Household(
        reward="log(c)",
        discount="beta*exp(b)",
        choices={"a": (-1, 15)},
        definitions={"c": "a(-1) + x*xi - q*a"},
        types=[Chain({"x": [0.5, 1.2]}, [[0.6, 0.4], [0.2, 0.8]])],
        noise=("xi", 0.1),
        totals={"B": "a"},
    )
    economy = HouseholdEconomy(
        household,
        ["q", "b"],
        ["B = 0", "b = 0.5*b(-1) + 0.2*b(-2) + e"],
        shocks={"e": 0.005},
        parameters={"beta": 0.9},
        guess={"q": 0.95, "b": 0},
        grid=Grid(60, 0.02, 25),
    )
    exact = economy.perfect_foresight([[0.005]], 20, tolerance=1e-11).levels["q"]
    first, second = (
        np.abs(exact - economy.steady_state()["q"] - each.irf("e", 20)["q"]).max()
        for each in (economy.solve(), economy.solve_second_order())
    )
    assert economy.steady_state()["q"] > 0.9
    assert second < 0.05 * first < 1e-5


def test_a_path_reaches_a_tight_tolerance_as_its_horizon_grows():
    economy = olg(Grid(50, 0.005, 20, 0.001), 2)
    shocks = [[-10 * economy.parameters[name] for name in economy.shocks]]
    path = economy.perfect_foresight(shocks, 100, tolerance=1e-12).levels
    np.testing.assert_allclose(path["C"] + path["I"], path["Y"], rtol=1e-10)


def test_announced_shocks(economies):
    economy, shocks = economies["divisible"], np.zeros((6, 1))
    shocks[5] = 0.02
    path = economy.perfect_foresight(shocks, 20).levels
    assert (path["z"][:5].abs() < 1e-12).all()
    assert path["C"].iloc[0] > economy.steady_state()["C"] * 1.0001
    np.testing.assert_allclose(path["C"] + path["I"], path["Y"], rtol=1e-7)


def test_simulated_markets_clear_to_third_order(economy):
    paths = [economy.with_values(e=sd).simulate_distribution(40, seed=1) for sd in (0.004, 0.002)]
    large, small = (path.residuals.abs().to_numpy().max() for path in paths)
    assert large > 6.0 * small  # a wrong precautionary term would leave a ratio of four
    aggregate = economy.with_values(e=0.004).solve_second_order().simulate(40, seed=1)
    np.testing.assert_allclose(paths[0].levels[LEVELS], aggregate[LEVELS], rtol=1e-4)
    wild = economy.with_values(e=0.04).simulate_distribution(40, seed=1)
    assert wild.lowest_mass >= 0.0
    np.testing.assert_allclose(wild.assets.sum(axis=1), 1.0, atol=1e-13)


@pytest.fixture
def searches(monkeypatch):
    """Grows by one with each search for a steady state."""
    made, real = [], economy_module.find_steady_state
    monkeypatch.setattr(economy_module, "find_steady_state", lambda *a: made.append(1) or real(*a))
    return made


def test_the_likelihood_of_us_data_solves_households_once(searches):
    estimation = Estimation(load_economy("divisible-labor", {"points": "50", "states": "2"}))
    start = estimation.space.start
    persistent = np.where(np.array(estimation.space.names) == "rho", 0.98, start)
    assert estimation.likelihood(persistent) > estimation.likelihood(start) + 1.0
    assert len(searches) == 1


def test_shock_parameters_reuse_the_households(searches):
    economy = build()
    assert isinstance(economy, Economy)
    economy.with_values(rho=0.2).solve()
    reused = pickle.loads(pickle.dumps(economy)).with_values(rho=0.9, e=0.02).solve()
    assert len(searches) == 1
    fresh = build().with_values(rho=0.9, e=0.02).solve()
    np.testing.assert_allclose(reused.irf("e"), fresh.irf("e"), atol=1e-12)
    for name in ("alpha", "beta", "risk"):
        other = economy.with_values({name: 1.01 * economy.parameters[name]})
        assert other.steady_state()["K"] > 1.0001 * economy.steady_state()["K"]


def test_a_poor_guess_still_finds_the_steady_state(economies):
    for interest in (-0.05, 0.12):
        found = build(guess={"r": interest, "w": 0.7}).steady_state()
        np.testing.assert_allclose(found, economies["divisible"].steady_state(), atol=1e-8)


def test_a_linear_lottery_misses_the_curvature(economies):
    cubic, linear = (
        economies["divisible"],
        build(grid=replace(Grid(50, 0.01, 20), lottery="linear")),
    )
    errors = [error(each, each.solve_second_order(), -1) for each in (cubic, linear)]
    assert errors[1] > 5.0 * errors[0]
