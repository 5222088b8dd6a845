"""One component of a posterior, as far as it has been learned, and the moves that stay on it.

A move takes walkers, straightened, and gives proposals with their log Hastings ratios.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...numerics.arrays import Array
from .ridge_transform import Ridge, find_ridges, straightened

_ARCHIVE = 400  # past draws that differential evolution takes its differences from
_DOUBT = 0.1  # the variance, before any draw, of the log of a variance in the first guess


def _principal(rows: Array, guess: Array) -> tuple[Array, Array, float]:
    """The draws' variances and directions beside the guess, and how many draws they are worth."""
    white = rows @ np.linalg.inv(guess).T
    variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(white.T)))
    variances = np.maximum(variances, 1e-12 * variances.max() + 1e-30)
    jumps = (np.diff(white, axis=0) @ directions) ** 2 / variances
    return variances, directions, 1.0 + jumps.sum() / (2.0 * len(guess))


@dataclass(frozen=True, eq=False)
class MixtureComponent:
    """Once `ridges` are removed, a Student t about `centre` with the Cholesky factor `factor`.

    `archive` holds past draws, and `attention` each coordinate's share of the sliding moves.
    """

    centre: Array
    factor: Array
    archive: Array | None = None
    attention: Array | None = None
    ridges: Sequence[Ridge] = ()
    freedom: float = 8.0  # a sampler's tails must be heavier than the posterior's

    def adapted(self, rows: Array) -> Self:
        """By draws, in the order in which each walker made them.

        In many dimensions a short past gives a noisy covariance. So this one's stands as far as
        the two differ by no more than noise would (Marchenko and Pastur 1967).
        """
        if len(rows) < 48:
            return self
        ridges = find_ridges(rows, _principal(rows, self.factor)[2])
        rows = straightened(rows, ridges)
        variances, directions, effective = _principal(rows, self.factor)
        noise = len(self.centre) / effective
        usual = np.clip(variances, max(1.0 - noise**0.5, 0.0) ** 2, (1.0 + noise**0.5) ** 2)
        variances /= usual ** (1.0 if noise >= 1.0 else noise / (noise + _DOUBT))
        upper = np.linalg.qr((self.factor @ directions * np.sqrt(variances)).T)[1]
        means = np.array([part.mean(axis=0) for part in np.array_split(rows, 48)])
        slowness = (means.var(axis=0) / (rows.var(axis=0) + 1e-300)) ** 3 + 1e-30
        attention = slowness / slowness.sum()
        attention[[ridge.coordinate for ridge in ridges[:1]]] += 1.0
        return type(self)(
            rows.mean(axis=0),
            upper.T * np.sign(np.diag(upper)),
            rows[np.linspace(0, len(rows) - 1, min(len(rows), _ARCHIVE)).astype(int)],
            attention / attention.sum(),
            ridges,
        )

    @cached_property
    def _whiten(self) -> Array:
        return np.asarray(np.linalg.inv(self.factor).T)

    @cached_property
    def log_volume(self) -> float:
        return float(np.log(np.diag(self.factor)).sum())

    def white(self, z: Array) -> Array:
        return (z - self.centre) @ self._whiten

    def _spread(self, z: Array) -> Array:
        return np.asarray(self.freedom + (self.white(z) ** 2).sum(axis=1))

    @property
    def log_constant(self) -> float:
        """What `log_density` lacks."""
        size, freedom = len(self.centre), self.freedom
        gammas = math.lgamma(0.5 * (freedom + size)) - math.lgamma(0.5 * freedom)
        return gammas + 0.5 * (freedom * math.log(freedom) - size * math.log(math.pi))

    def log_density(self, z: Array) -> Array:
        """Up to a constant that all components share."""
        power = -0.5 * (self.freedom + z.shape[1])
        return np.asarray(power * np.log(self._spread(z)) - self.log_volume)

    def draw(self, count: int, random: Any) -> Array:
        mixing = np.sqrt(self.freedom / random.chisquare(self.freedom, (count, 1)))
        noise = random.standard_normal((count, len(self.centre)))
        return np.asarray(self.centre + mixing * noise @ self.factor.T)

    def part_way(self, z: Array, random: Any) -> tuple[Array, Array]:
        """Toward an independent draw: a Crank-Nicolson step that keeps the same t."""
        step = 0.02 + 0.88 * random.random_sample((len(z), 1))
        mixing = np.sqrt(self._spread(z) / random.chisquare(self.freedom + z.shape[1], len(z)))
        noise = mixing[:, None] * random.standard_normal(z.shape) @ self.factor.T
        drawn = self.centre + np.sqrt(1.0 - step**2) * (z - self.centre) + step * noise
        return drawn, self.log_density(z) - self.log_density(drawn)

    def differential(self, z: Array, random: Any) -> tuple[Array, Array]:
        """Along the difference of two past draws (ter Braak and Vrugt 2008)."""
        past = self.draw(_ARCHIVE, random) if self.archive is None else self.archive
        first, second = past[random.randint(len(past), size=(2, len(z)))]
        step = 2.38 / np.sqrt(2.0 * z.shape[1]) * 10.0 ** random.uniform(-0.7, 0.1, (len(z), 1))
        return z + step * (first - second), np.zeros(len(z))

    def slide(self, z: Array, random: Any) -> tuple[Array, Array]:
        """A long step in one slow coordinate, which the rest follow. This travels down a ridge."""
        rows = self.factor[random.choice(z.shape[1], len(z), p=self.attention)]
        directions = rows @ self.factor.T / np.linalg.norm(rows, axis=1, keepdims=True)
        step = random.standard_normal((len(z), 1)) * 10.0 ** random.uniform(-0.2, 0.5, (len(z), 1))
        return z + step * directions, np.zeros(len(z))
