"""The posterior of the wedge process, in the reduced form of `compiled.likelihood`.

The prior is flat in the steady state's logs within the plausible box, flat in B within the bound on
its roots, and Jeffreys' in LL'.
"""

from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from ...solve.arrays import Array
from ..errors import EstimationError
from ..mcmc.proposal import Move
from .compiled.sweep import log_posterior, log_prior, sweep
from .likelihood import WedgeLikelihood
from .process import OBSERVABLES
from .search import Search

NAMES = (
    *(f"steady {name}" for name in OBSERVABLES),
    *(f"B{i}{j}" for i in range(1, 5) for j in range(1, 5)),
    *(f"L{i}{j}" for i in range(1, 5) for j in range(1, i + 1)),
)
_STEPS_A_SWEEP = 60


class WedgePosterior:
    """An `mcmc.Target` with moves of its own."""

    def __init__(self, likelihood: WedgeLikelihood, max_radius: float, box: float) -> None:
        self._search = search = Search(likelihood, authors=False, max_radius=max_radius, box=box)
        ends = [search.lowest, search.highest]
        bounds = np.column_stack([ends, search.consumption_range, (0.0, max_radius)])
        self._prior = np.ascontiguousarray(bounds), likelihood.calibration.constants()
        self._data, self._gapped = (*likelihood.exact_data,), likelihood.gapped
        self._spread = np.ascontiguousarray(np.linalg.cholesky(np.cov(likelihood.interpolated.T)))

    def natural(self, z: Array) -> Array:
        return z

    def log_density(self, z: Array, failures: Counter[str]) -> Array:
        points = np.ascontiguousarray(z)
        if self._gapped is None:
            return np.array([log_posterior(point, *self._prior, self._data)[0] for point in points])
        values = np.array([log_prior(point, *self._prior, self._data[0]) for point in points])
        for i in np.flatnonzero(values > -np.inf):
            values[i] += self._gapped.value(points[i])
        return values

    def moves(self) -> list[tuple[Move, float]]:
        """A sweep sees gaps as straight lines. It is then only a proposal, and may be too long."""
        lengths = [_STEPS_A_SWEEP, *[20, 6] * (self._gapped is not None)]
        return [(partial(self._swept, steps), 1.0) for steps in lengths]

    def _swept(self, steps: int, z: Array, random: Any) -> tuple[Array, Array]:
        rng, drawn = np.random.default_rng(random.randint(2**31, size=4)), np.array(z, order="C")
        falls = [
            sweep(point, steps, rng, self._spread, *self._prior, self._data) for point in drawn
        ]
        return drawn, np.array(falls)

    def centres(self) -> list[tuple[Array, Array]]:
        """Least squares at the sample's means, with its standard errors."""
        start = self._search.start(None)
        if start is None:
            raise EstimationError("Near the data's means the model has no solution to sample from.")
        return [start]
