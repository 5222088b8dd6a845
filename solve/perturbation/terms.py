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

    @property
    def are_curved(self) -> Mask:
        higher = (terms for terms in (self.zz, self.zzz, self.risk_slopes) if terms is not None)
        return np.asarray(np.any([flat(terms).any(axis=1) for terms in higher], axis=0))

    def spread(self, states: Mask) -> Mask:
        """For the states' own rules: these, and all that come to depend on them."""
        while (more := self.depend_on(states) & ~states).any():
            states = states | more
        return states

    def within(self, rows: Mask, states: Mask) -> "Terms":
        """These rows, in these states and the shocks."""
        if rows.all() and states.all():
            return self
        z = np.append(states, np.ones(self.slopes.shape[1] - len(states), dtype=bool))
        return Terms._make(
            None if terms is None else terms[np.ix_(rows, *[z] * (terms.ndim - 1))]
            for terms in self
        )


def unit_root_directions(A: Array) -> Array:
    """Columns that span the states which never fade, with rounding set to zero."""
    n = len(A)
    _, lasting = split_roots(System(A, np.eye(n), np.eye(n), np.zeros((n, n))))
    reach = np.abs(lasting.C)
    return np.where(reach > 1e-11 * reach.max(axis=0, initial=0.0), lasting.C, 0.0)


def unsettled_states(x: Terms) -> Mask:
    """Those that a unit root reaches, and those that depend on them at any order."""
    reach = np.abs(unit_root_directions(x.slopes[:, : len(x.slopes)]))
    return x.spread(np.asarray((reach > 1e-9 * reach.max(axis=0, initial=0.0)).any(axis=1)))
