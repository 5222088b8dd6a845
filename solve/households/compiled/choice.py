"""One household's best choices at one value of the noise."""

import math

from ....numerics.arrays import Array
from .calling import call, inlined
from .grid import locate
from .workspace import (
    BEST,
    FAULT,
    INFEASIBLE,
    INTERVAL,
    REGIME,
    STATE,
    UNPINNED,
    UNSETTLED,
    Scratch,
    Setting,
)


@inlined
def _eliminate(n: int, work: Array, step: Array) -> None:
    """Gauss's method. Where the objective is not concave, a pivot's sign is turned to go uphill."""
    for i in range(n):
        work[i, i] = 1.0 / max(abs(work[i, i]), 1e-100)
        for below in range(i + 1, n):
            factor = work[below, i] * work[i, i]
            for j in range(i + 1, n + 1):
                work[below, j] -= factor * work[i, j]
    for back in range(n):
        i = n - 1 - back
        rest = work[i, n]
        for j in range(i + 1, n):
            rest -= work[i, j] * step[j]
        step[i] = rest * work[i, i]


@inlined
def _bounded_step(
    s: Setting, w: Scratch, y: Array, system: Array, pinned: int, step: Array
) -> None:
    """Newton's step for `system`, whose rows are minus the Hessian's and end in the gradient.

    A choice that would cross a bound stops there, and the others are solved again. So does one
    that a bound already holds, or that is pinned.
    """
    n, work, fixed = len(s.lower), w.work, 0
    for i in range(n):
        step[i], slope = 0.0, system[i, n]
        is_held = (y[i] <= s.lower[i] and slope <= 0.0) or (y[i] >= s.upper[i] and slope >= 0.0)
        fixed |= (is_held or i == pinned) << i
    while True:
        for i in range(n):
            for j in range(n):
                work[i, j] = 1.0 * (i == j) if fixed >> i & 1 else system[i, j]
            work[i, n] = step[i] if fixed >> i & 1 else system[i, n]
        _eliminate(n, work, step)
        crossing, first, stop = -1, 1.0, 0.0
        for i in range(n):
            target = y[i] + step[i]
            if not (fixed >> i & 1 or s.lower[i] <= target <= s.upper[i]):
                room = min(max(target, s.lower[i]), s.upper[i]) - y[i]
                if room / step[i] <= first:
                    crossing, first, stop = i, room / step[i], room
        if crossing < 0:
            return
        fixed |= 1 << crossing
        step[crossing] = stop


@inlined
def _moved(s: Setting, i: int, y: float, step: float) -> float:
    """y + step, which lands exactly on a bound that the step was cut at."""
    if step <= s.lower[i] - y:
        return s.lower[i]
    return s.upper[i] if step >= s.upper[i] - y else y + step


