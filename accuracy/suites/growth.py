"""The solvers against growth models with a closed form."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ...solve import Model, load_model, solve_perfect_foresight, solve_third_order
from ..checks import Check, Exhibit, Outcome
from ..references.closed_forms import BrockMirman, Burnside

_ROUNDING = "rounding"
_SIGMA = 0.02


def _brock_mirman(exact: BrockMirman) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Our value and the exact one, for each thing that is checked."""
    model = load_model("growth").with_values(vars(exact), delta=1.0, sigma=1.0, e=_SIGMA)
    third = solve_third_order(model)
    second = third.quadratic
    linear, k = second.linear, exact.capital
    shocks = np.r_[-0.3, 0.0, 0.0, 0.2, np.zeros(596)]
    path = solve_perfect_foresight(model, 600, shocks={"e": shocks}, initial={"k": 0.3 * k})
    pairs: dict[str, tuple[Any, Any]] = {
        "steady state": (linear.steady_state["k"], k),
        "first derivatives": (linear.policy.loc["k"], exact.slopes()),
        "second derivatives": (k * second.curvature("k"), k * exact.curvature()),
        "risk has no effect": (second.risk_correction["k"], 0.0),
        "third derivatives": (
            k**2 * third.third_derivatives("k"),
            k**2 * exact.third_derivatives(),
        ),
        "risk has no effect on the slopes": (third.risk_slopes.loc["k"], np.zeros(3)),
        "variance": ((linear.moments().std["k"] / k) ** 2, exact.log_capital_variance(_SIGMA)),
        "mean at second order": (
            second.mean()["k"] / k,
            1.0 + 0.5 * exact.log_capital_variance(_SIGMA),
        ),
        "perfect-foresight path": (path.levels["k"][:100], exact.path(shocks, 0.3 * k)[:100]),
    }
    return {name: (np.ravel(ours), np.ravel(theirs)) for name, (ours, theirs) in pairs.items()}


def _pruning_errors(exact: BrockMirman) -> pd.DataFrame:
    third = solve_third_order(load_model("growth").with_values(vars(exact), delta=1.0))
    draws, errors = np.random.default_rng(0).standard_normal(200), {}
    for sigma in (0.001, 0.002, 0.004, 0.008, 0.016, 0.032):
        truth = exact.path(sigma * draws, exact.capital)
        paths = [
            solution.respond(sigma * draws[:, None])["k"] for solution in third.by_order().values()
        ]
        errors[sigma] = [np.abs(path / truth - 1.0).max() for path in paths]
    return pd.DataFrame(errors, ["order 1", "order 2", "order 3"]).T.rename_axis(
        "s.d. of the shock"
    )


def _burnside() -> list[Check]:
    exact, sigma = Burnside(beta=0.95, theta=-1.5, rho=0.4, growth=0.0179), 0.0348
    equations = ["v = beta*exp(theta*x(+1))*(1 + v(+1))", "x = growth + rho*(x(-1) - growth) + e"]
    third = solve_third_order(
        Model(["v", "x"], equations, shocks={"e": sigma}, parameters=vars(exact))
    )
    second = third.quadratic
    pairs = {
        "numerical steady state": (second.linear.steady_state["v"], exact.derivative(0)),
        "first derivative": (second.linear.policy["e"]["v"], exact.derivative(1)),
        "second derivative": (second.curvature("v")["e"]["e"], exact.derivative(2)),
        "risk correction": (second.risk_correction["v"], exact.risk_correction(sigma)),
        "third derivative": (third.third_derivatives("v")["e"]["e", "e"], exact.derivative(3)),
        "effect of risk on the slope": (
            third.risk_slopes["e"]["v"],
            exact.risk_correction(sigma, 1),
        ),
    }
    return [
        Check(f"asset price, {name}", *pair, 1e-10, "Burnside (1998)", _ROUNDING)
        for name, pair in pairs.items()
    ]


def run(full: bool) -> Outcome:
    usual = BrockMirman(alpha=0.36, beta=0.96, rho=0.9, gn=0.01, gz=0.02)
    grid = product((0.1, 0.36, 0.7), (0.5, 0.9, 0.995), (-0.5, 0.0, 0.95))
    cases = [_brock_mirman(each) for each in (usual, *(BrockMirman(*v) for v in grid if full))]
    source = "Brock and Mirman (1972)"
    checks = [
        Check.worst(
            f"full depreciation, {name}",
            np.hstack([case[name][0] for case in cases]),
            np.hstack([case[name][1] for case in cases]),
            1e-11,
            source,
            _ROUNDING,
        )
        for name in cases[0]
    ]
    errors = _pruning_errors(usual)
    for power, (name, column) in enumerate(errors.items(), start=2):
        observed = np.log2(column.iloc[1] / column.iloc[0])
        reason = "the next term is a hundredth of the error at this size"
        checks.append(
            Check(
                f"full depreciation, {name} simulation converges",
                observed,
                power,
                0.05,
                "Taylor's theorem",
                reason,
            )
        )
    title = "Largest relative error in simulated capital, against the exact rule"
    exhibits = [
        Exhibit("simulation", title, errors),
        Exhibit("simulation_curves", title, errors, plot="log-log"),
    ]
    return Outcome("growth", [*checks, *_burnside()], exhibits)
