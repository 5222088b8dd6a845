"""The maximum-likelihood problem in the reduced form: objective, bounds and starting points."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from ...numerics.arrays import Array
from .compiled.likelihood import loglik_of_reduced_form
from .compiled.prior import DYNAMICS, MEAN, PRECISION, log_shrinkage
from .compiled.prototype import CAPITAL, INVESTMENT, linearise
from .compiled.reduction import accumulate
from .compiled.stability import CONDITIONS, hurwitz
from .likelihood import RADIUS_PENALTY, WedgeLikelihood
from .prior import FLAT, WedgePrior
from .process import LOWER, as_levels, as_observed, pack, spectral_radius

RADIUS_BOUND = "spectral radius"
_BOXED = ("output", "investment", "hours", "government spending", "consumption")
_HIGHEST_HOURS = 0.99
_HIGHEST_PENALISED_RADIUS = 0.99999
_DRAWS_A_START = 200
_SPENDING = np.array([1.0, -1.0, 0.0, -1.0])
_USUAL_G_SHARE = 0.15  # gives g in levels a box as wide as log g usually has


class Search:
    """A `climb.Problem` whose points are reduced forms.

    The steady states of y, x, h, g and c stay within a factor `box` of their sample means.
    Without that, the likelihood rises toward economies with a labor tax of 99.6%, or with no
    consumption. The objective includes the log of `prior`'s two normal densities.

    For the authors' objective a point has a 31st number, r. The roots stay inside r, and r pays
    the penalty, which removes the penalty's kinks.
    """

    def __init__(
        self,
        likelihood: WedgeLikelihood,
        *,
        authors: bool,
        max_radius: float,
        box: float,
        prior: WedgePrior = FLAT,
    ) -> None:
        self.data = likelihood.authors_data if authors else likelihood.exact_data
        self._likelihood, self._logs = likelihood, likelihood.interpolated
        self._in_levels = likelihood.calibration.g_in_levels
        self._constants = likelihood.calibration.constants()
        self._authors, self._max_radius = authors, max_radius

        y, x, h, g = self._levels(self._logs).mean(axis=0)
        typical = np.array([y, x, h, g, y - x - g])
        lowest, highest = typical / box, typical * box
        highest[2] = min(highest[2], max(_HIGHEST_HOURS, h))
        if self._in_levels:
            lowest[3], highest[3] = g + np.array([-y, y]) * _USUAL_G_SHARE * (box - 1.0)
        self._centre, self.lowest, self.highest = (
            as_observed(levels[:4], self._in_levels) - self.data.means
            for levels in (typical, lowest, highest)
        )
        self.consumption_range = lowest[4], highest[4]

        self.prior_terms = terms = np.zeros((3, 4))
        units = np.array([1.0, 1.0, 1.0, y * _USUAL_G_SHARE if self._in_levels else 1.0])
        terms[MEAN], terms[PRECISION] = self._centre, (prior.steady * units) ** -2.0
        radius = prior.corrects_bias * (1.0 + 1.0 / self.data.periods)
        terms[DYNAMICS, :3] = prior.dynamics**-2.0, radius, prior.temper
        self.steady_covariance = (
            np.cov(self._logs.T) if math.isinf(prior.steady) else np.diag(1.0 / terms[PRECISION])
        )

        self.bound_names = [
            *[RADIUS_BOUND] * CONDITIONS,
            *(f"lowest steady-state {name}" for name in _BOXED),
            *(f"highest steady-state {name}" for name in _BOXED),
            *[RADIUS_BOUND] * authors,
        ]
        self._fixed_slopes = np.zeros((len(self.bound_names), 30 + authors))
        self._fixed_slopes[CONDITIONS : CONDITIONS + 4, :4] = np.eye(4)
        self._fixed_slopes[CONDITIONS + 5 : CONDITIONS + 9, :4] = -np.eye(4)
        if authors:
            self._fixed_slopes[-1, -1] = -1.0

    def _levels(self, observed: Array) -> Array:
        return as_levels(observed, self._in_levels)

    def _consumption(self, gap: Array) -> tuple[float, Array]:
        """Steady-state c = y - x - g, and its gradient."""
        parts = _SPENDING * self._levels(self.data.means + np.minimum(gap, 50.0))
        return parts.sum(), np.append(parts[:3], -1.0) if self._in_levels else parts

    def objective(self, point: Array) -> tuple[float, Array]:
        if self._likelihood.gapped is not None:
            value, gradient = self._likelihood.gapped.objective(point)
        else:
            gradient = np.zeros(len(point))
            value = loglik_of_reduced_form(point, gradient, self._constants, *self.data)
        if math.isfinite(value):
            value += log_shrinkage(point, self.prior_terms, gradient)
        if self._authors:
            excess = point[30] - self._max_radius
            value += 2.0 * self.data.periods * math.log(2.0 * math.pi) - RADIUS_PENALTY * excess**2
            gradient[30] = -2.0 * RADIUS_PENALTY * excess
        return value, gradient

    def constraints(self, point: Array) -> tuple[Array, Array]:
        radius = point[30] if self._authors else self._max_radius
        stable, stable_slopes = hurwitz(point[4:20].reshape(4, 4), radius)
        gap = point[:4]
        (c, spending), (least, most) = self._consumption(gap), self.consumption_range
        values: list[ArrayLike] = [
            stable,
            gap - self.lowest,
            [c - least],
            self.highest - gap,
            [most - c],
        ]
        slopes = self._fixed_slopes.copy()
        slopes[:CONDITIONS, 4:20] = stable_slopes[:, :16]
        slopes[CONDITIONS + 4, :4], slopes[CONDITIONS + 9, :4] = spending, -spending
        if self._authors:
            values.append([_HIGHEST_PENALISED_RADIUS - radius])
            slopes[:CONDITIONS, 30] = stable_slopes[:, 16]
        return np.concatenate(values), slopes

    def start(self, rng: np.random.Generator | None) -> tuple[Array, Array] | None:
        """A feasible point and its scale, or None if the model has no solution near it.

        The steady state is the sample mean, or with `rng` a draw from the whole plausible box:
        local maxima differ mostly in their steady state. B and L come from least squares.
        """
        least, most = self.consumption_range
        draws = rng.uniform(self.lowest, self.highest, (_DRAWS_A_START, 4)) if rng else ()
        gap = next((g for g in draws if least < self._consumption(g)[0] < most), self._centre)
        Ck = linearise(self.data.means + gap, self._constants)[:4, CAPITAL]
        if not np.isfinite(Ck).all():
            return None
        deviations = self._logs - self.data.means - gap
        w = deviations - np.outer(accumulate(deviations[:, INVESTMENT], self.data.persistence), Ck)
        B = np.linalg.lstsq(w[:-1], w[1:], rcond=None)[0].T
        B *= min(1.0, 0.995 * self._max_radius / spectral_radius(B))
        errors = w[1:] - w[:-1] @ B.T
        try:
            L = np.linalg.cholesky(errors.T @ errors / len(errors))
            regressors = np.linalg.inv(np.linalg.cholesky(w.T @ w))
            spread = np.linalg.cholesky(self.steady_covariance)
        except np.linalg.LinAlgError:
            return None
        # A regression's standard errors give the first scale.
        triangle = np.ravel_multi_index(LOWER, (4, 4))
        blocks = [
            spread,
            np.kron(L, regressors.T),
            np.kron(L, np.eye(4))[np.ix_(triangle, triangle)] / math.sqrt(len(w)),
        ]
        point = pack(gap, B, L)
        if self._authors:
            point = np.append(point, self._max_radius)
            blocks.append(np.array([[RADIUS_PENALTY**-0.5]]))
        return (point, block_diag(*blocks)) if np.isfinite(self.objective(point)[0]) else None
