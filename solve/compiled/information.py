"""Information tags at each draw. `perturbation.information` states the problem, and judges this.

Early decision i knows O_i e. With D the full-information loadings, and F the variables' responses
to a residual in each early equation, the residuals' loadings R and weights a solve

    D[i] + sum_l F[i, l] R_l = a_i O_i,      R_i S O_i' = 0,

where S is the shocks' covariance.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from ...numerics.arrays import Array
from ..model.specification import Specification

_NEGLIGIBLE = 1e-10
Pullback = Callable[[Array], tuple[Array, Array]]


class CompiledInformation:
    """`equations` are the early ones."""

    def __init__(self, specification: Specification) -> None:
        early = {i: e.information for i, e in enumerate(specification.equations) if e.information}
        self.equations, position = list(early), specification.variables.index
        self._decisions = [position(each.decision) for each in early.values()]
        seen = np.array([~np.isin(specification.shocks, each.unseen) for each in early.values()])
        self._shocks, self._never_hidden = seen.shape[1], seen.all(axis=0)
        # All the O_i are stacked: first the shocks that each sees, and then the signals.
        owners, shocks = np.nonzero(seen)
        signals = [(i, position(n)) for i, each in enumerate(early.values()) for n in each.signals]
        self._seen, self._signals = np.eye(self._shocks)[shocks], [row for _, row in signals]
        self._owned = np.eye(len(early))[np.array([*owners, *(i for i, _ in signals)], dtype=int)]
        self._sometimes_seen = seen.any(axis=0)

    def _spread(self, rows: Array) -> Array:
        """Each row in its own decision's columns."""
        width = len(self._decisions) * self._shocks
        return np.reshape(self._owned[:, :, None] * rows[:, None], (len(rows), width))

    def __call__(self, loadings: Array, covariance: Array) -> tuple[Array, Pullback] | None:
        """From [D, F] to the new D, and the way back to derivatives in [D, F] and in S. None where
        the ordinary solver has more to say."""
        k, count = self._shocks, len(self._decisions)
        D, F = loadings[:, :k], loadings[:, k:]
        if abs(F[self._signals]).max(initial=0.0) > _NEGLIGIBLE * abs(F).max():
            return None
        # A seen shock is known even if it has no variance.
        idle = (covariance.diagonal() == 0.0) & self._sometimes_seen
        if (idle & ~self._never_hidden & D[self._signals].any(axis=0)).any():
            return None
        S, known = covariance + np.diag(idle), np.vstack([self._seen, D[self._signals]])
        weighted = known @ S
        sizes = abs(weighted).max(axis=1, keepdims=True) + 1e-300
        size = count * k
        matrix = np.zeros((size + len(known),) * 2)
        matrix[:size, :size] = np.kron(F[self._decisions], np.eye(k))
        matrix[:size, size:] = -self._spread(known).T
        matrix[size:, :size] = self._spread(weighted / sizes)
        factors, pivots, failed = lapack.dgetrf(matrix)
        if failed or lapack.dgecon(factors, abs(matrix).sum(axis=0).max())[0] < _NEGLIGIBLE:
            return None
        right = np.append(-D[self._decisions], np.zeros(len(known)))
        solved = lapack.dgetrs(factors, pivots, right)[0]
        R, weights = solved[:size].reshape(count, k), solved[size:, None]
        found = D + F @ R
        found[self._decisions] = self._owned.T @ (weights * known)  # which leaves exact zeros

        def pullback(bar: Array) -> tuple[Array, Array]:
            right = np.append(F.T @ bar, np.zeros(len(known)))
            back = lapack.dgetrs(factors, pivots, right, trans=1)[0]
            first, second = back[:size].reshape(count, k), back[size:, None] / sizes
            D_bar = bar.copy()
            D_bar[self._decisions] -= first
            F_bar, weighted_bar = D_bar @ R.T, -second * (self._owned @ R)
            known_bar = weights * (self._owned @ first) + weighted_bar @ S
            np.add.at(D_bar, self._signals, known_bar[len(self._seen) :])
            S_bar = known.T @ weighted_bar
            return np.hstack([D_bar, F_bar]), 0.5 * (S_bar + S_bar.T)

        return found, pullback
