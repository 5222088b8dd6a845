"""The built-in economy `liquidity`, against Christiano and Eichenbaum (1991)."""

import numpy as np
import pandas as pd

from ...solve import Model, load_model, solve_first_order
from ...solve.economies.liquidity import INFORMATION, calibrate
from ..checks import Check, Exhibit, Outcome

_DECISIONS = ["k", "H1", "w1", "n"]
_SOURCE = "Christiano and Eichenbaum (1991), {}"
_STEADY_STATE = (5.8766, 0.1476, 2.8479, 0.8374)
# Table 1's figures in parentheses, which have the smaller step in their forward differences.
_TABLE_1 = {
    "k(-1)": (0.9713, -0.002744, -0.02155, -0.02222),
    "theta(-1)": (0.1164, 0.04926, 0.3868, 0.3988),
    "theta": (0.2139, 0.0, 0.0, 0.0),
    "x(-1)": (0.0824, -0.04393, 1.9345, -0.4857),
}


def decision_rules(model: Model) -> pd.DataFrame:
    """The rules as the paper writes them: on this period's theta and x, and not their shocks."""
    policy, values = solve_first_order(model).policy.loc[_DECISIONS], model.parameters
    rules = {"k(-1)": policy["k(-1)"]}
    for name in ("theta", "x"):
        rules[f"{name}(-1)"] = policy[f"{name}(-1)"] - values[f"rho_{name}"] * policy[f"e_{name}"]
        rules[name] = policy[f"e_{name}"]
    return pd.DataFrame(rules)


def interest_rate_exhibit(models: dict[str, Model]) -> Exhibit:
    responses = {
        name: 400.0 * solve_first_order(model).irf("e_x", 8)["R"] for name, model in models.items()
    }
    note = "Percentage points a year, after one standard deviation of money growth."
    return Exhibit(
        "interest_rate",
        "The interest rate's response to money",
        pd.concat(responses, axis=1),
        note,
        plot="side by side",
    )


def run(full: bool) -> Outcome:
    models = {name: load_model("liquidity", defines={"information": name}) for name in INFORMATION}
    rules = {name: decision_rules(model) for name, model in models.items()}
    limited, printed, table_1 = (
        models["limited"],
        pd.DataFrame(_TABLE_1, _DECISIONS),
        _SOURCE.format("Table 1"),
    )
    checks = [
        Check.worst(
            "steady state",
            limited.steady_state()[_DECISIONS],
            np.array(_STEADY_STATE),
            5e-5,
            table_1,
            "printed to four decimals",
        )
    ]
    for column in _TABLE_1:
        ours, theirs = rules["limited"][column], printed[column]
        reason = "relative: four digits, and their forward differences"
        ratios = (ours / theirs).where(theirs != 0.0, 1.0 + ours)
        checks.append(Check.worst(f"coefficients on {column}", ratios, 1.0, 5e-4, table_1, reason))

    friedman = limited.parameters["beta_star"] - 1.0
    for label, money, hours in (
        ("money growth of 1.2%", 0.012, 0.295277),
        ("the Friedman rule", friedman, 0.299919),
    ):
        value = limited.with_values(x_bar=money).steady_state()["hours"]
        checks.append(
            Check(
                f"hours at {label}",
                value,
                hours,
                5e-7,
                _SOURCE.format("section D"),
                "printed to six decimals",
            )
        )
    checks.append(
        Check(
            "calibrated alpha",
            calibrate(0.219)["alpha"],
            0.346,
            1.6e-3,
            _SOURCE.format("section D"),
            "printed to three decimals, from 10.59 times two rates printed to four",
        )
    )
    for mixed, other in (
        ("basic-sluggish-saving", "sluggish-saving"),
        ("limited-employment", "limited"),
    ):
        parts = pd.concat([rules["full"].iloc[:, :3], rules[other].iloc[:, 3:]], axis=1)
        checks.append(
            Check.worst(
                f"{mixed} mixes two specifications",
                rules[mixed],
                parts,
                1e-10,
                _SOURCE.format("section F"),
                "rounding",
            )
        )
    shown = pd.concat({"Table 1": printed, **rules}, names=["information", "decision"])[
        rules["full"].columns
    ]
    exhibits = [
        Exhibit("rules", "Decision rules", shown.round(12), digits=".6f"),
        interest_rate_exhibit(models),
    ]
    return Outcome("liquidity", checks, exhibits)
