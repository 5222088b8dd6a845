"""The log posterior, with every failure counted by its cause and turned to minus infinity."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ..numerics.arrays import Array
from ..solve import (
    IndeterminacyError,
    ModelError,
    NoStableSolutionError,
    RankError,
    SteadyStateError,
)
from ..solve.errors import listing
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


_STEP = 1e-6  # of forward differences, in unbounded coordinates
Result = TypeVar("Result")


def attempt(function: Callable[[Array], Result], x: Array, failures: Counter[str]) -> Result | None:
    """function(x); or None, counted by its cause."""
    try:
        with np.errstate(all="ignore"):
            return function(x)
    except (ModelError, EstimationError, np.linalg.LinAlgError) as error:
        failures[next(name for kind, name in _CAUSES if isinstance(error, kind))] += 1
        return None


def differences_notice(names: Sequence[str]) -> list[str]:
    text = f"There is no exact derivative in {listing(names)}, so finite differences stand in."
    return [text] if names else []


@dataclass(frozen=True, eq=False)
class Posterior:
    """Without `use_prior`, it is the likelihood within the bounds.

    `differenced` names the parameters that have no exact derivative; see `with_gradient_checked`.
    """

    likelihood: Likelihood
    space: Space
    use_prior: bool = True
    differenced: tuple[str, ...] = ()

    @property
    def has_gradient(self) -> bool:
        return not self.differenced

    def _priors(self, points: Array, failures: Counter[str]) -> Array:
        space = self.space
        if self.use_prior:
            values = space.log_prior(points)
        else:
            inside = ((space.lower <= points) & (points <= space.upper)).all(axis=1)
            values = np.where(inside, 0.0, -np.inf)
        if outside := int((values == -np.inf).sum()):
            failures["outside the prior"] += outside
        return values

    def values(self, points: Array, failures: Counter[str]) -> Array:
        """At each row of parameters."""
        values = self._priors(points, failures)
        for i in np.flatnonzero(values > -np.inf):
            found = attempt(self.likelihood, points[i], failures)
            values[i] += -np.inf if found is None else found
        return values

    def gradients(self, points: Array, failures: Counter[str]) -> tuple[Array, Array]:
        """The same, and the exact derivatives; nan where there is none."""
        if len(self.differenced) == points.shape[1]:
            return self.values(points, failures), np.full_like(points, np.nan)
        values, slopes = self._priors(points, failures), np.full_like(points, np.nan)
        for i in np.flatnonzero(values > -np.inf):
            value, slopes[i] = attempt(self.likelihood.gradient, points[i], failures) or (
                -np.inf,
                np.nan,
            )
            values[i] += value
        return values, slopes + self.space.prior_slopes(points) if self.use_prior else slopes

    def __call__(self, point: Array) -> float:
        return float(self.values(point[None], Counter())[0])

    def ascent(self, z: Array) -> tuple[float, Array]:
        """The value at unbounded coordinates, with no Jacobian, and its derivatives in those. One
        that is not exact is a difference, and is zero if the value ends on both sides."""
        (level,), (slopes,) = self.gradients(self.natural(z[None]), Counter())
        slopes = slopes * self.space.stretch(z)[0]
        for step in (_STEP, -_STEP) if level > -np.inf else ():
            if (missing := ~np.isfinite(slopes)).any():
                moved = self.natural(z + step * np.eye(len(z))[missing])
                slopes[missing] = (self.values(moved, Counter()) - level) / step
        return float(level), np.where(np.isfinite(slopes), slopes, 0.0)

    def with_gradient_checked(self) -> "Posterior":
        """With `differenced` as found near the start. If a difference there contradicts the exact
        derivatives, as at a kink or where the steady state is open, none of those is used."""
        space = self.space
        z = space.unbounded(space.start, margin=1e-2)
        x = self.natural(z) if self(self.natural(z)) > -np.inf else space.start
        slopes = self.gradients(x[None], Counter())[1][0]
        is_exact = np.isfinite(slopes)
        move = is_exact * np.cos(2.4 * np.arange(len(x))) * space.stretch(z)[0]
        parts = move[is_exact] * slopes[is_exact]
        for step in (1e-4, 1e-6) if is_exact.any() else ():
            up, down = self.values(x + np.outer([step, -step], move), Counter()).tolist()
            gap = abs((up - down) / (2.0 * step) - parts.sum())
            if not gap < np.inf or gap <= 1e-4 * (1.0 + np.abs(parts).sum()):
                break
        else:
            is_exact[:] = False
        return replace(self, differenced=tuple(np.array(space.names)[~is_exact].tolist()))

    def log_density(self, z: Array, failures: Counter[str]) -> Array:
        """In unbounded coordinates, for the sampler."""
        points, jacobian = self.space.bounded(z)
        return self.values(points, failures) + jacobian

    def log_density_gradients(self, z: Array, failures: Counter[str]) -> tuple[Array, Array]:
        (points, jacobian), (stretch, jacobian_slopes) = (
            self.space.bounded(z),
            self.space.stretch(z),
        )
        values, slopes = self.gradients(points, failures)
        return values + jacobian, slopes * stretch + jacobian_slopes

    def natural(self, z: Array) -> Array:
        return self.space.bounded(z)[0]
