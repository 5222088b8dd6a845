"""The exact moments of a pruned solution of order 2 or 3, under normal shocks.

They are those of Andreasen, Fernandez-Villaverde and Rubio-Ramirez (2018), whose state has n^3
entries and so a variance of n^6. Here no array is larger than n^4. A pruned path is a polynomial
in normal shocks, so it splits into Hermite polynomials, of which those of different degrees are
uncorrelated. Within each degree the variables are

    y_t = C s_t-1 + W_y f_t,      s_t = A s_t-1 + W_x f_t,

where the features f are Wick products, written :z z:, whose covariances factor into smaller ones.
Below z is the first-order state and the shocks, and q the second-order state less its mean.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ...numerics.arrays import Array
from ...numerics.sylvester import sylvester_in_place
from ...numerics.tensors import along_each, flat, in_three_ways
from ..errors import ModelError
from ..memory import require_room
from ..moments import Moments
from .terms import Terms, unsettled_states

Features = Sequence[Array]  # for each kind of feature, an array with a row for each variable
_NUMBERS_AT_ONCE = 4_000_000


class _Degree(NamedTuple):
    """`weights` gives W. `covariances` goes from W to Cov(W f_t, f_t), and `step` from anything's
    covariance with f_t to that with f_t+1, in which only the entries for states are not zero."""

    weights: Callable[[Terms], Features]
    covariances: Callable[[Features], Features]
    step: Callable[[Features], Features]


def _dot(left: Features, right: Features, *, paired: bool = False) -> Array:
    """Sums over the features that both have, for all pairs of rows or for each row with its own."""
    total = np.zeros(len(left[0]) if paired else (len(left[0]), len(right[0])))
    for a, b in zip(left, right, strict=True):
        shared = (slice(None), *map(slice, np.minimum(a.shape, b.shape)[1:]))
        a, b = flat(a[shared]), flat(b[shared])
        total += np.einsum("ij,ij->i", a, b) if paired else a @ b.T
    return total


def _added(whole: Features, matrix: Array, on_states: Features) -> Features:
    """whole + matrix on_states, in place."""
    for total, part in zip(whole, on_states, strict=False):
        total[(slice(None), *map(slice, part.shape[1:]))] += np.tensordot(matrix, part, axes=1)
    return whole


class Distribution:
    """The stationary distribution of states whose rules are `x`, with no unit root."""

    def __init__(self, x: Terms, shock_variance: Array) -> None:
        self._x, self._n = x, len(x.slopes)
        self._A, B = x.slopes[:, : self._n], x.slopes[:, self._n :]
        self.V: Array = block_diag(self._summed(B @ shock_variance @ B.T), shock_variance)
        push = x.risk + 0.5 * np.tensordot(x.zz, self.V)
        self.second_order_mean: Array = np.asarray(
            np.linalg.solve(np.eye(self._n) - self._A, push), dtype=float
        )

    def _summed(self, forcing: Array) -> Array:
        """X = forcing + X with A applied to each of its axes."""
        total = np.array(forcing, order="C")
        if not sylvester_in_place(self._A, total, self._A.T):
            raise ModelError("The pruned moments are too large to compute. Simulate instead.")
        return total

    def _moved(self, covariance: Array) -> Array:
        """From covariances with a product of z, or of states, to those with the next states."""
        return along_each(covariance, self._x.slopes[:, : covariance.shape[1]].T)

    def mean_slopes(self, rule: Terms) -> Array:
        """The third-order terms' expected slope in this period's z, but for the risk slopes."""
        assert rule.zzz is not None
        spread = 0.5 * np.einsum("izjk,jk->iz", rule.zzz, self.V)
        return np.asarray(rule.zz[:, :, : self._n] @ self.second_order_mean + spread)

    @cached_property
    def contraction(self) -> Array:
        """G in c_t+1 = A c_t A' + G z_t, where c[a, i] is the linear part of q_a x_i."""
        return np.asarray(self._x.slopes @ self.V @ self._x.zz)

    @cached_property
    def _c_x(self) -> Array:
        """Cov(c, x)."""
        return self._summed(self.contraction @ self.V @ self._x.slopes.T)

    @cached_property
    def _c_c(self) -> Array:
        A, G = self._A, self.contraction
        carried = np.einsum("ab,ij,bjx->aix", A, A, self._c_x, optimize=True)
        cross = np.tensordot(carried, G[:, :, : self._n], axes=(2, 2))
        return self._summed(
            cross + cross.transpose(2, 3, 0, 1) + np.tensordot(G @ self.V, G, axes=(2, 2))
        )

    def _first(self) -> _Degree:
        """The features are z and, at third order, c."""
        n = self._n
        if self._x.zzz is None:
            return _Degree(
                lambda rule: [0.0 * rule.slopes],
                lambda W: [W[0] @ self.V],
                lambda U: [self._moved(U[0])],
            )

        def covariances(W: Features) -> Features:
            with_z, with_c = W[0] @ self.V, np.tensordot(W[1], self._c_c)
            with_z[:, :n] += np.tensordot(W[1], self._c_x)
            return with_z, with_c + np.tensordot(W[0][:, :n], self._c_x, axes=(1, 2))

        def step(U: Features) -> Features:
            new = np.tensordot(U[0], self.contraction[:, :, : U[0].shape[1]], axes=(1, 2))
            return self._moved(U[0]), self._moved(U[1]) + new

        def weights(rule: Terms) -> Features:
            assert rule.risk_slopes is not None
            return rule.risk_slopes + self.mean_slopes(rule), rule.zz[:, :n, :n]

        return _Degree(weights, covariances, step)

    def _second(self) -> _Degree:
        """The feature is :z z:."""
        return _Degree(
            lambda rule: [0.5 * rule.zz],
            lambda W: [2.0 * along_each(W[0], self.V)],
            lambda U: [self._moved(U[0])],
        )

    def _third(self, q_xx: Array, q_q: Array) -> _Degree:
        """The features are :z z z: and :z q:. The arguments are Cov(q, :x x:) and Var(q)."""
        n, V, x = self._n, self.V, self._x

        def weights(rule: Terms) -> Features:
            assert rule.zzz is not None
            return rule.zzz / 6.0, rule.zz[:, :, :n]

        def covariances(W: Features) -> Features:
            with_zzz, paired = along_each(W[0], V), V @ W[1]
            for cube, own in zip(with_zzz, paired, strict=True):
                cube *= 2.0
                cube[:, :n, :n] += np.tensordot(own, q_xx, axes=1)
                cube[:] = in_three_ways(cube)
            with_zq = 3.0 * V @ np.tensordot(W[0][:, :, :n, :n], q_xx, axes=((2, 3), (1, 2)))
            with_zq += paired @ q_q
            with_zq[:, :n] += np.einsum("rjb,ajbi->ria", W[1][:, :n], self._c_c, optimize=True)
            return with_zzz, with_zq

        def step(U: Features) -> Features:
            k = U[0].shape[1]
            new = 0.5 * np.tensordot(U[0], x.zz[:, :k, :k], axes=((2, 3), (1, 2)))
            return self._moved(U[0]), x.slopes[:, :k] @ (U[1] @ self._A.T + new)

        return _Degree(weights, covariances, step)

    def _stationary(self, degree: _Degree) -> tuple[Features, Array]:
        """Cov(s_t-1, f_t) and Var(s). A feature's motion depends only on those before it."""
        W, known = degree.weights(self._x), list[Array]()
        for kind in range(len(W)):
            current = _added(degree.covariances(W), self._A, known)
            known.append(self._summed(degree.step(current)[kind]))
        cross = self._A @ _dot(known, W)
        return known, self._summed(cross + cross.T + _dot(degree.covariances(W), W))

    def covariances(self, y: Terms, lags: int) -> tuple[Array, Array]:
        """The variance of variables with these rules, and each one's autocovariances in a row."""
        degrees = [self._first(), self._second()]
        solved = [self._stationary(degree) for degree in degrees]
        if self._x.zzz is not None:
            (q_xx,), q_q = solved[1]
            degrees.append(self._third(q_xx, q_q))
            solved.append(self._stationary(degrees[2]))
        size, C = len(y.slopes), y.slopes[:, : self._n]
        variance, lagged = np.zeros((size, size)), np.zeros((size, lags))
        for degree, (s_f, s_s) in zip(degrees, solved, strict=True):
            W_x, W_y = degree.weights(self._x), degree.weights(y)
            if degree is degrees[0]:  # the first-order state is in z, and not in s
                W_y = [W_y[0] + y.slopes, *W_y[1:]]
            stride = 1 + _NUMBERS_AT_ONCE // max(W_y[0][:1].size, 1)
            for rows in (slice(start, start + stride) for start in range(0, size, stride)):
                own = [weights[rows] for weights in W_y]
                y_f = _added(degree.covariances(own), C[rows], s_f)
                y_s = C[rows] @ s_s + _dot(own, s_f)
                variance[rows] += y_s @ C.T + _dot(y_f, W_y)
                for lag in range(lags):
                    y_s, y_f = y_s @ self._A.T + _dot(y_f, W_x), degree.step(y_f)
                    lagged[rows, lag] += (y_s * C[rows]).sum(axis=1) + _dot(y_f, own, paired=True)
        return 0.5 * (variance + variance.T), lagged


