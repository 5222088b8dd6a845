"""Nonlinear perfect-foresight paths from the steady state.

Households are solved exactly, back and then forward in time. Newton's matrix is the loss-less
linear system's, which a recursion each way inverts, and Anderson's method corrects it. Past the
horizon the economy follows the linear solution, so the horizon need only outlast the nonlinearity.
"""

from itertools import pairwise

import numpy as np

from ...numerics.anderson import accelerated
from ...numerics.arrays import Array, Indices
from ..errors import PathError
from .block import ChoiceError, Chooser
from .first_order import Equilibrium
from .reduced import Linearised

_ITERATIONS = 60
_MEMORY = 8
_QUIET = 10  # periods for which the nonlinearity must stay negligible
_LONGEST = 3000


class ExactHouseholds:
    """`top_mass` is the most that the last path put on the top of the asset grid."""

    def __init__(self, linearised: Linearised) -> None:
        self._rest, self._block = linearised.households, linearised.block
        self._chooser = Chooser(self._block)
        self.top_mass = 0.0

    def __call__(self, prices: Array, continuation: Array, error: float) -> tuple[Array, Array]:
        """The totals by period and the last distribution, from the prices by period and the last
        continuation. All are deviations. Choices may have about this relative `error`."""
        rest, block, plans = self._rest, self._block, []
        continuation = rest.continuation + continuation
        for age, own in enumerate(rest.prices + prices[::-1]):
            plans.append(self._chooser(continuation, own, np.sqrt(error), float(age > 1)))
            continuation = block.fit(plans[-1].marginal)
        mass, totals = rest.distribution, np.empty((len(prices), len(rest.totals)))
        self.top_mass = 0.0
        for row in totals:
            plan = plans.pop()
            row[:], mass = mass @ plan.totals, block.advance(plan.moves, mass)
            self.top_mass = max(self.top_mass, block.top_mass(mass))
        return totals - rest.totals, mass - rest.distribution


def linear_path(equilibrium: Equilibrium, forcing: Array) -> Array:
    """y by period, where the linear system's residuals would otherwise be `forcing`."""
    system, own = equilibrium.system, equilibrium.statistics.start
    path = forcing[:, :own] @ equilibrium.own_offsets.T
    for t in np.flatnonzero(forcing[:, own:].any(axis=1)):  # the horizon, if any
        path[t] = equilibrium.offset(forcing[t, :, None])[:, 0]
    last = int(np.flatnonzero(path.any(axis=1)).max(initial=0))
    _carry(path[last::-1], equilibrium.anticipation, system.jumps)
    _carry(path, equilibrium.on_states, system.states)
    return path


def _carry(path: Array, effects: Array, carried: Indices) -> None:
    """path[t] += effects @ path[t - 1, carried], in turn. Only the carried part needs the loop."""
    part, own_effects = path[:, carried].copy(), effects[carried]
    for earlier, later in pairwise(part):
        later += own_effects @ earlier
    path[1:] += part[:-1] @ effects.T


