"""Run the ensembles round by round, until their draws after warm-up meet the goal.

The proposal is learned from the warm-up alone, which is thrown away. Given that, the
ensembles are independent Markov chains. Within a round the walkers do not interact, so batches of
them can run anywhere.
"""

import hashlib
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
from .rounds import Round, Target, Task, advance, joined
from .schedule import Schedule, thinned

_SUSPECTS = 3  # parameters whose diagnostics are made first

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
    """Walkers that all have a density. One that has none is drawn again, nearer the centre.

    With gradients the warm-up is short, so the same goes for one whose density is far too low.
    """
    floor = -np.inf
    if getattr(target, "has_gradient", False):
        floor = target.log_density(centre[None], Counter())[0] - 1.5 * len(centre) - 10.0
    walkers, waiting = np.tile(centre, (count, 1)), np.ones(count, dtype=bool)
    for spread in 0.85 ** np.arange(120):
        noise = rng.standard_normal((waiting.sum(), len(centre)))
        walkers[waiting] = centre + spread * noise @ factor.T
        values = target.log_density(walkers[waiting], Counter())
        waiting[waiting] = ~np.isfinite(values) | (values < floor)
        if not waiting.any():
            return walkers
    raise EstimationError(
        "No start for the walkers was found: the posterior is zero near its mode."
    )


def _tasks(schedule: Schedule, history: list[Round], shape: Shape, seed: int) -> list[Task]:
    walkers = history[-1].draws[:, -1] if history else schedule.start.walkers
    proposal, dynamics = schedule.learned(history)
    return [
        Task(batch, proposal, (seed, i, j, len(history) + 1), dynamics)
        for i, ensemble in enumerate(walkers)
        for j, batch in enumerate(np.split(ensemble, shape.batches))
    ]


def _chain(
    target: Target,
    names: Sequence[str],
    history: list[Round],
    schedule: Schedule,
    goal: Goal,
    *,
    is_last: bool,
) -> Chain:
    """Before the last round, if the slowest parameters miss the goal only they are diagnosed."""
    kept = history[schedule.warm_up(len(history)) :]
    coordinates = thinned([each.draws for each in kept])
    draws = target.natural(coordinates)
    failures = sum((each.failures for each in history), Counter[str]())
    slowness = draws.mean(axis=1).var(axis=(0, 1)) / (draws.var(axis=(0, 1, 2)) + 1e-300)
    suspects = np.argsort(-slowness)[:_SUSPECTS].tolist()
    chain = Chain(
        draws,
        thinned([each.log_density for each in kept]),
        diagnose(draws[..., suspects], [names[j] for j in suspects]),
        goal,
        len(history) * history[0].log_density.size,
        float(np.mean([each.acceptance for each in kept])),
        dict(sorted((+failures).items())),
    )
    if not (is_last or chain.converged):
        return chain
    proposal, table = schedule.learned(history)[0], diagnose(draws, names)
    return replace(chain, diagnostics=table, coordinates=coordinates, proposal=proposal)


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
    with_gradients = bool(getattr(target, "has_gradient", False))
    return Start(np.array(walkers), centres_found, triangles, with_gradients)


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
    schedule = Schedule(begun)
    cost = goal.ensembles * shape.batches * shape.walkers * schedule.steps
    last, task = max(goal.max_draws // cost, 2), "Sampling, round"
    check = schedule.first_check
    history: list[Round] = []
    while True:
        progress(task, len(history), min(check, last))
        latest = stored.round(len(history))
        if latest is None:
            batches = runner.map(advance, target, _tasks(schedule, history, shape, seed))
            latest = joined(batches, goal.ensembles)
            stored.save_round(len(history), latest)
        history.append(latest)
        if len(history) in (check, last):
            chain = _chain(target, names, history, schedule, goal, is_last=len(history) == last)
            if chain.converged or len(history) == last:
                progress(task, 1, 1)
                return chain
            ess, rhat = chain.diagnostics["ess_bulk"].min(), chain.diagnostics["rhat"].max()
            task = f"Sampling (ESS {ess:.0f} of {chain.needed_ess:.0f}, R-hat {rhat:.3f}), round"
            check = schedule.next_check(check)
