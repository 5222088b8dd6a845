"""A move along the gradient: one leapfrog step, with a momentum that lasts from step to step.

This is Horowitz's (1991) generalised Hamiltonian Monte Carlo. A rejection turns the momentum round,
so the uniform number that decides drifts slowly, and rejections come in bunches (Neal 2020). Each
step costs one gradient, and other moves may come between any two.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Array
from .proposal import Proposal

Gradients = Callable[[Array, Counter[str]], tuple[Array, Array]]
_REJECTION = 0.11  # the share that the step's length aims at
_MEMORY = 3.0  # how far a momentum lasts, in standard deviations
_CLIFF = 15.0  # times a derivative's median size; ten standard deviations of a normal one


class Experience(NamedTuple):
    """What a round tells of the dynamics: the gradients at some of its draws, laid out as those
    are; and the log of the step that would have given the wanted share of rejections."""

    gradients: Array
    log_step: float


def _stiffness(factor: Array, gradients: Array) -> float:
    """A leapfrog step's error grows as the cube of its length times this (Beskos et al. 2013)."""
    white = gradients @ factor
    return float(np.mean(np.linalg.eigvalsh(white.T @ white / len(white)) ** 3) ** (1.0 / 6.0))


def _are_usual(gradients: Array) -> NDArray[np.bool_]:
    """One walker on a cliff would otherwise decide the metric."""
    typical = np.median(np.abs(gradients), axis=0)
    return np.asarray((np.abs(gradients) <= _CLIFF * typical).all(axis=1) | (not typical.all()))


def _kicks(steps: Array, forces: Array, factors: Array) -> Array:
    """Half a step's change in momentum; limited, so that a walker on a cliff can slide down it."""
    kicks = 0.5 * steps * (forces[:, None] @ factors)[:, 0]
    sizes = np.sqrt((kicks**2).sum(axis=1, keepdims=True))
    return np.asarray(kicks / np.maximum(sizes / (2.0 + kicks.shape[1] ** 0.5), 1.0))


