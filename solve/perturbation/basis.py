"""States in which higher orders can be computed, where the model's own would round them away.

Net worth may be the small difference of two large states, assets and debt. If slopes then cancel to
one part in k, cubic terms cancel to one in k^3, and their variances to one in k^6. In the states'
principal components the difference is a state of its own, and nothing cancels.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ..linear import LinearSolution
from .terms import reached_by_unit_roots

_TOLERATED = 1e8  # times the rounding, in the variance of the highest terms
_STILL = 1e-10  # of the terms that add up to a response
_PERIODS = 40


class Basis(NamedTuple):
    """The model's states are `to_own` times the new ones."""

    to_own: Array
    from_own: Array

    def applied(self, linear: LinearSolution) -> LinearSolution:
        return replace(
            linear,
            states=tuple(f"component {j + 1}" for j in range(len(linear.A))),
            A=self.from_own @ (linear.A @ self.to_own),
            B=self.from_own @ linear.B,
            C=linear.C @ self.to_own,
        )


def working_basis(linear: LinearSolution, order: int) -> Basis | None:
    """None if the model's own states will do. Those with a unit root are always kept."""
    n, m = linear.B.shape
    if n < 2 or not m:
        return None
    impulses = np.zeros((_PERIODS, m, m))
    impulses[0] = linear.impulses.T if linear.impulses.any() else np.eye(m)
    paths = linear.state_path(impulses).reshape(-1, n)
    sizes = np.linalg.norm(paths, axis=0)
    gross, net = np.abs(linear.C) @ sizes, np.linalg.norm(paths @ linear.C.T, axis=0)
    if not ((gross > _TOLERATED ** (0.5 / order) * net) & (net > _STILL * gross)).any():
        return None
    moves = (
        sizes
        > _STILL * np.abs(np.c_[linear.A, linear.B @ impulses[0].T]) @ np.r_[sizes, np.ones(m)]
    )
    turned = np.flatnonzero(moves & ~reached_by_unit_roots(linear.A))
    if len(turned) < 2:
        return None
    standardised = paths[:, turned] / sizes[turned]
    axes = np.linalg.eigh(standardised.T @ standardised)[1]
    basis = Basis(np.eye(n), np.eye(n))
    basis.to_own[np.ix_(turned, turned)] = sizes[turned, None] * axes
    basis.from_own[np.ix_(turned, turned)] = axes.T / sizes[turned]
    return basis
