from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from tests.solve.policy.models import (
    BETA,
    DISCRETION,
    EXAMPLE,
    KAPPA,
    LAMBDA,
    PRIVATE,
    RAMSEY,
    RHO,
    RULED,
    SIZE,
    text_of,
    under_rule,
)

LOSS = "planner_objective pi^2 + lambda*x^2;"


def written(text):
    Path("m.mod").write_text(text)
    return "m.mod"


def test_welfare_in_every_form(saddlepath):
    rule = "i = 1.5*pi*(1 < 2)"
    found = saddlepath.json("welfare", EXAMPLE, "--rule", rule, "--out", "out")
    policies = [each["policy"] for each in found["policies"]]
    assert policies == ["commitment", "commitment, timeless", "discretion", rule]
    assert found["policies"][-1]["std"]["pi"] == pytest.approx(
        under_rule(1.5)[0] * SIZE / np.sqrt(1 - RHO**2)
    )
    assert "(1 &lt; 2)" in Path("out/report.html").read_text()
    assert "discretion" in Path("out/tables/policies.tex").read_text()
    assert "discretion" in saddlepath("welfare", EXAMPLE).stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--rule", "i = pie"], "unknown name 'pie'"),
        (["--rule", "i = pi; x = 0"], "needs 1 equation"),
        (["--optimise", "phi=1"], "name=low:high"),
        (["--discount", "1"], "between 0 and 1"),
        (["--utility"], "mark a minimum"),
        (["--replace", "1"], "leaves out its policy already"),
        (["--consumption", "x"], "must be positive"),
    ],
)
def test_welfare_refuses(saddlepath, options, message):
    assert message in saddlepath.error("welfare", EXAMPLE, *options)


def test_a_run_goes_on_from_the_optimal_rule(saddlepath):
    text = f"""{RULED} optim_weights; pi 1; end; osr_params phi;
    osr_params_bounds; phi, 1.1, 4; end;
    osr(irf=5) pi;
    set_param_value('target', oo_.osr.objective_function + oo_.osr.optim_params.phi);
    stoch_simul;"""
    first, second = saddlepath.json("run", written(text))["commands"]
    loss = under_rule(4)[0] ** 2 * SIZE**2 / (1 - RHO**2)
    assert first["osr"] == {"parameters": {"phi": 4.0}, "loss": pytest.approx(loss)}
    assert "The best rule is at the bound of phi." in first["notices"]
    assert second["parameters"]["target"] == pytest.approx(4 + loss)
    assert second["irf"] == first["irf"]
    assert "osr" not in second


def test_a_rule_without_limit_is_not_called_an_optimum(saddlepath):
    found = saddlepath.json(
        "solve", written(f"{RULED} optim_weights; pi 1; end; osr_params phi; osr;")
    )
    assert any("ound the parameters" in notice for notice in found["notices"])


def test_welfare_is_evaluated_from_later_initial_values(saddlepath):
    text = f"{PRIVATE}{LOSS}{DISCRETION} evaluate_planner_objective;"
    text += "histval; u(0) = 1; end; evaluate_planner_objective;"
    first, second = (each["welfare"] for each in saddlepath.json("run", written(text))["commands"])
    loss = LAMBDA * (LAMBDA + KAPPA**2) / (KAPPA**2 + LAMBDA * (1 - BETA * RHO)) ** 2
    assert second["conditional"] - first["conditional"] == pytest.approx(
        loss * RHO**2 / (1 - BETA * RHO**2)
    )


@pytest.mark.parametrize("policy", [RAMSEY, DISCRETION])
def test_the_likelihood_is_that_of_the_planners_economy(saddlepath, policy):
    """With no persistence the gap is white noise under discretion, and AR(1) under commitment."""
    gap, weight = np.random.default_rng(0).normal(0, 0.3, 30), 0.08
    Path("d.csv").write_text("x\n" + "\n".join(map(str, gap)))
    text = f"""{PRIVATE} rho = 0; {LOSS}{policy} varobs x;
    estimated_params; lambda, {weight}, 0.001, 1; end; estimation(datafile='d.csv');"""
    found = saddlepath.json("estimate", written(text), "--method", "evaluate")
    root, size = 0.0, SIZE * KAPPA / (KAPPA**2 + weight)
    if policy == RAMSEY:
        root = min(np.roots([BETA, -(1 + BETA + KAPPA**2 / weight), 1]))
        size = SIZE * KAPPA * root / weight
    expected = norm.logpdf(gap[0], 0, size / np.sqrt(1 - root**2))
    expected += norm.logpdf(gap[1:], root * gap[:-1], size).sum()
    assert found["loglik"] == pytest.approx(expected, rel=1e-9)


def test_accuracy_judges_the_planners_economy(saddlepath):
    found = saddlepath.json("accuracy", written(text_of("distorted")), "--order", 2)
    assert any("order 2 converges" in check["name"] for check in found["checks"])


@pytest.mark.parametrize(
    "words",
    [
        ["accuracy"],
        ["accuracy", "--order", 1],
        ["solve", "--order", 2],
        ["solve", "--order", 3],
        ["solve", "--method", "perfect-foresight"],
        ["solve", "--method", "extended-path"],
    ],
)
def test_what_discretion_does_not_support(saddlepath, words):
    assert "does not support discretionary_policy" in saddlepath.error(
        *words, EXAMPLE, "-D", "discretion=1"
    )
