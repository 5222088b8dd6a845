"""The least value of a loss that is infinite wherever a rule has no unique stable solution."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Array
from ..errors import listing

Loss = Callable[[Array], float]
_GAIN = 1e-10  # of the loss; a round that gains less is the last
_EVALUATIONS, _MOST = 600, 4000  # for each parameter, and in all
_PROBE, _DIFFERENCE = 1e-2, 1e-5  # of a parameter
_HALVINGS = 30


class _Spent(Exception):
    pass


class _Search:
    """It keeps the best point that has been tried."""

    def __init__(self, loss: Loss, start: Array, lower: Array, upper: Array) -> None:
        self._loss, self._lower, self._upper = loss, lower, upper
        self.best, self.least = start.copy(), loss(start)
        self._left = min(_EVALUATIONS * len(start), _MOST)

    def tried(self, point: Array) -> float:
        if not self._left:
            raise _Spent
        self._left -= 1
        if (value := self._loss(point := np.clip(point, self._lower, self._upper))) < self.least:
            self.best, self.least = point, value
        return value

    def _slopes(self, x: Array, value: float) -> Array:
        """By central differences, or one-sided ones at a bound or an edge."""
        slopes = np.zeros(len(x))
        for k, step in enumerate(np.diag(_DIFFERENCE * _sizes(x))):
            points = (np.clip(x + sign * step, self._lower, self._upper) for sign in (-1.0, 1.0))
            sides = [(point[k], self.tried(point)) for point in points]
            (a, low), (b, high) = (side if side[1] < math.inf else (x[k], value) for side in sides)
            slopes[k] = (high - low) / (b - a) if b > a else 0.0
        is_held = ((x <= self._lower) & (slopes > 0.0)) | ((x >= self._upper) & (slopes < 0.0))
        return np.where(is_held, 0.0, slopes)

    def descend(self) -> None:
        """BFGS, whose steps shrink from where the loss is infinite, and grow while it falls."""
        x, value = self.best, self.least
        slopes, inverse = self._slopes(x, value), np.diag(_sizes(x) ** 2) / (abs(value) or 1.0)
        while slopes.any():
            step, found = -(inverse @ slopes) * (slopes != 0.0), value
            step /= max(np.abs(step / _sizes(x)).max(), 1.0)
            for _ in range(_HALVINGS):
                if (found := self.tried(x + step)) < value:
                    break
                step /= 2.0
            else:
                return
            while (further := self.tried(x + 2.0 * step)) < found - _GAIN * abs(found):
                step, found = 2.0 * step, further
            if value - found < 1e-4 * _GAIN * abs(value):
                return
            step = np.clip(x + step, self._lower, self._upper) - x
            x, value, before = np.clip(x + step, self._lower, self._upper), found, slopes
            change = (slopes := self._slopes(x, value)) - before
            if (bend := step @ change) > 0.0:
                turn = np.eye(len(x)) - np.outer(step, change) / bend
                inverse = turn @ inverse @ turn.T + np.outer(step, step) / bend

    def crawl(self) -> None:
        """Nelder and Mead's simplex, which can go along an edge."""
        from scipy.optimize import minimize  # slow to import

        units, scale = _sizes(self.best), abs(self.least) or 1.0
        options: Any = {"xatol": 1e-2, "fatol": _GAIN, "maxfev": 50 * len(units)}

        def scaled(x: Any) -> float:
            return self.tried(x * units) / scale

        start: Any = self.best / units
        minimize(
            scaled,
            start,
            method="Nelder-Mead",
            bounds=list(zip(self._lower / units, self._upper / units, strict=True)),
            options=options,
        )


def _sizes(x: Array) -> Array:
    return np.maximum(np.abs(x), 0.1)


def minimum(loss: Loss, start: Array, lower: Array, upper: Array) -> Array:
    """Two searches take turns until neither gains. The loss at `start` must be finite."""
    search, before = _Search(loss, start, lower, upper), math.inf
    with suppress(_Spent), np.errstate(all="ignore"):
        while before - search.least > _GAIN * abs(search.least):
            before = search.least
            search.descend()
            search.crawl()
    return search.best


def doubts(loss: Loss, at: Array, lower: Array, upper: Array, names: Sequence[str]) -> list[str]:
    """Why this point is not a strict minimum inside the bounds."""
    least, steps = loss(at), np.diag(_PROBE * _sizes(at))
    is_bound = (at <= lower) | (at >= upper)
    inside = np.flatnonzero(~is_bound)

    def rise(step: Array) -> float:
        return (loss(np.clip(at + step, lower, upper)) - least) / (abs(least) or 1.0)

    def named(chosen: NDArray[Any]) -> str:
        return listing(np.array(names)[chosen])

    found = [f"The best rule is at the bound of {named(is_bound)}."] * bool(is_bound.any())
    sides = np.array([[rise(steps[k]), rise(-steps[k])] for k in inside]).reshape(-1, 2)
    if (edge := np.isinf(sides).any(axis=1)).any():
        return [
            *found,
            f"The best rule found is at the edge of those with one stable solution: a change of 1% "
            f"in {named(inside[edge])} leaves them. Bound the parameters.",
        ]
    if (falls := sides.min(axis=1) < -100.0 * _GAIN).any():
        return [
            *found,
            f"The search has not settled: {named(inside[falls])} can still improve the "
            "rule. Bound the parameters, or start from these values.",
        ]
    if loose := _flat_directions(rise, steps[inside]):
        found.append(
            f"The best rule is not pinned down: other values of {named(inside[loose])} do as well, "
            "as when the best are without limit. Rely on the loss, or bound the parameters."
        )
    return found


def _flat_directions(rise: Loss, steps: Array) -> list[int]:
    """Those of the steps that take part in a move along which the loss has next to no curvature."""
    small, bends = 0.1 * steps, np.zeros((len(steps), len(steps)))
    for i, j in zip(*np.triu_indices(len(steps)), strict=True):
        a, b = small[i], small[j]
        bends[i, j] = bends[j, i] = rise(a + b) + rise(-a - b) - rise(a - b) - rise(b - a)
    if not (bends.size and np.isfinite(bends).all()):
        return []
    # In these units, a curvature is twice the relative rise of the loss when a parameter doubles.
    roots, axes = np.linalg.eigh(bends / (0.2 * _PROBE) ** 2)
    is_flat = roots < 1e-5 * max(roots.max(), 1.0)
    return np.flatnonzero(np.abs(axes[:, is_flat]).max(axis=1, initial=0.0) > 0.05).tolist()
