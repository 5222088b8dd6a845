"""Run the ensembles round by round, until the second half of their draws meets the goal.

The proposal is learned from the first half of the run alone, which is thrown away. Given that, the
ensembles are independent Markov chains. Within a round the walkers do not interact, so batches of
them can run anywhere.
"""

import hashlib
import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...numerics.arrays import Array
from ..errors import EstimationError
from ..parallel.progress import Progress, silent
from ..parallel.runner import Runner
from .chain import Chain, Goal, diagnose
from .checkpoint import Checkpoint, Start
from .mixture_component import MixtureComponent
from .proposal import Proposal
from .rounds import STEPS_A_ROUND, Round, Target, Task, advance, joined

_FIRST_CHECK, _GROWTH = 4, 1.2  # rounds; diagnostics are dear, so they are made ever less often
_ROUNDS_APART = 6
_MOST_KEPT = 2000  # steps of each walker; a longer run is thinned

# Gives the modes, each with a factor of a rough covariance. The ensembles start at them in turn.
Centres = Callable[[], Sequence[tuple[Array, Array]]]


@dataclass(frozen=True)
class Shape:
    """Each ensemble has `batches` of `walkers`. A very cheap density is best served by one."""

    batches: int = 2
    walkers: int = 6


def _scatter(
    target: Target, centre: Array, factor: Array, count: int, rng: np.random.Generator
) -> Array:
    """Walkers that all have a density. One that has none is drawn again, nearer the centre."""
    walkers, waiting = np.tile(centre, (count, 1)), np.ones(count, dtype=bool)
    for spread in 0.85 ** np.arange(120):
        noise = rng.standard_normal((waiting.sum(), len(centre)))
        walkers[waiting] = centre + spread * noise @ factor.T
        waiting[waiting] = ~np.isfinite(target.log_density(walkers[waiting], Counter()))
        if not waiting.any():
            return walkers
    raise EstimationError(
        "No start for the walkers was found: the posterior is zero near its mode."
    )


def _steps(rounds: list[Array], most: int = _MOST_KEPT) -> Array:
    """Joined along the steps, and thinned."""
    stride = math.ceil(len(rounds) * STEPS_A_ROUND / most)
    firsts = (-STEPS_A_ROUND * i % stride for i in range(len(rounds)))
    parts = [each[:, first::stride] for each, first in zip(rounds, firsts, strict=True)]
    return np.concatenate(parts, axis=1)


def _tasks(start: Start, history: list[Round], shape: Shape, seed: int) -> list[Task]:
    components = list(map(MixtureComponent, start.centres, start.factors))
    proposal = Proposal(components, np.full(len(components), 1.0 / len(components)))
    number, walkers = len(history), start.walkers
    if history:
        past = _steps([each.draws for each in history[number // 8 : max(number // 2, 1)]], 600)
        walkers, proposal = history[-1].draws[:, -1], proposal.adapted(np.concatenate(past, axis=1))
    # Walkers would desert a component whose first guess is poor, and it would never be learned.
    proposal = replace(proposal, apart=len(components) > 1 and number < _ROUNDS_APART)
    return [
        Task(batch, proposal, (seed, i, j, number + 1))
        for i, ensemble in enumerate(walkers)
        for j, batch in enumerate(np.split(ensemble, shape.batches))
    ]


def _chain(
    target: Target, names: Sequence[str], history: list[Round], goal: Goal, cost: int
) -> Chain:
    kept = history[len(history) // 2 :]
    draws = target.natural(_steps([each.draws for each in kept]))
    failures = sum((each.failures for each in history), Counter[str]())
    return Chain(
        draws,
        _steps([each.log_density for each in kept]),
        diagnose(draws, names),
        goal,
        len(history) * cost,
        float(np.mean([each.acceptance for each in kept])),
        dict(sorted((+failures).items())),
    )


def checkpoint(
    folder: Path | None, identity: str, names: Sequence[str], seed: int, goal: Goal, shape: Shape
) -> Checkpoint:
    run = (
        identity,
        list(names),
        seed,
        goal.ensembles,
        shape.batches * shape.walkers,
        shape.batches,
    )
    return Checkpoint(folder, hashlib.sha256(repr(run).encode()).hexdigest())


def sample(
    target: Target,
    names: Sequence[str],
    centres: Centres,
    *,
    seed: int,
    goal: Goal | None = None,
    shape: Shape | None = None,
    runner: Runner | None = None,
    folder: Path | None = None,
    identity: str = "",
    progress: Progress = silent,
) -> Chain:
    """With `folder`, a run that was stopped goes on, to the same draws as an unbroken one.

    `identity` stands for the target, so that another's chain is not taken up.
    """
    goal, shape, runner = goal or Goal(), shape or Shape(), runner or Runner()
    stored = checkpoint(folder, identity, names, seed, goal, shape)
    with stored.held():
        begun = stored.start()
        if begun is None:
            begun = _start(target, centres, goal.ensembles, shape.batches * shape.walkers, seed)
            stored.save_start(begun)
        chain = _rounds(target, names, begun, stored, seed, goal, shape, runner, progress)
    return replace(chain, versions=dict(Counter(stored.versions)))


def _start(target: Target, centres: Centres, ensembles: int, count: int, seed: int) -> Start:
    found = centres()
    walkers = [
        _scatter(target, *found[i % len(found)], count, np.random.default_rng([seed, i]))
        for i in range(ensembles)
    ]
    centres_found, factors = map(np.array, zip(*found, strict=True))
    triangles = np.linalg.cholesky(factors @ factors.transpose(0, 2, 1))
    return Start(np.array(walkers), centres_found, triangles)


def _rounds(
    target: Target,
    names: Sequence[str],
    begun: Start,
    stored: Checkpoint,
    seed: int,
    goal: Goal,
    shape: Shape,
    runner: Runner,
    progress: Progress,
) -> Chain:
    cost = goal.ensembles * shape.batches * shape.walkers * STEPS_A_ROUND
    last, task = max(goal.max_draws // cost, 2), "Sampling, round"
    check = _FIRST_CHECK if len(begun.centres) == 1 else 2 * _ROUNDS_APART
    history: list[Round] = []
    while True:
        progress(task, len(history), min(check, last))
        latest = stored.round(len(history))
        if latest is None:
            batches = runner.map(advance, target, _tasks(begun, history, shape, seed))
            latest = joined(batches, goal.ensembles)
            stored.save_round(len(history), latest)
        history.append(latest)
        if len(history) in (check, last):
            chain = _chain(target, names, history, goal, cost)
            if chain.converged or len(history) == last:
                progress(task, 1, 1)
                return chain
            ess, rhat = chain.diagnostics["ess_bulk"].min(), chain.diagnostics["rhat"].max()
            task = f"Sampling (ESS {ess:.0f} of {chain.needed_ess:.0f}, R-hat {rhat:.3f}), round"
            check = math.ceil(_GROWTH * check)
