"""Decision rules as plain arrays, and the part of them that has a stationary distribution."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Array
from ...numerics.tensors import flat
from ..moments import System, split_roots

Mask = NDArray[np.bool_]
_ROUNDING = 1e-11  # of the largest coefficient in a rule, up to the same order


class Terms(NamedTuple):
    """z'(slopes + risk_slopes) + 1/2 zz(z, z) + 1/6 zzz(z, z, z) + risk, for each row.

    z is last period's states, and then this period's shocks.
    """

    slopes: Array
    zz: Array
    risk: Array
    zzz: Array | None = None
    risk_slopes: Array | None = None

    def depend_on(self, states: Mask, *, linearly: bool = True) -> Mask:
        """Which rows depend on these states: in any way, or else other than linearly."""
        largest, found = np.zeros(len(self.slopes)), np.zeros(len(self.slopes), dtype=bool)
        for terms in (self.slopes, self.zz, self.zzz, self.risk_slopes) if states.any() else ():
            if terms is not None and len(terms):
                sizes = np.array([flat(np.abs(row)).max(axis=1) for row in terms])
                largest = np.maximum(largest, sizes.max(axis=1))
                if linearly or terms.ndim > 2:
                    found |= sizes[:, np.flatnonzero(states)].max(axis=1) > _ROUNDING * largest
        return found

    def within(self, rows: Mask, states: Mask) -> "Terms":
        """These rows, in these states and the shocks."""
        if rows.all() and states.all():
            return self
        z = np.append(states, np.ones(self.slopes.shape[1] - len(states), dtype=bool))
        return Terms._make(
            None if terms is None else terms[np.ix_(rows, *[z] * (terms.ndim - 1))]
            for terms in self
        )


def reached_by_unit_roots(A: Array) -> Mask:
    n = len(A)
    _, lasting = split_roots(System(A, np.eye(n), np.eye(n), np.zeros((n, n))))
    reach = np.abs(lasting.C)
    return np.asarray((reach > 1e-9 * reach.max(axis=0, initial=0.0)).any(axis=1))


def unsettled_states(x: Terms) -> Mask:
    """Those that a unit root reaches, and those that depend on them at any order."""
    found = reached_by_unit_roots(x.slopes[:, : len(x.slopes)])
    while (more := x.depend_on(found) & ~found).any():
        found |= more
    return found
