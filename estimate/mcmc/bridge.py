"""The integral of an unnormalised density q, from a chain of it, by bridge sampling.

With g the proposal that the warm-up learned, and any function h (Meng and Wong 1996),

    integral of q = E_g[q h] / E_q[g h].

The best h is 1 / (n q / integral + m g), for n independent draws from q and m from g.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from ...numerics.arrays import Array
from ..errors import EstimationError
from ..parallel.runner import Runner
from .chain import Chain
from .proposal import Proposal
from .rounds import Target

_BATCH, _BATCHES_AT_ONCE = 250, 4
_WANTED = 0.04  # of the standard error, from the proposal's draws


class LogIntegral(NamedTuple):
    value: float
    standard_error: float


def _log_ratios(target: Target, task: tuple[Proposal, tuple[int, ...]]) -> Array:
    """log q - log g, at draws from g."""
    proposal, seed = task
    z = proposal.draw(_BATCH, np.random.default_rng(seed))
    return target.log_density(z, Counter()) - proposal.log_density(z)


def _bridged(of_chain: Array, of_proposal: Array, worth: float) -> tuple[float, float, float]:
    """The log integral, and its variance from each set of log ratios (Fruhwirth-Schnatter 2004).

    The chain's have a column for each walker. Walkers are independent, so the spread of their means
    allows for any correlation over time.
    """
    shift = np.log(worth / len(of_proposal))

    def shares(level: float) -> tuple[Array, Array]:
        return expit(level - shift - of_chain).mean(axis=0), expit(of_proposal + shift - level)

    def imbalance(level: float) -> float:
        own, other = shares(level)
        return float(worth * own.mean() - other.sum())

    middle = float(np.median(of_chain))
    if not imbalance(middle - 500.0) < 0.0 < imbalance(middle + 500.0):
        return np.nan, np.inf, np.inf
    level = brentq(imbalance, middle - 500.0, middle + 500.0)
    first, second = (each.var(ddof=1) / each.mean() ** 2 / len(each) for each in shares(level))
    return level, float(first), float(second)


def log_integral(target: Target, chain: Chain, *, seed: int, runner: Runner) -> LogIntegral:
    """It draws until its own share of the error is small, or a quarter of the chain's work."""
    if chain.coordinates is None or chain.proposal is None:
        raise EstimationError("This chain has not kept its proposal, which bridge sampling needs.")
    proposal, z = chain.proposal.for_bridge(), np.concatenate(chain.coordinates, axis=1)
    log_densities = proposal.log_density(z.reshape(-1, z.shape[-1])).reshape(z.shape[:2])
    of_chain, drawn = np.concatenate(chain.log_density, axis=1) - log_densities, list[Array]()
    worth = min(float(chain.diagnostics["ess_bulk"].median()), of_chain.size)
    while True:
        tasks = [(proposal, (seed, 1, len(drawn) + k, 0, 0, 1)) for k in range(_BATCHES_AT_ONCE)]
        drawn += runner.map(_log_ratios, target, tasks)
        value, own, other = _bridged(of_chain, np.concatenate(drawn), worth)
        if (
            other <= max(_WANTED**2, 0.5 * own) < np.inf
            or 4 * _BATCH * len(drawn) >= chain.evaluations
        ):
            return LogIntegral(value, (own + other) ** 0.5)
