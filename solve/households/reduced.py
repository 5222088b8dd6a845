"""The linearised households, in full and on fewer states and values (Reiter 2023, Appendix A).

With c the continuation, p the prices and D the distribution at a period's end, as deviations,

    c_t = F c_t+1 + G p_t
    D_t = Lambda D_t-1 + P (c_t+1, p_t)
    totals_t = E D_t-1 + T (c_t+1, p_t)

Whatever prices do, c stays in the span of [G, F G, ...], and totals depend on D only through the
span of [E', Lambda' E', ...]. No matrix here has both sides as long as the grid, but sparse ones.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...numerics.arrays import Array
from ...numerics.model_reduction import Persistent, Span, balance, span_by_doubling, span_by_steps
from ..errors import ModelError
from .stationary import Stationary

# Singular values are dropped below these shares of the largest.
_SPAN = 1e-12
_HANKEL = 3e-11


@dataclass(frozen=True, eq=False)
class Reduced:
    """The same equations in values v, with c = V v, and statistics x = L D, with D as R x."""

    F: Array
    G: Array
    Lambda: Array
    P: Array
    E: Array
    T: Array

    def projected(self, statistics: tuple[Array, Array], values: tuple[Array, Array]) -> "Reduced":
        """On fewer still. Each argument is a pair (L, R)."""
        (L, R), (left, right), count = statistics, values, len(self.F)

        def on_inputs(matrix: Array) -> Array:
            return np.hstack([matrix[:, :count] @ right, matrix[:, count:]])

        return Reduced(
            left @ self.F @ right,
            left @ self.G,
            L @ self.Lambda @ R,
            on_inputs(L @ self.P),
            self.E @ R,
            on_inputs(self.T),
        )


class Linearised:
    def __init__(self, households: Stationary) -> None:
        self.households, self.block = households, households.block
        mass, sensitivity = households.distribution, households.sensitivity
        self._transition = sensitivity.transition
        self._inflow = csr_array(self._transition.T)
        self._savers, self._totals = sensitivity.savers(mass), sensitivity.totals(mass)
        self.E = (households.decisions.totals - households.totals).T
        sizes = mass @ np.abs(households.decisions.totals)
        self.total_sizes: Array = np.where(sizes > 0.0, sizes, 1.0)
        # Marginal values differ by orders of magnitude over the grid, so each has its own unit.
        self._units = np.abs(households.continuation)[:, None] + 1e-300

    def carry(self, shifts: Array) -> Array:
        """Lambda D."""
        return self.block.reshuffle(self._inflow @ shifts)

    def push(self, inputs: Array) -> Array:
        """P (c, p)."""
        return self.block.reshuffle(self._savers @ inputs)

    def direct(self, inputs: Array) -> Array:
        """T (c, p)."""
        return np.asarray(self._totals @ inputs)

    def inputs(self, continuations: Array) -> Array:
        """Columns of continuations, as inputs in which prices stay."""
        return np.pad(continuations, ((0, len(self.households.prices)), (0, 0)))

    def foresee(self, terms: Array) -> Array:
        """Lambda' f, less its mean: the total mass never changes, so a constant says nothing."""
        expected = self._transition @ self.block.expect(terms)
        return np.asarray(expected - self.households.distribution @ expected)

    @cached_property
    def statistics(self) -> Span:
        """The conditional expectations of future totals, most important first."""
        return lasting_span(self.foresee, self.E.T / self.total_sizes, "the distribution")

    @cached_property
    def _price_units(self) -> Array:
        sizes = np.linalg.norm(self.households.forward.G / self._units, axis=0)
        return np.asarray(1.0 / np.where(sizes > 0.0, sizes, 1.0))

    @cached_property
    def _values(self) -> Span:
        forward, units = self.households.forward, self._units
        start = forward.G / units * self._price_units
        return lasting_span(lambda c: forward.step(units * c) / units, start, "marginal values")

    @cached_property
    def V(self) -> Array:
        return self._units * self._values.basis

    @cached_property
    def _on_values(self) -> tuple[Array, Array, Array, Array]:
        """F, G, P and T in the values, with the distribution in full."""
        forward, left = self.households.forward, (self._values.basis / self._units).T
        inputs = self.inputs(self.V)
        prices = len(self.households.prices)
        inputs = np.hstack([inputs, np.eye(len(inputs), prices, -len(self.V))])
        return left @ forward.step(self.V), left @ forward.G, self.push(inputs), self.direct(inputs)

    @property
    def pushes(self) -> Array:
        """P, on values and prices."""
        return self._on_values[2]

    def on(self, L: Array, R: Array) -> Reduced:
        F, G, P, T = self._on_values
        return Reduced(F, G, L @ self.carry(R), L @ P, self.E @ R, T)

    @cached_property
    def lossless(self) -> Reduced:
        """Exact from any distribution."""
        return self.on(self.statistics.basis.T, self.statistics.basis)

    @cached_property
    def minimal(self) -> Reduced:
        """Exact from the steady state: also without the statistics that no prices can move, and
        the values that no total depends on."""
        whole, weights = self.lossless, self.statistics.sizes[:, None]
        count, reached = len(whole.F), np.diag(self._values.sizes)
        effects = np.vstack(
            [weights * whole.P[:, :count], whole.T[:, :count] / self.total_sizes[:, None]]
        )
        pushes = np.hstack([whole.P[:, :count] @ reached, whole.P[:, count:] * self._price_units])
        values = balance(reached, span_by_doubling(whole.F.T, effects.T, 1e-15).factor, _HANKEL)
        moved = span_by_doubling(whole.Lambda, pushes, 1e-15).factor
        return whole.projected(balance(moved, np.diagflat(weights), _HANKEL), values)


def lasting_span(
    step: Callable[[Array], Array], start: Array, what: str, tolerance: float = _SPAN
) -> Span:
    try:
        return span_by_steps(step, start, tolerance)
    except Persistent as left:
        raise ModelError(
            f"The iteration that reduces {what} does not die out: {left.size:.1e} of it is left "
            f"after {left.periods:,} periods. Lower the discount or the shocks' persistence, or "
            "use more grid points."
        ) from None
