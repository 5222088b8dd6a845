"""One round of one batch of walkers. It depends on its arguments alone."""

from collections import Counter
from typing import NamedTuple, Protocol

import numpy as np

from ...numerics.arrays import Array
from .proposal import Proposal

STEPS_A_ROUND = 100


class Target(Protocol):
    """A picklable density, in whatever coordinates suit the sampler.

    It may also have `moves`, like a `Proposal`'s, to be used in their place.
    """

    def log_density(self, z: Array, failures: Counter[str]) -> Array:
        """At each row; -inf, counted in `failures` by its cause, where there is none."""

    def natural(self, z: Array) -> Array:
        """The parameters that the coordinates stand for."""


class Task(NamedTuple):
    walkers: Array
    proposal: Proposal
    seed: tuple[int, ...]


class Round(NamedTuple):
    """`draws` and `log_density` are by step and walker, and once `joined` by ensemble first."""

    draws: Array
    log_density: Array
    acceptance: float
    failures: Counter[str]


def advance(target: Target, task: Task) -> Round:
    import emcee

    failures = Counter[str]()
    sampler = emcee.EnsembleSampler(
        *task.walkers.shape,
        target.log_density,
        args=[failures],
        vectorize=True,
        moves=[
            (emcee.moves.MHMove(move), share)
            for move, share in getattr(target, "moves", task.proposal.moves)()
        ],
    )
    random = np.random.RandomState(np.random.MT19937(np.random.SeedSequence(task.seed)))
    start = emcee.State(task.walkers, random_state=random.get_state())
    sampler.run_mcmc(start, STEPS_A_ROUND, skip_initial_state_check=True)
    acceptance = float(sampler.acceptance_fraction.mean())
    return Round(sampler.get_chain(), sampler.get_log_prob(), acceptance, failures)


def joined(batches: list[Round], ensembles: int) -> Round:
    """One round of every ensemble, from its batches in order."""

    def by_ensemble(parts: tuple[Array, ...]) -> Array:
        return np.array(
            [np.concatenate(own, axis=1) for own in np.split(np.array(parts), ensembles)]
        )

    draws, log_density, acceptance, failures = zip(*batches, strict=True)
    return Round(
        by_ensemble(draws),
        by_ensemble(log_density),
        float(np.mean(acceptance)),
        sum(failures, Counter()),
    )
