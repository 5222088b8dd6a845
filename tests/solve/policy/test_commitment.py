import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import nnls

from saddlepath.solve import ConcavityError, Model, ModelError, SteadyStateError, welfare_under
from saddlepath.solve.model.calculus import derivative
from saddlepath.solve.model.expression import FUNCTIONS, Name, evaluate
from saddlepath.solve.modfile.source import Piece
from saddlepath.solve.modfile.syntax import parse_expression
from saddlepath.solve.policy.welfare import welfare_on_path

from .models import BETA, KAPPA, LAMBDA, PRIVATE, RAMSEY, RHO, SIZE, text_of, textbook

# Clarida, Gali and Gertler (1999): the stable root of the gap under commitment.
SHARE = LAMBDA / (LAMBDA * (1 + BETA) + KAPPA**2)
ROOT = (1 - np.sqrt(1 - 4 * BETA * SHARE**2)) / (2 * SHARE * BETA)
GROWTH = """
var c k z; varexo e; parameters alpha beta; alpha = 0.3; beta = 0.95;
model; c + k = exp(z)*k(-1)^alpha; z = 0.7*z(-1) + e; end;
shocks; var e; stderr 0.05; end;
ramsey_model(planner_discount=beta);
"""
STEADY_STATE_FILE = """function [ys, params, check] = m_steadystate(ys, exo, M_, options_)
params = M_.params; check = 0;
for j = 1:M_.param_nbr, eval([M_.param_names{j} ' = params(j);']); end
R = ys(strmatch(options_.instruments{1}, M_.endo_names, 'exact'));
pi = beta*R; w = (eps - 1 + (1 - beta)*cost*pi*(pi - 1))/eps; kept = 1 - cost/2*(pi - 1)^2;
n = (w/kept/(1 + share*(R - 1)))^(1/(1 + phi));
ys(1:M_.orig_endo_nbr) = [kept*n; n; w; n^phi/w; pi; R; 0];
"""


def distorted(more="", as_dynare=False, **defines):
    return Model.from_text(text_of("distorted") + more, defines=defines, as_dynare=as_dynare)


@pytest.mark.parametrize(
    "text",
    [f"{name}(x*y)" for name in FUNCTIONS if name not in ("min", "max")]
    + ["min(x, y)*max(x^2, y/9)", "x^y/(x - y^x)", "-x*x*y + x(+1) + (x > 0)", "2^x"],
)
def test_derivatives_of_trees(text):
    tree = parse_expression(Piece.alone(text, ""))

    def at(node, x):
        return evaluate(node, lambda n: x if n == Name("x") else 0.8)

    difference = (at(tree, 0.3 + 1e-6) - at(tree, 0.3 - 1e-6)) / 2e-6
    assert at(derivative(tree, Name("x")), 0.3) == pytest.approx(difference, rel=1e-8)


def test_the_textbook_response():
    found, gap = textbook().solve().irf("e", 20), [0.0]
    for t in range(20):
        push = KAPPA * ROOT / (LAMBDA * (1 - ROOT * BETA * RHO))
        gap.append(ROOT * gap[-1] - push * SIZE * RHO**t)
    assert_allclose(found["x"], gap[1:], atol=1e-13)
    assert_allclose(found["pi"], -LAMBDA / KAPPA * np.diff(gap), atol=1e-13)


def test_a_new_planner_inflates_once():
    """Woodford (2003, chapter 7): with no past promise, inflation starts high and fades."""
    ending = "steady; histval; u(0) = 0; end; simul(periods=80);"
    text = (
        f"{PRIVATE} target = 0.2; planner_objective pi^2 + lambda*(x - target)^2; {RAMSEY}{ending}"
    )
    expected = (1 - ROOT) * LAMBDA / KAPPA * 0.2 * ROOT ** np.arange(80)
    assert_allclose(Model.from_text(text).perfect_foresight().levels["pi"], expected, atol=1e-13)


def test_brock_and_mirman_from_the_resource_constraint_alone():
    model = Model.from_text(GROWTH + "planner_objective log(c);")
    capital, third = (0.3 * 0.95) ** (1 / 0.7), model.perturb(3)
    assert model.steady_state()["k"] == pytest.approx(capital, rel=1e-12)
    cubic = capital * (1 + 0.1 + 0.1**2 / 2 + 0.1**3 / 6)
    assert third.respond([[0.1]])["k"][1] == pytest.approx(cubic, rel=1e-11)
    # The value function is linear in log k and z, and free of risk.
    level = np.log(capital**0.3 - capital) / 0.05
    found = welfare_under(model, third, {("k", 0): 1.01 * capital, ("z", 0): 0.02})
    on_k, on_z = 0.3 / (1 - 0.285), 0.7 / (1 - 0.285) / (1 - 0.95 * 0.7)
    expected = level + on_k * (0.01 - 0.01**2 / 2) + on_z * 0.02
    assert (found.conditional, found.unconditional) == pytest.approx((expected, level), rel=1e-11)


