"""The few statistics of the distribution that quadratic terms depend on (Reiter 2023, 4.1)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ..errors import ModelError, listing
from ..moments import UNIT_ROOT
from .first_order import Equilibrium
from .reduced import Linearised, lasting_span
from .specification import require_count

KINDS = ("cea", "pca", "mom", "coh")
_NEGLIGIBLE = 1e-9  # a standard deviation, beside the largest


@dataclass(frozen=True)
class Reduction:
    """Quadratic terms depend on the aggregate states, mean assets, and `count` more statistics.

    Parameters
    ----------
    kind : "cea", the conditional expectations that say most about future totals; "pca", the
        distribution's principal components; "mom", the moments of assets from the second on; or
        "coh", the assets of `count` + 1 groups of adjacent `cohort`s, but for the last.
    lossless : keep every state in the linear part. Otherwise that too has only these statistics,
        as in Reiter (2023).
    cohort : the name, among the types' values, that "coh" groups by.
    """

    kind: str = "cea"
    count: int = 8
    lossless: bool = True
    cohort: str = "age"

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ModelError(f"The kinds of statistic are {listing(KINDS)}; not '{self.kind}'.")
        require_count(self.count, "The count of statistics", 0)


class Variation(NamedTuple):
    """Factors of the linear solution's covariance: its states and the full distribution are these
    matrices times one standard normal vector."""

    states: Array
    distribution: Array


def _shock_sizes(covariance: Array) -> Array:
    """Standard deviations. A shock that is switched off still gets a little weight."""
    sizes = np.sqrt(np.diag(covariance))
    return np.maximum(sizes, 1e-3 * sizes.max()) if sizes.any() else sizes + 0.01


def variation(linearised: Linearised, equilibrium: Equilibrium) -> Variation:
    """From the responses to every shock."""
    A, aggregates, count = equilibrium.A, equilibrium.aggregates, len(equilibrium.A)
    if np.abs(np.linalg.eigvals(A)).max() > UNIT_ROOT:
        raise ModelError(
            "The economy has a unit root, so its distribution has no variance to choose statistics "
            "by. Make every shock stationary, or solve to first order."
        )
    sizes = _shock_sizes(aggregates.covariance)
    rules = np.hstack([equilibrium.on_states, equilibrium.on_shocks])
    ahead = equilibrium.on_states[equilibrium.values] @ rules[equilibrium.system.states]
    pushes = linearised.pushes @ np.vstack([ahead, rules[aggregates.prices]])
    mass = linearised.households.distribution

    def step(terms: Array) -> Array:
        shifts = linearised.carry(terms[count:]) + pushes[:, :count] @ terms[:count]
        return np.vstack([A @ terms[:count], shifts - np.outer(mass, shifts.sum(axis=0))])

    start = np.vstack([equilibrium.B, pushes[:, count:]]) * sizes
    factor = lasting_span(step, start, "the responses to shocks", 1e-11).factor
    return Variation(factor[:count], factor[count:])


def chosen_statistics(linearised: Linearised, moves: Variation, reduction: Reduction) -> Array:
    """H, with a row for each statistic H D. Mean assets are the first."""
    block, count = linearised.block, reduction.count
    assets = np.repeat(block.grid.points, block.shape[1])
    if reduction.kind == "cea":
        more = linearised.statistics.basis[:, :count].T
    elif reduction.kind == "pca":
        more = np.linalg.svd(moves.distribution, full_matrices=False)[0][:, :count].T
    elif reduction.kind == "mom":
        gaps = assets - linearised.households.distribution @ assets
        more = (gaps / np.abs(gaps).max()) ** np.arange(2, count + 2)[:, None]
    else:
        if reduction.cohort not in block.problem.types:
            raise ModelError(
                f"Cohorts are grouped by '{reduction.cohort}', but the types have only "
                f"{listing(block.problem.types)}. Name one of those as the cohort."
            )
        labels = block.types.values[:, block.problem.types.index(reduction.cohort)]
        cohorts, rank = np.unique(labels, return_inverse=True)
        if count >= len(cohorts):
            raise ModelError(f"{len(cohorts)} cohorts give at most {len(cohorts) - 1} statistics.")
        group = np.tile(rank * (count + 1) // len(cohorts), block.shape[0])
        more = assets * (group == np.arange(count)[:, None])
    return np.vstack([assets, more])


def whitened(factor: Array) -> tuple[Array, Array]:
    """For statistics `factor` u of a standard normal u: W, such that s = W `factor` u has unit
    covariance, and U, such that E[u | s] = U s. Statistics that others imply are dropped."""
    sizes = np.linalg.norm(factor, axis=1)
    weights = 1.0 / np.where(sizes > 0.0, sizes, np.inf)
    left, singular, right = np.linalg.svd(weights[:, None] * factor, full_matrices=False)
    kept = singular > _NEGLIGIBLE * singular.max(initial=0.0)
    return (left[:, kept] / singular[kept]).T * weights, right[kept].T
