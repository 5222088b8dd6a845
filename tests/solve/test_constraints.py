"""Piecewise-linear and extended paths, against Dynare, closed forms and one another."""

import numpy as np
import pytest

from saddlepath.accuracy import assess, assess_piecewise_linear
from saddlepath.accuracy.references.closed_forms import BrockMirman
from saddlepath.solve import (
    Model,
    ModelError,
    PathError,
    load_model,
    solve_extended_path,
    solve_perfect_foresight,
    solve_piecewise_linear,
)
from tests.conftest import ROOT

TWO = ROOT / "examples" / "two_constraints.mod"
KEYNESIAN = """
var x p i shadow d; varexo e;
model;
  x = x(+1) - (i - 0.01 - p(+1)) + d;  p = 0.99*p(+1) + 0.02*x;  d = 0.7*d(-1) + e;
  shadow = 0.01 + 1.5*p + 0.5*x;
  [name='rule', relax='zlb'] i = shadow;
  [name='rule', bind='zlb'] i = 0;
end;
occbin_constraints; name 'zlb'; {}; end;
"""


def one_constraint(relaxed, binding, conditions, law="x = 0.5*x(-1) + e"):
    return Model.from_text(
        f"""var x y; varexo e; model; {law};
        [name='y', relax='c'] {relaxed}; [name='y', bind='c'] {binding}; end;
        occbin_constraints; name 'c'; {conditions}; end;"""
    )


def test_dynare_agrees_on_two_constraints_and_several_surprises():
    """Dynare 5.3's occbin_solver, for y, i, lambda, pi and r."""
    theirs = {
        1: [0.989235626234, 0.248541841004, 0.00358006734233, -0.00124959312735, 0.00242998578006],
        3: [0.9835938757, 0.248541841004, 0.00674382908512, -0.00310546405165, 0],
        9: [1.00403062176, 0.251420124715, 0, -5.11369804176e-05, 0.00387291446629],
        12: [0.996413558769, 0.248541841004, 0.000950824810036, 0.00194440050904, 0.0064512979755],
        20: [0.983484092718, 0.248541841004, 0.0076186411822, -0.0015285766276, 0.00170737074642],
        40: [0.999865108149, 0.249815911235, 0, -1.34763284877e-05, 0.00494335101705],
    }
    path = solve_piecewise_linear(load_model(TWO))
    ours = path.levels.loc[list(theirs), ["y", "i", "lambda", "pi", "r"]].to_numpy()
    assert ours == pytest.approx(np.array(list(theirs.values())), abs=1e-11)
    assert path.regimes()["binds in"].tolist() == ["3-5", "1-4, 12-15, 20-22"]
    assert path.duration["zlb"].tolist()[:6] == [0, 0, 3, 2, 1, 0]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("solver", [solve_piecewise_linear, solve_extended_path])
def test_three_constraints_are_the_same_as_max_and_min(solver, seed):
    """The binding versions have a long lag and a long lead that the relaxed ones lack."""
    common = """var x v p i w; varexo e u; model;
        x = 0.6*x(-1) + 0.1*i(-1) + e;  v = 0.5*v(-1) + u;  p = 0.5*p(+1) + 0.2*(i + w);"""
    sizes = "shocks; var e = 1; var u = 1; end;"
    kinked = Model.from_text(
        f"{common} i = min(max(x, -1), 0.5); w = v + (v > 0.7)*0.1*(x(-2) + v(+2)); end; {sizes}"
    )
    tagged = Model.from_text(
        f"""{common}
        [name='i', relax='floor,cap'] i = x;
        [name='i', bind='floor', relax='cap'] i = -1;
        [name='i', bind='cap'] i = 0.5;
        [name='w', relax='high'] w = v;
        [name='w', bind='high'] w = v + 0.1*(x(-2) + v(+2));
        end;
        occbin_constraints;
        name 'floor'; bind x < -1; name 'cap'; bind x > 0.5; name 'high'; bind v > 0.7;
        end; {sizes}"""
    )
    shocks = np.r_[[[-3, 0], [5, 3]], np.random.default_rng(seed).standard_normal((15, 2))]
    path = solver(tagged, shocks, horizon=60)
    assert path.binding.any().all()
    expected = solve_extended_path(kinked, shocks, horizon=60).levels.to_numpy()
    assert path.levels.to_numpy() == pytest.approx(expected, abs=1e-9)


def test_the_lower_bound_by_backward_induction():
    path = solve_piecewise_linear(
        Model.from_text(KEYNESIAN.format("bind shadow < 0")), [[-0.03]], 12
    )
    demand, spell = -0.03 * 0.7 ** np.arange(13), path.binding["zlb"].sum()
    slope = 0.02 / (1 - 0.99 * 0.7)
    x = demand / (0.3 + 0.5 + 0.8 * slope)
    p = slope * x
    assert spell == (0.01 + 1.5 * p + 0.5 * x < 0).sum() == 3
    for t in range(spell - 1, -1, -1):
        x[t] = x[t + 1] + 0.01 + p[t + 1] + demand[t]
        p[t] = 0.99 * p[t + 1] + 0.02 * x[t]
    assert path.levels["x"].to_numpy() == pytest.approx(x[:12], abs=1e-15)
    assert path.unconstrained["i"][1] < 0 == pytest.approx(path.levels["i"][1], abs=1e-17)


