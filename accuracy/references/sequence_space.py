"""The divisible-labor economy in the sequence-jacobian package (Auclert et al. 2021).

That package is a peer that shares no numerics with ours: it has endogenous grid points, linear
interpolation and lotteries, numerical derivatives and a fixed horizon. The i.i.d. shock becomes a
second Markov chain. Importing this module needs the package, which the `test` extra installs.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import sequence_jacobian as sj
from scipy.interpolate import BSpline
from scipy.optimize import brentq

from ...numerics.arrays import Array

HORIZON = 300
_REPORTED = ["Y", "C", "K", "H", "L"]


def noise_nodes(count: int) -> tuple[Array, Array]:
    """Gauss's rule for the density (1-t)^3 (1+3t), in standard deviations, from its moments."""
    t, weights = np.polynomial.legendre.leggauss(20)
    t = 0.5 * (t + 1.0)
    x, weights = np.concatenate([-t, t]), np.tile(weights * (1.0 - t) ** 3 * (1.0 + 3.0 * t), 2)
    basis = np.linalg.qr(np.sqrt(weights)[:, None] * np.vander(x, count, increasing=True))[0]
    nodes, vectors = np.linalg.eigh(basis.T @ (x[:, None] * basis))
    return np.sqrt(10.5) * nodes, vectors[0] ** 2


def _first_marginal_value(a_grid: Array, efficiency: Array, r: float, w: float) -> Array:
    Va = (1.0 + r) / (0.02 * a_grid + 0.4 * w * efficiency[..., None])
    return Va


def _household(
    Va_p: Array, a_grid: Array, efficiency: Array, r: float, w: float, beta: float, eta: float
) -> tuple[Array, Array, Array, Array, Array]:
    wage, wealth = w * efficiency[..., None], (1.0 + r) * a_grid
    c = 1.0 / (beta * Va_p)
    needed = a_grid + c - np.maximum(wage - eta * c, 0.0)
    a = np.maximum(sj.interpolate.interpolate_y(needed, wealth, a_grid), a_grid[0])
    c = np.maximum((wealth - a + wage) / (1.0 + eta), wealth - a)
    h = np.maximum(1.0 - eta * c / wage, 0.0)
    n = efficiency[..., None] * h
    Va = (1.0 + r) / c
    return Va, a, c, h, n


def _household_on_splines(
    Va_p: Array,
    a_grid: Array,
    efficiency: Array,
    r: float,
    w: float,
    beta: float,
    eta: float,
    knots: Array,
    fit: Array,
) -> tuple[Array, Array, Array, Array, Array]:
    """The same, but the Euler equation holds for a least-squares spline through Va_p."""
    wage, wealth = w * efficiency[..., None], (1.0 + r) * a_grid
    splines = [BSpline(knots, beta * fit @ each[0], 3) for each in Va_p]
    a = _household(Va_p, a_grid, efficiency, r, w, beta, eta)[1]
    for _ in range(4):
        level, slope = (
            np.array([f(x, k) for f, x in zip(splines, a, strict=True)]) for k in (0, 1)
        )
        spending = np.minimum((1.0 + eta) / level - wage, 1.0 / level)
        step = (wealth - a - spending) / (
            1.0 - slope / level**2 * np.where(eta < wage * level, 1.0 + eta, 1.0)
        )
        a = np.clip(a + step, a_grid[0], a_grid[-1])
    c = np.maximum((wealth - a + wage) / (1.0 + eta), wealth - a)
    h = np.maximum(1.0 - eta * c / wage, 0.0)
    n = efficiency[..., None] * h
    Va = (1.0 + r) / c
    return Va, a, c, h, n


def _firms(K: Any, L: Any, Z: Any, alpha: float, delta: float) -> tuple[Any, Any, Any]:
    Y = Z * K(-1) ** alpha * L ** (1.0 - alpha)
    r = alpha * Y / K(-1) - delta
    w = (1.0 - alpha) * Y / L
    return Y, r, w


def _markets(A: Any, N: Any, K: Any, L: Any) -> tuple[Any, Any]:
    assets = A - K
    labor = N - L
    return assets, labor


