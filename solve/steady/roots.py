"""Numerical routes to a root of the static equations, from the quickest to the most patient."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Array
from .static import StaticSystem, equilibrated

Mask = NDArray[np.bool_]

_ROUNDING = 1e-15
_SMALL = 1e-4  # the scale of a variable near zero, while the search is under way
_STEPS = 80
_HOMOTOPY_STAGES = 60
_FILLS = (1.0, 0.5, 0.9, 0.1, 2.0)
_LOG_FILLS = (-1.0, -0.3, -2.5)  # for a variable that is a logarithm, as of a share
_RANDOM_STARTS = 12
_LARGE = 300  # variables; past this only the first starts are tried


def descend(
    system: StaticSystem,
    start: Array,
    free: Mask,
    *,
    rows: Mask | None = None,
    target: Array | float = 0.0,
    in_logs: bool = False,
    relative: bool = True,
    steps: int = _STEPS,
) -> Array:
    """Levenberg-Marquardt on F(y) = target, moving only the `free` variables.

    Steps are the shortest that fit, so a variable that a unit root leaves open keeps its guess.
    With `in_logs`, positive variables move by factors and so stay positive.
    """
    rows = np.ones(system.count, dtype=bool) if rows is None else rows
    y, damping = start.copy(), 0.0
    logged = (start[free] > 0.0) & in_logs
    for _ in range(steps):
        jacobian, weights, units = equilibrated(
            system.jacobian(y)[np.ix_(rows, free)], y[free], relative=relative
        )
        residuals = (system.residuals(y) - target)[rows] * weights
        if not (np.isfinite(jacobian).all() and np.isfinite(residuals).all()):
            break
        size = np.linalg.norm(residuals)
        left, singular, right = np.linalg.svd(jacobian, full_matrices=False)
        singular[singular < 1e-13 * singular.max(initial=0.0)] = 0.0
        pull = left.T @ residuals
        for _ in range(30 if size > 1e3 * _ROUNDING else 1):
            step = -right.T @ np.where(singular > 0.0, pull * singular / (singular**2 + damping), 0)
            trial = y.copy()
            trial[free] = np.where(
                logged, y[free] * np.exp(units * step / y[free]), y[free] + units * step
            )
            if np.linalg.norm((system.residuals(trial) - target)[rows] * weights) < size:
                y, damping = trial, (damping / 30.0 if damping > 1e-12 else 0.0)
                break
            damping = max(10.0 * damping, 1e-10)
        else:
            break
        if np.abs(step).max(initial=0.0) < _ROUNDING:
            break
    return y


def homotopy(system: StaticSystem, start: Array, free: Mask) -> Array:
    """Follow the roots of F(y) = (1 - t) F(start) from t = 0 to 1, in steps that adapt."""
    offset, y, reached, stride = system.residuals(start), start, 0.0, 0.1
    for _ in range(_HOMOTOPY_STAGES):
        target = (1.0 - min(reached + stride, 1.0)) * offset
        trial = descend(system, y, free, target=target, steps=8)
        if (np.abs(system.residuals(trial) - target) <= 1e-6 * system.scales(trial, _SMALL)).all():
            y, reached, stride = trial, reached + stride, 2.0 * stride
        else:
            stride /= 3.0
        if reached >= 1.0 or stride < 1e-4:
            break
    return descend(system, y, free)


def by_blocks(system: StaticSystem, start: Array, free: Mask) -> Array:
    """Solve the smallest simultaneous blocks one after another, each from a few starts."""
    y = start.copy()
    for rows, columns in _blocks(system):
        moving = columns & free
        trials = [y]
        for fill in (None, *_FILLS) if moving.any() else ():
            guess = y if fill is None else np.where(moving, fill, y)
            for in_logs in (False, True):
                trials.append(descend(system, guess, moving, rows=rows, in_logs=in_logs))
                if _block_error(system, trials[-1], rows) < 1e-10:
                    break
            else:
                continue
            break
        y = min(trials, key=lambda trial: _block_error(system, trial, rows))
    return descend(system, y, free)


def _block_error(system: StaticSystem, y: Array, rows: Mask) -> float:
    errors = np.abs(system.residuals(y)[rows]) / (system.scales(y, _SMALL)[rows] + 1e-300)
    smooth = np.isfinite(system.jacobian(y)[rows]).all() and not np.isnan(errors).any()
    return float(errors.max()) if smooth else np.inf


def _blocks(system: StaticSystem) -> Iterator[tuple[Mask, Mask]]:
    """The equations and variables of each diagonal block of the triangular form, in order."""
    from graphlib import TopologicalSorter

    from scipy.sparse import csgraph, csr_array

    shape = (system.size, system.size)
    places = system.rows.astype(np.int32), system.columns.astype(np.int32)  # as SciPy 1.13 needs
    pattern = csr_array((np.ones(len(system.rows)), places), shape=shape)
    equation_of = csgraph.maximum_bipartite_matching(pattern, perm_type="row")
    if (equation_of < 0).any():
        return
    needs = pattern[equation_of]
    count, block = csgraph.connected_components(needs, connection="strong")
    earlier: dict[int, set[int]] = {label: set() for label in range(count)}
    for i, j in zip(*needs.nonzero(), strict=True):
        if block[i] != block[j]:
            earlier[block[i]].add(block[j])
    for label in TopologicalSorter(earlier).static_order():
        rows = np.zeros(system.size, dtype=bool)
        rows[equation_of[block == label]] = True
        yield rows, block == label


def _defined(system: StaticSystem, start: Array, movable: Mask, fill: float) -> Array:
    """With `fill` for each variable whose move leaves fewer equations undefined."""

    def undefined(y: Array) -> NDArray[np.bool_]:
        return ~np.isfinite(system.residuals(y))

    y = start
    for j in np.unique(system.columns[undefined(y)[system.rows]]):
        trial = np.where((np.arange(system.size) == j) & movable, fill, y)
        y = trial if undefined(trial).sum() < undefined(y).sum() else y
    return np.where(movable, fill, y) if undefined(y).any() or y is start else y


def candidates(system: StaticSystem, guess: Array, free: Mask) -> Iterator[Array]:
    """End points of ever longer searches. A zero in `guess` counts as no guess at all."""
    unknown = free & (guess == 0.0)
    starts = [guess, *(np.where(unknown, fill, guess) for fill in _FILLS if unknown.any())]
    starts = starts[: 3 if system.size > _LARGE else None]
    yield descend(system, guess, free)
    for start in starts:
        yield descend(system, start, free, in_logs=True)
    yield by_blocks(system, starts[min(2, len(starts) - 1)], free)
    for start in starts:
        if np.isfinite(system.residuals(start)).all():
            yield descend(system, start, free, relative=False)
            yield homotopy(system, start, free)
    logs = unknown & system.are_logs()
    for fill in _LOG_FILLS[: 1 if system.size > _LARGE else None] if logs.any() else ():
        start = _defined(system, np.where(unknown & ~logs, 1.0, guess), logs, fill)
        yield descend(system, start, free, relative=False)
        yield by_blocks(system, start, free)
        yield homotopy(system, start, free)
    rng = np.random.default_rng(0)  # fixed, so that a model always gives the same answer
    for _ in range(0 if system.size > _LARGE else _RANDOM_STARTS):
        factors = np.exp(rng.normal(size=system.size))
        start = np.where(free, np.where(unknown, 0.5, guess) * factors, guess)
        yield descend(system, start, free, in_logs=True)
    for _ in range(0 if system.size > _LARGE or not logs.any() else 4 * _RANDOM_STARTS):
        moved = logs & (rng.random(system.size) < 0.5)  # the rest may be rates, near zero
        start = np.where(
            moved, rng.normal(-1.0, 2.0, system.size), np.where(unknown & ~logs, 1.0, guess)
        )
        yield descend(system, start, free, relative=False)
