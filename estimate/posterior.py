"""The log posterior, with every failure counted by its cause and turned to minus infinity."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array
from ..solve import (
    IndeterminacyError,
    ModelError,
    NoStableSolutionError,
    RankError,
    SteadyStateError,
)
from .errors import EstimationError
from .inputs.parameters import Space
from .likelihood import Likelihood, NotStationaryError, SingularityError

_CAUSES = (
    (SteadyStateError, "no steady state"),
    (IndeterminacyError, "indeterminacy"),
    (NoStableSolutionError, "no stable solution"),
    (RankError, "rank failure"),
    (NotStationaryError, "not stationary"),
    (SingularityError, "stochastic singularity"),
    (np.linalg.LinAlgError, "numerical failure"),
    (ValueError, "parameters refused"),
)


@dataclass(frozen=True, eq=False)
class Posterior:
    """Without `use_prior`, it is the likelihood within the bounds."""

    likelihood: Likelihood
    space: Space
    use_prior: bool = True

    def values(self, points: Array, failures: Counter[str]) -> Array:
        """At each row of parameters."""
        values = self.space.log_prior(points)
        if not self.use_prior:
            values = np.where(
                ((self.space.lower <= points) & (points <= self.space.upper)).all(axis=1),
                0.0,
                -np.inf,
            )
        for i, point in enumerate(points):
            if values[i] == -np.inf:
                failures["outside the prior"] += 1
                continue
            try:
                with np.errstate(all="ignore"):
                    values[i] += self.likelihood(point)
            except (ModelError, EstimationError, np.linalg.LinAlgError) as error:
                failures[next(name for kind, name in _CAUSES if isinstance(error, kind))] += 1
                values[i] = -np.inf
        return values

    def __call__(self, point: Array) -> float:
        return float(self.values(point[None], Counter())[0])

    def log_density(self, z: Array, failures: Counter[str]) -> Array:
        """In unbounded coordinates, for the sampler."""
        points, jacobian = self.space.bounded(z)
        return self.values(points, failures) + jacobian

    def natural(self, z: Array) -> Array:
        return self.space.bounded(z)[0]
