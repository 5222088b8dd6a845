"""States in which higher orders can be computed, where the model's own would round them away.

Net worth may be the small difference of two large states, assets and debt. If slopes then cancel to
one part in k, cubic terms cancel to one in k^3, and their variances to one in k^6. In the states'
principal components the difference is a state of its own, and nothing cancels.

Likewise wages and prices may share a unit root. With the real wage as a state in place of the wage,
what is stationary depends only on states that are.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from ...numerics.arrays import Array, Indices
from ..linear import LinearSolution
from .terms import unit_root_directions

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
    """None if the model's own states will do."""
    if len(linear.A) < 2 or not linear.shocks:
        return None
    first, trends = _without_common_trends(linear.A)
    second = _components(first.applied(linear) if first else linear, trends, order)
    if first and second:
        return Basis(first.to_own @ second.to_own, second.from_own @ first.from_own)
    return first or second


def _without_common_trends(A: Array) -> tuple[Basis | None, Indices]:
    """One state is kept for each unit root, and the others lose their share of those."""
    reach = unit_root_directions(A)
    if not reach.size:
        return None, np.arange(0)
    trends = qr(reach.T, mode="r", pivoting=True)[-1][: reach.shape[1]].astype(np.intp)
    shares = np.zeros_like(A)
    shares[:, trends] = np.linalg.solve(reach[trends].T, reach.T).T
    shares[trends] = 0.0
    unit = np.eye(len(A))
    return Basis(unit + shares, unit - shares) if shares.any() else None, trends


def _components(linear: LinearSolution, kept: Indices, order: int) -> Basis | None:
    n, m = linear.B.shape
    impulses = np.zeros((_PERIODS, m, m))
    impulses[0] = linear.impulses.T if linear.impulses.any() else np.eye(m)
    paths = linear.state_path(impulses).reshape(-1, n)
    sizes = np.linalg.norm(paths, axis=0)
    gross, net = np.abs(linear.C) @ sizes, np.linalg.norm(paths @ linear.C.T, axis=0)
    cancels = (gross > _TOLERATED ** (0.5 / order) * net) & (net > _STILL * gross)
    pushes = np.abs(linear.A) @ sizes + np.abs(linear.B @ impulses[0].T).sum(axis=1)
    turned = np.setdiff1d(np.flatnonzero(sizes > _STILL * pushes), kept)
    if len(turned) < 2 or not cancels.any():
        return None
    standardised = paths[:, turned] / sizes[turned]
    axes = np.linalg.eigh(standardised.T @ standardised)[1]
    basis = Basis(np.eye(n), np.eye(n))
    basis.to_own[np.ix_(turned, turned)] = sizes[turned, None] * axes
    basis.from_own[np.ix_(turned, turned)] = axes.T / sizes[turned]
    return basis
