"""One round of one batch of walkers. It depends on its arguments alone."""

from collections import Counter
from typing import Any, NamedTuple, Protocol, cast

import numpy as np

from ...numerics.arrays import Array
from .hamiltonian import Dynamics, Experience, HamiltonianMove
from .proposal import Proposal

STEPS_A_ROUND, STEPS_WITH_GRADIENTS = 100, 50
GRADIENT_GAP = 2  # steps between the gradients that a round keeps


class Target(Protocol):
    """A picklable density, in whatever coordinates suit the sampler.

    It may also have `moves`, like a `Proposal`'s, to be used in their place. Or, if its
    `has_gradient` is true, `log_density_gradients` gives the density and its derivatives.
    """

    def log_density(self, z: Array, failures: Counter[str]) -> Array:
        """At each row; -inf, counted in `failures` by its cause, where there is none."""

    def natural(self, z: Array) -> Array:
        """The parameters that the coordinates stand for."""


class Task(NamedTuple):
    walkers: Array
    proposal: Proposal
    seed: tuple[int, ...]
    dynamics: Dynamics | None = None


class Round(NamedTuple):
    """`draws` and `log_density` are by step and walker, and once `joined` by ensemble first."""

    draws: Array
    log_density: Array
    acceptance: float
    failures: Counter[str]
    experience: Experience | None = None


def advance(target: Target, task: Task) -> Round:
    import emcee

    failures, hamiltonian, gradients = Counter[str](), None, []
    plain = getattr(target, "moves", task.proposal.moves)
    if task.dynamics:
        evaluate, plain = (
            cast(Any, target).log_density_gradients,
            task.proposal.moves_beside_gradient,
        )
        hamiltonian = HamiltonianMove(evaluate, task.proposal, task.dynamics, failures)
    moves = [(emcee.moves.MHMove(move), share) for move, share in plain()]
    sampler = emcee.EnsembleSampler(
        *task.walkers.shape,
        target.log_density,
        args=[failures],
        vectorize=True,
        moves=[*moves, (hamiltonian, 0.9)] if hamiltonian else moves,
    )
    random = np.random.RandomState(np.random.MT19937(np.random.SeedSequence(task.seed)))
    start = emcee.State(task.walkers, random_state=random.get_state())
    length = STEPS_WITH_GRADIENTS if hamiltonian else STEPS_A_ROUND
    steps = sampler.sample(start, iterations=length, skip_initial_state_check=True)
    for step, state in enumerate(steps, 1):
        if hamiltonian and step % GRADIENT_GAP == 0:
            gradients.append(hamiltonian.forces(state.coords).copy())
    acceptance = float(sampler.acceptance_fraction.mean())
    experience = Experience(np.array(gradients), hamiltonian.log_step) if hamiltonian else None
    return Round(sampler.get_chain(), sampler.get_log_prob(), acceptance, failures, experience)


def joined(batches: list[Round], ensembles: int) -> Round:
    """One round of every ensemble, from its batches in order."""

    def by_ensemble(parts: tuple[Array, ...]) -> Array:
        return np.array(
            [np.concatenate(own, axis=1) for own in np.split(np.array(parts), ensembles)]
        )

    draws, log_density, acceptance, failures, experiences = zip(*batches, strict=True)
    experience = None
    if experiences[0]:
        gradients, log_steps = zip(*experiences, strict=True)
        experience = Experience(by_ensemble(gradients), float(np.median(log_steps)))
    return Round(
        by_ensemble(draws),
        by_ensemble(log_density),
        float(np.mean(acceptance)),
        sum(failures, Counter()),
        experience,
    )
