"""The spline-history method, against closed forms and an independent solution."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from saddlepath.solve import Economy, ModelError, load_economy, load_model
from saddlepath.solve.contracts.noise import SplineExpectation, grid_expectation
from saddlepath.solve.contracts.reduction import realise
from saddlepath.solve.contracts.series import POLE, laguerre_terms, realise_series
from saddlepath.solve.contracts.splines import Spline

MIRRLEES = load_economy("mirrlees")


def test_log_utility_matches_the_reference(shared):
    reference = shared.json("reference/mirrlees.json")
    economy = MIRRLEES.with_values(reference["parameters"])
    solution, steady, irf = (
        economy.solve_contracts(),
        *map(reference.get, ("log_steady_state", "log_irf")),
    )
    levels, value = solution.linear.steady_state, economy.contract().value
    for name in ("Y", "C", "H", "K", "q", "lambda"):
        assert levels[name] == pytest.approx(steady[name], rel=1e-8)
    for name in "YCIHKq":
        ours = solution.linear.irf("e", 12)[name] / levels[name]
        np.testing.assert_allclose(ours, irf[name], rtol=1e-8)
    young = solution.newborn
    assert value(young["promise"]) == pytest.approx(steady["value_of_newborn"], rel=1e-8)
    for rule, name in (("log_c", "u_young"), ("log_l", "n_young"), ("promise", "w_young")):
        ours = young[[f"{rule}_low", f"{rule}_high"]].to_numpy()
        ours = value(ours) if rule == "promise" else ours
        np.testing.assert_allclose(ours, steady[name], rtol=0.0, atol=5e-9)  # eight decimals
    spread = solution.cross_section.loc["log_c", "sd"]
    assert spread == pytest.approx(steady["sd_log_consumption"], rel=1e-8)
    for shift in solution.rule_responses(12)["log_c_low"].to_numpy()[1:].T:
        np.testing.assert_allclose(shift, irf["pi"], rtol=1e-8)
    shift = solution.cross_section_responses(12)["mean", "v"]
    np.testing.assert_allclose(shift, irf["v_shift"], rtol=1e-8)


@pytest.mark.parametrize("information", ["private", "full"])
def test_crra_hours_match_the_reference(shared, information):
    for row in shared.json("reference/mirrlees.json")["crra_hours"]:
        economy = load_economy("mirrlees", {"information": information}).with_values(
            curvature_c=row["curvature_c"], curvature_l=row["curvature_l"]
        )
        assert economy.solve().steady_state["H"] == pytest.approx(row[information], abs=1e-8)


def test_an_economy_pickles_and_keeps_its_work_only_for_new_shocks():
    assert isinstance(MIRRLEES, Economy)
    first = MIRRLEES.solve_contracts()
    other = MIRRLEES.with_values(rho=0.5, e=0.02)
    assert other.solve_contracts().system is first.system
    assert MIRRLEES.with_values(delta=0.08).solve_contracts().system is not first.system
    copy = pickle.loads(pickle.dumps(other))
    assert copy == other
    assert copy.solve_contracts().system is not first.system
    np.testing.assert_allclose(copy.solve().irf("e"), other.solve().irf("e"), atol=1e-14)


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("mirrlees", {"theta": 0.93}, r"beta \* survival .* theta"),
        ("mirrlees", {"prob_low": 1.0}, "prob_low"),
        ("mirrlees", {"alpha_low": 3.0}, "alpha_low.*alpha_high"),
        ("mirrlees", {"survival": float("nan")}, "survival"),
        ("mirrlees", {"e": -1.0}, "standard deviation"),
        ("mirrlees", {"betta": 0.9}, "Did you mean 'beta'"),
        ("mirrlees", {"theta": 0.94, "curvature_c": 0.5}, "infinite"),
        ("mirrlees", {"theta": 0.9365}, "no grid holds it"),
        ("unemployment-insurance", {"separation": 1.5}, "separation"),
        ("unemployment-insurance", {"patience_sd": 0.0}, "atom of agents"),
        ("unemployment-insurance", {"theta": 0.938}, "no grid holds it"),
        ("unemployment-insurance", {"search_scale": 15.0}, "almost surely"),
        ("unemployment-insurance", {"survival": 0.9}, "confirmed as the best"),
    ],
)
def test_values_outside_the_theory_are_refused(name, values, message):
    with pytest.raises(ModelError, match=message):
        load_economy(name).with_values(values).solve()


def test_loading():
    with pytest.raises(ModelError, match="load_economy"):
        load_model("mirrlees")
    with pytest.raises(ModelError, match="private or full"):
        load_economy("mirrlees", {"information": "some"})
    assert load_economy("rbc").variables == load_model("rbc").variables


def test_warnings_give_sizes():
    (negative,) = MIRRLEES.solve_contracts().warnings
    assert "e-06 of agents works negative hours" in negative
    (ends,) = MIRRLEES.with_settings(paper=True, lags=20).solve_contracts().warnings
    assert "0.0001" in ends
    assert "ends of the grid" in ends


@settings(max_examples=25)
@given(st.lists(st.floats(0.01, 10.0), min_size=4, max_size=12))
def test_splines_are_monotone_and_interpolate(rises):
    knots, values = np.arange(len(rises)) ** 1.5, np.cumsum(rises)
    spline, points = Spline(knots, values), np.linspace(-1.0, knots[-1] + 1.0, 300)
    np.testing.assert_allclose(spline(knots), values)
    assert np.diff(spline(points)).min() > -1e-12
    np.testing.assert_allclose(spline.basis(points) @ values, spline(points), atol=1e-10)


def test_reduction_finds_the_hidden_states():
    random = np.random.default_rng(0)
    left, right, roots = random.normal(size=(2, 3)), random.normal(size=(3, 2)), [0.9, 0.5, -0.7]
    effects = np.array([left * np.power(roots, n) @ right for n in range(400)])
    A, B, C = realise(effects, 1e-10)
    np.testing.assert_allclose(np.sort(np.linalg.eigvals(A)), np.sort(roots))
    np.testing.assert_allclose(C @ A @ A @ B, effects[2])


@pytest.mark.parametrize("values", [{"e": 1e200}, {"alpha_low": 1e200, "alpha_high": 1e201}])
def test_extreme_values_fail_as_model_errors(values):
    with pytest.raises(ModelError):
        MIRRLEES.with_values(values).solve()


def test_a_laguerre_series_gives_back_the_response():
    random = np.random.default_rng(0)
    left, right, roots = random.normal(size=(2, 3)), random.normal(size=(3, 2)), [0.99, 0.5, -0.3]

    def series(roots):
        shrink = 1.0 - POLE * np.array(roots)[:, None]
        return laguerre_terms(lambda x: x / shrink, right, lambda x: left @ x, 1e-10, 600)

    A, B, C = realise_series(series(roots), 1e-10)
    assert len(A) == 3
    for n in (0, 1, 300):
        found = C @ np.linalg.matrix_power(A, n) @ B
        np.testing.assert_allclose(found, left * np.power(roots, n) @ right, atol=1e-9)
    assert series([1.05, 0.5, 0.0]) is None


def test_an_endless_history_matches_a_long_one():
    economy = MIRRLEES.with_values(curvature_c=2.0, theta=0.97)
    long = economy.with_settings(lags=1200).solve().irf("e")
    np.testing.assert_allclose(economy.solve().irf("e"), long, atol=1e-10)


def test_expectations_see_a_jump():
    side = 0.5 * np.sinh(np.linspace(0.0, 3.0, 40))
    knots = np.append(-side[::-1], side + 1e-7)
    values = np.sin(knots) + (knots > 0.0)
    exact = np.sin(knots) * np.exp(-0.02) + special.ndtr(knots / 0.2)
    inner = abs(knots) < 2.0
    by_spline = SplineExpectation(knots, 0.0, 0.2)(Spline(knots, values))(knots)
    np.testing.assert_allclose(by_spline[inner], exact[inner], atol=5e-4)
    by_grid = grid_expectation(knots, 0.2) @ values
    np.testing.assert_allclose(by_grid[inner], exact[inner], atol=1e-6)