# The figures for distorted.mod are Dynare 5.3's, with its tolerances at 1e-13 and 1e-10.
@pytest.mark.parametrize("route", ["closed form", "file", "guesses", "no instruments"])
def test_a_distorted_steady_state(route, tmp_path):
    text = text_of("distorted")
    (tmp_path / "m.mod").write_text(
        text.replace(", instruments=(R)", "") if route == "no instruments" else text
    )
    if route == "file":
        (tmp_path / "m_steadystate.m").write_text(STEADY_STATE_FILE)
    defines = {"closed_form": "1"} if route == "closed form" else {}
    found = Model.from_file(tmp_path / "m.mod", defines=defines).steady_state()
    expected = [0.927657608781, 0.9986919586, -0.045862716664, -4.960813270864]
    assert_allclose(found[["c", "pi", "MULT_1", "MULT_6"]], expected, rtol=1e-10)


def test_every_order_against_dynare():
    model = distorted("histval; c(0) = 0.9; a(0) = 0.01; end;", as_dynare=True)
    third = model.perturb(3)
    inflation = [-4.752072692815e-05, -5.158669482673e-04, 1.389142989630e-04]
    assert_allclose(third.linear.irf("e")["pi"][[1, 2, 5]], inflation, rtol=1e-9)
    found = welfare_under(model, third.by_order()[2])
    assert found.unconditional == pytest.approx(-40.678454204423886, rel=1e-12)
    assert found.conditional == pytest.approx(-40.68824497024844, rel=1e-12)
    assert found.conditional_without_promises == pytest.approx(-40.65442106263215, rel=1e-12)
    path = third.respond([[0.06, 0], [0, -0.09], [0, 0]])
    assert_allclose(path["c"], [0.989516003718, 0.999593709426, 0.979461235232], rtol=1e-10)


def test_a_path_against_dynare():
    model = distorted("steady; shocks; var e; periods 3; values -0.1; end; simul(periods=120);")
    path = model.perfect_foresight()
    rates = [0.989496232015, 0.957165152247, 1.048975353626, 1.017544634516]
    assert_allclose(path.levels["R"][:4], rates, rtol=1e-9)
    found = welfare_on_path(model, path.levels, path.terminal.to_dict())
    assert found.conditional == pytest.approx(-41.15395121566766, rel=1e-11)


@pytest.mark.parametrize("sign", ["", "-"], ids=["loss", "utility"])
@pytest.mark.parametrize("ceiling", [np.inf, 0.05])
@pytest.mark.parametrize("steady", ["steady;", ""])
def test_bounds_against_a_direct_minimisation(sign, ceiling, steady):
    """Inflation and rates are linear in the path of gaps, so this is constrained least squares."""
    periods, bounds = 60, "i > -0.1;" + f"i < {ceiling};" * int(np.isfinite(ceiling))
    text = f"""{PRIVATE} planner_objective {sign}(pi^2 + lambda*x^2); {RAMSEY}
    ramsey_constraints; {bounds} end; {steady} shocks; var e; periods 1 4; values -0.5 0.3; end;
    simul(periods={periods}, lmmcp);"""
    found = Model.from_text(text).perfect_foresight().levels
    one, lead = np.eye(periods), np.eye(periods, k=1)
    # Written in the rates, the problem would magnify rounding by the unstable root of a peg.
    prices = np.linalg.solve(one - BETA * lead, np.c_[KAPPA * one, found["u"]])
    rates = lead @ prices + np.c_[lead - one, np.zeros(periods)]
    weights = np.sqrt(np.outer([1, LAMBDA], BETA ** np.arange(periods)).ravel())
    root = np.linalg.qr(weights[:, None] * np.r_[prices, np.eye(periods, periods + 1)], "r")[:-1]
    # In w = root (x, 1) it is the shortest vector that meets the bounds (Lawson and Hanson).
    slopes = rates[:, :-1] @ np.linalg.inv(root[:, :-1])
    free = rates[:, -1] - slopes @ root[:, -1]
    limits = np.r_[np.c_[slopes, -0.1 - free], np.c_[-slopes, free - min(ceiling, 9)]]
    target = np.eye(periods + 1)[-1]
    left = limits.T @ nnls(limits.T, target)[0] - target
    assert_allclose(found["i"], free - slopes @ left[:-1] / left[-1], atol=1e-8)
    assert found["i"].min() == pytest.approx(-0.1)
    assert (found["i"].max() > 0.05 + 1e-6) == np.isinf(ceiling)


