"""From a solution to the law of the data, and from derivatives in that law back to the solution."""

from collections.abc import Sequence

import numpy as np

from ..numerics.arrays import Array
from ..numerics.cholesky import cholesky
from ..solve.solved import Adjoint, Solved
from .errors import EstimationError
from .kalman.start import for_kernels


class Measured:
    """`mean` and `system` are the observables', with the measurement errors among the shocks.

    With `logs` they are of logarithms. If `centred`, the mean is zero.
    """

    def __init__(
        self, solved: Solved, observed: Sequence[str], *, logs: bool, centred: bool
    ) -> None:
        self.solved, self._logs, self._centred = solved, logs, centred
        mean, A, B, C, D, covariance = solved[:6]
        if logs:
            if not (mean > 0.0).all():
                raise EstimationError(
                    f"'{observed[int(mean.argmin())]}' has no logarithm at its steady state."
                )
            mean, C, D = np.log(mean), C / mean[:, None], D / mean[:, None]
        (n, shocks), variances = B.shape, covariance.diagonal()
        # The effects of the shocks and the errors on the states and the observables.
        self._effects = effects = np.eye(n + len(C), len(variances), shocks - n)
        effects[:n, :shocks], effects[n:, :shocks] = B, D
        if np.count_nonzero(covariance) == np.count_nonzero(variances):
            noise = (effects * np.sqrt(variances)).compress(variances > 0.0, axis=1)
        else:
            noise = effects @ cholesky(covariance)[:, variances > 0.0]
        self.mean, self.system = mean * (not centred), for_kernels(A, noise[:n], C, noise[n:])
        self.errors = covariance[shocks:, shocks:]

    def adjoint(self, mean_bar: Array, M_bar: Array, W_bar: Array) -> Adjoint:
        """M and W are as in `kalman.score`."""
        solved, (n, shocks) = self.solved, self.solved.B.shape
        if not n:  # the kernels were given one idle state
            M_bar, W_bar = M_bar[1:, 1:], W_bar[1:, 1:]
        weighted = W_bar @ self._effects
        motion = np.concatenate([M_bar, 2.0 * weighted @ solved.covariance[:, :shocks]], axis=1)
        ybar = mean_bar * (not self._centred)
        if self._logs:
            motion[n:] /= solved.ybar[:, None]
            ybar = (ybar - (motion[n:] * np.hstack([solved.C, solved.D])).sum(axis=1)) / solved.ybar
        levels, offsets = np.zeros(len(solved.state_levels)), np.zeros(len(solved.offsets))
        return Adjoint(ybar, motion, self._effects.T @ weighted, levels, offsets)
