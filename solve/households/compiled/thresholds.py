"""Whether and where a cell's regime changes with the noise."""

import math

from ..noise import REACH
from .calling import inlined
from .choice import solve_option, start_between
from .workspace import BEST, HIGH_NODE, LOW_NODE, REGIME, TRIAL, UNPINNED, Scratch, Setting

_NARROW = 1e-4  # an interval of the noise that is not searched for another option


@inlined
def _keeps_sign(low: float, high: float, reach: float) -> bool:
    return abs(low + high) > reach * abs(high - low)


@inlined
def _lead(s: Setting, w: Scratch, row: int, option: int) -> tuple[float, float]:
    """By how much a probe's best option beats another, and the slope of that in the noise."""
    best, other, at = w.probes[row, w.marks[BEST, row]], w.probes[row, option], 2 * len(s.lower)
    if not other[at] > -math.inf:
        return math.inf, 0.0
    return best[at] - other[at], s.sd * (best[at + 1] - other[at + 1])


@inlined
def is_smooth(s: Setting, w: Scratch) -> bool:
    """Whether the two nodes, extrapolated past the support's ends, show no threshold."""
    if w.marks[REGIME, LOW_NODE] != w.marks[REGIME, HIGH_NODE]:
        return False
    n, best = len(s.lower), w.marks[BEST, LOW_NODE]
    reach = REACH * (1.02 + 1.2 * REACH * s.sd / (1.0 - REACH * s.sd))  # allows for curvature
    low, high = w.probes[LOW_NODE], w.probes[HIGH_NODE]
    for i in range(n):
        y, other = low[best, i], high[best, i]
        if y <= s.lower[i] or y >= s.upper[i]:
            if not _keeps_sign(low[best, n + i], high[best, n + i], reach):
                return False
        elif min(y + other - 2.0 * s.lower[i], 2.0 * s.upper[i] - y - other) <= reach * abs(
            other - y
        ):
            return False
    for option in range(len(s.options)):
        for row in (LOW_NODE, HIGH_NODE):
            lead, slope = _lead(s, w, row, option)
            if option != best and lead <= (reach - 1.0) * abs(slope):
                return False
    return True


@inlined
def pocket(s: Setting, w: Scratch, left: int, right: int) -> float:
    """Between two probes with one best option, a place where another may be better, or nan.

    The lead over another option may fall and rise again. Its tangents would bound it from below
    if it were convex, and a margin allows for its not being so.
    """
    width = w.noise[right] - w.noise[left]
    for option in range(len(s.options) if width > _NARROW else 0):
        (first, fall), (last, rise) = _lead(s, w, left, option), _lead(s, w, right, option)
        if (fall < 0.0 or first == math.inf) and (rise > 0.0 or last == math.inf):
            room = (first / -fall if fall else 0.0) + (last / rise if rise else 0.0)
            if min(first, last) < math.inf and room < 4.0 * width:
                return float(w.noise[left] + 0.5 * width)
    return math.nan


@inlined
def threshold(s: Setting, w: Scratch, kind: int, left: int, right: int, tolerance: float) -> float:
    """Where the regime changes between two probes, by secants kept inside a bracket.

    Between options, the gap in value is zero there. At a bound, the gradient is, with the choice
    pinned to the bound. The solution there is left in the probe `TRIAL`.
    """
    n, trial = len(s.lower), w.probes[TRIAL]
    first, second = w.marks[BEST, left], w.marks[BEST, right]
    pinned, bound, sign, known = UNPINNED, 0.0, 1.0, left
    for i in range(n if first == second else 0):
        for side, other in ((left, right), (right, left)):
            y = w.probes[side, first, i]
            if (y <= s.lower[i] or y >= s.upper[i]) and y != w.probes[other, first, i]:
                pinned, bound, known = i, y, side
                sign = 1.0 if (y >= s.upper[i]) == (side == left) else -1.0
    # The gap is positive on the left.
    low, high = w.noise[left], w.noise[right]
    if pinned < 0:
        old, old_gap = low, w.probes[left, first, 2 * n] - w.probes[left, second, 2 * n]
        gap = w.probes[right, first, 2 * n] - w.probes[right, second, 2 * n]
        at = low + (high - low) * old_gap / (old_gap - gap)
    else:
        old, old_gap = w.noise[known], sign * w.probes[known, first, n + pinned]
        at = 0.5 * (low + high)
    for iteration in range(100):
        if not low < at < high or iteration > 12:
            at = 0.5 * (low + high)
        if iteration == 0:
            start_between(s, w, TRIAL, at, left, right)
        w.noise[TRIAL] = at
        if pinned < 0:
            solve_option(s, w, kind, TRIAL, second, pinned, tolerance)
        else:
            trial[first, pinned] = bound
        solve_option(s, w, kind, TRIAL, first, pinned, tolerance)
        if pinned < 0:
            gap = trial[first, 2 * n] - trial[second, 2 * n]
        elif trial[first, 2 * n] > -math.inf:
            gap = sign * trial[first, n + pinned]
        else:
            gap = -math.inf if known == left else math.inf
        low, high = (at, high) if gap > 0.0 else (low, at)
        step = gap * (at - old) / (old_gap - gap) if abs(old_gap) < math.inf else math.nan
        if gap == 0.0 or high - low < 1e-12:
            break
        if abs(step * (at - old)) < 1e-2 * tolerance**2 or abs(step) < 1e-11:
            return float(at + step)
        old, old_gap, at = at, gap, at + step
    return float(at)