@inlined
def _maximise(
    s: Setting, w: Scratch, kind: int, probe: Array, pinned: int, tolerance: float
) -> bool:
    """Projected Newton from a probe's choices, which it leaves there and in `point`, followed by
    the gradient. False if no choice is feasible."""
    n, given, system = len(s.lower), w.values, w.system
    y, base, step = system[n], system[n + 1], system[n + 2]
    for i in range(n):
        y[i], base[i], step[i] = min(max(probe[i], s.lower[i]), s.upper[i]), 0.0, 0.0
    starts, length, below, above, k = 0, 0.0, -math.inf, math.inf, w.marks[STATE, INTERVAL]
    for iteration in range(600):
        for i in range(n):
            w.point[i] = y[i]
        call(s.conditions, w.point, given)
        size = 0.0
        for i in range(n):
            for j in range(n):
                system[i, j] = -given[1 + n + n * i + j]
            system[i, n] = given[1 + i]
            size += abs(system[i, i]) + abs(system[i, n])
        if not (given[0] >= 0.0 and size < math.inf):
            if length == 0.0 and starts == len(s.starts):
                return False
            length *= 0.5
            for i in range(n):
                if i != pinned:
                    y[i] = base[i] + length * step[i] if length else s.starts[starts, i]
            starts += length == 0.0
            continue
        k = locate(s.breaks, y[0], k)
        d, c = y[0] - s.breaks[k], w.pieces[kind, k]
        bend = c[1] + d * (2.0 * c[2] + 3.0 * d * c[3])
        marginal = c[0] + d * (c[1] + d * (c[2] + d * c[3]))
        curvature = abs(system[0, 0]) + abs(bend)
        # The last term serves where assets are worth nothing.
        scale = abs(system[0, n]) + abs(marginal) + 1e-5 * curvature * (s.upper[0] - s.lower[0])
        system[0, n] += marginal
        system[0, 0] -= min(bend, 0.999 * system[0, 0])
        _bounded_step(s, w, y, system, pinned, step)
        decrement = 0.0
        for i in range(n):
            decrement += (abs(system[i, i]) if i else curvature) * step[i] * step[i]
        # Free of units: the step's effect on marginal utility, relative to that.
        if decrement * curvature <= (0.5 * tolerance * scale) ** 2:
            for i in range(n):
                slope = system[i, n]
                for j in range(n):
                    slope -= system[i, j] * step[j]
                w.point[i] = probe[i] = _moved(s, i, y[i], step[i])
                probe[n + i] = slope
            w.marks[STATE, INTERVAL] = k
            return True
        length = 1.0
        if iteration > 4:
            # Slow progress: keep savings in a bracket. Other choices may spoil it, so it expires.
            if iteration % 100 == 0:
                below, above = -math.inf, math.inf
            below, above = (y[0], above) if step[0] > 0.0 else (below, y[0])
            if 0.0 < 0.7 * (above - below) < abs(step[0]):
                length = 0.5 * (above - below) / abs(step[0])
        for i in range(n):
            base[i], y[i] = y[i], _moved(s, i, y[i], length * step[i])
    w.marks[STATE, FAULT] = UNSETTLED
    return True


@inlined
def solve_option(
    s: Setting, w: Scratch, kind: int, row: int, option: int, pinned: int, tolerance: float
) -> None:
    """One option of a probe, from the choices that it holds. An infeasible one is worth -inf."""
    n, probe = len(s.lower), w.probes[row, option]
    w.point[n] = 1.0 + s.sd * w.noise[row]
    for j in range(s.options.shape[1]):
        w.point[s.held + 1 + s.types.shape[1] + j] = s.options[option, j]
    if not _maximise(s, w, kind, probe, pinned, tolerance):
        probe[2 * n] = -math.inf
        return
    probe[2 * n] = 0.0
    if len(s.options) > 1:  # otherwise results wait until they are known to be needed
        call(s.results, w.point, probe[2 * n :])
        k = locate(s.breaks, probe[0], w.marks[STATE, INTERVAL])
        d, c = probe[0] - s.breaks[k], w.pieces[kind, k]
        probe[2 * n] += c[4] + d * (c[0] + d * (c[1] / 2.0 + d * (c[2] / 3.0 + d * c[3] / 4.0)))


@inlined
def classify(s: Setting, w: Scratch, row: int) -> None:
    """Mark a probe's best option, and its regime: that option, and which bounds hold."""
    n, best = len(s.lower), 0
    for option in range(1, len(s.options)):
        if w.probes[row, option, 2 * n] > w.probes[row, best, 2 * n]:
            best = option
    regime = best
    for i in range(n):
        y = w.probes[row, best, i]
        regime = 3 * regime + (y <= s.lower[i]) + 2 * (y >= s.upper[i])
    w.marks[BEST, row], w.marks[REGIME, row] = best, regime
    if not w.probes[row, best, 2 * n] > -math.inf:
        w.marks[STATE, FAULT] = INFEASIBLE


@inlined
def solve_probe(s: Setting, w: Scratch, kind: int, row: int, tolerance: float) -> None:
    for option in range(len(s.options)):
        solve_option(s, w, kind, row, option, UNPINNED, tolerance)
    classify(s, w, row)


@inlined
def start_between(s: Setting, w: Scratch, row: int, at: float, left: int, right: int) -> None:
    """Start a probe from the line through two others."""
    width = w.noise[right] - w.noise[left]
    share = (at - w.noise[left]) / width if width else 0.0
    w.noise[row] = at
    for option in range(len(s.options)):
        for i in range(len(s.lower)):
            y = w.probes[left, option, i]
            w.probes[row, option, i] = y + share * (w.probes[right, option, i] - y)