def pruned_moments(base: Moments, x: Terms, y: Terms, shock_variance: Array) -> Moments:
    """`base` gives the mean, which has no term of third order, and the variance decomposition,
    which is of first order. What depends on a state with a unit root has nan, unless it
    has no higher terms at all."""
    (n, k), order = x.slopes.shape, 2 if x.zzz is None else 3
    require_room(
        (3 * len(y.slopes) + 9 * n) * k**order,
        f"The pruned moments at order {order}",
        "Use a lower --order.",
    )
    unsettled = unsettled_states(x)
    kept, settled = ~y.depend_on(unsettled), ~unsettled
    distribution = Distribution(x.within(settled, settled), shock_variance)
    names, lags = base.mean.index, base.autocorrelation.columns
    variance = np.full((len(kept), len(kept)), np.nan)
    lagged = np.full((len(kept), len(lags)), np.nan)
    variance[np.ix_(kept, kept)], lagged[kept] = distribution.covariances(
        y.within(kept, settled), len(lags)
    )
    if not kept.all():
        straight = ~(y.are_curved | y.depend_on(x.spread(x.are_curved)))
        variance[np.ix_(straight, straight)] = base.covariance.iloc[straight, straight]
        lagged[straight] = base.autocorrelation.mul(base.std**2, axis=0).iloc[straight]
    own = np.maximum(variance.diagonal(), 0.0)
    np.fill_diagonal(variance, own)
    return replace(
        base,
        covariance=pd.DataFrame(variance, names, names),
        autocorrelation=pd.DataFrame(
            lagged / np.where(own > 0.0, own, np.nan)[:, None], names, lags
        ),
    )
