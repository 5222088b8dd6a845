"""The posterior of the wedge process, in the reduced form of `compiled.likelihood`.

Within the plausible box and the bound on B's roots, the prior is a `WedgePrior` times Jeffreys'
in LL'.
"""

from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from ...numerics.arrays import Array
from ..errors import EstimationError
from ..mcmc.proposal import Move
from .compiled.sweep import log_posterior, log_prior, mixture, sweep
from .likelihood import WedgeLikelihood
from .prior import FLAT, WedgePrior
from .process import OBSERVABLES
from .search import Search

NAMES = (
    *(f"steady {name}" for name in OBSERVABLES),
    *(f"B{i}{j}" for i in range(1, 5) for j in range(1, 5)),
    *(f"L{i}{j}" for i in range(1, 5) for j in range(1, i + 1)),
)
_STEPS_A_SWEEP = 60
_STEPS_A_DRAW, _STEPS_A_PROPOSAL, _WARM_UP = 200, 25, 20


class WedgePosterior:
    """An `mcmc.Target` with moves of its own."""

    def __init__(
        self, likelihood: WedgeLikelihood, max_radius: float, box: float, prior: WedgePrior = FLAT
    ) -> None:
        self._search = search = Search(
            likelihood, authors=False, max_radius=max_radius, box=box, prior=prior
        )
        ends = [search.lowest, search.highest]
        bounds = np.column_stack([ends, search.consumption_range, (0.0, max_radius)])
        constants = likelihood.calibration.constants()
        self._prior = np.ascontiguousarray(bounds), search.prior_terms, constants
        self.means, self._temper = likelihood.exact_data.means, prior.temper
        self._data, self._gapped = (*likelihood.exact_data,), likelihood.gapped
        spread = np.ascontiguousarray(np.linalg.cholesky(search.steady_covariance))
        weights = (4, 2, 3, 2, 10) if prior == FLAT else (8, 2, 1, 1, 3, 8)  # by measured ESS
        self._steps = mixture(*weights), spread

    def natural(self, z: Array) -> Array:
        return z

    def log_density(self, z: Array, failures: Counter[str]) -> Array:
        points = np.ascontiguousarray(z)
        if self._gapped is None:
            return np.array([log_posterior(point, *self._prior, self._data)[0] for point in points])
        values = np.array([log_prior(point, *self._prior, self.means) for point in points])
        for i in np.flatnonzero(values > -np.inf):
            values[i] += self._temper * self._gapped.value(points[i])
        return values

    def moves(self) -> list[tuple[Move, float]]:
        """A sweep sees gaps as straight lines. It is then only a proposal, and may be too long."""
        lengths = [_STEPS_A_SWEEP, *[20, 6] * (self._gapped is not None)]
        return [(partial(self._swept, steps), 1.0) for steps in lengths]

    def _swept(self, steps: int, z: Array, random: Any) -> tuple[Array, Array]:
        rng, drawn = np.random.default_rng(random.randint(2**31, size=4)), np.array(z, order="C")
        falls = [
            sweep(point, steps, rng, *self._steps, *self._prior, self._data) for point in drawn
        ]
        return drawn, np.array(falls)

    def centres(self) -> list[tuple[Array, Array]]:
        """Least squares at the sample's means, with its standard errors."""
        start = self._search.start(None)
        if start is None:
            raise EstimationError("Near the data's means the model has no solution to sample from.")
        return [start]

    def short_run(self, draws: int, rng: np.random.Generator) -> Array:
        """One walker's draws after a warm-up, with no test of convergence."""
        point, unused = self.centres()[0][0], Counter[str]()
        density, points = self.log_density(point[None], unused)[0], []
        steps = _STEPS_A_DRAW if self._gapped is None else _STEPS_A_PROPOSAL
        for _ in range(_WARM_UP + draws):
            for _ in range(_STEPS_A_DRAW // steps):
                trial = point.copy()
                fall = sweep(trial, steps, rng, *self._steps, *self._prior, self._data)
                trial_density = self.log_density(trial[None], unused)[0]
                if -rng.exponential() < trial_density - density + fall:  # sure, with no gaps
                    point, density = trial, trial_density
            points.append(point)
        return np.array(points[_WARM_UP:])

    def first_capital(self, point: Array, rng: np.random.Generator) -> float:
        """A draw of log capital in the first period, less its steady state."""
        _, mean, precision = log_posterior(point, *self._prior, self._data)
        return float(rng.normal(mean, precision**-0.5))
