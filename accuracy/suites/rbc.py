"""The built-in real business cycle model, against Dynare and against Reiter (2023)."""

import numpy as np
import pandas as pd

from ...solve import load_model, solve_perfect_foresight, solve_second_order
from ..assessment.verdict import assess
from ..checks import Check, Exhibit, Outcome

_VARIABLES = ["Y", "C", "I", "K", "L"]
# From Dynare 5.3 under GNU Octave 7.3, on the same file.
_DYNARE = {
    "steady state": (1.35046340934, 1.00420070496, 0.346262704381, 13.8505081752, 0.364590163934),
    "coefficients on K(-1)": (
        0.0209344881565,
        0.041470837099,
        -0.0205363489425,
        0.954463651057,
        -0.00597592847854,
    ),
    "response on impact": (
        0.0134288104738,
        0.00271615350972,
        0.010712656964,
        0.010712656964,
        0.00167703137019,
    ),
    "response in period 20": (
        0.00683346113588,
        0.00452346520281,
        0.00230999593307,
        0.0845618205217,
        0.000128699448625,
    ),
    "second derivatives in K(-1)": (
        -0.00163972059652,
        -0.00103392126613,
        -0.000605799330395,
        -0.000605799330395,
        0.000338410806569,
    ),
    "second derivatives in K(-1) and e": (
        0.0454271540961,
        0.00876991851125,
        0.0366572355848,
        0.0366572355848,
        0.00269117379361,
    ),
    "second derivatives in e": (
        0.226391359555,
        4.51917702385e-05,
        0.226346167785,
        0.226346167785,
        -0.326978124243,
    ),
    "risk correction": (
        0.000101163719438,
        -0.000109756570619,
        0.000210920290057,
        0.000210920290057,
        4.2674352558e-05,
    ),
    "mean at second order": (
        1.35097317506,
        1.00445073789,
        0.346522437164,
        13.8608974866,
        0.364555425926,
    ),
    "standard deviations": (
        0.0509643405933,
        0.0281575717987,
        0.0282597086862,
        0.519997392251,
        0.00400851628149,
    ),
    "standard deviations of HP cycles": (
        0.0175508352747,
        0.00411718928789,
        0.0139835140084,
        0.0493079755692,
        0.00220091890292,
    ),
    "perfect foresight after -10 s.d., period 1": (
        1.21676794997,
        0.977041424707,
        0.239726525261,
        13.7439719961,
        0.34698288998,
    ),
    "perfect foresight after -10 s.d., period 20": (
        1.28290056098,
        0.959314727008,
        0.323585833971,
        13.0175382521,
        0.363294700646,
    ),
}
_REITER = {"L": 0.0117, "C": -0.0109}  # Table 3: percent of the steady state


def run(full: bool) -> Outcome:
    model = load_model("rbc")
    second = solve_second_order(model)
    linear = second.linear
    curvature = {name: second.curvature(name) for name in _VARIABLES}
    path = solve_perfect_foresight(model, 400, shocks={"e": [-0.07]}).levels
    ours = pd.DataFrame(
        {
            "steady state": linear.steady_state,
            "coefficients on K(-1)": linear.policy["K(-1)"],
            "response on impact": linear.irf("e").iloc[0],
            "response in period 20": linear.irf("e").iloc[19],
            "second derivatives in K(-1)": {n: H["K(-1)"]["K(-1)"] for n, H in curvature.items()},
            "second derivatives in K(-1) and e": {n: H["K(-1)"]["e"] for n, H in curvature.items()},
            "second derivatives in e": {n: H["e"]["e"] for n, H in curvature.items()},
            "risk correction": second.risk_correction,
            "mean at second order": second.mean(),
            "standard deviations": linear.moments().std,
            "standard deviations of HP cycles": linear.moments(1600.0).std,
            "perfect foresight after -10 s.d., period 1": path.iloc[0],
            "perfect foresight after -10 s.d., period 20": path.iloc[19],
        }
    ).loc[_VARIABLES]
    reason = "Dynare's figures have 12 digits, and its paths a tolerance of 1e-11"
    checks = [
        Check.worst(name, ours[name], np.array(theirs), 1e-8, "Dynare 5.3", reason)
        for name, theirs in _DYNARE.items()
    ]

    effects = (100.0 * second.risk_correction / linear.steady_state)[list(_REITER)]
    for name, printed in _REITER.items():
        source = "Reiter (2023), Table 3"
        checks.append(
            Check(
                f"precautionary effect on {name}",
                effects[name],
                printed,
                5e-5,
                source,
                "printed to four decimals",
            )
        )
    table = pd.DataFrame({"saddlepath": effects, "Reiter (2023)": _REITER}).rename_axis("variable")
    precaution = Exhibit(
        "precaution", "Precautionary effects, percent of the steady state", table, digits=".4f"
    )

    study = assess(model, variables=_VARIABLES, simulated=10_000 if full else 1000)
    return Outcome(
        "rbc",
        [*checks, *study.checks()],
        [precaution, *study.exhibits()],
        study.measurements(),
        study.verdict(),
    )
