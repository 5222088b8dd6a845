import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

from saddlepath.accuracy.suites.liquidity import decision_rules
from saddlepath.estimate import StateSpace, kalman_filter
from saddlepath.solve import (
    InformationError,
    Model,
    ModelError,
    load_model,
    solve_first_order,
    solve_perfect_foresight,
    solve_second_order,
)
from saddlepath.solve.economies.liquidity import calibrate
from tests.solve.test_properties import determinate_system, seeds


@pytest.mark.parametrize("method", ["qz", "undetermined"])
@given(rng=seeds)
def test_an_unseen_shock_is_a_decision_taken_a_period_early(method, rng):
    """Lead the tagged equation by a period and make its decision a state: no tags are needed."""
    text = """var c k h z; varexo e; parameters a b; a = {}; b = {};
    model; 1/c = b/c(+1)*(0.9 + a*exp(z(+1))*k^(a-1)*{next}^(1-a)); z = 0.9*z(-1) + e;
    c + k = exp(z)*k(-1)^a*{now}^(1-a) + 0.9*k(-1); {labor}; end;
    initval; c = 0.5; k = 1; h = 0.4; end; shocks; var e; stderr 0.01; end;"""
    drawn = rng.uniform([0.2, 0.9], [0.45, 0.99])
    labor = "[decision='h', unseen='e'] 2/(1-h) = (1-a)*exp(z)*k(-1)^a*h^(-a)/c"
    tagged = Model.from_text(text.format(*drawn, now="h", next="h(+1)", labor=labor))
    labor = "2/(1-h) = (1-a)*exp(z(+1))*k^a*h^(-a)/c(+1)"
    redated = solve_first_order(
        Model.from_text(text.format(*drawn, now="h(-1)", next="h", labor=labor))
    ).irf("e")
    ours = solve_first_order(tagged, method).irf("e")
    assert_allclose(ours, redated.assign(h=redated["h"].shift(fill_value=0)), atol=1e-12)
    assert ours["h"][1] == 0


@given(seeds)
def test_a_perfect_signal_gives_back_full_information(rng):
    names, equations, _, _ = determinate_system(rng)
    informed = solve_first_order(Model(names, equations, shocks={"e": 1})).irf("e")
    equations[0] = "[decision='y0', unseen='e', signals='s'] " + equations[0]
    tagged = Model([*names, "s"], [*equations, "s = 3*e"], shocks={"e": 1})
    assert_allclose(solve_first_order(tagged).irf("e")[names], informed, atol=1e-12)


def test_two_forecasters_with_their_own_signals_and_a_correlated_shock():
    text = """var a b s t; varexo e u v w; model; s = e + u; t = e + v;
    [decision='a', unseen='e u v', signals='s'] a = e;
    [decision='b', unseen='e u v w', signals='s, t'] b = e + a; end;
    shocks; var e = 1; var u = 2; var v = 3; var w = 1; corr e, w = 0.6; end;"""
    solution = solve_first_order(Model.from_text(text))

    def expected(target, seen):
        seen = np.array(seen, dtype=float)
        return (
            target
            @ solution.covariance
            @ seen.T
            @ np.linalg.inv(seen @ solution.covariance @ seen.T)
            @ seen
        )

    e = np.eye(4)[0]
    a = expected(e, [[1, 1, 0, 0], [0, 0, 0, 1]])
    assert_allclose(solution.D[:2], [a, expected(e + a, [[1, 1, 0, 0], [1, 0, 1, 0]])], atol=1e-13)
    assert solution.D[0, 2] == solution.D[1, 3] == 0


@pytest.mark.parametrize(
    ("equations", "error", "message"),
    [
        (["[decision='x', unseen='e'] y = 2*x", "x = e"], InformationError, "no solution.*force x"),
        (
            ["[decision='x', unseen='e'] y = e", "x = 0"],
            InformationError,
            "many solutions. Fixing x",
        ),
        (
            ["[decision='x', unseen='ee'] x = y", "y = e"],
            ModelError,
            "'ee' is not a declared shock. Did you mean 'e'",
        ),
        (["[unseen='e'] x = y", "y = e"], ModelError, "decision='n'"),
        (
            ["[decision='z', unseen='e'] x = y", "y = e"],
            ModelError,
            "'z' is not a declared variable",
        ),
        (
            ["[decision='x', unseen='e', signals='y'] x = e", "y = e + x"],
            ModelError,
            "must be exogenous",
        ),
        (
            ["[decision='x', unseen='e'] x = e", "[decision='x', unseen='e'] y = e"],
            ModelError,
            "already the decision",
        ),
    ],
)
def test_refusals(equations, error, message):
    with pytest.raises(error, match=message):
        solve_first_order(Model(["x", "y"], equations, shocks={"e": 1}))


@pytest.mark.parametrize("solver", [solve_second_order, solve_perfect_foresight])
def test_tags_are_never_ignored(solver):
    with pytest.raises(ModelError, match="does not support information sets, as in 'deposits'"):
        solver(load_model("liquidity"))


def test_liquidity_against_independent_values(shared):
    expected = shared.json("reference/liquidity.json")
    for name, rules in expected["rules"].items():
        model = load_model("liquidity", defines={"information": name.replace("_", "-")})
        assert_allclose(decision_rules(model), list(rules.values()), rtol=0, atol=1e-7)
        for variable, value in expected["steady_state"].items():
            assert model.steady_state()[variable] == pytest.approx(value, abs=1e-7)


def test_the_liquidity_effect():
    limited, full = (
        solve_first_order(load_model("liquidity", defines={"information": n}))
        for n in ("limited", "full")
    )
    assert limited.policy["e_x"]["R"] < 0 < full.policy["e_x"]["R"]
    assert not limited.policy["e_x"][["k", "n", "H1", "w1"]].any()
    with pytest.raises(ModelError, match="information is limited, full"):
        load_model("liquidity", defines={"information": "none"})


def test_calibration_hits_its_targets():
    share = 1 - 10 * (np.exp(0.0041) - 1 + 0.0212)
    model = load_model("liquidity").with_values(
        calibrate(0.25, capital_output=10, consumption_output=share)
    )
    rest = model.steady_state()
    assert [
        rest["k"] / np.exp(0.0041) / rest["y"],
        rest["c"] / rest["y"],
        rest["hours"],
    ] == pytest.approx([10, share, 0.25])


def test_liquidity_can_be_estimated():
    model = load_model("liquidity")
    data = solve_first_order(model).simulate(1000, seed=0)

    def loss(rho):
        solution = solve_first_order(model.with_values(rho_x=rho))
        return -kalman_filter(StateSpace.from_solution(solution, ["y", "R"]), data).loglik

    best = minimize_scalar(loss, bounds=(0.5, 0.95))
    assert 2 * (loss(0.81) - best.fun) < 6.63  # the 99% point of a chi-squared
    assert 2 * (loss(0.7) - best.fun) > 6.63
