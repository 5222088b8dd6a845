import numpy as np
import pytest
from numpy.testing import assert_allclose

from saddlepath.solve import (
    IndeterminacyError,
    Model,
    ModelError,
    NoStableSolutionError,
    RankError,
    load_model,
    solve_first_order,
    solve_perfect_foresight,
    solve_second_order,
)
from saddlepath.solve.model.expression import FUNCTIONS
from tests.conftest import ROOT

RBC = (ROOT / "solve/economies/rbc.mod").read_text()


def test_everything_that_dynare_gives_for_rbc(shared):
    expected, model = shared.json("dynare/rbc_expected.json"), load_model("rbc")
    second = solve_second_order(model)
    linear = second.linear

    def close(ours, theirs):
        for name in model.variables:
            value = theirs[name]
            assert_allclose(
                ours[name],
                list(value.values()) if isinstance(value, dict) else value,
                rtol=0,
                atol=1e-8,
            )

    close(linear.steady_state, expected["steady_state"])
    close(linear.policy.T, expected["first_order"])
    close(linear.irf("e"), expected["irf_first_order_one_sd"])
    close(second.risk_correction, expected["ghs2_half"])
    close(second.mean(), expected["second_order_mean"])
    for name, blocks in expected["second_order"].items():
        for pair, value in (blocks["ghxx"] | blocks["ghxu"] | blocks["ghuu"]).items():
            assert second.curvature(name).loc[tuple(pair.split(","))] == pytest.approx(
                value, abs=1e-8
            )
    for smoothing, key in ((None, "moments_first_order"), (1600, "moments_first_order_hp1600")):
        moments = linear.moments(smoothing)
        close(moments.covariance, expected[key]["covariance"])
        close(moments.correlation["Y"], expected[key]["correlation_with_Y"])
        close(moments.autocorrelation.T, expected[key]["autocorrelation_lags_1_to_5"])
    for case in expected["perfect_foresight"]["cases"].values():
        close(
            solve_perfect_foresight(model, 400, shocks={"e": [case["e_in_period_1"]]}).levels[:40],
            case["path"],
        )


def test_a_long_lead_has_the_risk_of_every_shock_on_the_way():
    """E exp(x three periods on) is lognormal. Leading x itself would count only one shock."""
    equations = ["x = 0.5*x(-1) + e", "y = exp(x(+3))", "w = exp(e(+2))"]
    risk = solve_second_order(Model(["x", "y", "w"], equations, shocks={"e": 0.1})).risk_correction
    assert risk["y"] == pytest.approx(0.5 * 0.01 * (1 + 0.25 + 0.0625))
    assert risk["w"] == pytest.approx(0.5 * 0.01)


def test_pruning_keeps_a_simulation_finite_and_its_mean_right():
    second = solve_second_order(
        Model(["x"], ["x = 0.9*x(-1) + 0.5*x(-1)^2 + e"], shocks={"e": 0.2})
    )
    mean = 0.5 * (0.04 / 0.19) / 0.1  # without pruning, x explodes once it passes 0.2
    assert second.mean()["x"] == pytest.approx(mean)
    path = second.simulate(200_000, seed=0, burn=100)["x"]
    assert path.mean() == pytest.approx(mean, rel=0.05)  # five standard errors
    assert second.simulate(5, seed=1).equals(second.simulate(5, seed=1))


def test_moments_with_a_unit_root_and_two_shocks():
    equations = ["p = p(-1) + e", "x = 0.6*x(-1) + u", "y = x + p - p(-1)", "q = x^2 + p^2"]
    second = solve_second_order(Model(["p", "x", "y", "q"], equations, shocks={"e": 1, "u": 0.8}))
    moments = second.moments()
    assert_allclose(moments.std, [np.nan, 1, 2**0.5, 0], atol=1e-12)
    assert_allclose(moments.mean, [np.nan, 0, 0, np.nan], atol=1e-12)
    assert_allclose(moments.decomposition.loc["y"], [0.5, 0.5])

    frequencies = (np.arange(4096) + 0.5) * np.pi / 4096
    difference = 2 - 2 * np.cos(frequencies)
    gain = 1600 * difference**2 / (1 + 1600 * difference**2)
    assert second.moments(1600).std["p"] ** 2 == pytest.approx(
        (gain**2 / difference).mean(), rel=1e-9
    )


