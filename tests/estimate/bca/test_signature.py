import numpy as np
import pytest

from saddlepath.estimate import EstimationError
from saddlepath.estimate.bca import wedges_of_model
from saddlepath.solve import Model, load_model


def moving(signature, row):
    sizes = signature.volatility.loc[row]
    return list(sizes.index[sizes > 0])


def test_the_notes_equivalence_results():
    found = wedges_of_model(
        load_model("news").with_values(e_l=0.01, e_x=0.01, e_g=0.01), periods=500
    )
    assert moving(found, "e_z alone") == ["efficiency"]
    assert moving(found, "news_z alone") == ["efficiency", "investment"]
    assert moving(found, "e_zx alone") == ["investment", "government"]
    for shock, wedge in (("e_l", "labor"), ("e_x", "investment"), ("e_g", "government")):
        assert moving(found, f"{shock} alone") == [wedge]
        assert found.phi.loc[f"{shock} alone"].idxmax() == wedge
    assert found.responses["e_l"]["labor"].to_numpy() == pytest.approx(
        -0.01 / 0.7 * 0.95 ** np.arange(40)
    )


def test_money_appears_as_labor_and_investment_wedges():
    assert moving(wedges_of_model(load_model("liquidity"), periods=500), "e_x alone") == [
        "labor",
        "investment",
    ]


def test_a_model_in_logs_with_its_own_names():
    equations = [
        "exp(-lc) = beta*exp(-lc(+1))*(1 - delta + alpha*exp(ly(+1) - lk))",
        "2*exp(lc)/(1 - exp(lh)) = (1-alpha)*exp(ly - lh)",
        "ly = z + alpha*lk(-1) + (1-alpha)*lh",
        "exp(ly) = exp(lc) + exp(li)",
        "exp(lk) = (1-delta)*exp(lk(-1)) + exp(li)",
        "z = 0.9*z(-1) + e",
    ]
    parameters, guess = (
        {"alpha": 0.3, "beta": 0.98, "delta": 0.03},
        {"lk": 1.5, "lh": -1.2, "lc": -0.6, "ly": -0.4, "li": -2},
    )
    model = Model(
        ["ly", "lc", "li", "lh", "lk", "z"],
        equations,
        shocks={"e": 0.01},
        parameters=parameters,
        guess=guess,
    )
    roles = {"y": "ly", "c": "lc", "x": "li", "h": "lh"}
    assert moving(wedges_of_model(model, roles=roles, logs=True, periods=500), "e alone") == [
        "efficiency"
    ]
    with pytest.raises(EstimationError, match="give --logs"):
        wedges_of_model(model, roles=roles)
    with pytest.raises(EstimationError, match="Give --role"):
        wedges_of_model(model)
