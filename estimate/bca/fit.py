"""The estimate of the wedge process: the likelihood's maximum under a prior, from many starts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from ..errors import EstimationError
from ..optimize.constrained import LocalMaximum, maximise
from ..parallel.progress import Progress, silent
from .likelihood import MAX_RADIUS, WedgeLikelihood
from .prior import FLAT, WedgePrior
from .process import OBSERVABLES, PARAMETER_NAMES, WedgeProcess
from .reduced_form import to_theta
from .search import RADIUS_BOUND, Search

STARTS = 32
BOX = 2.0
SAME_OPTIMUM = 1e-4  # in log-likelihood
_MOST_STARTS = 3  # times those asked for, while the best is not confirmed


@dataclass(frozen=True, eq=False)
class WedgeFit:
    """The best of the local maxima found.

    Attributes
    ----------
    loglik : the exact log-likelihood, whichever objective was optimised.
    converged : whether the first- and second-order conditions hold.
    binding : the bounds that hold the estimate back.
    standard_errors : from the inverse Hessian of the objective. Where the bound on the radius
        binds, the roots at it are taken as known. None if the box binds.
    optima : each distinct maximum: its objective, how many starts reached it, what binds there.
        The objective includes the log of `prior`.
    """

    theta: WedgeProcess
    loglik: float
    objective: str
    converged: bool
    binding: tuple[str, ...]
    standard_errors: "pd.Series[float] | None"
    optima: pd.DataFrame
    starts: int
    max_radius: float
    prior: WedgePrior = FLAT

    @property
    def hits(self) -> int:
        return int(self.optima["starts"].iloc[0]) if self.converged else 0

    def summary(self) -> str:
        if not self.converged:
            return f"None of {self.starts} starts converged, so this is not a maximum."
        others = len(self.optima) - 1
        text = f"{self.hits} of {self.starts} starts reached this maximum"
        if others:
            gap = self.optima["objective"].iloc[0] - self.optima["objective"].iloc[1]
            text += f"; the next of {others} other(s) is {gap:.2f} lower"
        if not self.binding:
            return text + ". No bound binds."
        named = [
            f"{name} ({self.max_radius:g})" if name == RADIUS_BOUND else name
            for name in self.binding
        ]
        errors = "there are no standard errors"
        if self.standard_errors is not None:
            errors = "the standard errors take the roots at it as known"
        return f"{text}. The bound on the {' and the '.join(named)} binds, so {errors}."


def fit_wedge_process(
    likelihood: WedgeLikelihood,
    *,
    seed: int,
    objective: str = "exact",
    max_radius: float = MAX_RADIUS,
    starts: int = STARTS,
    box: float = BOX,
    prior: WedgePrior = FLAT,
    standard_errors: bool = True,
    progress: Progress = silent,
) -> WedgeFit:
    """Estimate theta: by default by maximum likelihood, and with a `prior` as the posterior mode.

    The roots of P stay within `max_radius`, and the steady state within a factor `box` of the
    sample means. `objective` is "exact" or "authors". More than `starts` starts are made if
    only one has reached the best maximum.
    """
    authors = objective == "authors"
    if authors and likelihood.gapped is not None:
        raise EstimationError("The authors' objective cannot bridge gaps. Use the exact one.")
    _require_variation(likelihood.interpolated)
    search = Search(likelihood, authors=authors, max_radius=max_radius, box=box, prior=prior)
    rng = np.random.default_rng(seed)
    maxima: list[LocalMaximum] = []
    groups: list[list[LocalMaximum]] = []
    tried = 0
    while tried < starts or (
        starts > 1 and tried < _MOST_STARTS * starts and not (groups and groups[0][1:])
    ):
        progress("Maximising the likelihood", tried, max(starts, tried + 1))
        with np.errstate(all="ignore"):
            start = search.start(rng if tried else None)
            if start is not None:
                maxima.append(maximise(search, *start))
        groups, tried = _distinct(maxima), tried + 1
    progress("Maximising the likelihood", tried, tried)
    if not maxima:
        raise EstimationError(
            "The likelihood is not defined at any start: near the data's means, this calibration "
            "leaves the model no unique stable solution. Check the values given to --set."
        )
    best = groups[0][0] if groups else max(maxima, key=lambda maximum: maximum.value)

    def theta_at(point: Array) -> WedgeProcess:
        return to_theta(point[:30], likelihood.calibration, search.data.means)

    def bounds(maximum: LocalMaximum) -> tuple[str, ...]:
        return tuple(dict.fromkeys(search.bound_names[i] for i in maximum.binding))

    theta = theta_at(best.point)
    # A repeated root moves by the square or cube root of a rounding error.
    while not authors and theta.spectral_radius > max_radius:
        shrunk = theta.P * (max_radius / theta.spectral_radius - 1e-14)
        theta = WedgeProcess(theta.sbar, shrunk, theta.Q)
    errors = None
    if standard_errors and best.converged and set(bounds(best)) <= {RADIUS_BOUND}:
        steps = 1e-3 * best.scale.T
        moves = [theta_at(best.point + s).vector - theta_at(best.point - s).vector for s in steps]
        errors = pd.Series(np.linalg.norm(moves, axis=0) / 2e-3, list(PARAMETER_NAMES))
    optima = pd.DataFrame(
        [(group[0].value, len(group), ", ".join(bounds(group[0]))) for group in groups],
        columns=["objective", "starts", "binding"],
    )
    loglik = likelihood.loglik(theta)
    return WedgeFit(
        theta,
        loglik,
        objective,
        best.converged,
        bounds(best),
        errors,
        optima,
        tried,
        max_radius,
        prior,
    )


def _require_variation(observed: Array) -> None:
    """Four shocks need four series that move apart. Otherwise the likelihood has no maximum."""
    _, sizes, directions = np.linalg.svd(np.diff(observed, 2, axis=0), full_matrices=False)
    if sizes[-1] <= 1e-7 * sizes[0]:
        tied = [f"'{OBSERVABLES[i]}'" for i in range(3, -1, -1) if abs(directions[-1, i]) > 0.01]
        fault = f"is an exact function of {' and '.join(tied[1:])}" if tied[1:] else "has no cycle"
        raise EstimationError(f"{tied[0]} {fault}, so four wedges cannot be told apart.")


def _distinct(maxima: list[LocalMaximum]) -> list[list[LocalMaximum]]:
    """The converged maxima, best first, grouped by value."""
    groups: list[list[LocalMaximum]] = []
    for maximum in sorted((s for s in maxima if s.converged), key=lambda s: -s.value):
        if groups and groups[-1][0].value - maximum.value < SAME_OPTIMUM:
            groups[-1].append(maximum)
        else:
            groups.append([maximum])
    return groups
