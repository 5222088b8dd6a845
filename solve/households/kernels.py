"""One period of every household's problem, compiled.

A cell is a point of the asset grid and a type. In each, the noise's support is cut into segments
at the thresholds where the option changes or a bound starts to bind. Choices are smooth within a
segment, so the cell's results are smooth in prices.

The kernels allocate nothing, and so run without reference counts. They call the user's problem
by address, so one compilation serves every economy with the same number of choices.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic

from ..linear import Array
from .noise import PEAK, REACH
from .splines import Indices, Pieces

Function = TypeVar("Function", bound=Callable[..., Any])

SOLVED, INFEASIBLE, UNSETTLED, TANGLED = range(4)
PROBES = 256
_PATIENCE = 48  # probes, after which thresholds are bisected
_NARROW = 1e-4  # an interval of the noise that is not searched for another option
_BESIDE = 1e-6  # how far from a threshold its two sides are solved, in standard deviations
_GAUSS = np.array(np.polynomial.legendre.leggauss(4))


def _kernel(function: Function) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", _nrt=False, fastmath={"contract"})(
        function
    )
    with suppress(RuntimeError):  # no folder is writable
        compiled.enable_caching()
    return cast(Function, compiled)


def _inlined(function: Function) -> Function:
    """A part of a kernel. Merging it spares the passing of arrays."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    compile_ = numba.njit(error_model="numpy", _nrt=False, fastmath={"contract"}, **options)
    return cast(Function, compile_(function))


def _call_signature(context: Any, address: Any, point: Any, values: Any) -> Any:
    """Call void f(double *values, const double *point, void *data), at address (f, data)."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        ir = numba.core.cgutils.ir
        entry, data = (builder.extract_value(arguments[0], i) for i in (0, 1))
        given = [
            target.make_array(signature.args[i])(target, builder, arguments[i]).data for i in (2, 1)
        ]
        given.append(builder.inttoptr(data, numba.core.cgutils.voidptr_t))
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in given])
        builder.call(builder.inttoptr(entry, kind.as_pointer()), given)
        return target.get_dummy_value()

    return numba.void(address, point, values), generate


_call = intrinsic(_call_signature)


class Setting(NamedTuple):
    """The problem at given parameters. `held` is the place of the assets held in a point."""

    conditions: tuple[int, int]
    results: tuple[int, int]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    held: int
    sd: float
    panels: int
    starts: Array
    assets: Array
    breaks: Array
    types: Array
    options: Array


class Scratch(NamedTuple):
    """Working memory. A probe is the solution at one value of the noise: for each option, the
    choices, the gradient, and the results. `recent` holds the last two calls' choices."""

    point: Array
    values: Array
    system: Array
    work: Array
    pieces: Array
    probes: Array
    noise: Array
    marks: Indices
    recent: Array


class Segments(NamedTuple):
    """`choices` are at the two nodes and then at the two edges, where those are thresholds."""

    cell: Indices
    option: Indices
    mass: Array
    edges: Array
    nodes: Array
    choices: Array


# The rows of `Scratch.marks`, and the probes that have a fixed use. Numba compiles a function
# again for each Python integer that it is called with, but not for NumPy's.
_BEST, _REGIME, _WAITING, _STATE = range(4)
_INTERVAL, _FAULT = range(2)
_UNPINNED, _LOW_NODE, _HIGH_NODE, _TRIAL, _FIRST_FREE = cast("list[int]", np.arange(-1, 4))
_NO_SEGMENTS = cast("int", np.intp(0))


@_inlined
def _locate(breaks: Array, a: float, k: int) -> int:
    while k < len(breaks) - 2 and a >= breaks[k + 1]:
        k += 1
    while k > 0 and a < breaks[k]:
        k -= 1
    return k


@_inlined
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


@_inlined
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


@_inlined
def _moved(s: Setting, i: int, y: float, step: float) -> float:
    """y + step, which lands exactly on a bound that the step was cut at."""
    if step <= s.lower[i] - y:
        return s.lower[i]
    return s.upper[i] if step >= s.upper[i] - y else y + step


@_inlined
def _maximise(
    s: Setting, w: Scratch, kind: int, probe: Array, pinned: int, tolerance: float
) -> bool:
    """Projected Newton from a probe's choices, which it leaves there and in `point`, followed by
    the gradient. False if no choice is feasible."""
    n, given, system = len(s.lower), w.values, w.system
    y, base, step = system[n], system[n + 1], system[n + 2]
    for i in range(n):
        y[i], base[i], step[i] = min(max(probe[i], s.lower[i]), s.upper[i]), 0.0, 0.0
    starts, length, below, above, k = 0, 0.0, -math.inf, math.inf, w.marks[_STATE, _INTERVAL]
    for iteration in range(600):
        for i in range(n):
            w.point[i] = y[i]
        _call(s.conditions, w.point, given)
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
        k = _locate(s.breaks, y[0], k)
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
            w.marks[_STATE, _INTERVAL] = k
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
    w.marks[_STATE, _FAULT] = UNSETTLED
    return True


