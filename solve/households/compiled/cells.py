"""Every cell's segments, and their results."""

import math
from typing import cast

import numpy as np

from ....numerics.arrays import Array
from ..noise import PEAK, REACH
from .calling import call, entry, inlined
from .choice import classify, solve_option, solve_probe, start_between
from .thresholds import is_smooth, pocket, threshold
from .workspace import (
    BEST,
    FAULT,
    FIRST_FREE,
    HIGH_NODE,
    INTERVAL,
    LOW_NODE,
    PROBES,
    REGIME,
    SOLVED,
    STATE,
    TANGLED,
    TRIAL,
    UNPINNED,
    WAITING,
    Scratch,
    Segments,
    Setting,
)

_PATIENCE = 48  # probes, after which thresholds are bisected
_BESIDE = 1e-6  # how far from a threshold its two sides are solved, in standard deviations
_GAUSS = np.array(np.polynomial.legendre.leggauss(4))
_NO_SEGMENTS = cast("int", np.intp(0))


@inlined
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


@inlined
def _record(
    s: Setting, w: Scratch, out: Segments, count: int, node: int, row: int, results: Array
) -> None:
    """Store a probe as a node of a segment, and add its share to the cell's results."""
    n, probe = len(s.lower), w.probes[row, out.option[count]]
    out.nodes[count, node], w.point[n] = w.noise[row], 1.0 + s.sd * w.noise[row]
    for i in range(n):
        out.choices[count, node, i] = w.point[i] = probe[i]
    if len(s.options) == 1:
        call(s.results, w.point, probe[2 * n :])
    for j in range(len(results)):
        results[j] += 0.5 * out.mass[count] * probe[2 * n + 2 + j]


@inlined
def _solve_again(
    s: Setting, w: Scratch, kind: int, row: int, option: int, missed: Array, tolerance: float
) -> None:
    """Solve from a start that is corrected by as much as it missed at the last call."""
    probe = w.probes[row, option]
    for i in range(len(s.lower)):
        missed[i], probe[i] = probe[i], probe[i] + missed[i]
    solve_option(s, w, kind, row, option, UNPINNED, tolerance)
    for i in range(len(s.lower)):
        missed[i] = probe[i] - missed[i]


