"""Nonlinear perfect-foresight paths from the steady state.

Households are solved exactly, back and then forward in time. Newton's matrix is the loss-less
linear system's, which a recursion each way inverts, and Anderson's method corrects it. Past the
horizon the economy follows the linear solution, so the horizon need only outlast the nonlinearity.
"""

from collections.abc import Callable

import numpy as np

from ..errors import PathError
from ..linear import Array
from .block import ChoiceError, Chooser
from .first_order import Equilibrium
from .reduced import Linearised

_ITERATIONS = 60
_MEMORY = 8


# Takes prices by period and the last continuation, as deviations. Gives the totals by period and
# the last distribution, likewise.
Households = Callable[[Array, Array], tuple[Array, Array]]


class ExactHouseholds:
    """`top_mass` is the most that the last path put on the top of the asset grid."""

    def __init__(self, linearised: Linearised, tolerance: float) -> None:
        self._rest, self._block = linearised.households, linearised.block
        self._chooser, self._tolerance = Chooser(self._block), np.sqrt(tolerance)
        self.top_mass = 0.0

    def __call__(self, prices: Array, continuation: Array) -> tuple[Array, Array]:
        rest, block, plans = self._rest, self._block, []
        continuation = rest.continuation + continuation
        for age, own in enumerate(rest.prices + prices[::-1]):
            plans.append(self._chooser(continuation, own, self._tolerance, float(age > 1)))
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
    system, path = equilibrium.system, equilibrium.offset(forcing.T).T.copy()
    anticipation, on_states = equilibrium.anticipation, equilibrium.on_states
    for t in range(int(np.flatnonzero(path.any(axis=1)).max(initial=0)), 0, -1):
        path[t - 1] += anticipation @ path[t, system.jumps]
    for t in range(1, len(path)):
        path[t] += on_states @ path[t - 1, system.states]
    return path


def find_path(
    linearised: Linearised,
    equilibrium: Equilibrium,
    households: Households,
    shocks: Array,
    tolerance: float,
) -> tuple[Array, float]:
    """y by period, for as many as `shocks` has, and the largest relative residual."""
    aggregates, system, x = equilibrium.aggregates, equilibrium.system, equilibrium.statistics
    count, rest, spans = x.start, linearised.households, linearised.statistics
    sizes = np.ones(len(system.now))
    sizes[:count], sizes[x] = equation_sizes(linearised, equilibrium), 1.0 / spans.sizes

    def residuals(path: Array) -> Array:
        after = equilibrium.on_states @ path[-1, system.states]
        dated = np.vstack([np.zeros(count), path[:, :count], after[:count]])
        gaps = np.zeros_like(path)
        gaps[:, :count] = aggregates.residuals(equilibrium.levels, dated, shocks)
        if not np.isfinite(gaps).all():
            period, row = np.argwhere(~np.isfinite(gaps))[0]
            raise ChoiceError(f"{aggregates.form.describe(row)} fails in period {period + 1}.")
        totals, mass = households(path[:, aggregates.prices], linearised.V @ after[equilibrium.values])
        gaps[:, aggregates.total_rows] -= rest.totals + totals
        gaps[-1, x] = path[-1, x] - mass @ spans.basis
        return gaps

    step = linear_path(equilibrium, shocks @ system.shock.T)
    last, best, length, trouble = np.zeros_like(step), np.inf, 1.0, ""
    errors: list[Array] = []
    targets: list[Array] = []
    worst = (0, 0)
    for _ in range(_ITERATIONS):
        path = last + length * step
        try:
            gaps = residuals(path)
        except ChoiceError as failure:
            gaps, trouble = np.full_like(path, np.inf), f" At a trial point: {failure}"
        relative = np.abs(gaps[:, :count]) / sizes[:count]
        if (error := float(np.abs(gaps / sizes).max())) <= tolerance:
            return path, error
        if not error < 3.0 * best:
            length, errors, targets = 0.5 * length, [], []
            if length < 1e-3:
                break
            continue
        newton = linear_path(equilibrium, gaps)
        errors.append((newton[:, :count] / _units(equilibrium, sizes[:count])).ravel())
        targets.append(path + newton)
        del errors[:-_MEMORY], targets[:-_MEMORY]
        mix = np.linalg.lstsq(np.diff(errors, axis=0).T, errors[-1], rcond=1e-10)[0]
        step = targets[-1] - np.tensordot(mix, np.diff(targets, axis=0), axes=1) - path
        if error < best:
            best, worst = error, divmod(int(relative.argmax()), count)
        last, length = path, min(2.0 * length, 1.0)
    where = f", in period {worst[0] + 1} of {aggregates.describe(worst[1])}" * (best < np.inf)
    raise PathError(
        f"The iteration for the perfect-foresight path stopped with a relative residual of "
        f"{best:.1e}{where}. Use a smaller shock or a looser tolerance.{trouble}"
    )


def equation_sizes(linearised: Linearised, equilibrium: Equilibrium) -> Array:
    """How far each aggregate equation moves if its variables change by their levels. A variable
    whose level is zero counts as one if nothing else gives the equation a size."""
    aggregates, system, count = equilibrium.aggregates, equilibrium.system, equilibrium.statistics.start
    values = aggregates.values(equilibrium.levels)
    levels = np.abs([values[name] for name in aggregates.form.variables])
    slopes = sum(np.abs(block[:count, :count]) for block in (system.lag, system.now, system.lead))
    sizes = np.maximum((slopes * levels).max(axis=1), 1e-2 * np.min(slopes, axis=1, where=slopes > 0.0, initial=1.0))
    sizes[aggregates.total_rows] = linearised.total_sizes
    return np.asarray(sizes)


def _units(equilibrium: Equilibrium, sizes: Array) -> Array:
    """The change in each aggregate variable that moves some equation by its size."""
    slopes = np.abs(equilibrium.system.now[: len(sizes), : len(sizes)]) / sizes[:, None]
    return np.asarray(1.0 / np.maximum(slopes.max(axis=0), 1e-12))


def horizon(equilibrium: Equilibrium, shocks: Array, tolerance: float) -> int:
    """The periods until the linear path's square, relative to the levels, is below `tolerance`."""
    system, levels = equilibrium.system, np.abs(equilibrium.levels)
    path = linear_path(equilibrium, shocks @ system.shock.T)
    units, state, A = np.where(levels > 1e-10, levels, 1.0), path[-1, system.states], equilibrium.A
    watched = equilibrium.on_states[: len(levels)] / units[:, None]
    watched = watched[equilibrium.aggregates.totals]
    periods, quiet = len(shocks), 0
    while quiet < 10 and periods < 5000:
        quiet = quiet + 1 if np.abs(watched @ state).max() ** 2 < tolerance else 0
        state, periods = A @ state, periods + 1
    return periods - quiet + 1
