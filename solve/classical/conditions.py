"""The prototype economy's nonlinear conditions within one period, given capital at both ends."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[Any]  # real, or complex for complex-step derivatives


class Period(NamedTuple):
    """The Euler equation is price * marginal_utility = beta_hat E[marginal_utility' * payoff']."""

    y: Numbers
    x: Numbers
    h: Numbers
    price: Numbers
    marginal_utility: Numbers
    payoff: Numbers


def prototype_period(
    values: Mapping[str, float], k: Numbers, k_next: Numbers, wedges: Numbers, hours: float
) -> Period:
    """`wedges` has log z, tau_l, tau_x and g on its first axis. `hours` starts the search for h.

    Marginal utility is nan where the allocation is not feasible.
    """
    alpha, delta, psi, sigma, a = (values[name] for name in ("alpha", "delta", "psi", "sigma", "a"))
    log_z, tau_l, tau_x, g = wedges
    G = (1.0 + values["gn"]) * (1.0 + values["gz"])
    growth = G * (k_next / k - 1.0)
    excess = 2.0 * growth / (1.0 + np.sqrt(1.0 - 2.0 * a * growth))  # x/k - b
    rate = G - 1.0 + delta + excess
    spent, scale, wage = (
        rate * k + g,
        k**alpha * np.exp((1.0 - alpha) * log_z),
        (1.0 - tau_l) * (1.0 - alpha),
    )
    h = np.full_like(spent, hours)
    for _ in range(40):  # Newton's method on psi (c/y) h = (1 - tau_l)(1 - alpha)(1 - h)
        used = spent * h ** (alpha - 1.0) / scale
        step = (psi * (1.0 - used) * h - wage * (1.0 - h)) / (psi * (1.0 - alpha * used) + wage)
        h = h - step
        if not (np.abs(step.real) > 1e-14).any():
            break
    y = scale * h ** (1.0 - alpha)
    feasible = (np.abs(step.real) < 1e-12) & ((y - spent).real > 0.0) & (h.real < 1.0)
    marginal = (y - spent) ** -sigma * (1.0 - h) ** (psi * (1.0 - sigma))
    price = (1.0 + tau_x) / (1.0 - a * excess)
    payoff = alpha * y / k + price * (1.0 - delta - 0.5 * a * excess**2 + a * excess * rate)
    return Period(y, rate * k, h, price, np.where(feasible, marginal, np.nan), payoff)
