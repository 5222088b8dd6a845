"""The likelihood of the wedge process on one sample."""

import math

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from ..errors import EstimationError
from .calibration import Calibration
from .compiled.likelihood import loglik_of_theta
from .compiled.reduction import reduce_data
from .gaps import GappedLikelihood
from .process import OBSERVABLES, WedgeProcess, as_observed

MAX_RADIUS = 0.995
RADIUS_PENALTY = 250_000.0


class WedgeLikelihood:
    """The closed-form likelihood. After this constructor its cost does not depend on the sample.

    Parameters
    ----------
    observables : detrended levels per person, in columns y, x, h and g. With a gap (nan),
        the Kalman filter takes the closed form's place.
    calibration : for one period of those data.
    """

    def __init__(self, observables: pd.DataFrame, calibration: Calibration) -> None:
        levels = observables[list(OBSERVABLES)].to_numpy(dtype=float)
        logged = levels[:, : 3 if calibration.g_in_levels else 4]
        seen = np.isfinite(levels)
        if seen.sum(axis=0).min() < 3 or np.isinf(levels).any() or (logged <= 0.0).any():
            raise EstimationError(
                "The likelihood needs three or more periods of y, x, h and g, all positive."
            )
        self.calibration = calibration
        observed = np.ascontiguousarray(as_observed(levels, calibration.g_in_levels))
        # Across a gap, straight lines serve for starting values, and for nothing else.
        lines = pd.DataFrame(observed).interpolate(limit_direction="both")
        self.interpolated = np.ascontiguousarray(lines.to_numpy())
        persistence = calibration.capital_persistence
        self.exact_data = reduce_data(self.interpolated, persistence, stationary=True)
        # BCKM never use the first row, not even as a lag.
        self.authors_data = reduce_data(self.interpolated[1:], persistence, stationary=False)
        self._arguments = (calibration.constants(), *self.exact_data)
        self.gapped = (
            None if seen.all() else GappedLikelihood(observed, calibration, self.exact_data.means)
        )

    def loglik(self, theta: WedgeProcess) -> float:
        """The exact log-likelihood, with the first state drawn from its stationary distribution.

        It is -inf where there is no feasible steady state, no unique stable solution, or no
        stationary distribution.
        """
        value = loglik_of_theta(theta.vector, *self._arguments)
        return value if self.gapped is None or value == -math.inf else self.gapped.loglik(theta)

    def completed(self, theta: WedgeProcess) -> Array:
        """The observables as the model sees them, with any gap filled by the smoother."""
        return self.interpolated if self.gapped is None else self.gapped.filled(theta)

    def authors_objective(self, theta: WedgeProcess, max_radius: float = MAX_RADIUS) -> float:
        """What BCKM minimise, or inf where the model has no solution:

            1/2 [(T-1) log|Omega| + sum_{t=2..T} v_t' Omega^-1 v_t] + 250000 max(rho - 0.995, 0)^2

        The state in row 1 is taken to be the steady state, v are the forecast errors, Omega is
        their variance, and rho is the spectral radius of P.
        """
        if self.gapped is not None:
            raise EstimationError("The authors' objective cannot bridge gaps. Use the exact one.")
        data = self.authors_data
        value = loglik_of_theta(theta.vector, self.calibration.constants(), *data)
        penalty = RADIUS_PENALTY * max(theta.spectral_radius - max_radius, 0.0) ** 2
        return -value - 2.0 * data.periods * math.log(2.0 * math.pi) + penalty
