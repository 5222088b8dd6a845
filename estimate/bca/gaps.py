"""The likelihood of a sample with gaps, by the Kalman filter, and its exact gradient."""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.compiled.matrices import is_positive_definite, lyapunov
from ..kalman.recursions import backward, forward
from .calibration import Calibration
from .compiled.likelihood import unpack
from .compiled.prototype import INVESTMENT, capital_loadings
from .process import WedgeProcess, pack
from .reduced_form import to_reduced_form


class GappedLikelihood:
    """The reduced form of `compiled.likelihood`, as a state space in (k, w).

    `observed` has nan where a value is missing. Reduced forms are measured from `means`.
    """

    def __init__(self, observed: Array, calibration: Calibration, means: Array) -> None:
        self._centred, self._calibration, self._means = observed - means, calibration, means
        self._constants = calibration.constants()

    def _filter(self, point: Array) -> tuple[float, tuple[Array, ...]]:
        Ck, Ck_slopes = capital_loadings(self._means + point[:4], self._constants)
        B, L = unpack(point)
        persistence = self._calibration.capital_persistence
        Z = np.column_stack([Ck, np.eye(4)])
        T, W = np.zeros((5, 5)), np.zeros((5, 5))
        T[0], T[1:, 1:], W[1:, 1:] = (1.0 - persistence) * Z[INVESTMENT], B, L @ L.T
        T[0, 0] += persistence
        Sigma = lyapunov(T, W)
        if not is_positive_definite(Sigma):
            return -np.inf, ()
        none = np.zeros((4, 4))
        passed = forward(self._centred - point[:4], T, W, Z, none, np.zeros((5, 1)), Sigma)
        value = float(passed[0].sum())
        if passed[5] >= 0 or not np.isfinite(value):
            return -np.inf, ()
        return value, (L, Ck_slopes, Sigma, T, Z, *passed[1:5])

    def value(self, point: Array) -> float:
        return self._filter(point)[0]

    def loglik(self, theta: WedgeProcess) -> float:
        return self.value(to_reduced_form(theta, self._calibration, self._means))

    def objective(self, point: Array) -> tuple[float, Array]:
        value, kept = self._filter(point)
        if not kept:
            return value, np.zeros_like(point)
        L, Ck_slopes, Sigma, T = kept[:4]
        _, _, T_bar, W_bar, Z_bar, gap_bar, _, Sigma_bar = backward(*kept[3:])
        through_start = lyapunov(T.T.copy(), 0.5 * (Sigma_bar + Sigma_bar.T))
        T_bar += 2.0 * through_start @ T @ Sigma
        Ck_bar = Z_bar[:, 0].copy()
        Ck_bar[INVESTMENT] += (1.0 - self._calibration.capital_persistence) * T_bar[0, 0]
        L_bar = 2.0 * (W_bar + through_start)[1:, 1:] @ L
        return value, pack(gap_bar[:, 0] + Ck_bar @ Ck_slopes, T_bar[1:, 1:], L_bar)

    def filled(self, theta: WedgeProcess) -> Array:
        """The observations, with each missing one replaced by its mean given all the rest."""
        point = to_reduced_form(theta, self._calibration, self._means)
        kept = self._filter(point)[1]
        expected = point[:4] + backward(*kept[3:])[0][:, :, 0] @ kept[4].T
        return self._means + np.where(np.isnan(self._centred), expected, self._centred)
