import numpy as np
import pytest

from saddlepath.solve import Model, ModelError, compare_policies, welfare_under

from .models import BETA, KAPPA, LAMBDA, RHO, RULED, SIZE, text_of, textbook, under_rule

OSR = "optim_weights; pi 1; x lambda; end; osr_params phi;"
VARIANCE = SIZE**2 / (1 - RHO**2)


def best_phi(weight):
    """Clarida, Gali and Gertler (1999), section 4.2.1: the best rule in u alone."""
    return RHO + (1 - RHO) * KAPPA / (weight * (1 - BETA * RHO))


def discounted(pi, x):
    """From the steady state, with the first shock in period 2."""
    return (pi**2 + LAMBDA * x**2) * SIZE**2 * BETA / (1 - BETA) / (1 - BETA * RHO**2)


def test_osr_finds_the_textbook_rule_at_any_values():
    model = Model.from_text(RULED + OSR + "osr;")
    assert model.parameters["phi"] == pytest.approx(best_phi(LAMBDA), rel=1e-6)
    assert model.with_values({"lambda": 0.1}).parameters["phi"] == pytest.approx(
        best_phi(0.1), rel=1e-6
    )
    assert model.with_values(phi=2).parameters["phi"] == 2


def test_a_weight_is_that_of_its_own_line():
    model = Model.from_text(RULED + OSR + "lambda = 5; osr;")
    assert model.parameters["phi"] == pytest.approx(best_phi(LAMBDA), rel=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RULED + "osr;", "needs osr_params"),
        (RULED + OSR + "phi = 0.5; osr;", "indeterminacy"),
        (RULED + OSR + "osr_params_bounds; phi, 3, 2; end; osr;", "lower bound of phi"),
        (RULED.replace("rho = 0.5", "rho = 1") + OSR + "osr;", "unit root reaches x"),
    ],
)
def test_messages(text, message):
    with pytest.raises(ModelError, match=message):
        Model.from_text(text)


def test_the_table_against_closed_forms():
    found = compare_policies(
        textbook(), ["i = phi*pi", "i = 0.5*pi"], variants=[{"phi": 3}], optimise={"phi": (1.1, 20)}
    )
    table, scale = found.welfare, KAPPA**2 + LAMBDA * (1 - BETA * RHO)
    expected = {
        "i = phi*pi, optimised": discounted(*under_rule(best_phi(LAMBDA))),
        "discretion": discounted(LAMBDA / scale, KAPPA / scale),
        "i = phi*pi with phi=3": discounted(*under_rule(3)),
        "i = phi*pi": discounted(*under_rule(1.5)),
    }
    assert list(table.index) == ["commitment", "commitment, timeless", *expected]
    assert table["conditional"][2:].to_dict() == pytest.approx(expected, rel=1e-9)
    pi, x = under_rule(1.5)
    mean = (pi**2 + LAMBDA * x**2) * VARIANCE / (1 - BETA)
    assert table["unconditional"]["i = phi*pi"] == pytest.approx(mean, rel=1e-10)
    assert found.is_loss
    assert "indeterminacy" in found.failures["i = 0.5*pi"]
    with pytest.raises(ModelError, match="'kappa' changes the economy"):
        compare_policies(textbook(), ["i = phi*pi"], variants=[{"kappa": 1}])


def test_a_model_with_its_own_rule_gives_the_same_table():
    own = compare_policies(
        Model.from_text(RULED), replacing=["rule"], objective="-pi^2 - lambda*x^2", discount="beta"
    )
    other = compare_policies(textbook(), ["i = phi*pi"])
    assert not own.is_loss
    assert list(own.welfare["cost"]) == pytest.approx(list(other.welfare["cost"]), abs=1e-12)


def test_a_utility_with_steady_states_that_differ():
    """The rule's value at the planner's steady state is checked by its nonlinear path."""
    model = Model.from_text(text_of("distorted")).with_values(e=0, u=0)
    found = compare_policies(model, ["R = pi^1.5/beta"], consumption="c")
    assert list(found.welfare.index) == ["commitment", "commitment, timeless", "R = pi^1.5/beta"]
    assert "linear model" in found.failures["discretion"]
    text = (
        text_of("distorted")
        .replace("  a = rho", "R = pi^1.5/beta; a = rho")
        .replace("ramsey_model", "//")
    )
    start = float(model.steady_state()["c"])
    path = Model.from_text(
        f"{text} steady; histval; c(0) = {start!r}; end; simul(periods=60);"
    ).perfect_foresight()
    flows = np.log(path.levels["c"]) - path.levels["n"] ** 2.5 / 2.5
    exact = flows @ 0.99 ** np.arange(60) + 0.99**60 * flows[60] / 0.01
    row = found.welfare.iloc[-1]
    assert row["conditional"] == pytest.approx(exact, abs=1e-9)
    assert row["consumption_share"] == pytest.approx(-np.expm1(-0.01 * row["cost"]), rel=1e-9)


@pytest.mark.parametrize(("weight", "is_finite"), [(0, True), (1e-3, False)])
def test_a_unit_root_matters_only_if_the_objective_feels_it(weight, is_finite):
    text = (
        RULED.replace("i u;", "i u p;")
        .replace("  u = rho", "p = p(-1) + pi; u = rho")
        .replace("rho = 0.5", "rho = 0")
    )
    text += f"""parameters optimal_policy_discount_factor; optimal_policy_discount_factor = beta;
    planner_objective pi^2 + {weight}*p^2;"""
    model = Model.from_text(text)
    found, variance = welfare_under(model, model.perturb(2)), (SIZE / (1 + 1.5 * KAPPA)) ** 2
    expected = variance * BETA / (1 - BETA) * (1 + weight / (1 - BETA))
    assert found.conditional == pytest.approx(expected, rel=1e-10)
    mean = variance / (1 - BETA) if is_finite else np.nan
    assert found.unconditional == pytest.approx(mean, rel=1e-10, nan_ok=True)
