"""The solved prototype economy, with any of its wedges switched off.

A wedge that is off no longer acts on the economy, but still helps to forecast the others.
"""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from ...numerics.arrays import Array
from ...solve.classical.conditions import prototype_period
from ..errors import EstimationError
from .calibration import Calibration
from .compiled.prototype import (
    CAPITAL,
    EULER_NEXT,
    EULER_NOW,
    INVESTMENT,
    NEXT_CAPITAL,
    Numbers,
    linearise,
    steady_observables,
    wedge_loadings,
)
from .compiled.reduction import accumulate
from .process import WedgeProcess, as_levels

ALL_WEDGES = (0, 1, 2, 3)
_COMPLEX_STEP = 1e-30


class Prototype:
    """Y = C X, with Y the observables and X = (log k, s), all as deviations from `steady`."""

    def __init__(self, theta: WedgeProcess, calibration: Calibration) -> None:
        self.theta, self.calibration = theta, calibration
        self.steady = steady_observables(theta.vector, calibration.constants())
        self._table = linearise(self.steady, calibration.constants())
        if not np.isfinite(self._table).all():
            raise EstimationError(
                "At this theta and calibration the economy has no feasible steady state, or no "
                "unique stable solution. It needs tau_l < 1, tau_x > -1, c > 0 and 0 < h < 1."
            )

    @cached_property
    def steady_state(self) -> dict[str, float]:
        y, x, h, g = as_levels(self.steady, self.calibration.g_in_levels).tolist()
        k = x / (self.calibration.growth - 1.0 + self.calibration.delta)
        z = float(np.exp(self.theta.sbar[0]))
        return {"y": y, "x": x, "h": h, "g": g, "c": y - x - g, "k": k, "z": z}

    def rules(self, active: Collection[int] = ALL_WEDGES) -> Array:
        """C, when only the `active` wedges act."""
        return self._rules(self._table, active)

    def capital_rule(self, C: Array) -> Array:
        """Next period's log k in terms of X, from k' = lambda k + (1 - lambda) x."""
        persistence = self.calibration.capital_persistence
        rule = (1.0 - persistence) * C[INVESTMENT]
        rule[0] += persistence
        return np.asarray(rule)

    @property
    def unstable_root(self) -> float:
        """The rate at which today's choice discounts the future."""
        return float(self._table[EULER_NEXT, CAPITAL])

    def permanent_rule(self) -> Array:
        """Next period's log k in terms of changes in the wedges that are to last for ever."""
        loadings = self._table[EULER_NOW, 1:5] + self._table[EULER_NEXT, 1:5]
        return np.asarray(loadings / (self.unstable_root - 1.0))

    def capital(self, investment: Array, first_capital: float = 0.0) -> Array:
        """K' = ((1 - delta) K + x) / G, with no adjustment cost, as the papers measure it."""
        persistence = self.calibration.capital_persistence
        b = self.calibration.growth * (1.0 - persistence)
        first = self.steady_state["k"] * np.exp(first_capital)
        return accumulate(investment / b, persistence, first)

    def states(self, observed: Array, first_capital: float = 0.0) -> Array:
        """X by period. By default capital starts at its steady state."""
        deviations, C = observed - self.steady, self.rules()
        persistence = self.calibration.capital_persistence
        k = accumulate(deviations[:, INVESTMENT], persistence, first_capital)
        wedges = np.linalg.solve(C[:, 1:], (deviations - np.outer(k, C[:, 0])).T).T
        return np.column_stack([k, wedges])

    def _rules(self, table: Array, active: Collection[int]) -> Array:
        table = table.copy()
        table[:, [1 + j for j in ALL_WEDGES if j not in active]] = 0.0
        return np.column_stack([table[:4, CAPITAL], wedge_loadings(table, self.theta.P.copy())])

    def authors_rules(self, active: Collection[int], held: Array) -> Array:
        """C as BCKM's programs find it, with the other wedges at the levels `held`.

        They differentiate the Euler equation at steady-state capital, though with those wedges
        that is no steady state, and keep the static equations as they are at the true one.
        """
        wedges = np.where([j in active for j in ALL_WEDGES], self.theta.sbar, held)
        log_k = np.log(self.steady_state["k"])
        point = np.concatenate([[log_k] * 3, wedges, wedges])
        with np.errstate(all="ignore"):
            stepped = self._euler(point[:, None] + 1j * _COMPLEX_STEP * np.eye(11))
            a2, a1, a0, *b = stepped.imag / _COMPLEX_STEP
            roots = (-a1 + np.array([1.0, -1.0]) * np.sqrt(a1 * a1 - 4.0 * a0 * a2)) / (2.0 * a0)
        stable, unstable = sorted(roots, key=abs)
        if not abs(stable) < 1.0 < abs(unstable):
            raise EstimationError(
                "The authors' counterfactuals do not exist here: with wedges held at their "
                "base-date values the economy has no stable solution."
            )
        table = self._table.copy()
        table[:4, CAPITAL] += (stable - table[EULER_NOW, CAPITAL]) * table[:4, NEXT_CAPITAL]
        table[EULER_NOW, :5] = stable, *(np.array(b[:4]) / a0)
        table[EULER_NEXT, :5] = unstable, *(np.array(b[4:]) / a0)
        return self._rules(table, active)

    def _euler(self, point: Numbers) -> Numbers:
        """R = (1 + tau_x) q u - beta_hat u' payoff', at log k, log k', log k'', s and s'."""
        calibration, capital = self.calibration, np.exp(point[:3])
        wedges = np.stack([point[3:7], point[7:]], axis=1)
        wedges[3] = wedges[3] if calibration.g_in_levels else np.exp(wedges[3])
        both = prototype_period(
            calibration.to_dict(), capital[:2], capital[1:], wedges, self.steady_state["h"]
        )
        now, later = both.marginal_utility
        return np.asarray(both.price[0] * now - calibration.beta_hat * later * both.payoff[1])
