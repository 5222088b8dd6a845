"""What is assumed about the wedge process, where a few decades of data say little."""

import math
from dataclasses import dataclass
from typing import Self

PRIORS = ("tight", "flat")


@dataclass(frozen=True)
class WedgePrior:
    """By default flat, which gives plain maximum likelihood.

    Attributes
    ----------
    steady : the logs of steady-state y, x, h and g are normal about the logs of their sample
        means, with this standard deviation.
    dynamics : the entries of Q^-1 P Q - rho I are normal about zero, with this standard deviation.
        rho is the mean of P's roots, and is free. So wedges are taken to be about equally
        persistent and to say little about each other's future, whatever their units or order.
    corrects_bias : weight P by 1 / (prod_i (1 - r_i) prod_{i <= j} (1 - r_i r_j)), where r are its
        roots times T / (T + 1). A fitted VAR is less persistent than the truth, and the gradient
        of this weight's log cancels that bias to order 1/T. It is for bands: a mode would run to
        the bound on the roots.
    temper : the power to which a sampler raises the likelihood and that weight. Below 1, it allows
        for the linear model's being only an approximation.
    """

    steady: float = math.inf
    dynamics: float = math.inf
    corrects_bias: bool = False
    temper: float = 1.0

    @classmethod
    def tight(cls, periods_a_year: int) -> Self:
        """The default for the estimate. `python -m benchmarks recovery` is its evidence."""
        return cls(steady=0.02, dynamics=0.05 / periods_a_year)

    def for_bands(self) -> "WedgePrior":
        """An estimate gains from more shrinkage than a band can bear, which must hold the truth."""
        if self == FLAT:
            return self
        return WedgePrior(self.steady, 4.0 * self.dynamics, corrects_bias=True, temper=2.0 / 3.0)


FLAT = WedgePrior()
