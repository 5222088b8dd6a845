"""Small annual economies, whose distributions settle quickly."""

from dataclasses import replace

import pytest

from saddlepath.solve.households import Chain, Grid, Household, HouseholdEconomy, LogAR1

BUDGET = "(1 + r)*a(-1) + w*x*xi*h - a"
DIVISIBLE = Household(
    reward="(c^(1 - gamma) - 1)/(1 - gamma) + eta*log(1 - h)",
    discount="beta",
    choices={"a": (0, "top"), "h": (0, 1)},
    definitions={"c": BUDGET},
    types=[LogAR1("x", 3, 0.8, "risk")],
    noise=("xi", 0.1),
    totals={"K": "a", "C": "c", "L": "x*xi*h", "H": "h"},
)
THREE_SHIFTS = replace(
    DIVISIBLE,
    reward="log(c) - eta*(h + h^2)",
    choices={"a": (0, "top")},
    definitions={"c": f"{BUDGET} + 0.3*(1.5 - xi)"},
    options=[{"h": 0}, {"h": 0.25}, {"h": 0.5}],
)
MORTAL = replace(
    DIVISIBLE,
    definitions={"c": "(1 + r)*a(-1) + w*skill*x*xi*h - a"},
    types=[
        Chain(
            {"age": [1, 2, 3], "skill": [0.8, 1.3, 0.4]},
            [[0.9, 0.1, 0], [0, 0.9, 0.1], [0.2, 0, 0.8]],
            [[0.9, 0.1, 0], [0, 0.9, 0.1], [0, 0, 0.8]],
        ),
        LogAR1("x", 2, 0.8, "risk"),
    ],
    totals={"K": "a", "C": "c", "L": "skill*x*xi*h", "H": "h"},
)
EQUATIONS = [
    "Y = exp(z)*K(-1)^alpha*L^(1 - alpha)",
    "I = K - (1 - delta)*K(-1)",
    "r = alpha*Y/K(-1) - delta",
    "w = (1 - alpha)*Y/L",
    "z = rho*z(-1) + e",
]
VALUES = {"alpha": 0.36, "delta": 0.1, "beta": 0.93, "gamma": 2, "eta": 2, "rho": 0.7}


def build(household=DIVISIBLE, grid=None, more=None, **changes):
    """`more` maps further variables to their equations."""
    arguments = {
        "variables": ["Y", "I", "r", "w", "z", *(more or {})],
        "equations": [*EQUATIONS, *(more or {}).values()],
        "shocks": {"e": 0.01},
        "parameters": VALUES | {"risk": 0.2, "top": 30},
        "guess": {"r": 0.05, "w": 1.0, "K": 1.5, "L": 0.4, "Y": 0.6},
        "grid": grid or Grid(50, 0.01, 20),
    }
    return HouseholdEconomy(household, **arguments | changes)


@pytest.fixture(scope="package")
def economies():
    return {
        "divisible": build(),
        "shifts": build(THREE_SHIFTS, Grid(70, 0.01, 15, 0.05)),
        "mortal": build(MORTAL, Grid(40, 0.01, 20, panels=2)),
    }


@pytest.fixture(params=["divisible", "shifts", "mortal"])
def economy(request, economies):
    return economies[request.param]
