"""Undetermined coefficients: posit y_t = G y_t-1 + D e_t, and make the equations hold.

    lead G^2 + now G + lag = 0,      (now + lead G) D + shock = 0

The quadratic is solved by cyclic reduction (Bini and Meini). Eigenvectors, the textbook route,
do not exist when a root repeats, as it does with long lags.
"""

import numpy as np

from ...numerics.arrays import Array
from .qz import Failure, LinearSystem, Rules, solve_system

_STEPS = 60
_SHIFT = 0.1180339887  # arbitrary


def match_coefficients(system: LinearSystem, cutoff: float) -> Rules:
    try:
        with np.errstate(all="ignore"):
            G = _minimal_solvent(system.lead, system.now, system.lag)
            right = np.hstack([system.lag[:, system.states], system.shock, system.lead])
            solved = -np.linalg.solve(system.now + system.lead @ G, right)
            on_states, on_shocks, forward = np.split(
                solved, np.cumsum([len(system.states), system.shock.shape[1]]), axis=1
            )
            largest, inverse_of_smallest = (
                np.abs(np.linalg.eigvals(m)).max() for m in (G, forward)
            )
        matches = np.abs(on_states - G[:, system.states]).max(initial=0.0) <= 1e-8 * np.abs(G).max(
            initial=1.0
        )
        if matches and largest < cutoff and inverse_of_smallest * cutoff < 1.0:
            return Rules(on_states, on_shocks)
    except np.linalg.LinAlgError:
        pass
    solve_system(system, cutoff)  # it raises the reason, in full
    raise Failure("singular")


def _minimal_solvent(lead: Array, now: Array, lag: Array) -> Array:
    """The solution with the smallest roots. Each step squares every root.

    First the roots are moved by (root - a)/(1 - a root), which keeps the unit circle and makes
    the middle matrix regular even where an equation has no current variable.
    """
    a, one = _SHIFT, np.eye(len(now))
    constant = a * a * lead + a * now + lag
    upper, lower = lead + a * now + a * a * lag, constant
    middle = first = 2.0 * a * (lead + lag) + (1.0 + a * a) * now
    for _ in range(_STEPS):
        down, up = np.split(np.linalg.solve(middle, np.hstack([lower, upper])), 2, axis=1)
        change = upper @ down
        first, middle = first - change, middle - change - lower @ up
        lower, upper = -lower @ down, -upper @ up
        if not np.abs(change).max() > 1e-18:
            break
    moved = -np.linalg.solve(first, constant)
    return np.asarray(np.linalg.solve(one + a * moved, moved + a * one))