def find_path(
    linearised: Linearised,
    equilibrium: Equilibrium,
    households: ExactHouseholds,
    shocks: Array,
    tolerance: float,
) -> tuple[Array, float]:
    """y in each period that `shocks` has, and the last relative residual that was measured.

    The path has one correction more than that residual saw. Each pass looks only as far ahead as
    the accuracy that it can reach requires.
    """
    aggregates, system, x = equilibrium.aggregates, equilibrium.system, equilibrium.statistics
    count, rest, spans = x.start, linearised.households, linearised.statistics
    sizes = _equation_sizes(linearised, equilibrium)
    units = 1.0 / np.maximum(
        (np.abs(system.now[:count, :count]) / sizes[:, None]).max(axis=0), 1e-9
    )
    step, neglected = _linear_start(linearised, equilibrium, shocks, tolerance)
    given = np.pad(shocks, ((0, len(step) - len(shocks)), (0, 0)))

    def own_residuals(path: Array, periods: int) -> Array:
        dated = np.vstack([np.zeros(count), path[: periods + 1, :count]])
        gaps = np.zeros_like(path)
        gaps[:periods, :count] = aggregates.residuals(equilibrium.levels, dated, given[:periods])
        return gaps

    def refined(path: Array, step: Array) -> Array:
        """The aggregate equations are cheap, so they get a second step before households do."""
        gaps = own_residuals(path + step, len(neglected))
        gaps[:, aggregates.total_rows] = 0.0
        if not np.isfinite(gaps).all():
            return step
        more = linear_path(equilibrium, gaps)
        first, second = (np.abs(each[:, :count] / units).max() for each in (step, more))
        return step + more if second < 0.5 * first else step

    def residuals(path: Array, periods: int) -> Array:
        gaps = own_residuals(path, periods)
        if not np.isfinite(gaps).all():
            period, row = np.argwhere(~np.isfinite(gaps))[0]
            raise ChoiceError(f"{aggregates.describe(row)} is not defined in period {period + 1}.")
        continuation = linearised.V @ path[periods, equilibrium.values]
        totals, mass = households(
            path[:periods, aggregates.prices], continuation, min(max(0.1 * aim, tolerance), 1e-6)
        )
        gaps[:periods, aggregates.total_rows] -= rest.totals + totals
        gaps[periods - 1, x] = path[periods - 1, x] - mass @ spans.basis
        return gaps

    last, best, length, trouble, worst = np.zeros_like(step), np.inf, 1.0, "", (0, 0)
    step, periods, seen, aim = refined(last, step), 1, 1, 0.03 * neglected[0]
    corrections: list[Array] = []
    targets: list[Array] = []
    for _ in range(_ITERATIONS):
        path, periods = last + length * step, max(periods, int((neglected > aim).sum()))
        periods = len(neglected) if periods > 0.9 * len(neglected) else periods
        try:
            gaps = residuals(path, periods)
        except ChoiceError as failure:
            gaps, trouble = np.full_like(path, np.inf), f" At a trial point: {failure}"
        relative = np.abs(gaps[:, :count]) / sizes
        error = max(
            float(relative.max()),
            float(np.abs(gaps[:, x] * spans.sizes).max() / spans.sizes[0] ** 2),
        )
        # Periods that this pass adds have never been corrected, so they do not count against it.
        judged = relative[:seen].max() if periods > seen and np.isfinite(error) else error
        if not judged < 3.0 * best + 30.0 * tolerance:
            length, corrections, targets = 0.5 * length, [], []
            if length < 1e-3:
                break
            continue
        newton = refined(path, linear_path(equilibrium, gaps))
        corrections.append((newton[:, :count] / units).ravel())
        targets.append(path + newton)
        del corrections[:-_MEMORY], targets[:-_MEMORY]
        step = accelerated(corrections, targets) - path
        gain = min(max(error / best, 0.03), 1.0) if best < np.inf else 1.0
        # The step measures the error best, unless it is short because the iteration has stalled.
        moved = np.abs(step[: len(shocks), :count] / units).max()
        if gain * np.clip(moved, 0.1 * error, error) <= tolerance and periods == len(neglected):
            return (path + step)[: len(shocks)], error
        if error < best or periods > seen:
            best, worst = error, divmod(int(relative.argmax()), count)
        aim = 0.0 if error < 1e3 * tolerance else 3e-4 * error
        last, length, seen = path, min(2.0 * length, 1.0), periods
    where = f", in period {worst[0] + 1} of {aggregates.describe(worst[1])}" * (best < np.inf)
    raise PathError(
        f"The iteration for the perfect-foresight path stopped with a relative residual of "
        f"{best:.1e}{where}. Use a smaller shock or a looser tolerance or, if households have "
        f"options, fewer knots.{trouble}"
    )


def _linear_start(
    linearised: Linearised, equilibrium: Equilibrium, shocks: Array, tolerance: float
) -> tuple[Array, Array]:
    """The linear path to one period past the horizon, and about how much the periods that are
    asked for would err if each period were the first to be taken as linear.

    That is the square of the totals' relative deviation, which fades as it is anticipated.
    """
    system, totals = equilibrium.system, equilibrium.aggregates.totals
    path = list(linear_path(equilibrium, shocks @ system.shock.T))

    def square(y: Array) -> float:
        return float(np.abs(y[totals] / linearised.total_sizes).max() ** 2)

    neglected, quiet, weight = [square(y) for y in path], 0, 1.0
    while quiet < _QUIET and len(path) < len(shocks) + _LONGEST:
        path.append(equilibrium.on_states @ path[-1][system.states])
        weight *= equilibrium.fading
        neglected.append(weight * square(path[-1]))
        quiet = quiet + 1 if neglected[-1] < tolerance else 0
    periods = len(path) - _QUIET
    falling = np.maximum.accumulate(neglected[:periods][::-1])[::-1] + 1e-300
    falling[: np.flatnonzero(shocks.any(axis=1)).max(initial=0) + 1] = falling[0]
    return np.array(path[: periods + 1]), falling


def _equation_sizes(linearised: Linearised, equilibrium: Equilibrium) -> Array:
    """How far each aggregate equation moves if a variable changes by its level, or by 0.01."""
    aggregates, system = equilibrium.aggregates, equilibrium.system
    values, own = aggregates.values(equilibrium.levels), slice(equilibrium.statistics.start)
    levels = np.abs([values[name] for name in aggregates.form.variables])
    slopes = np.abs([block[own, own] for block in (system.lag, system.now, system.lead)])
    sizes = (slopes * np.maximum(levels, 0.01)).max(axis=(0, 2))
    sizes[aggregates.total_rows] = linearised.total_sizes
    return np.asarray(sizes)