@pytest.mark.parametrize("function", sorted(FUNCTIONS.keys() - {"min", "max"}))
def test_derivatives_of_each_function(function):
    model = Model(["y"], [f"y = {function}(a + e)"], shocks={"e": 1}, parameters={"a": 0.4})
    low, mid, high = (
        model.with_values(a=0.4 + step).steady_state()["y"] for step in (-1e-4, 0, 1e-4)
    )
    second = solve_second_order(model)
    assert second.linear.D[0, 0] == pytest.approx((high - low) / 2e-4, rel=1e-6)
    assert second.y_zz[0, 0, 0] == pytest.approx((high - 2 * mid + low) / 1e-8, rel=1e-5, abs=1e-6)


def test_powers_of_zero():
    equations = ["x = e", "y = (2*(1 + x)*x)^p + x^q"]
    model = Model(["x", "y"], equations, shocks={"e": 1}, parameters={"p": 2, "q": 3})
    assert solve_second_order(model).curvature("y")["e"]["e"] == pytest.approx(8)
    assert solve_second_order(model.with_values(q=1)).linear.policy["e"]["y"] == pytest.approx(1)
    with pytest.raises(ModelError, match="has no derivative"):
        solve_first_order(model.with_values(q=0.5))


def test_textbook_timing_is_pointed_out():
    text = (
        RBC.replace("/K)", "/K(+1))")
        .replace("K = (1-delta)", "K(+1) = (1-delta)")
        .replace("K(-1)", "K")
    )
    with pytest.raises(IndeterminacyError) as caught:
        solve_first_order(Model.from_text(text))
    for part in (
        "States (appear lagged): Z",
        "lead): Y, C, K",
        "0.954464 (stable)",
        "'K' never appears lagged",
    ):
        assert part in str(caught.value)


def test_an_explosive_root_is_named():
    with pytest.raises(NoStableSolutionError, match=r"1\.02 \(unstable\): Z"):
        solve_first_order(load_model("rbc").with_values(rho=1.02))


def test_taylor_principle():
    equations = ["p = 0.99*p(+1) + 0.1*x", "x = x(+1) - (phi*p - p(+1)) + e"]
    model = Model(["p", "x"], equations, shocks={"e": 1}, parameters={"phi": 1.01})
    assert solve_first_order(model).policy["e"]["x"] == pytest.approx(1 / 1.101)
    with pytest.raises(IndeterminacyError):
        solve_first_order(model.with_values(phi=0.99))


def test_rank_failures():
    with pytest.raises(RankError, match=r"(?s)count of unstable roots is right.*2 \(unstable\): k"):
        solve_first_order(Model(["k", "c"], ["k = 2*k(-1)", "c = 2*c(+1)"]))
    repeated = {"own": "z = 0.5*z(-1)", "budget": "a + b = z", "market": "2*a + 2*b = 2*z"}
    with pytest.raises(
        RankError, match=r"(?s)determine [ab], [ab]\..*'(budget|market)'.*'(budget|market)'"
    ):
        solve_first_order(Model(["z", "a", "b"], repeated))


def test_solutions_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        solve_first_order(load_model("growth")).A[0, 0] = 1


def test_powers_of_one_number_whose_exponents_cancel():
    equation = "y = 2^(-a)/(1 - 0.1*y(-1)*2^(a - 1)) + e"
    found = Model(["y"], [equation], shocks={"e": 1}, parameters={"a": 0.3}).perturb(2).linear
    assert found.A[0, 0] == pytest.approx(0.05 * (found.ybar[0] * 2**0.3) ** 2)
