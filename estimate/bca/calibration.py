"""The prototype economy's calibrated parameters."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...numerics.arrays import Array
from ..errors import EstimationError

# Elasticity of the price of capital with respect to the investment rate (BCKM).
CAPITAL_PRICE_ELASTICITY = 0.25
NAMES = ("alpha", "beta", "delta", "psi", "sigma", "gn", "gz", "a")


@dataclass(frozen=True)
class Calibration:
    """Parameters for one period of the data, be that a quarter or a year.

    Attributes
    ----------
    alpha : capital's share.
    beta : the discount factor.
    delta : the depreciation rate.
    psi : the weight on leisure.
    sigma : the curvature of utility.
    gn, gz : the growth rates of population and of technology.
    a : the adjustment cost is a/2 (x/k - b)^2 k, with b the steady state of x/k.
    g_in_levels : the government wedge is g and not log g, so that it may be zero or negative.
    """

    alpha: float
    beta: float
    delta: float
    psi: float
    sigma: float
    gn: float
    gz: float
    a: float
    g_in_levels: bool = False

    def __post_init__(self) -> None:
        ranges = {
            "alpha": (0.0 < self.alpha < 1.0, "between 0 and 1"),
            "beta": (self.beta > 0.0, "positive"),
            "delta": (0.0 <= self.delta <= 1.0, "from 0 to 1"),
            "psi": (self.psi > 0.0, "positive"),
            "sigma": (0.0 < self.sigma <= 100.0, "positive, and at most 100"),
            "gn": (abs(self.gn) < 0.5, "a rate for one period, such as 0.0025"),
            "gz": (abs(self.gz) < 0.5, "a rate for one period, such as 0.004"),
            "a": (self.a >= 0.0, "zero or positive"),
        }
        for name, (valid, wanted) in ranges.items():
            value = getattr(self, name)
            if not (valid and math.isfinite(value)):
                raise EstimationError(f"{name} is {value:g}, but must be {wanted}.")
        if self.growth - 1.0 + self.delta <= 0.0:
            raise EstimationError(
                f"With gn = {self.gn:g}, gz = {self.gz:g} and delta = {self.delta:g} the economy "
                "shrinks faster than capital wears out, so steady-state investment is not "
                "positive. Check the trend in the data, or set these values."
            )
        if self.beta_hat * (1.0 - self.delta) >= 1.0:
            raise EstimationError(
                f"With beta = {self.beta:g} the steady-state rental rate of capital is not "
                "positive. Lower beta."
            )

    @property
    def growth(self) -> float:
        """G = (1 + gn)(1 + gz)."""
        return (1.0 + self.gn) * (1.0 + self.gz)

    @property
    def beta_hat(self) -> float:
        """The discount factor of the detrended economy, beta (1 + gz)^-sigma."""
        return self.beta * math.pow(1.0 + self.gz, -self.sigma)

    @property
    def capital_persistence(self) -> float:
        """lambda = (1 - delta) / G, the weight of this period's capital in the next's."""
        return (1.0 - self.delta) / self.growth

    def with_elastic_adjustment_cost(self) -> Self:
        """Set a = 0.25 / (gn + gz + delta), BCKM's rule, which holds at any frequency."""
        return replace(self, a=CAPITAL_PRICE_ELASTICITY / (self.gn + self.gz + self.delta))

    def over(self, periods: float) -> Self:
        """The same economy with `periods` of these periods as one: 4 turns quarters to years."""
        longer = replace(
            self,
            beta=self.beta**periods,
            delta=1.0 - (1.0 - self.delta) ** periods,
            gn=(1.0 + self.gn) ** periods - 1.0,
            gz=(1.0 + self.gz) ** periods - 1.0,
        )
        ratio = (self.gn + self.gz + self.delta) / (longer.gn + longer.gz + longer.delta)
        return replace(longer, a=self.a * ratio)

    def to_dict(self) -> dict[str, float]:
        return {name: float(getattr(self, name)) for name in NAMES}

    def constants(self) -> Array:
        """The vector that the compiled kernels take."""
        tastes = [self.alpha, self.beta_hat, self.delta, self.psi, self.sigma]
        return np.array([*tastes, self.growth, self.a, self.g_in_levels], dtype=float)
