import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_are

from saddlepath.solve import Model, ModelError, welfare_under

from .models import BETA, DISCRETION, KAPPA, LAMBDA, PRIVATE, RHO, SIZE, text_of, textbook

SMALL = "var y i; varexo e; parameters beta; beta = 0.95; shocks; var e = 1; end;"


def test_the_textbook_response_and_inflation_bias():
    """Clarida, Gali and Gertler (1999), sections 3 and 4.1."""
    model = textbook(discretion=True, target=0.2)
    found, push = (
        model.solve(),
        SIZE * RHO ** np.arange(10) / (KAPPA**2 + LAMBDA * (1 - BETA * RHO)),
    )
    assert_allclose(found.irf("e", 10)["pi"], LAMBDA * push, atol=1e-13)
    assert_allclose(found.irf("e", 10)["x"], -KAPPA * push, atol=1e-13)
    bias = LAMBDA * KAPPA * 0.2 / (KAPPA**2 + LAMBDA * (1 - BETA))
    assert_allclose(found.steady_state[["pi", "x", "i"]], [bias, (1 - BETA) * bias / KAPPA, bias])
    assert_allclose(Model.from_text(model.to_mod()).solve().ybar, found.ybar, atol=1e-14)


def test_endogenous_states_against_dynare():
    """Dynare 5.3's figures, with discretionary_tol=1e-14."""
    model = Model.from_text(text_of("inertial") + DISCRETION)
    found, periods = model.solve(), [1, 2, 5]
    assert_allclose(
        found.irf("e")["pi"][periods], [0.784959947434, 0.719349881574, 0.305998052044], rtol=1e-9
    )
    assert_allclose(
        found.irf("d")["i"][periods], [0.704896200937, 0.333348005635, -0.011592316015], rtol=1e-9
    )
    loss = welfare_under(model, found)
    assert (loss.conditional, loss.unconditional) == pytest.approx(
        (136.10964183015, 142.8198422049), rel=1e-10
    )


@pytest.mark.parametrize("seed", range(5))
def test_with_no_leads_it_is_the_optimal_regulator(seed):
    """The instrument acts with a lag, so in a last period it would matter to nothing. Targets
    away from zero give the same steady state as commitment."""
    a, b, c, d = np.random.default_rng(seed).uniform(0.3, 1.1, 4).tolist()
    text = f"""var p y i; varexo e; parameters beta; beta = 0.99; shocks; var e = 1; end;
    model; p = {a}*p(-1) + {b}*y(-1) + e; y = {c}*y(-1) - {d}*i(-1); end;
    planner_objective (p - 1)^2 + 0.5*y^2;"""
    found = Model.from_text(text + DISCRETION).solve()
    A, B = np.sqrt(0.99) * np.array([[a, b], [0, c]]), np.sqrt(0.99) * np.array([[0], [-d]])
    value = solve_discrete_are(A, B, np.diag([1, 0.5]), np.zeros((1, 1)))
    rule, path = -np.linalg.solve(B.T @ value @ B, B.T @ value @ A)[0], found.irf("e", 8)
    assert_allclose(path["i"], path[["p", "y"]] @ rule, atol=1e-9)
    ramsey = Model.from_text(text + "ramsey_model(planner_discount=beta);").steady_state()
    assert_allclose(found.ybar, ramsey[:3], atol=1e-9)


def test_the_units_do_not_matter():
    text = (
        text_of("inertial")
        .replace("di = i - i(-1)", "di = 1e7*(i - i(-1))")
        .replace("nu*di^2", "nu*1e-14*di^2")
    )
    scaled, plain = (Model.from_text(t + DISCRETION).solve() for t in (text, text_of("inertial")))
    assert_allclose(scaled.irf("e")["pi"], plain.irf("e")["pi"], atol=1e-10)


def test_a_nonlinear_model_about_the_peak_of_its_objective():
    text = PRIVATE.replace("(linear)", "").replace("kappa*x", "kappa*(exp(x) - 1)")
    found = Model.from_text(f"{text} planner_objective pi^2 + lambda*x^2; {DISCRETION}").solve()
    assert_allclose(found.policy, textbook(discretion=True).solve().policy, atol=1e-12)
    with pytest.raises(ModelError, match="still changes with x"):
        Model.from_text(f"{text} planner_objective pi^2 + (x - 1)^2; {DISCRETION}").solve()


@pytest.mark.parametrize(
    ("equation", "objective", "message"),
    [
        ("y = 1.5*y(+1) + 0.5*y(-1) + e + 0*i", "y^2 + i^2", r"diverges.*rules for y.*'y = 1.5"),
        ("y = 1.01*y(-1) + i + e", "i^2", r"y explodes, with a root of 1.01.*'y = 1.01"),
        ("y = 0.5*y(-1) + e + 0*i", "y^2", "does not bend when i move"),
    ],
)
def test_messages(equation, objective, message):
    text = f"{SMALL} model; {equation}; end; planner_objective {objective}; {DISCRETION}"
    with pytest.raises(ModelError, match=message):
        Model.from_text(text).solve()
