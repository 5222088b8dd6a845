import math

import numpy as np
import pytest

from saddlepath.accuracy import AccuracyError, assess
from saddlepath.numerics.quadrature import normal_quadrature
from saddlepath.solve import Model

SIGMA = 0.01


@pytest.fixture(scope="module")
def exponential():
    equations = {"law": "x = 0.9*x(-1) + e", "level": "y = exp(x)", "forecast": "f = exp(x(+1))"}
    model = Model(["x", "y", "f"], equations, shocks={"e": SIGMA}, guess={"y": 1, "f": 1})
    return assess(model, simulated=20_000)


def test_errors_are_taylor_remainders(exponential):
    x = -10 * SIGMA
    assert exponential.error(1, 10) == pytest.approx((math.expm1(x) - x) / -math.expm1(x), rel=1e-8)
    assert exponential.error(2, 10) == pytest.approx(
        (x + x * x / 2 - math.expm1(x)) / -math.expm1(x), rel=1e-7
    )
    table = exponential.comparisons["e"].reiter_table([10]).loc["y"]
    assert table["Neg 10"]["response"] == pytest.approx(-math.expm1(x))
    assert table["NegPos 10"]["order 1"] == pytest.approx(math.cosh(x) - 1)
    assert table["NegPos 10"]["order 2"] == pytest.approx(math.cosh(x) - 1 - x * x / 2)
    assert exponential.convergence.loc["e"].tolist() == pytest.approx([2, 3], abs=0.01)


def test_verdict(exponential):
    """The first-order error is half the shock, so it reaches 1% just below 2 s.d."""
    assert exponential.reach.loc["e"].tolist() == [1.9, 10]
    assert "up to 1.9 standard deviations. The limit is set by y" in exponential.verdict()[0]


def test_euler_errors(exponential):
    variance, errors = SIGMA**2 / 0.19, exponential.equation_errors
    assert errors["order 1 mean"]["level"] == pytest.approx(variance / 2, rel=0.1)
    assert errors["order 1 mean"]["forecast"] == pytest.approx(
        (0.81 * variance + SIGMA**2) / 2, rel=0.1
    )
    assert errors["order 2 mean"]["forecast"] < 0.03 * errors["order 1 mean"]["forecast"]
    assert errors["order 2 max"]["law"] < 1e-14
    assert errors["has a lead"].tolist() == [False, False, True]


@pytest.mark.parametrize("dimensions", [1, 2, 3, 7])
def test_quadrature_has_the_normal_moments(dimensions):
    nodes, weights = normal_quadrature(dimensions)
    x = nodes @ np.full(dimensions, dimensions**-0.5)
    assert [weights @ x**k for k in range(6)] == pytest.approx([1, 0, 1, 0, 3, 0], abs=1e-12)


def test_a_linear_model_is_exact():
    model = Model(["x", "p"], ["x = 0.99*x(-1) + e", "p = 0.99*p(+1) + x"], shocks={"e": 1})
    found = assess(model)
    assert found.error(1, 10) < 1e-6
    assert found.outcome("m").passed


def test_a_unit_root_ends_at_a_new_steady_state():
    equations = ["1/c = 1/c(+1)", "b = b(-1)/0.95 + exp(e) - c"]
    found = assess(Model(["c", "b"], equations, shocks={"e": 0.05}, steady_state={"c": 1, "b": 0}))
    assert found.comparisons["e"].exact(10)[:, 0] == pytest.approx(0.05 * math.expm1(0.5), rel=1e-7)
    assert found.outcome("m").passed


def test_a_bound_limits_both_orders():
    equations = ["x = 0.5*x(-1) + e", "[mcp='i > 0'] i = 0.02 + x"]
    found = assess(Model(["x", "i"], equations, shocks={"e": 0.01}))
    assert all(1.5 <= reach <= 2.02 for reach in found.reach.loc["e"])
    assert found.error(2, 10) == pytest.approx(4)


def test_a_shock_with_no_path_is_reported():
    found = assess(Model(["x"], ["x^2 = 1 + e"], shocks={"e": 0.2}, guess={"x": 1}))
    assert "No nonlinear path was found for one sign of e at 10 s.d." in found.verdict()
    with pytest.raises(AccuracyError, match="no shock with a standard deviation"):
        assess(Model(["x"], ["x = e"], shocks={"e": 0}))