@pytest.mark.parametrize("conditions", ["bind i <= 0; relax i > 0", "bind i < 0"])
@pytest.mark.parametrize("solver", [solve_piecewise_linear, solve_extended_path])
def test_good_news_ends_a_spell_though_the_condition_is_pinned(solver, conditions):
    shocks = [[-0.05], [0.035], [0], [0]]
    right = solver(Model.from_text(KEYNESIAN.format("bind shadow < 0")), shocks)
    found = solver(Model.from_text(KEYNESIAN.format(conditions)), shocks)
    assert found.binding["zlb"].tolist() == [True, False, False, False]
    assert found.levels.to_numpy() == pytest.approx(right.levels.to_numpy(), abs=1e-12)
    assert "cannot tell when to" in found.notices[0]


def test_a_late_spell_is_found_past_the_horizon_that_was_asked_for():
    hump = "x = 1.9*x(-1) - 0.9025*x(-2) + e"  # t 0.95^(t-1), which is above 7 from 13 to 28
    model = one_constraint("y = 0.9*y(+1)", "y = 0.9*y(+1) + 1", "bind x > 7", hump)
    t = np.arange(1, 100)
    value = (0.9 ** (t - 1))[t * 0.95 ** (t - 1) > 7].sum()
    assert solve_piecewise_linear(model, [[1]], horizon=5).levels["y"][1] == pytest.approx(value)


@pytest.mark.parametrize("solver", [solve_piecewise_linear, solve_extended_path])
@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (
            ("y = x", "y = 1 - x", "bind y < -1"),
            r"from period 3, the regimes cycle.* 'c' in period\(s\) 3-4\.",
        ),
        (
            ("y = x", "y = -1", "bind x < -1", "x = x(-1) + e"),
            r"from period 3, the regime in which 'c' binds does not end",
        ),
        (("y = x", "y = 0", "bind x < 1"), "'c' .* binds at the steady state"),
        (("y = x", "y = 0", "bind log(1 + x) < -1"), "cannot be evaluated in period 3"),
    ],
)
def test_regimes_with_no_solution_are_explained(solver, parts, message):
    with pytest.raises(ModelError, match=message):
        solver(one_constraint(*parts), [[0], [0], [-3]])


def test_a_regime_that_determines_nothing_is_named():
    with pytest.raises(PathError, match=r"in period 2, where the binding constraints are: c\."):
        solve_piecewise_linear(one_constraint("y = x", "x = -1", "bind x < -1"), [[-3]])


def test_the_extended_path_is_exact_where_risk_has_no_effect():
    exact = BrockMirman(alpha=0.36, beta=0.96, rho=0.9)
    model = load_model("growth").with_values(vars(exact), delta=1.0, sigma=1.0, e=0.2)
    path = solve_extended_path(model, periods=40, seed=1)
    truth = exact.path(path.shocks["e"].to_numpy(), exact.capital)
    assert path.levels["k"].to_numpy() == pytest.approx(truth, rel=1e-9)
    assert path.notices == ()
    short = solve_extended_path(model, periods=2, seed=1, horizon=5)
    assert "horizon of 5 periods is too short" in short.notices[0]


def test_the_extended_path_has_unit_roots_bounds_and_a_history():
    equations = ["1/c = 1/c(+1)", "b = b(-1)/0.95 + exp(e) - c"]
    saver = Model(["c", "b"], equations, shocks={"e": 0.05}, steady_state={"c": 1, "b": 0})
    shocks = np.array([0.5, 0, -0.2])
    found = solve_extended_path(saver, shocks[:, None]).levels["c"].to_numpy()
    assert found == pytest.approx(1 + 0.05 * np.expm1(shocks).cumsum(), rel=1e-9)
    text = """var x i; varexo e; model; x = 0.5*x(-2) + e(-1); [mcp='i > 0'] i = 1 + x; end;
        histval; x(-1) = 4; x(0) = -6; end; extended_path(periods=3{});"""
    for option, lowest in ((", lmmcp", 0), ("", -3)):
        path = solve_extended_path(Model.from_text(text.format(option)), [[-1], [0], [0]])
        assert path.levels["i"].tolist() == pytest.approx([3, lowest, 2])
    assert "needs the option lmmcp" in path.notices[0]


def test_the_extended_path_says_where_it_stops():
    model = Model(["x"], {"root": "x^2 = 1 + e"}, shocks={"e": 0.2}, guess={"x": 1})
    with pytest.raises(PathError, match=r"(?s)stops in period 2,.*'root'"):
        solve_extended_path(model, [[0.1], [-2]])


def test_perfect_foresight_and_the_verdict_impose_the_constraints():
    text = KEYNESIAN.format("bind shadow < 0") + "shocks; var e; stderr 0.005; end;"
    tagged = Model.from_text(text)
    kinked = Model.from_text(
        text.replace("[name='rule', relax='zlb'] i = shadow;", "")
        .replace("[name='rule', bind='zlb'] i = 0", "i = max(shadow, 0)")
        .replace("occbin_constraints; name 'zlb'; bind shadow < 0; end;", "")
    )
    ours, theirs = (
        solve_perfect_foresight(each, 80, shocks={"e": [0, 0, -0.04]}) for each in (tagged, kinked)
    )
    assert ours.levels.to_numpy() == pytest.approx(theirs.levels.to_numpy(), abs=1e-12)
    errors = [assess(each, simulated=5).error(1, 10) for each in (tagged, kinked)]
    assert 0.5 < errors[0] == pytest.approx(errors[1], rel=1e-8)


def test_the_piecewise_linear_error_is_the_taylor_remainder():
    model = one_constraint("y = exp(x) - 1", "y = -0.1", "bind x < -0.1")
    found = assess_piecewise_linear(model, np.array([[0.2], [-0.5]]))
    assert found.error == pytest.approx(1 - 0.2 / np.expm1(0.2))
    assert found.errors()["linear"]["y"] == pytest.approx(0.3 / np.expm1(0.2))
    assert "not within 1%" in found.verdict()[0]
