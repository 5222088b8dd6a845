import re

import pytest
from numpy.testing import assert_allclose

from saddlepath.solve import Model, ModelError, SteadyStateError, load_model
from tests.conftest import ROOT

RBC = (ROOT / "solve/economies/rbc.mod").read_text()


def with_block(block):
    return Model.from_text(re.sub(r"steady_state_model;.*?end;", block, RBC, flags=re.DOTALL))


@pytest.mark.parametrize(
    "block",
    [
        "",
        "initval; K = 1000; L = 0.99; C = 0.01; Y = 50; end;",
        "steady_state_model; Z = 1; L = (1-alpha)/(1-alpha + eta*(1 - "
        "delta*alpha/(1/beta-1+delta))); end;",
    ],
)
@pytest.mark.parametrize("values", [{}, {"alpha": 0.8, "beta": 0.999, "delta": 0.005}, {"eta": 40}])
def test_numerical_search_finds_the_closed_form(block, values):
    expected = load_model("rbc").with_values(values).steady_state()
    assert_allclose(with_block(block).with_values(values).steady_state(), expected, rtol=1e-10)


def test_homotopy_follows_a_parameter_out_of_reach_of_the_guess():
    model = Model(["x"], ["log(1 - (x - a)^2) + x - a = 0"], parameters={"a": 0.0})
    assert model.with_values(a=9).steady_state()["x"] - 9 == pytest.approx(0, abs=1e-9)


def test_closed_form_sets_parameters():
    model = Model(
        ["x"],
        ["x = 2*b"],
        parameters={"target": 3, "b": 0},
        steady_state={"b": "target/2", "x": "target"},
    )
    assert model.with_values(target=5).parameters["b"] == 2.5
    with pytest.raises(ModelError, match="steady_state_model computes it"):
        model.with_values(b=1)


@pytest.mark.parametrize("scale", ["1", "1e-12", "1e12"])
def test_a_wrong_closed_form_is_caught_at_any_scale(scale):
    text = RBC.replace("Y = C + I;", f"{scale}*Y = {scale}*(C + I);").replace(
        "C = c_over_y*Y", "C = 1.001*c_over_y*Y"
    )
    with pytest.raises(SteadyStateError, match=r"'goods market' \(model, line \d+\) is off by"):
        Model.from_text(text).steady_state()


def test_a_rounded_closed_form_is_refined_with_a_notice():
    model = Model(["x"], ["x^2 = 2"], steady_state={"x": 1.414214})
    assert model.steady_state()["x"] == pytest.approx(2**0.5, rel=1e-14)
    assert "refined" in model.at_steady_state.notices[0]


def test_a_unit_root_keeps_the_guess_and_says_so():
    model = Model(["p", "x"], ["p = p(-1) + x - 1", "x = 0.5 + 0.5*x(-1)"], guess={"p": 7})
    assert model.steady_state().to_dict() == pytest.approx({"p": 7, "x": 1})
    assert "leave p open" in model.at_steady_state.notices[0]


@pytest.mark.parametrize("equation", ["y^2 = -x", "y = y(-1) + x", "exp(y) = -x", "1/y = 0"])
def test_no_steady_state_names_the_worst_equation(equation):
    with pytest.raises(SteadyStateError, match=r"(?s)no steady state.*'impossible'"):
        Model(["x", "y"], {"fine": "x = 1", "impossible": equation}).steady_state()
