import numpy as np
import pytest
from numpy.testing import assert_allclose

from saddlepath.solve import Model, ModelError, PathError, solve_perfect_foresight

ASSET = "var p; varexo d; model; p = 0.9*p(+1) + d; end;"
SOLVE = "perfect_foresight_setup(periods=30); perfect_foresight_solver;"
TIME = np.arange(1, 31)


def path(text):
    return solve_perfect_foresight(Model.from_text(text))


def test_anticipated_shocks():
    found = path(f"{ASSET} shocks; var d; periods 4, 6:7; values 1 (-2/4); end; {SOLVE}")
    expected = sum(
        size * 0.9 ** (when - TIME) * (when >= TIME)
        for when, size in ((4, 1), (6, -0.5), (7, -0.5))
    )
    assert_allclose(found.levels["p"], expected, atol=1e-13)
    assert found.notices == ()


def test_permanent_shock_between_two_steady_states():
    model = "var k gap; varexo a; model; k = 0.8*k(-1) + a; gap = k - steady_state(k); end;"
    found = path(f"{model} initval; a = 1; end; steady; endval; a = 2; end; steady; {SOLVE}")
    assert_allclose(found.levels["k"], 10 - 5 * 0.8**TIME)
    assert_allclose(found.levels["gap"], -5 * 0.8**TIME)
    assert (found.initial["k"], found.terminal["k"]) == pytest.approx((5, 10))


def test_ends_are_left_as_written_with_a_notice():
    found = path(f"{ASSET} endval; p = 1; end; simul(periods=30);")
    assert_allclose(found.levels["p"], 0.9 ** (31 - TIME))
    assert "not a steady state" in found.notices[0]


def test_histval_and_long_leads_and_lags():
    model = "var x y; model; x = 0.5*x(-2); y = x(+2); end;"
    found = path(f"{model} histval; x(0) = 1; x(-1) = 8; end; {SOLVE}")
    assert_allclose(found.levels.iloc[:3].T, [[4, 0.5, 2], [2, 0.25, 1]])


@pytest.mark.parametrize("sign", [1, -1])
def test_zero_lower_bound_against_backward_induction(sign):
    text = f"""var x p i; varexo r; model;
    x = x(+1) - ({sign}*i - p(+1) - r); p = 0.99*p(+1) + 0.1*x;
    [mcp = 'i {">" if sign > 0 else "<"} 0'] i = {sign}*(0.01 + 1.5*p); end;
    initval; r = 0.01; end; steady; shocks; var r; periods 1:6; values -0.01; end; {SOLVE}"""
    expected, x, p = [], 0.0, 0.0
    for r in [0.01] * 24 + [-0.01] * 6:
        free = (x - 0.01 - 1.5 * 0.99 * p + p + r) / 1.15
        i = max(0.01 + 1.5 * (0.99 * p + 0.1 * free), 0.0)
        x -= i - p - r
        p = 0.99 * p + 0.1 * x
        expected.insert(0, [x, p, sign * i])
    bounded = path(text.replace("solver;", "solver(lmmcp);")).levels
    assert_allclose(bounded, expected, atol=1e-11)
    assert (bounded["i"] == 0).sum() >= 3
    unbounded = path(text)
    assert (sign * unbounded.levels["i"]).min() < 0
    assert "not imposed" in unbounded.notices[0]


def test_a_variable_that_nothing_determines_keeps_its_guess():
    model = "var x i; varexo on; model; x = on*(i - 3); x = 0; end;"
    found = path(f"{model} initval; i = 1; end; shocks; var on; periods 1; values 1; end; {SOLVE}")
    assert_allclose(found.levels["i"], [3] + [1] * 29)
    assert "no equation determines i" in found.notices[0]


def test_homotopy_reaches_what_newton_cannot():
    model = Model(["x"], ["log(1 - (x - e)^2) + x - e = 0"], shocks={"e": 0})
    assert solve_perfect_foresight(model, 3, shocks={"e": [4]}).levels[
        "x"
    ].tolist() == pytest.approx([4, 0, 0])


def test_failures_are_explained():
    model = Model(["x"], {"root": "x^2 = 1 + e"}, shocks={"e": 0}, guess={"x": 1})
    with pytest.raises(PathError, match=r"(?s)'root'.*in period 2.*path for (49|50)% of the shock"):
        solve_perfect_foresight(model, 5, shocks={"e": [0, -2]})
    with pytest.raises(ModelError, match="period 40, past the horizon of 30"):
        path(f"{ASSET} shocks; var d; periods 40; values 1; end; {SOLVE}")
    with pytest.raises(ModelError, match="1 to 100,000 periods"):
        solve_perfect_foresight(model, 10**9)
    with pytest.raises(ModelError, match="'b' has not been given a value"):
        path(f"parameters b; {ASSET.replace('0.9', 'b')} {SOLVE}")
