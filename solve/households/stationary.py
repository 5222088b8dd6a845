"""Households' stationary choices and distribution at constant prices, by Newton's method."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array, kron
from scipy.sparse.linalg import splu

from ...names import released_names
from ...numerics.arrays import Array
from ..errors import SteadyStateError
from .block import EXACT, Block, ChoiceError, Chooser, Decisions
from .derivatives import Sensitivity

_ROUNDS = 150
_PLAIN_STEPS = 20
_SHIFT = 1e-10  # keeps the distribution's equations from being singular


def _factored(matrix: Any) -> Any:
    """Stored by asset, the matrices are banded and nearly dominated by their diagonals."""
    return splu(csc_array(matrix), permc_spec="NATURAL", diag_pivot_thresh=0.01)


class Forward:
    """c_t = F c_t+1 + G p_t: how the continuation c follows from the next one and prices p."""

    def __init__(self, block: Block, sensitivity: Sensitivity) -> None:
        self._block = block
        self._on_next = csr_array(sensitivity.marginal[:, : block.coefficients])
        self.G = block.fit(sensitivity.marginal[:, block.coefficients :].toarray())

    def step(self, continuations: Array) -> Array:
        """F c."""
        return self._block.fit(self._on_next @ continuations)

    @cached_property
    def _factors(self) -> tuple[csr_array, Any]:
        grid, types = self._block.grid, self._block.types
        gram = csr_array(kron(grid.gram, eye_array(len(types.values)), format="csr"))
        moments = kron(grid.moments, eye_array(len(types.values)), format="csr") @ self._on_next
        mixing = kron(eye_array(grid.basis.size), csr_array(types.survival), format="csr")
        return gram, _factored(gram - mixing @ moments)

    def lasting(self, pushes: Array) -> Array:
        """(I - F)^-1 pushes."""
        gram, factors = self._factors
        return np.asarray(factors.solve(gram @ pushes))


@dataclass(frozen=True, eq=False)
class Stationary:
    block: Block
    prices: Array
    continuation: Array
    decisions: Decisions
    sensitivity: Sensitivity
    forward: Forward

    @cached_property
    def _inflow(self) -> Any:
        points = self.block.shape[0]
        mixing = kron(eye_array(points), csr_array(self.block.types.transition), format="csr")
        moves = self.sensitivity.transition @ mixing
        return _factored((1.0 + _SHIFT) * eye_array(self.block.size) - moves.T)

    @cached_property
    def distribution(self) -> Array:
        """By inverse iteration, which gains about seven digits a step."""
        mass = np.full(self.block.size, 1.0 / self.block.size)
        for _ in range(20):
            previous, mass = mass, np.maximum(self._inflow.solve(mass), 0.0)
            mass /= mass.sum()
            if (change := np.abs(mass - previous).sum()) < 1e-10:
                return np.asarray(mass)
        raise SteadyStateError(
            f"The iteration for the stationary distribution still moves a mass of {change:.1e}: "
            "households' assets barely mix. Give them more risk, or a shorter asset grid."
        )

    @property
    def totals(self) -> Array:
        return np.asarray(self.distribution @ self.decisions.totals)

    @cached_property
    def continuation_slopes(self) -> Array:
        return self.forward.lasting(self.forward.G)

    @property
    def total_slopes(self) -> Array:
        """The totals' derivatives in prices that change for ever."""
        inputs = np.vstack([self.continuation_slopes, np.eye(len(self.prices))])
        pushes = self.block.reshuffle(self.sensitivity.savers(self.distribution) @ inputs)
        shifts = self._inflow.solve(pushes)
        shifts -= np.outer(self.distribution, shifts.sum(axis=0))
        direct = self.sensitivity.totals(self.distribution) @ inputs
        return np.asarray(direct + self.decisions.totals.T @ shifts)


def stationary_households(
    block: Block, chooser: Chooser, prices: Array, near: Stationary | None, tolerance: float
) -> Stationary:
    """Solve c = fit(marginal values given c), from a solution at other prices if there is one.

    A Newton matrix serves for as long as it cuts the error quickly. Where a new one does not cut
    it at all, plain steps back in time take over for a while.
    """

    def stepped(continuation: Array) -> tuple[Array, float]:
        following = block.fit(chooser(continuation, prices, max(tolerance, EXACT)).marginal)
        sizes = np.abs(following) + np.abs(continuation) + 1e-300
        return following, float((np.abs(following - continuation) / sizes).max())

    def plainly(continuation: Array) -> Array:
        for _ in range(_PLAIN_STEPS):
            continuation = block.fit(chooser(continuation, prices, 1e-3).marginal)
        return continuation

    def linearised(continuation: Array) -> Stationary:
        decisions = chooser(continuation, prices)
        sensitivity = Sensitivity(block, chooser.segments(), continuation, prices)
        forward = Forward(block, sensitivity)
        return Stationary(block, prices, continuation, decisions, sensitivity, forward)

    if near is None:
        now, forward = plainly(np.zeros(block.coefficients)), None
    else:
        change = near.continuation_slopes @ (prices - near.prices)
        now, forward = _moved(near.continuation, change), near.forward
    following, error = stepped(now)
    for _ in range(_ROUNDS):
        if error < tolerance:
            return linearised(now)
        is_new = forward is None
        forward = forward or linearised(now).forward
        try:
            trial = _moved(now, forward.lasting(following - now))
            after, smaller = stepped(trial)
        except (ChoiceError, RuntimeError):  # SciPy's error for a singular matrix
            trial, after, smaller = now, following, np.inf
        if smaller > 0.5 * error:
            if error < 1e-11:  # rounding
                return linearised(now)
            forward = None
        if smaller < error:
            now, following, error = trial, after, smaller
        elif is_new:
            now = plainly(following)
            following, error = stepped(now)
    raise SteadyStateError(
        f"The iteration for households' marginal value of assets stopped with a relative residual "
        f"of {error:.1e}, at {block.describe_prices(prices)}. Check that the discount is below "
        "one, or use more grid points or more noise."
    )


def _moved(continuation: Array, change: Array) -> Array:
    """Step in the reciprocal, which is like consumption and so is nearly linear in assets."""
    relative = change / np.where(continuation == 0.0, 1.0, continuation)
    return continuation / np.clip(1.0 - relative, 0.5, 4.0)


__getattr__ = released_names(__name__)