def _metric(draws: Array, gradients: Array, guess: Array) -> Array:
    """A factor of the geometric mean of the draws' covariance and the inverse of the gradients'.

    For a normal law that is exact from however little of it has been seen. The few directions in
    which the draws spread much further are the slow ones, and are stretched. The `guess` counts as
    a few draws.
    """
    size, weight = len(guess), 3.0 / (3.0 + len(draws))
    spread, curvature = (
        (1.0 - weight) * np.atleast_2d(np.cov(rows.T)) + weight**2 * np.eye(size)
        for rows in (np.linalg.solve(guess, draws.T).T, gradients @ guess)
    )
    root = np.linalg.cholesky(curvature)
    variances, axes = np.linalg.eigh(root.T @ spread @ root)
    widths = np.sqrt(np.abs(variances))
    widths *= np.clip(widths / (1.25 * np.median(widths)), 1.0, 2.0)
    return np.asarray(guess @ np.linalg.solve(root.T, axes * np.sqrt(widths)))


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A factor of the metric for each of the proposal's components, and the step in its units.

    While `tuning`, each batch adapts the step as it goes, so its draws must be thrown away.
    """

    factors: Array
    step: float
    tuning: bool = False

    @classmethod
    def guessed(cls, factors: Array) -> "Dynamics":
        return cls(factors, 0.8 * factors.shape[-1] ** (-1.0 / 6.0), tuning=True)

    def adapted(
        self, homes: Array, draws: Array, gradients: Array, log_steps: Sequence[float]
    ) -> "Dynamics":
        """From guessed dynamics, rows with their components, and each round's `log_step`.

        A learned metric is scaled to a stiffness of one, so that a step carries over to the next.
        """
        factors, stiffness = self.factors.copy(), []
        for k, guess in enumerate(self.factors):
            if (own := homes == k).any():
                own[own] = _are_usual(gradients[own])
            if own.sum() > 2 * len(guess) + 10:
                factor = _metric(draws[own], gradients[own], guess)
                factors[k] = factor / max(_stiffness(factor, gradients[own]), 1e-3)
                stiffness.append(_stiffness(guess, gradients[own]))
        if len(log_steps) > 1:
            step = math.exp(np.mean(log_steps[max(len(log_steps) // 2, 1) :]))
        else:
            step = math.exp(log_steps[0]) * max(stiffness, default=1.0)
            step = min(max(step, 0.3 * self.step), 1.2 * self.step)
        return Dynamics(factors, step)


class HamiltonianMove:
    """For emcee. It keeps each walker's momentum, and the gradient where it last stood."""

    def __init__(
        self, gradients: Gradients, proposal: Proposal, dynamics: Dynamics, failures: Counter[str]
    ) -> None:
        self._evaluate, self._proposal, self._dynamics = gradients, proposal, dynamics
        self._failures, self._step = failures, dynamics.step
        self._places = self._forces = self._momenta = self._levels = np.zeros(0)
        self._rejections: list[float] = []

    def _density_and_force(self, z: Array) -> tuple[Array, Array]:
        # Any force that depends on the place alone leaves the move exact.
        values, slopes = self._evaluate(z, self._failures)
        return values, np.where(abs(slopes) < 1e100, slopes, 0.0)

    def forces(self, z: Array) -> Array:
        """The gradient at each walker; evaluated again only where another move has taken one."""
        if not self._places.size:
            self._places, self._forces = np.full_like(z, np.nan), np.zeros_like(z)
        if (moved := (z != self._places).any(axis=1)).any():
            self._places[moved], self._forces[moved] = (
                z[moved],
                self._density_and_force(z[moved])[1],
            )
        return self._forces

    def propose(self, model: Any, state: Any) -> tuple[Any, Array]:
        z, random = state.coords, model.random
        if not self._momenta.size:
            self._momenta, self._levels = random.randn(*z.shape), random.uniform(-1.0, 1.0, len(z))
        # Now and then a much shorter step frees a walker from a place that is unusually stiff.
        # Otherwise the step is constant, so that its errors cancel along a path.
        is_short, share = random.rand(2, len(z), 1)
        steps = self._step * np.where(is_short < 0.04, 10.0**-share, 1.0)
        kept = np.exp(-steps / _MEMORY)
        before = kept * self._momenta + np.sqrt(1.0 - kept**2) * random.randn(*z.shape)
        homes, chance = self._proposal.homes(z, random)
        factors = self._dynamics.factors[homes]

        after = before + _kicks(steps, self.forces(z), factors)
        drawn = z + steps * (factors @ after[:, :, None])[:, :, 0]
        values, forces = self._density_and_force(drawn)
        after += _kicks(steps, forces, factors)
        gain = values - state.log_prob + 0.5 * (before**2 - after**2).sum(axis=1)
        self._learn(gain[values > -np.inf])
        gain += self._proposal.log_chance(drawn, homes) - chance

        levels = (self._levels + 1.0 + 0.5 * self._step / _MEMORY) % 2.0 - 1.0
        accepted = np.log(abs(levels) + 1e-300) < gain
        levels[accepted] *= np.exp(-gain[accepted])
        self._momenta, self._levels = np.where(accepted[:, None], after, -before), levels
        z[accepted] = self._places[accepted] = drawn[accepted]
        state.log_prob[accepted], self._forces[accepted] = values[accepted], forces[accepted]
        return state, accepted

    def _learn(self, gains: Array) -> None:
        """A step to where there is no density says nothing of the leapfrog's error."""
        if gains.size or self._dynamics.tuning:
            share = -np.expm1(np.minimum(gains, 0.0)).mean() if gains.size else 1.0
            self._rejections.append(float(share))
            if self._dynamics.tuning:
                self._step *= math.exp((_REJECTION - share) * 6.0 / (6.0 + len(self._rejections)))

    @property
    def log_step(self) -> float:
        """Rejections grow as the cube of the step."""
        if self._dynamics.tuning or not self._rejections:
            return math.log(self._step)
        ratio = _REJECTION / max(float(np.mean(self._rejections)), 0.02)
        return min(math.log(self._step) + math.log(ratio) / 3.0, 0.5)
