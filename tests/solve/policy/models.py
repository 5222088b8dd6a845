from pathlib import Path

from saddlepath.solve import Model
from tests.conftest import ROOT

EXAMPLE = ROOT / "examples/optimal_policy.mod"
BETA, KAPPA, LAMBDA, RHO, SIZE = 0.99, 0.17, 0.03, 0.5, 0.1
PRIVATE = EXAMPLE.read_text().partition("planner_objective")[0]
RAMSEY = "ramsey_model(planner_discount=beta);"
DISCRETION = "discretionary_policy(planner_discount=beta);"
RULED = PRIVATE.replace("  u = rho", "  [name='rule'] i = phi*pi;\n  u = rho")


def textbook(*, discretion=False, **values):
    defines = {"discretion": "1"} if discretion else {}
    return Model.from_file(EXAMPLE, defines=defines).with_values(values)


def text_of(name):
    return Path(__file__).with_name(f"{name}.mod").read_text()


def under_rule(phi):
    """Inflation and the gap for each unit of u, by undetermined coefficients."""
    slope = (phi - RHO) / (1 - RHO)
    pi = 1 / (1 - BETA * RHO + KAPPA * slope)
    return pi, -slope * pi
