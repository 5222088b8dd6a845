"""The marginal likelihood p(y), under the prior that the estimation really used.

Bounds cut the stated prior off, and so does each point where the model has no unique stable
solution. With S the set that is left,

    p(y) = integral over S of p(y | x) p(x) dx / P(S).

Dynare leaves out P(S), which handicaps a model by the prior mass that it cannot use.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .mcmc.bridge import log_integral
from .mcmc.chain import Chain
from .parallel.runner import Runner
from .posterior import Posterior, attempt

_BATCH, _BATCHES_AT_ONCE = 64, 4
_WANTED = 0.02  # of the standard error, from the prior's draws
_MOST_SEARCHES = 200  # for a steady state that is not there; each can take long


@dataclass(frozen=True)
class MarginalLikelihood:
    """Attributes
    ----------
    value, standard_error : of log p(y); nan if no draw could measure it.
    log_integral : the same before the division by P(S).
    within_bounds : the stated prior's mass inside the bounds.
    with_solution : the share of that where the model is solved, among `prior_draws`. Both are one
        if P(S) was not asked for.
    failures : those draws without a solution, by cause.
    """

    value: float
    standard_error: float
    log_integral: float
    within_bounds: float
    with_solution: float
    prior_draws: int
    failures: Mapping[str, int]

    def findings(self) -> list[str]:
        if math.isnan(self.value):
            none = "bridge sampling" if math.isnan(self.log_integral) else "the prior"
            return [f"There is no marginal likelihood: no draw of {none} had a solution."]
        text = [
            f"The log marginal likelihood, by bridge sampling, is {self.value:.3f}, with a "
            f"standard error of {self.standard_error:.3f}."
        ]
        if not self.prior_draws:
            return [*text, "As in Dynare, it does not allow for prior mass that is cut off."]
        if self.value - self.log_integral >= 5e-4:
            text.append(
                f"It allows for the prior's mass: {self.within_bounds:.1%} is within the bounds, "
                f"and {self.with_solution:.1%} of that has a solution. Without that, as in Dynare, "
                f"it is {self.log_integral:.3f}."
            )
        return text


def _prior_failures(posterior: Posterior, seed: tuple[int, ...]) -> Counter[str]:
    """Among a batch of draws from the prior within its bounds."""
    space, failures = posterior.space, Counter[str]()
    low, high = space.prior_shares()
    shares = np.random.default_rng(seed).uniform(low, high, (_BATCH, len(space.names)))
    columns = [
        p.prior.quantile(own) for p, own in zip(space.parameters, shares.T, strict=True) if p.prior
    ]
    for x in np.clip(np.transpose(columns), space.lower, space.upper):
        attempt(posterior.likelihood.require_solution, x, failures)
    return failures


def marginal_likelihood(
    posterior: Posterior, chain: Chain, *, seed: int, runner: Runner, as_dynare: bool = False
) -> MarginalLikelihood:
    integral, error = log_integral(posterior, chain, seed=seed, runner=runner)
    integral += posterior.space.log_units
    if as_dynare:
        return MarginalLikelihood(integral, error, integral, 1.0, 1.0, 0, {})
    batches, failures = 0, Counter[str]()
    while True:
        seeds = [(seed, 2, batches + k, 0, 0, 1) for k in range(_BATCHES_AT_ONCE)]
        failures += sum(runner.map(_prior_failures, posterior, seeds), Counter[str]())
        batches += len(seeds)
        draws, failed = batches * _BATCH, failures.total()
        # Half a failure more, or a clean batch would claim certainty.
        variance = (failed + 0.5) / (draws * (draws - failed)) if failed < draws else math.inf
        is_spent = 2 * draws >= chain.evaluations or failures["no steady state"] >= _MOST_SEARCHES
        if is_spent or variance <= max(_WANTED, 0.5 * error) ** 2:
            break
    within, solved = np.diff(posterior.space.prior_shares(), axis=0), 1.0 - failed / draws
    is_measured = solved > 0.0 and within.all()
    value = integral - float(np.log(within).sum()) - math.log(solved) if is_measured else math.nan
    error = math.sqrt(error**2 + variance) if is_measured else math.nan
    return MarginalLikelihood(
        value,
        error,
        integral,
        float(within.prod()),
        solved,
        draws,
        dict(sorted((+failures).items())),
    )
