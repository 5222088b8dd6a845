"""The parameters that are estimated, and coordinates in which they have no bounds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from ...numerics.arrays import Array
from ..errors import EstimationError
from .priors import JointPrior, Prior


@dataclass(frozen=True)
class Parameter:
    """`name` is a parameter; a shock or an observable, for its standard deviation; or
    "corr(e,u)". With no `start`, it starts at its prior's mean, or else at the model's value.

    As in Dynare, the bounds cut the prior off without renormalising it.
    """

    name: str
    start: float | None = None
    lower: float = -math.inf
    upper: float = math.inf
    prior: Prior | None = None


class Space:
    """Parameters with their starts, and bounds that include each prior's support."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters, self.names = tuple(parameters), [each.name for each in parameters]
        self.start = np.array([each.start for each in parameters], dtype=float)
        supports = [
            each.prior.support if each.prior else (-math.inf, math.inf) for each in parameters
        ]
        self.lower = np.array(
            [max(p.lower, s[0]) for p, s in zip(parameters, supports, strict=True)]
        )
        self.upper = np.array(
            [min(p.upper, s[1]) for p, s in zip(parameters, supports, strict=True)]
        )
        self._with_prior = [i for i, each in enumerate(parameters) if each.prior]
        self._prior = JointPrior([each.prior for each in parameters if each.prior])
        for each, low, high in zip(parameters, self.lower, self.upper, strict=True):
            if self.names.count(each.name) > 1 or not low < high:
                raise EstimationError(
                    f"'{each.name}' must be listed once, with a lower bound below its upper one."
                )
        self._floored, self._capped = np.isfinite(self.lower), np.isfinite(self.upper)
        self._both = self._floored & self._capped
        self._anchor = np.where(self._floored, self.lower, np.where(self._capped, self.upper, 0.0))
        self._width = np.where(
            self._both, self.upper - self._anchor, np.where(self._capped, -1.0, 1.0)
        )
        widths = [
            np.ptp(p.prior.quantile([0.16, 0.84])) / 2.0 if p.prior else 0.0 for p in parameters
        ]
        self.typical = np.where(widths, widths, np.maximum(np.abs(self.start), 0.01))

    def starting_at(self, x: Array) -> "Space":
        return Space([replace(p, start=float(v)) for p, v in zip(self.parameters, x, strict=True)])

    @property
    def without_prior(self) -> list[str]:
        return [each.name for each in self.parameters if each.prior is None]

    def log_prior(self, x: Array) -> Array:
        inside = ((self.lower <= x) & (x <= self.upper)).all(axis=-1)
        return np.where(inside, self._prior.logpdf(x[..., self._with_prior]), -np.inf)

    def prior_slopes(self, x: Array) -> Array:
        slopes = np.zeros_like(x)
        slopes[..., self._with_prior] = self._prior.slopes(x[..., self._with_prior])
        return slopes

    def prior_shares(self) -> Array:
        """Each prior's mass below its lower bound and below its upper one, as two rows."""
        ends = zip(self.parameters, self.lower, self.upper, strict=True)
        return np.array([p.prior.cdf([low, high]) for p, low, high in ends if p.prior]).T

    def require_possible(self, x: Array) -> None:
        for each, value, low, high in zip(self.parameters, x, self.lower, self.upper, strict=True):
            if not low <= value <= high or (each.prior and each.prior.logpdf(value) == -np.inf):
                raise EstimationError(
                    f"The start {each.name} = {value:g} has zero prior density: it must be inside "
                    f"{low:g} to {high:g}. Change it with --set, or in estimated_params."
                )

    def bounded(self, z: Array) -> tuple[Array, Array]:
        """The parameters at unbounded coordinates z, and their log Jacobian less `log_units`."""
        one_sided = self._floored ^ self._capped
        moved = np.where(
            self._both,
            expit(z),
            np.where(one_sided, np.exp(np.minimum(z, 300.0)), z * self.typical),
        )
        logs = np.where(self._both, -np.logaddexp(0.0, z) - np.logaddexp(0.0, -z), one_sided * z)
        return self._anchor + self._width * moved, logs.sum(axis=-1)

    @property
    def log_units(self) -> float:
        is_bounded = self._floored | self._capped
        return float(np.log(np.where(is_bounded, np.abs(self._width), self.typical)).sum())

    def stretch(self, z: Array) -> tuple[Array, Array]:
        """The derivatives in z of what `bounded` gives."""
        one_sided, share = self._floored ^ self._capped, expit(z)
        free = np.where(one_sided, np.exp(np.minimum(z, 300.0)), self.typical)
        slopes = np.where(self._both, share * expit(-z), free)
        return self._width * slopes, np.where(self._both, 1.0 - 2.0 * share, one_sided)

    def unbounded(self, x: Array, margin: float = 1e-6) -> Array:
        """The inverse of `bounded`. A value at a bound is first moved `margin` inside it."""
        u = (x - self._anchor) / self._width
        least = margin * np.minimum(self.typical / np.abs(self._width), 1.0)
        inside = np.clip(u, least, np.where(self._both, 1.0 - least, np.inf))
        logs = np.log(inside) - np.log1p(-inside * self._both)
        return np.asarray(np.where(self._floored | self._capped, logs, u / self.typical))