class SequenceSpace:
    """At the built-in economy's `parameters`, on the asset grid `points`.

    With `splines`, a knot vector and a weight for each point, marginal values are not interpolated
    linearly but fitted as ours are.
    """

    def __init__(
        self,
        parameters: Mapping[str, float],
        points: Array,
        states: int,
        nodes: int,
        splines: tuple[Array, Array] | None = None,
    ) -> None:
        p = dict(parameters)
        spread = p["sigma_x"] / np.sqrt(1.0 - p["rho_x"] ** 2)
        x, _, persistent = sj.grids.markov_rouwenhorst(p["rho_x"], spread, states)
        noise, weights = noise_nodes(nodes)
        self._values: dict[str, Any] = p | {
            "a_grid": points,
            "efficiency": np.outer(x, 1.0 + p["sigma_xi"] * noise),
            "persistent": persistent,
            "transitory": np.tile(weights, (nodes, 1)),
            "Z": 1.0,
        }
        if splines:
            knots, roots = splines[0], np.sqrt(splines[1])
            basis = BSpline.design_matrix(points, knots, 3).toarray()
            self._values |= {"knots": knots, "fit": np.linalg.pinv(roots[:, None] * basis) * roots}
        self._household = sj.het(
            ["persistent", "transitory"], "a", "Va", backward_init=_first_marginal_value
        )(_household_on_splines if splines else _household)
        self._model = sj.create_model([self._household, sj.simple(_firms), sj.simple(_markets)])
        self._parameters = p

    def solve(self, horizon: int = HORIZON, tolerance: float = 1e-8) -> pd.DataFrame:
        """The steady state, and the linear response to one standard deviation. With constant
        returns, the steady state is a search over the interest rate alone."""
        p, found, name = self._parameters, dict[str, Any](), self._household.name
        accuracy = {"backward_tol": tolerance, "forward_tol": 1e-2 * tolerance}

        def excess(r: float) -> float:
            ratio = (p["alpha"] / (r + p["delta"])) ** (1.0 / (1.0 - p["alpha"]))
            prices = {"r": r, "w": (1.0 - p["alpha"]) * ratio ** p["alpha"]}
            totals = self._household.steady_state(self._values | found | prices, **accuracy)
            # The next trial starts from these.
            found.update({key: totals.internals[name][key] for key in ("Va", "Dbeg")})
            found.update(K=ratio * totals["N"], L=totals["N"])
            return float(np.log(totals["A"] / found["K"]))

        impatience = 1.0 / p["beta"] - 1.0
        brentq(excess, 0.1 * impatience, 0.6 * impatience, xtol=1e-2 * tolerance)
        options = {name: accuracy}
        self._rest = self._model.steady_state(self._values | found, options=options)
        self._shock = p["e"] * p["rho"] ** np.arange(horizon)
        self._markets = ["K", "L"], ["assets", "labor"]
        outputs = ["A", "N", "C", "H"]
        jacobian = self._household.jacobian(self._rest, ["r", "w"], outputs, horizon, h=1e-6)
        self._known = {"Js": {name: jacobian}}
        whole = self._model.jacobian(self._rest, *self._markets, T=horizon, **self._known)
        self._known["H_U_factored"] = sj.classes.FactoredJacobianDict(whole, horizon)
        # Its `solve_impulse_linear` would differentiate households again, with a coarser step.
        general = self._model.solve_jacobian(
            self._rest, *self._markets, ["Z"], _REPORTED, horizon, **self._known
        )
        return self._frame(general @ {"Z": self._shock})

    def path(self, size: float, tolerance: float = 1e-8) -> pd.DataFrame:
        """After `solve`: the nonlinear response to `size` standard deviations."""
        given = self._rest, *self._markets, {"Z": size * self._shock}, _REPORTED
        options = self._known | {"verbose": False, "tol": tolerance}
        return self._frame(self._model.solve_impulse_nonlinear(*given, **options))

    def _frame(self, found: Any) -> pd.DataFrame:
        index = pd.RangeIndex(1, len(self._shock) + 1, name="period")
        return pd.DataFrame({name: found[name] for name in _REPORTED}, index)