def test_a_recursive_definition_of_welfare_changes_nothing():
    text = (
        text_of("distorted")
        .replace("R a;", "R a U W;")
        .replace("objective log(c) - n^(1 + phi)/(1 + phi)", "objective U")
    )
    text = text.replace(
        "  a = rho", "U = log(c) - n^(1 + phi)/(1 + phi); W = U + beta*W(+1); a = rho"
    )
    start = "histval; c(0) = 0.9; a(0) = 0.01; end; shocks; var u; periods 1; values 0.02; end;"
    model, plain = Model.from_text(text), distorted(start)
    assert_allclose(model.steady_state()[["pi", "MULT_1"]], plain.steady_state()[["pi", "MULT_1"]])
    second = model.perturb(2)
    states = model.state_deviations(second.linear.states, {("c", 0): 0.9, ("a", 0): 0.01}, None)
    shocks = np.array([[0, 0.02]])
    value = second.levels(*second.state_paths_from(states, shocks), shocks)[
        0, model.variables.index("W")
    ]
    assert value == pytest.approx(welfare_under(plain, plain.perturb(2)).conditional, rel=1e-11)


@pytest.mark.parametrize("flow", ["log(c) - n^(1 + phi)/(1 + phi)", "c"])
def test_a_recursive_definition_gets_no_weight(flow):
    """With a weight on W, the planner's conditions would hold at any rate of inflation."""
    text = text_of("distorted").replace("R a;", "R a W;")
    model = Model.from_text(text.replace("  a = rho", f"W = {flow} + beta*W(+1); a = rho"))
    assert model.steady_state()["pi"] == pytest.approx(0.9986919586, rel=1e-10)
    assert_allclose(model.solve().irf("u")["R"], distorted().solve().irf("u")["R"], atol=1e-12)


def test_with_public_debt_the_steady_state_is_one_of_many():
    """Aiyagari, Marcet, Sargent and Seppala (2002): any level of debt is kept for ever."""
    text = """var c n tax b R; varexo e;
    model; 2*n*c = 1 - tax; 1/c = 0.97*R/c(+1); c + 0.1 + e = n; b/R = b(-1) + 0.1 + e - tax*n; end;
    steady_state_model; R = 1/0.97; n = (0.1 + sqrt(0.01 + 2*(1 - tax)))/2; c = n - 0.1;
    b = (tax*n - 0.1)/0.03; end;
    planner_objective log(c) - n^2; initval; tax = 0.2; end;
    resid; ramsey_model(planner_discount=0.97, instruments=(tax));"""
    model = Model.from_text(text)
    assert model.steady_state()["tax"] == 0.2
    assert "not unique" in model.at_steady_state.notices[0]
    assert np.abs(np.linalg.eigvals(model.solve().A)).max() == pytest.approx(1.0)


def test_other_values_and_the_written_model():
    model = distorted(closed_form="1").with_values(beta=0.97, share=0)
    assert model.steady_state()["R"] == pytest.approx(1 / 0.97)  # no reason is left to deflate
    again = Model.from_text(model.to_mod())
    assert_allclose(again.solve().policy, model.solve().policy, atol=1e-10)
    assert textbook().fingerprint() != textbook(discretion=True).fingerprint()


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        (
            PRIVATE + "planner_objective pi^2 - lambda*x^2;",
            ConcavityError,
            "saddle.*'Phillips curve'",
        ),
        (PRIVATE + "planner_objective u^2;", ConcavityError, "does not bend"),
        (
            "var x y; parameters beta; beta = 0.9; model; y = x; end; planner_objective log(y);",
            SteadyStateError,
            "the planner's condition for",
        ),
        (PRIVATE + "planner_objective x(-1)^2;", ModelError, "this period's variables"),
        (PRIVATE, ModelError, "needs a planner_objective"),
        (PRIVATE + "beta = 1.1; planner_objective pi^2;", ModelError, "planner_discount is 1.1"),
        (
            PRIVATE + "planner_objective pi^2; ramsey_model(instruments=(i, x));",
            ModelError,
            "3 equation.* 4 var",
        ),
    ],
)
def test_messages(text, kind, message):
    with pytest.raises(kind, match=message):
        Model.from_text(text + RAMSEY).solve()


def test_a_concave_objective_at_its_minimum_is_no_optimum():
    text = "var x y; model; y = x^2; end; planner_objective y - x^2/2;"
    text += "ramsey_model(planner_discount=0.9);"
    with pytest.raises(ConcavityError, match=r"at a minimum.*'y = x\^2'"):
        Model.from_text(text).solve()
    assert "no maximum" in Model.from_text(text, as_dynare=True).at_steady_state.notices[0]
    linear = Model.from_text(text.replace(" - x^2/2", ""))
    assert "taken to be a loss" in linear.at_steady_state.notices[0]
