"""Economies whose exact solution is known. Nothing here calls a solver."""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array


@dataclass(frozen=True)
class BrockMirman:
    """Log utility and full depreciation (Brock and Mirman 1972). With risk or without, hours
    are constant and

        k = alpha beta k(-1)^alpha (exp(z) h)^(1-alpha) / (1 + gz),      z = rho z(-1) + e.
    """

    alpha: float
    beta: float
    rho: float
    psi: float = 2.0
    gn: float = 0.0
    gz: float = 0.0

    @property
    def hours(self) -> float:
        saving = self.alpha * self.beta * (1.0 + self.gn)
        return (1.0 - self.alpha) / (1.0 - self.alpha + self.psi * (1.0 - saving))

    @property
    def capital(self) -> float:
        return float(
            (self.alpha * self.beta / (1.0 + self.gz)) ** (1.0 / (1.0 - self.alpha)) * self.hours
        )

    def slopes(self) -> Array:
        """k's derivatives in k(-1), z(-1) and e, at the steady state."""
        on_z = (1.0 - self.alpha) * self.capital
        return np.array([self.alpha, self.rho * on_z, on_z])

    def curvature(self) -> Array:
        curvature = np.outer(self.slopes(), self.slopes()) / self.capital
        curvature[0, 0] -= self.alpha / self.capital
        return curvature

    def third_derivatives(self) -> Array:
        """The rule is a power of k(-1) times an exponential of the rest."""
        on_z = 1.0 - self.alpha
        rates, cube = np.array([1.0 / self.capital, self.rho * on_z, on_z]), np.empty((3, 3, 3))
        for cell in np.ndindex(cube.shape):
            falling = np.prod(self.alpha - np.arange(cell.count(0)))
            cube[cell] = self.capital * falling * rates[list(cell)].prod()
        return cube

    def path(self, shocks: Array, start: float) -> Array:
        """Capital at the end of each period."""
        capital, k, z = np.empty(len(shocks)), start, 0.0
        for t, shock in enumerate(shocks):
            z = self.rho * z + shock
            output = k**self.alpha * (np.exp(z) * self.hours) ** (1.0 - self.alpha)
            k = capital[t] = self.alpha * self.beta * output / (1.0 + self.gz)
        return capital

    def log_capital_variance(self, sigma: float) -> float:
        """log k is an AR(2) with roots alpha and rho."""
        a, r = self.alpha, self.rho
        return (
            ((1.0 - a) * sigma) ** 2
            * (1.0 + a * r)
            / ((1.0 - a * r) * (1.0 - a * a) * (1.0 - r * r))
        )


@dataclass(frozen=True)
class Burnside:
    """A claim to dividends whose growth x is AR(1) around `growth` (Burnside 1998).

    The price-dividend ratio solves v = beta E[exp(theta x') (1 + v')], and is the sum over i of
    beta^i exp(theta i growth + b_i (x - growth) + c_i sigma^2).
    """

    beta: float
    theta: float
    rho: float
    growth: float

    def _terms(self) -> tuple[Array, Array, Array]:
        i = np.arange(1, 5001)
        loadings = (
            self.theta * (1.0 - self.rho**i) / (1.0 - self.rho)
        )  # of a shock i - 1 periods old
        weights = (self.beta * np.exp(self.theta * self.growth)) ** i
        return weights, self.rho * loadings, 0.5 * np.cumsum(loadings**2)

    def derivative(self, order: int) -> float:
        """Of v in x, with no risk, at x = growth."""
        weights, b, _ = self._terms()
        return float(weights @ b**order)

    def risk_correction(self, sigma: float, order: int = 0) -> float:
        """The term in sigma^2 of v, or of its derivative in x."""
        weights, b, c = self._terms()
        return float(weights @ (c * b**order)) * sigma**2
