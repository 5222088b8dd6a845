"""Make each entry of a first-order solution accurate, and not only the largest.

A faint coefficient may be a zero that rounding left, or a true link between variables of very
different sizes. No choice of units suits both readings, and in the wrong one QZ's rounding errors
are magnified. Residuals are as accurate in any units, so Newton's steps remove those errors.
"""

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from ...numerics.sylvester import sylvester_in_place
from .qz import LinearSystem, Rules

_STEPS = 40  # each settles the entries of one size, down to about 1e-10 of it


def refined(system: LinearSystem, rules: Rules) -> Rules:
    """For a scaled system. With X = (on_states, on_shocks), and dG the columns of dX that are on
    states, a step cancels the residuals R: impact dX + lead dG X[states] = -R."""
    states, jumps, n = system.states, system.jumps, len(system.states)
    given, lead = np.hstack([system.lag[:, states], system.shock]), system.lead[:, jumps]
    X = np.hstack(rules)
    for _ in range(_STEPS):
        residuals, size = given + system.now @ X + lead @ (X[jumps, :n] @ X[states]), np.abs(X)
        terms = np.abs(system.now) @ size + np.abs(lead) @ (size[jumps, :n] @ size[states])
        # Correcting a large entry's rounding would only spread new errors over the small ones.
        residuals[np.abs(residuals) <= np.maximum(1e-13 * terms, 1e-290)] = 0.0
        if not residuals.any():
            break
        factors = lu_factor(system.impact(X[:, :n]))
        direct, through = -lu_solve(factors, residuals), -lu_solve(factors, lead)
        sylvester_in_place(through[jumps], ahead := direct[jumps, :n], X[states, :n])
        step = direct + through @ (ahead @ X[states])
        X = X + step
        # What is lost in this step's own rounding is zero, unless the next residuals say not.
        X[np.abs(X) < 1e-10 * np.abs(step).max(axis=0)] = 0.0
    return Rules(X[:, :n], X[:, n:])
