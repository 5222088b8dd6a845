"""Decisions under a noisy signal, against the closed forms of Ocampo's notes, sections 17-19."""

from itertools import product

import numpy as np
import pandas as pd

from ...solve import Model, solve_first_order
from ..checks import Check, Exhibit, Outcome

_SHOCK, _ALPHA, _HOURS = 0.02, 0.64, 0.3
_SOURCE = "Ocampo's notes, section {}"


def _labor_choice(tags: str, sigma: float, rho: float, noise: float) -> Model:
    """Hours are chosen before productivity is known. The variables are logarithms."""
    return Model(
        ["n", "c", "a", "signal"],
        [
            f"{tags} chi/(1 - exp(n)) = alpha*exp(a - sigma*c + (alpha - 1)*n)",
            "c = a + alpha*n",
            "a = rho*a(-1) + e",
            "signal = a + u",
        ],
        shocks={"e": _SHOCK, "u": noise},
        parameters={
            "alpha": _ALPHA,
            "sigma": sigma,
            "rho": rho,
            "hours": _HOURS,
            "chi": "alpha*(1 - hours)*hours^(alpha*(1 - sigma) - 1)",
        },
        steady_state={"n": "log(hours)", "c": "alpha*n"},
    )


def _elasticity(sigma: float) -> float:
    leisure = (1.0 - _HOURS) * (1.0 - sigma)
    return leisure / (1.0 - _ALPHA * leisure)


def run(full: bool) -> Outcome:
    early = "[decision='n', unseen='e u', signals='signal']"
    checks, rows = [], {}
    sigmas, noises = ((0.5, 2.0, 5.0), (0.001, 0.02, 0.5)) if full else ((2.0,), (0.01, 0.04))
    for sigma, (section, rho), noise in product(sigmas, ((18, 0.0), (19, 0.9)), noises):
        policy = solve_first_order(_labor_choice(early, sigma, rho, noise)).policy
        weight = _SHOCK**2 / (_SHOCK**2 + noise**2)
        # n = gamma1 a(-1) + gamma2 signal, and signal = rho a(-1) + e + u.
        gamma1, gamma2 = _elasticity(sigma) * rho * (1.0 - weight), _elasticity(sigma) * weight
        hours = np.array([gamma1 + gamma2 * rho, gamma2, gamma2])
        exact = np.array([hours, _ALPHA * hours + [rho, 1.0, 0.0]])
        name = f"sigma {sigma:g}, rho {rho:g}, noise {noise:g}"
        checks.append(
            Check.worst(
                name, policy.loc[["n", "c"]], exact, 1e-12, _SOURCE.format(section), "rounding"
            )
        )
        rows[name] = {"saddlepath": policy["u"]["n"], "closed form": gamma2}

    informed = solve_first_order(_labor_choice("", 2.0, 0.9, 0.0)).policy
    perfect = solve_first_order(_labor_choice(early, 2.0, 0.9, 0.0)).policy
    blind = solve_first_order(_labor_choice("[decision='n', unseen='e u']", 2.0, 0.9, 0.01)).policy
    known = ["a(-1)", "e"]
    checks += [
        Check(
            "full information",
            informed["e"]["n"],
            _elasticity(2.0),
            1e-12,
            _SOURCE.format(17),
            "rounding",
        ),
        Check.worst(
            "a perfect signal",
            perfect[known],
            informed[known],
            1e-12,
            "the model with no tags",
            "rounding",
        ),
        Check.worst(
            "no loading on what is unseen",
            blind.loc[["n"], ["e", "u"]],
            0.0,
            0.0,
            "the definition",
            "it is exact",
        ),
    ]
    table = pd.DataFrame(rows).T.rename_axis("case")
    return Outcome(
        "information",
        checks,
        [Exhibit("signal", "The elasticity of hours to the signal", table, digits=".8f")],
    )