@entry
def _split(
    s: Setting, w: Scratch, out: Segments, count: int, cell: int, results: Array, tolerance: float
) -> int:
    """Sweep a cell's noise from left to right, and add a segment for each regime."""
    kind, waiting = cell % len(s.types), w.marks[WAITING]
    start, top, missed, solved = FIRST_FREE, FIRST_FREE + 1, w.missed[cell], 0
    for row, at in ((start, -REACH), (top, REACH)):
        start_between(s, w, row, at, LOW_NODE, HIGH_NODE)
        for option in range(len(s.options)):
            _solve_again(s, w, kind, row, option, missed[solved], tolerance)
            solved += 1
        classify(s, w, row)
    waiting[0], waiting[1], waiting[2] = top, HIGH_NODE, LOW_NODE
    here, depth, free, edge = start, 3, top + 1, -REACH
    while w.marks[STATE, FAULT] == SOLVED:
        ahead = waiting[depth - 1] if depth else here
        is_same = w.marks[REGIME, ahead] == w.marks[REGIME, here]
        if is_same and depth:
            at = pocket(s, w, here, ahead)
            if math.isnan(at) or free == PROBES:
                here, depth = ahead, depth - 1
            else:
                start_between(s, w, free, at, here, ahead)
                solve_probe(s, w, kind, free, tolerance)
                waiting[depth], depth, free = free, depth + 1, free + 1
            continue
        if w.noise[ahead] - w.noise[here] > 2.5 * _BESIDE:
            if free + 2 > PROBES:
                w.marks[STATE, FAULT] = TANGLED
                break
            if free < _PATIENCE:
                at = threshold(s, w, kind, here, ahead, tolerance)
            else:  # savings jump between local maxima, and no smooth condition marks the place
                at = 0.5 * (w.noise[here] + w.noise[ahead])
                start_between(s, w, TRIAL, at, here, ahead)
            at = min(max(at, w.noise[here] + _BESIDE), w.noise[ahead] - _BESIDE)
            for side in (_BESIDE, -_BESIDE):
                start_between(s, w, free, at + side, TRIAL, TRIAL)
                solve_probe(s, w, kind, free, tolerance)
                waiting[depth], depth, free = free, depth + 1, free + 1
            continue
        end, best = 0.5 * (w.noise[here] + w.noise[ahead]), w.marks[BEST, here]
        for panel in range(s.panels):
            low = max(edge, REACH * (2.0 * panel / s.panels - 1.0))
            high = min(end, REACH * (2.0 * (panel + 1) / s.panels - 1.0))
            if high <= low:
                continue
            if count + len(s.assets) * len(s.types) >= len(out.cell):
                w.marks[STATE, FAULT] = TANGLED
                break
            out.cell[count], out.option[count] = cell, best
            out.edges[count, 0], out.edges[count, 1] = low, high
            out.mass[count], mean, sd = _moments(low, high)
            for node in range(2):
                start_between(s, w, TRIAL, mean + (2 * node - 1) * sd, start, here)
                _solve_again(
                    s, w, kind, TRIAL, best, missed[min(solved, len(missed) - 1)], tolerance
                )
                solved += 1
                _record(s, w, out, count, node, TRIAL, results)
            for i in range(len(s.lower)):
                out.choices[count, 2, i] = w.probes[start, best, i]
                out.choices[count, 3, i] = w.probes[here, best, i]
            count += 1
        if not depth:
            break
        start, here, depth, edge = ahead, ahead, depth - 1, end
    return count


@entry
def choose(
    s: Setting, w: Scratch, out: Segments, results: Array, tolerance: float, momentum: float
) -> tuple[int, int, int]:
    """Solve every cell, against the marginal values in `pieces` and the prices in `point`.

    Each starts from its last choices, plus `momentum` times their last change. `results` gets
    each cell's marginal value and totals. Returns the count of segments, a fault, and its cell.
    """
    n, kinds = len(s.lower), len(s.types)
    count = _NO_SEGMENTS
    w.marks[STATE, FAULT] = SOLVED
    for kind in range(kinds):
        for j in range(s.types.shape[1]):
            w.point[s.held + 1 + j] = s.types[kind, j]
        w.marks[STATE, INTERVAL] = 0
        for position in range(len(s.assets)):
            cell, recent = position * kinds + kind, w.recent[kind, position]
            w.point[s.held] = s.assets[position]
            for node in range(2 if s.sd else 1):
                w.noise[node] = 2.0 * node - 1.0
                for option in range(len(s.options)):
                    past, probe = recent[node, option], w.probes[node, option]
                    for i in range(n):
                        probe[i] = past[0, i] + momentum * (past[0, i] - past[1, i])
                    solve_option(s, w, kind, node, option, UNPINNED, tolerance)
                    for i in range(n):
                        past[0, i], past[1, i] = probe[i], past[0, i]
                classify(s, w, node)
            own = results[cell]
            for j in range(len(own)):
                own[j] = 0.0
            if s.sd and (s.panels > 1 or not is_smooth(s, w)):
                count = _split(s, w, out, count, cell, own, tolerance)
            else:
                out.cell[count], out.option[count] = cell, w.marks[BEST, LOW_NODE]
                out.mass[count], out.edges[count, 0], out.edges[count, 1] = 1.0, -REACH, REACH
                for node in range(2):
                    _record(s, w, out, count, node, node if s.sd else 0, own)
                count += 1
            if w.marks[STATE, FAULT] != SOLVED:
                return count, w.marks[STATE, FAULT], cell
    return count, SOLVED, 0