@_inlined
def _solve(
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
    _call(s.results, w.point, probe[2 * n :])
    if len(s.options) > 1:
        k = _locate(s.breaks, probe[0], w.marks[_STATE, _INTERVAL])
        d, c = probe[0] - s.breaks[k], w.pieces[kind, k]
        probe[2 * n] += c[4] + d * (c[0] + d * (c[1] / 2.0 + d * (c[2] / 3.0 + d * c[3] / 4.0)))


@_inlined
def _classify(s: Setting, w: Scratch, row: int) -> None:
    """Mark a probe's best option, and its regime: that option, and which bounds hold."""
    n, best = len(s.lower), 0
    for option in range(1, len(s.options)):
        if w.probes[row, option, 2 * n] > w.probes[row, best, 2 * n]:
            best = option
    regime = best
    for i in range(n):
        y = w.probes[row, best, i]
        regime = 3 * regime + (y <= s.lower[i]) + 2 * (y >= s.upper[i])
    w.marks[_BEST, row], w.marks[_REGIME, row] = best, regime
    if not w.probes[row, best, 2 * n] > -math.inf:
        w.marks[_STATE, _FAULT] = INFEASIBLE


@_inlined
def _keeps_sign(low: float, high: float, reach: float) -> bool:
    return abs(low + high) > reach * abs(high - low)


@_inlined
def _lead(s: Setting, w: Scratch, row: int, option: int) -> tuple[float, float]:
    """By how much a probe's best option beats another, and the slope of that in the noise."""
    best, other, at = w.probes[row, w.marks[_BEST, row]], w.probes[row, option], 2 * len(s.lower)
    if not other[at] > -math.inf:
        return math.inf, 0.0
    return best[at] - other[at], s.sd * (best[at + 1] - other[at + 1])


@_inlined
def _is_smooth(s: Setting, w: Scratch) -> bool:
    """Whether the two nodes, extrapolated past the support's ends, show no threshold."""
    if w.marks[_REGIME, _LOW_NODE] != w.marks[_REGIME, _HIGH_NODE]:
        return False
    n, best = len(s.lower), w.marks[_BEST, _LOW_NODE]
    reach = REACH * (1.02 + 1.2 * REACH * s.sd / (1.0 - REACH * s.sd))  # allows for curvature
    low, high = w.probes[_LOW_NODE], w.probes[_HIGH_NODE]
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
        for row in (_LOW_NODE, _HIGH_NODE):
            lead, slope = _lead(s, w, row, option)
            if option != best and lead <= (reach - 1.0) * abs(slope):
                return False
    return True


@_inlined
def _pocket(s: Setting, w: Scratch, left: int, right: int) -> float:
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


@_inlined
def _start_between(s: Setting, w: Scratch, row: int, at: float, left: int, right: int) -> None:
    """Start a probe from the line through two others."""
    width = w.noise[right] - w.noise[left]
    share = (at - w.noise[left]) / width if width else 0.0
    w.noise[row] = at
    for option in range(len(s.options)):
        for i in range(len(s.lower)):
            y = w.probes[left, option, i]
            w.probes[row, option, i] = y + share * (w.probes[right, option, i] - y)


@_inlined
def _probe(s: Setting, w: Scratch, kind: int, row: int, tolerance: float) -> None:
    for option in range(len(s.options)):
        _solve(s, w, kind, row, option, _UNPINNED, tolerance)
    _classify(s, w, row)


@_inlined
def _threshold(s: Setting, w: Scratch, kind: int, left: int, right: int, tolerance: float) -> float:
    """Where the regime changes between two probes, by secants kept inside a bracket.

    Between options, the gap in value is zero there. At a bound, the gradient is, with the choice
    pinned to the bound. The solution there is left in the probe `_TRIAL`.
    """
    n, trial = len(s.lower), w.probes[_TRIAL]
    first, second = w.marks[_BEST, left], w.marks[_BEST, right]
    pinned, bound, sign, known = _UNPINNED, 0.0, 1.0, left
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
            _start_between(s, w, _TRIAL, at, left, right)
        w.noise[_TRIAL] = at
        if pinned < 0:
            _solve(s, w, kind, _TRIAL, second, pinned, tolerance)
        else:
            trial[first, pinned] = bound
        _solve(s, w, kind, _TRIAL, first, pinned, tolerance)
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


@_inlined
def _moments(low: float, high: float) -> tuple[float, float, float]:
    """An interval's probability, and its conditional mean and standard deviation. Gauss's rule is
    exact on each side of zero, and loses no digits on a short interval."""
    middle, m0, m1, m2 = 0.5 * (low + high), 0.0, 0.0, 0.0
    for start, end in ((min(low, 0.0), min(high, 0.0)), (max(low, 0.0), max(high, 0.0))):
        half = 0.5 * (end - start)
        for j in range(4):
            x = start + half * (1.0 + _GAUSS[0, j])
            t = abs(x) / REACH
            weight = half * _GAUSS[1, j] * PEAK * (1.0 - t) ** 3 * (1.0 + 3.0 * t)
            m0, m1, m2 = m0 + weight, m1 + weight * (x - middle), m2 + weight * (x - middle) ** 2
    return m0, middle + m1 / m0, math.sqrt(m2 / m0 - (m1 / m0) ** 2)


@_inlined
def _record(
    s: Setting, w: Scratch, out: Segments, count: int, node: int, row: int, results: Array
) -> None:
    """Store a probe as a node of a segment, and add its share to the cell's results."""
    n, probe = len(s.lower), w.probes[row, out.option[count]]
    out.nodes[count, node] = w.noise[row]
    for i in range(n):
        out.choices[count, node, i] = probe[i]
    for j in range(len(results)):
        results[j] += 0.5 * out.mass[count] * probe[2 * n + 2 + j]


@_kernel
def _split(
    s: Setting, w: Scratch, out: Segments, count: int, cell: int, results: Array, tolerance: float
) -> int:
    """Sweep a cell's noise from left to right, and add a segment for each regime."""
    kind, waiting = cell % len(s.types), w.marks[_WAITING]
    start, top = _FIRST_FREE, _FIRST_FREE + 1
    for row, at in ((start, -REACH), (top, REACH)):
        _start_between(s, w, row, at, _LOW_NODE, _HIGH_NODE)
        _probe(s, w, kind, row, tolerance)
    waiting[0], waiting[1], waiting[2] = top, _HIGH_NODE, _LOW_NODE
    here, depth, free, edge = start, 3, top + 1, -REACH
    while w.marks[_STATE, _FAULT] == SOLVED:
        ahead = waiting[depth - 1] if depth else here
        is_same = w.marks[_REGIME, ahead] == w.marks[_REGIME, here]
        if is_same and depth:
            at = _pocket(s, w, here, ahead)
            if math.isnan(at) or free == PROBES:
                here, depth = ahead, depth - 1
            else:
                _start_between(s, w, free, at, here, ahead)
                _probe(s, w, kind, free, tolerance)
                waiting[depth], depth, free = free, depth + 1, free + 1
            continue
        if w.noise[ahead] - w.noise[here] > 2.5 * _BESIDE:
            if free + 2 > PROBES:
                w.marks[_STATE, _FAULT] = TANGLED
                break
            if free < _PATIENCE:
                at = _threshold(s, w, kind, here, ahead, tolerance)
            else:  # savings jump between local maxima, and no smooth condition marks the place
                at = 0.5 * (w.noise[here] + w.noise[ahead])
                _start_between(s, w, _TRIAL, at, here, ahead)
            at = min(max(at, w.noise[here] + _BESIDE), w.noise[ahead] - _BESIDE)
            for side in (_BESIDE, -_BESIDE):
                _start_between(s, w, free, at + side, _TRIAL, _TRIAL)
                _probe(s, w, kind, free, tolerance)
                waiting[depth], depth, free = free, depth + 1, free + 1
            continue
        end, best = 0.5 * (w.noise[here] + w.noise[ahead]), w.marks[_BEST, here]
        for panel in range(s.panels):
            low = max(edge, REACH * (2.0 * panel / s.panels - 1.0))
            high = min(end, REACH * (2.0 * (panel + 1) / s.panels - 1.0))
            if high <= low:
                continue
            if count + len(s.assets) * len(s.types) >= len(out.cell):
                w.marks[_STATE, _FAULT] = TANGLED
                break
            out.cell[count], out.option[count] = cell, best
            out.edges[count, 0], out.edges[count, 1] = low, high
            out.mass[count], mean, sd = _moments(low, high)
            for node in range(2):
                _start_between(s, w, _TRIAL, mean + (2 * node - 1) * sd, start, here)
                _solve(s, w, kind, _TRIAL, best, _UNPINNED, tolerance)
                _record(s, w, out, count, node, _TRIAL, results)
            for i in range(len(s.lower)):
                out.choices[count, 2, i] = w.probes[start, best, i]
                out.choices[count, 3, i] = w.probes[here, best, i]
            count += 1
        if not depth:
            break
        start, here, depth, edge = ahead, ahead, depth - 1, end
    return count


@_kernel
def choose(
    s: Setting, w: Scratch, out: Segments, results: Array, tolerance: float, momentum: float
) -> tuple[int, int, int]:
    """Solve every cell, against the marginal values in `pieces` and the prices in `point`.

    Each starts from its last choices, plus `momentum` times their last change. `results` gets
    each cell's marginal value and totals. Returns the count of segments, a fault, and its cell.
    """
    n, kinds = len(s.lower), len(s.types)
    count = _NO_SEGMENTS
    w.marks[_STATE, _FAULT] = SOLVED
    for kind in range(kinds):
        for j in range(s.types.shape[1]):
            w.point[s.held + 1 + j] = s.types[kind, j]
        w.marks[_STATE, _INTERVAL] = 0
        for position in range(len(s.assets)):
            cell, recent = position * kinds + kind, w.recent[kind, position]
            w.point[s.held] = s.assets[position]
            for node in range(2 if s.sd else 1):
                w.noise[node] = 2.0 * node - 1.0
                for option in range(len(s.options)):
                    past, probe = recent[node, option], w.probes[node, option]
                    for i in range(n):
                        probe[i] = past[0, i] + momentum * (past[0, i] - past[1, i])
                    _solve(s, w, kind, node, option, _UNPINNED, tolerance)
                    for i in range(n):
                        past[0, i], past[1, i] = probe[i], past[0, i]
                _classify(s, w, node)
            own = results[cell]
            for j in range(len(own)):
                own[j] = 0.0
            if s.sd and (s.panels > 1 or not _is_smooth(s, w)):
                count = _split(s, w, out, count, cell, own, tolerance)
            else:
                out.cell[count], out.option[count] = cell, w.marks[_BEST, _LOW_NODE]
                out.mass[count], out.edges[count, 0], out.edges[count, 1] = 1.0, -REACH, REACH
                for node in range(2):
                    _record(s, w, out, count, node, node if s.sd else 0, own)
                count += 1
            if w.marks[_STATE, _FAULT] != SOLVED:
                return count, w.marks[_STATE, _FAULT], cell
    return count, SOLVED, 0


@_inlined
def _add(total: Array, weight: float, values: Array) -> None:
    for j in range(len(total)):
        total[j] += weight * values[j]


@_kernel
def project(
    starts: Any, columns: Any, weights: Array, factor: Array, values: Array, fitted: Array
) -> None:
    """Least-squares coefficients for values at the grid's points, a row each. The first three
    arguments are the rows of the sparse `moments`, and `fitted` starts at zero."""
    n, width = fitted.shape
    for i in range(n):
        row = fitted[i]
        for entry in range(starts[i], starts[i + 1]):
            _add(row, weights[entry], values[columns[entry]])
        for k in range(1, min(i, 3) + 1):
            _add(row, -factor[k, i - k], fitted[i - k])
        for j in range(width):
            row[j] /= factor[0, i]
    for i in range(n - 1, -1, -1):
        row = fitted[i]
        for k in range(1, min(n - 1 - i, 3) + 1):
            _add(row, -factor[k, i], fitted[i + k])
        for j in range(width):
            row[j] /= factor[0, i]


@_kernel
def expand(basis: Pieces, coefficients: Array, pieces: Array) -> None:
    """Each type's spline as a cubic on each interval, followed by its integral so far."""
    for kind in range(len(pieces)):
        area = 0.0
        for k in range(len(basis.first)):
            c, d = pieces[kind, k], basis.breaks[k + 1] - basis.breaks[k]
            for power in range(4):
                total = 0.0
                for j in range(4):
                    total += coefficients[k + j, kind] * basis.table[k, j, power]
                c[power] = total
            c[4] = area
            area += d * (c[0] + d * (c[1] / 2.0 + d * (c[2] / 3.0 + d * c[3] / 4.0)))


@_kernel
def spread(
    lottery: Pieces, cell: Indices, mass: Array, savings: Array, before: Array, after: Array
) -> None:
    """Add each node's share of its cell's mass to the grid points around its savings."""
    kinds, k, kind, last = after.shape[1], 0, 0, -1
    for segment in range(len(cell)):
        if last < 0 or (cell[segment] != last and cell[segment] != last + kinds):  # a new type
            kind, k = cell[segment] % kinds, 0
        last = cell[segment]
        share = 0.5 * mass[segment] * before[last]
        for node in range(2):
            k = _locate(lottery.breaks, savings[segment, node], k)
            d = savings[segment, node] - lottery.breaks[k]
            for j in range(4):
                c = lottery.table[k, j]
                weight = c[0] + d * (c[1] + d * (c[2] + d * c[3]))
                after[lottery.first[k] + j, kind] += share * max(weight, 0.0)
