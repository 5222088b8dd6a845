"""The least value of a loss that is infinite wherever a rule has no unique stable solution."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Array
from ..errors import listing

Loss = Callable[[Array], float]
_GAIN = 1e-10  # of the loss; a round that gains less is the last
_EVALUATIONS, _MOST = 600, 4000  # for each parameter, and in all
_PROBE = 1e-2  # of a parameter


def minimum(loss: Loss, start: Array, lower: Array, upper: Array) -> Array:
    """Quasi-Newton steps are quick where it is smooth, and the simplex goes along an edge. They
    take turns until neither gains. The loss at `start` must be finite."""
    from scipy.optimize import Bounds, minimize  # slow to import

    best, least, left = start.copy(), loss(start), min(_EVALUATIONS * len(start), _MOST)
    while left > 0:
        units, before, scale = np.maximum(np.abs(best), 0.1), least, abs(least) or 1.0

        def scaled(
            x: Array, units: Array = units, at: tuple[float, float] = (before, scale)
        ) -> float:
            nonlocal best, least, left
            left -= 1
            if (value := loss(point := np.clip(x * units, lower, upper))) < least:
                best, least = point, value
            return (value - at[0]) / at[1] if math.isfinite(value) else 1.0

        bounds = Bounds(lower / units, upper / units)
        precise: Any = {"ftol": 1e-15, "gtol": 1e-10, "maxfun": 1 + 2 * left // 3}
        minimize(
            scaled, best / units, method="L-BFGS-B", jac="3-point", bounds=bounds, options=precise
        )
        rough: Any = {"xatol": 1e-2, "fatol": _GAIN, "maxfev": max(left // 2, 1)}
        minimize(scaled, best / units, method="Nelder-Mead", bounds=bounds, options=rough)
        if before - least <= _GAIN * scale:
            break
    return best


def doubts(loss: Loss, at: Array, lower: Array, upper: Array, names: Sequence[str]) -> list[str]:
    """Why this point is not a strict minimum inside the bounds."""
    least, steps = loss(at), np.diag(_PROBE * np.maximum(np.abs(at), 0.1))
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
