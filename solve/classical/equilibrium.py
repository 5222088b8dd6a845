"""The recursive competitive equilibrium of the built-in economy `prototype`.

The unknown is the aggregate law of motion log K' = G(log K, s). It is an equilibrium when a
household that holds K, and expects G, chooses the K' that G gives: that is, when its Euler equation
holds along G. G is a polynomial, fitted by Gauss-Newton on points where the states usually are.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ...numerics.arrays import Array
from ...numerics.lyapunov import state_variance
from ...numerics.quadrature import normal_quadrature
from ..errors import ModelError
from ..linear import LinearSolution
from ..model.system import EquationSystem
from ..perturbation.first_order import solve_first_order
from .conditions import Numbers, Period, prototype_period
from .global_solution import Chebyshev, GlobalSolution

_STEPS, _POINTS_A_TERM = 30, 3
_COMPLEX_STEP = 1e-30


class _Economy:
    def __init__(
        self, model: EquationSystem, linear: LinearSolution, degree: int, spread: float
    ) -> None:
        self.values = values = model.parameters
        self.basis, self._in_levels = Chebyshev(5, degree), "level_g" in model.variables
        self.sbar, self._on, self._held = (
            np.array([values[f"{n}{i}"] for i in "1234"]) for n in ("sbar", "on", "held")
        )
        self.P, self.Q = linear.A[1:, 1:], linear.B[1:]
        self._k, self._hours = linear.steady_state["k"], linear.steady_state["h"]
        # Coordinates in which the states are uncorrelated: the wedges', and capital given those.
        order, motion = [1, 2, 3, 4, 0], block_diag(linear.A[0, 0], self.P)
        moves = np.hstack([linear.A[:, 1:], linear.B])  # of k and s, with s(-1) and e
        motion[0, 1:] = np.linalg.lstsq(moves[1:].T, moves[0], rcond=None)[0] / self._k
        variance = state_variance(motion, np.vstack([np.zeros((1, 4)), self.Q @ linear.impulses]))
        variance += np.eye(5) * max(1e-4 * np.trace(variance), 1e-12)
        self._axes = spread * np.linalg.cholesky(variance[np.ix_(order, order)])
        self._whiten, self.guess = np.linalg.inv(self._axes), motion[0]

    def states(self, points: Array) -> tuple[Array, Array]:
        """log k and s, as deviations, at points of the unit ball."""
        moved = points @ self._axes.T
        return moved[:, 4], moved[:, :4]

    def terms(self, log_k: Array, s: Array, derivative: int = 0) -> Array:
        own = log_k * self._whiten[4, 4] + s @ self._whiten[4, :4]
        first = self.basis.first(own, derivative) * self._whiten[4, 4] ** derivative
        return np.asarray(first * self.basis.others(s @ self._whiten[:4, :4].T))

    def wedges(self, s: Array) -> Array:
        acting = np.moveaxis(self._on * (self.sbar + s) + (1.0 - self._on) * self._held, -1, 0)
        return np.array([*acting[:3], acting[3] if self._in_levels else np.exp(acting[3])])

    def period(self, log_k: Numbers, log_next: Numbers, s: Array) -> Period:
        capital = self._k * np.exp(log_k), self._k * np.exp(log_next)
        return prototype_period(self.values, *capital, self.wedges(s), self._hours)


def solve_recursive_equilibrium(
    model: EquationSystem, *, degree: int = 4, spread: float = 3.0, seed: int = 0
) -> GlobalSolution:
    """`model` is `prototype` at any values. The points fill an ellipsoid of `spread` standard
    deviations, and are drawn with `seed`."""
    if model.name != "prototype" or "tau_x" not in model.variables:
        raise ModelError(
            "The recursive equilibrium is written for the built-in economy prototype, not for "
            f"{model.name}."
        )
    linear = solve_first_order(model)
    if np.abs(np.linalg.eigvals(linear.A)).max() >= 1.0:
        raise ModelError("The recursive equilibrium needs wedges that are stationary.")
    economy, rng = _Economy(model, linear, degree, spread), np.random.default_rng(seed)
    points = rng.standard_normal((_POINTS_A_TERM * economy.basis.size, 5))
    points *= (np.sqrt(rng.random(len(points))) / np.linalg.norm(points, axis=1))[:, None]
    (log_k, s), (nodes, weights) = economy.states(points), normal_quadrature(4)
    s_next = (s @ economy.P.T)[:, None] + nodes @ (economy.Q @ linear.impulses).T
    values, here = economy.values, economy.terms(log_k, s)
    beta_hat = values["beta"] * (1.0 + values["gz"]) ** -values["sigma"]

    def gaps(chosen: Numbers, after: Numbers) -> Any:
        """The Euler equation's relative error, at each point and node."""
        now, later = (
            economy.period(log_k, chosen, s),
            economy.period(chosen[:, None], after, s_next),
        )
        return (
            beta_hat
            * later.marginal_utility
            * later.payoff
            / (now.price * now.marginal_utility)[:, None]
            - 1.0
        )

    law = np.linalg.lstsq(here, np.column_stack([log_k, s]) @ economy.guess, rcond=None)[0]
    with np.errstate(all="ignore"):
        for steps in range(1, _STEPS + 1):
            chosen = here @ law
            there = economy.terms(chosen[:, None], s_next)
            after, slope = there @ law, economy.terms(chosen[:, None], s_next, 1) @ law
            direct = gaps(chosen + 1j * _COMPLEX_STEP, after + 1j * _COMPLEX_STEP * slope)
            indirect = gaps(chosen + 0j, after + 1j * _COMPLEX_STEP).imag * weights
            jacobian = (
                (direct.imag @ weights)[:, None] * here + np.einsum("pq,pqt->pt", indirect, there)
            ) / _COMPLEX_STEP
            if not (np.isfinite(jacobian).all() and np.isfinite(direct).all()):
                break
            step = np.linalg.lstsq(jacobian, direct.real @ weights, rcond=None)[0]
            law = law - step
            if np.abs(here @ step).max() < 1e-11:
                return GlobalSolution(
                    "recursive equilibrium", linear, _rule(economy, law, linear), steps
                )
    raise ModelError(
        "No recursive equilibrium was found: at some of the states the economy is not feasible. "
        "Lower the spread, or the size of the shocks."
    )


def _rule(economy: _Economy, law: Array, linear: LinearSolution) -> Callable[[Array, Array], Array]:
    rest = linear.steady_state["k"]

    def rule(states: Array, shocks: Array) -> Array:
        k, s = states[:, 0], (states[:, 1:] - economy.sbar) @ economy.P.T + shocks @ economy.Q.T
        chosen = economy.terms(np.log(k / rest), s) @ law
        now, (_, _, tau_x, g) = economy.period(np.log(k / rest), chosen, s), economy.wedges(s)
        k_next, d = rest * np.exp(chosen), economy.values["alpha"] * now.y - (1.0 + tau_x) * now.x
        real = [now.y, now.y - now.x - g, now.x, now.h, k_next, g]
        return np.column_stack([*real, economy.sbar + s, d, d + k_next - k, now.price * k])

    return rule
