"""Value function iteration for the built-in economy `growth`.

    V(k, z) = max over k' and h of  u(c, h) + discount E V(k', z')

V is a polynomial in log k and z. Choices are continuous. After each maximisation the value of
keeping to that policy is found in one linear solve (Howard's step), so a few passes do.
"""

from collections.abc import Mapping

import numpy as np

from ...numerics.arrays import Array
from ..errors import ModelError
from ..model.system import EquationSystem
from ..perturbation.first_order import solve_first_order
from .global_solution import Chebyshev, GlobalSolution

_PARAMETERS = ("alpha", "beta", "delta", "psi", "sigma", "rho", "gn", "gz")
_PASSES, _NEWTON_STEPS, _NODES = 60, 60, 7


class _Period:
    """The return as a function of hours alone: given hours, their first-order condition gives c."""

    def __init__(self, values: Mapping[str, float], k: Array, z: Array) -> None:
        self._alpha, _, delta, self._psi, self._sigma, _, gn, gz = (
            values[name] for name in _PARAMETERS
        )
        self._growth, self._kept = (1.0 + gn) * (1.0 + gz), (1.0 - delta) * k
        self._scale = k**self._alpha * np.exp((1.0 - self._alpha) * z)

    def outcome(self, h: Array) -> tuple[Array, Array, Array]:
        """Output, consumption and next period's capital."""
        y = self._scale * h ** (1.0 - self._alpha)
        c = (1.0 - self._alpha) * y * (1.0 - h) / (self._psi * h)
        return y, c, (self._kept + y - c) / self._growth

    def utility(self, h: Array) -> Array:
        logs = np.log(self.outcome(h)[1]) + self._psi * np.log1p(-h)
        return (
            logs
            if self._sigma == 1.0
            else np.expm1((1.0 - self._sigma) * logs) / (1.0 - self._sigma)
        )

    def best_hours(self, h: Array, slopes: "_Slopes") -> Array:
        """Newton's method on: the utility cost of a unit more capital equals its value."""
        alpha, leisure = self._alpha, self._psi * (1.0 - self._sigma)
        for _ in range(_NEWTON_STEPS):
            y, c, k = self.outcome(h)
            value, bend = slopes(k)
            cost = self._growth * c**-self._sigma * (1.0 - h) ** leisure
            c_rate = -alpha / h - 1.0 / (1.0 - h)
            k_slope = ((1.0 - alpha) * y / h - c * c_rate) / self._growth
            step = (cost - value) / (
                cost * (-self._sigma * c_rate - leisure / (1.0 - h))
                - np.minimum(bend, 0.0) * k_slope
            )
            h = h - np.clip(step, -0.2 * (1.0 - h), np.minimum(0.2 * h, 0.5 * k / k_slope))
            if not np.abs(step).max() > 1e-14:
                break
        return h


class _Slopes:
    """The first two derivatives in k' of the discounted expected value."""

    def __init__(self, basis: Chebyshev, weights: Array, centre: float, width: float) -> None:
        self._basis, self._weights, self._centre, self._width = basis, weights, centre, width

    def __call__(self, k: Array) -> tuple[Array, Array]:
        x = (np.log(k) - self._centre) / self._width
        first, second = (
            (self._basis.first(x, n) * self._weights).sum(axis=1) / self._width**n for n in (1, 2)
        )
        return first / k, (second - first) / k**2


def solve_by_value_iteration(
    model: EquationSystem, *, degree: int = 8, spread: float = 4.0
) -> GlobalSolution:
    """`model` is `growth` at any values. z is covered to `spread` standard deviations."""
    if model.variables != ("y", "c", "x", "h", "k", "z") or model.name != "growth":
        raise ModelError(
            f"Value iteration is written for the built-in economy growth, not for {model.name}."
        )
    values, linear = model.parameters, solve_first_order(model)
    rho, sigma = values["rho"], float(linear.impulses[0, 0])
    discount = (
        values["beta"] * (1.0 + values["gn"]) * (1.0 + values["gz"]) ** (1.0 - values["sigma"])
    )
    if not (discount < 1.0 and abs(rho) < 1.0 and values["psi"] > 0.0):
        raise ModelError(
            "Value iteration needs a discount factor and rho below 1, and a positive psi."
        )
    # In the long run log k moves one for one with z, so a wider range of k maps into itself.
    z_width = max(spread * sigma / np.sqrt(1.0 - rho * rho), 0.02)
    centre, k_width, rest_h = (
        float(np.log(linear.steady_state["k"])),
        1.5 * z_width + 0.05,
        linear.steady_state["h"],
    )
    basis, line = Chebyshev(2, degree), np.cos(np.pi * (np.arange(degree + 2) + 0.5) / (degree + 2))
    nodes, masses = np.polynomial.hermite_e.hermegauss(_NODES)

    def expected(z: Array) -> Array:
        later = (rho * z[:, None] + sigma * nodes) / z_width
        return np.asarray(discount * (masses / masses.sum()) @ basis.others(later[..., None]))

    x, u = (each.ravel() for each in np.meshgrid(line, line))
    period, ahead = (
        _Period(values, np.exp(centre + k_width * x), z_width * u),
        expected(z_width * u),
    )
    here, h = basis.first(x) * basis.others(u[:, None]), np.full(len(x), 0.99 * rest_h)
    with np.errstate(all="ignore"):
        for passes in range(1, _PASSES + 1):
            there = basis.first((np.log(period.outcome(h)[2]) - centre) / k_width) * ahead
            if not np.isfinite(there).all():
                break
            V = np.linalg.solve(here.T @ (here - there), here.T @ period.utility(h))
            previous, h = h, period.best_hours(h, _Slopes(basis, ahead * V, centre, k_width))
            if np.abs(h - previous).max() < 1e-11:

                def rule(states: Array, shocks: Array, V: Array = V) -> Array:
                    z = rho * states[:, 1] + shocks[:, 0]
                    now = _Period(values, states[:, 0], z)
                    hours = now.best_hours(
                        np.full(len(z), rest_h), _Slopes(basis, expected(z) * V, centre, k_width)
                    )
                    y, c, k = now.outcome(hours)
                    return np.column_stack([y, c, y - c, hours, k, z])

                return GlobalSolution("value iteration", linear, rule, passes)
    raise ModelError(
        "Value iteration did not converge. Lower the degree or the spread, or the shock's size."
    )
