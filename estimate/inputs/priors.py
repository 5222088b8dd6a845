"""Priors, stated as in Dynare: a shape, a mean, a standard deviation and perhaps two ends.

Three of Dynare's quirks are not followed, so that the stated mean and ends always mean what they
say: a normal's ends truncate it, and a shift applies fully to an inverse gamma and a Weibull.
`from_file` restates such a prior when Dynare's numbers are asked for.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import brentq

from ...numerics.arrays import Array
from ..errors import EstimationError


@dataclass(frozen=True)
class Prior:
    """`shape` is beta, gamma, normal, inv_gamma (of type 1: its square is inverse gamma),
    inv_gamma2, uniform or weibull. `lower` and `upper` are the ends of a beta, a uniform or a
    truncated normal; for the others `lower` is a shift. A uniform needs only its ends.
    """

    shape: str
    mean: float | None = None
    sd: float | None = None
    lower: float | None = None
    upper: float | None = None
    support: tuple[float, float] = field(init=False, repr=False)
    _terms: tuple[float, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        try:
            support, terms = self._derived()
        except (ArithmeticError, TypeError, ValueError):
            raise EstimationError(
                f"There is no {self.shape} prior with mean {self.mean}, standard deviation "
                f"{self.sd} and ends {self.lower}, {self.upper}. The mean must be inside the "
                "support, and a beta's variance below (mean - lower)(upper - mean)."
            ) from None
        object.__setattr__(self, "support", support)
        object.__setattr__(self, "_terms", terms)

    def _derived(self) -> tuple[tuple[float, float], tuple[Any, ...]]:
        """The support, and the terms (origin, scale, a, b, power, constant) of the log density

            constant + a log u + b log(1 - u) - u^power,     u = (x - origin) / scale.

        A power of 0 drops its term.
        """
        shape, mean, sd = self.shape, _given(self.mean, math.nan), _given(self.sd, math.nan)
        if shape == "uniform":
            low, high = (
                _given(self.lower, mean - sd * 3**0.5),
                _given(self.upper, mean + sd * 3**0.5),
            )
            _require(high - low, math.inf)
            return (low, high), (low, high - low, 0.0, 0.0, 0.0, -math.log(high - low))
        _require(sd, math.inf if not shape.startswith("inv_gamma") else math.nan)
        if shape == "normal":
            low, high = _given(self.lower, -math.inf), _given(self.upper, math.inf)
            mass = _require(special.ndtr((high - mean) / sd) - special.ndtr((low - mean) / sd))
            constant: Any = -math.log(mass * sd * math.sqrt(math.tau))
            return (low, high), (mean, sd * 2**0.5, 0.0, 0.0, 2.0, constant)
        low = _given(self.lower, 0.0)
        mean = _require(mean - low, math.inf)
        if shape == "beta":
            width = _given(self.upper, 1.0) - low
            size = _require(mean * (width - mean) / sd**2 - 1.0)
            a, b = size * mean / width, size * (1.0 - mean / width)
            constant = -special.betaln(a, b) - math.log(width)
            return (low, low + width), (low, width, a - 1.0, b - 1.0, 0.0, constant)
        # The rest are generalised gammas: u^power is gamma distributed, with shape k.
        spread = math.log1p((sd / mean) ** 2)
        if shape == "gamma":
            power, k = 1.0, (mean / sd) ** 2
        elif shape == "inv_gamma2":
            power, k = -1.0, 2.0 + (mean / sd) ** 2
        elif shape in ("inv_gamma", "inv_gamma1"):
            power, k = -2.0, 1.0
            if sd < math.inf:
                k += math.exp(brentq(_inverse_gamma_gap, -60.0, 25.0, (spread,), xtol=1e-14))
        elif shape == "weibull":
            power, k = 1.0 / brentq(_weibull_gap, 1e-6, 100.0, (spread,), xtol=1e-15), 1.0
        else:
            raise ValueError
        scale = mean / special.poch(k, 1.0 / power)
        constant = math.log(abs(power) / scale) - math.lgamma(k)
        return (low, math.inf), (low, scale, k * power - 1.0, 0.0, power, constant)

    def logpdf(self, x: ArrayLike) -> Array:
        return JointPrior([self]).logpdf(np.asarray(x, dtype=float)[..., None])

    def quantile(self, share: ArrayLike) -> Array:
        origin, scale, a, b, power, _ = self._terms
        q = np.asarray(share, dtype=float)
        if self.shape == "normal":
            low, high = special.ndtr((np.array(self.support) - origin) / scale * 2**0.5)
            u = special.ndtri(low + q * (high - low)) / 2**0.5
        elif power == 0.0:
            u = special.betaincinv(a + 1.0, b + 1.0, q)
        else:
            u = special.gammaincinv((a + 1.0) / power, q if power > 0.0 else 1.0 - q) ** (
                1.0 / power
            )
        return np.asarray(origin + scale * u)

    def cdf(self, x: ArrayLike) -> Array:
        origin, scale, a, b, power, _ = self._terms
        u = (np.clip(x, *self.support) - origin) / scale
        if self.shape == "normal":
            low, high = special.ndtr((np.array(self.support) - origin) / scale * 2**0.5)
            return np.asarray((special.ndtr(u * 2**0.5) - low) / (high - low))
        if power == 0.0:
            return np.asarray(special.betainc(a + 1.0, b + 1.0, np.minimum(u, 1.0)))
        with np.errstate(divide="ignore", over="ignore"):
            share = special.gammainc if power > 0.0 else special.gammaincc
            return np.asarray(share((a + 1.0) / power, u**power))

    @property
    def is_unbounded(self) -> bool:
        """Whether the density rises without limit at an end of its support."""
        _, _, a, b, power, _ = self._terms
        return power >= 0.0 and min(a, b) < -1e-12

    def __str__(self) -> str:
        numbers = self.support if self.shape == "uniform" else (self.mean, self.sd)
        return f"{self.shape}({numbers[0]:g}, {numbers[1]:g})"


def _given(value: float | None, default: float) -> float:
    return default if value is None else value


def _require(value: float, excluded: float = math.nan) -> float:
    if not value > 0.0 or value == excluded:
        raise ValueError
    return float(value)


def _inverse_gamma_gap(log_excess: float, spread: float) -> float:
    """log(E x^2 / (E x)^2) - spread, at shape 1 + exp(log_excess)."""
    return -log_excess - 2.0 * math.log(special.poch(1.0 + math.exp(log_excess), -0.5)) - spread


def _weibull_gap(root: float, spread: float) -> float:
    """The same, at power 1 / root."""
    return math.lgamma(1.0 + 2.0 * root) - 2.0 * math.lgamma(1.0 + root) - spread


class JointPrior:
    """Independent priors, evaluated together on the last axis."""

    def __init__(self, priors: Sequence[Prior]) -> None:
        self._terms = np.array([prior._terms for prior in priors]).reshape(-1, 6).T
        self._lower, self._upper = np.array([prior.support for prior in priors]).reshape(-1, 2).T

    def logpdf(self, x: Array) -> Array:
        origin, scale, a, b, power, constant = self._terms
        u = (x - origin) / scale
        with np.errstate(all="ignore"):
            terms = (
                constant + special.xlogy(a, u) + special.xlog1py(b, -u) - (power != 0.0) * u**power
            )
        inside = (self._lower <= x) & (x <= self._upper) & (terms < np.inf)
        return np.asarray(np.where(inside, terms, -np.inf).sum(axis=-1))

    def slopes(self, x: Array) -> Array:
        """The log density's derivatives, inside the support."""
        origin, scale, a, b, power, _ = self._terms
        u = (x - origin) / scale
        with np.errstate(all="ignore"):
            terms = (a, a / u), (b, -b / (1.0 - u)), (power, -power * u ** (power - 1.0))
        return np.asarray(sum(np.where(weight != 0.0, term, 0.0) for weight, term in terms) / scale)
