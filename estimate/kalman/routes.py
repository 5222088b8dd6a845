"""The log density of data from a start, by the quickest open route; nan if it is singular."""

import numpy as np

from ...numerics.arrays import Array
from .diffuse import DiffuseStart, diffuse_likelihood, reach_of, reached_axes
from .loglikelihood import diffuse_fixed_gain, fixed_gain, full_recursion
from .score import Score, fixed_gain_score, full_score
from .start import Begun


def _windows(begun: Begun, y: Array, skipped: int) -> list[tuple[float, Array, Array]]:
    """The whole sample less the presample: each one's sign, rows, and axes of d that it reaches."""
    (A, _, C, _), V = begun.system, begun.directions
    windows = [(1.0, y), *[(-1.0, y[:skipped])] * bool(skipped)]
    if not V.size:
        return [(sign, rows, np.zeros((0, 0))) for sign, rows in windows]
    return [(sign, rows, reached_axes(reach_of(A, C, V, rows), C, V)) for sign, rows in windows]


def density(begun: Begun, y: Array, presample: int, *, has_gaps: bool) -> float:
    system, mean, P, V = begun[:4]
    y, skipped, total = y[begun.first :], max(presample - begun.first, 0), begun.earlier
    if not V.size:
        value = np.nan if has_gaps else fixed_gain(*system, mean, P, y, skipped)
        return total + (full_recursion(*system, mean, P, y, skipped) if np.isnan(value) else value)
    for sign, rows, axes in _windows(begun, y, skipped):
        value = np.nan if has_gaps else diffuse_fixed_gain(*system, mean, P, V @ axes, rows)
        if np.isnan(value):
            value = diffuse_likelihood(system, DiffuseStart(V, P), rows)[0]
        total += sign * value
    return total


def score(begun: Begun, y: Array, presample: int, *, has_gaps: bool) -> Score:
    system, mean, P, V = begun[:4]
    y, skipped = y[begun.first :], max(presample - begun.first, 0)
    if not (has_gaps or V.size):
        found = Score(*fixed_gain_score(*system, mean, P, V, y, skipped))
        if not np.isnan(found.value):
            return found._replace(value=found.value + begun.earlier)
    parts = []
    for sign, rows, axes in _windows(begun, y, skipped):
        arguments = *system, mean, P, V @ axes, rows
        is_open = bool(V.size) and not has_gaps
        if not is_open or np.isnan((found := Score(*fixed_gain_score(*arguments, 0))).value):
            found = Score(*full_score(*arguments))
        data = np.vstack([found.data, np.zeros_like(y[len(rows) :])])
        found = found._replace(data=data, directions=found.directions @ axes.T)
        parts.append([sign * field for field in found])
    found = Score._make(map(sum, zip(*parts, strict=True)))
    return found._replace(value=found.value + begun.earlier)
