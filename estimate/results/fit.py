"""`Fit`: the result of an estimation."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...names import released_members
from ...numerics.arrays import Array
from ..diagnostics.identification import Identification, check_identification
from ..diagnostics.monte_carlo import Replications, replicate
from ..errors import EstimationError
from ..marginal import MarginalLikelihood
from ..mcmc import Chain
from ..optimize.modes import SAME_MODE, Mode
from ..parallel.progress import Progress, silent
from ..parallel.runner import Runner
from ..posterior import Posterior, differences_notice
from .cycles import cycle_moments
from .postestimation import Postestimation
from .serialisation import jsonable
from .stored import FORMAT_VERSION

_WHERE = {
    "evaluate": "the given values",
    "mle": "the maximum",
    "mode": "the posterior mode",
    "mcmc": "the posterior mean",
}
_DRAWS_IN_BANDS = 300


@released_members
@dataclass(frozen=True, eq=False)
class Fit:
    """After MCMC the estimate is the posterior mean, and asking for it is an error unless the
    chain has converged.

    `held` are parameters that the defaults leave at their values, since the data cannot tell them
    apart. `accounts` are the logs of the national accounts, if those are the data. `marginal` is
    the marginal likelihood of a chain that has converged, with its parts.
    """

    method: str
    posterior: Posterior
    mode: Mode | None
    chain: Chain | None
    warnings: tuple[str, ...]
    provenance: Mapping[str, Any]
    held: Mapping[str, float] = field(default_factory=dict)
    accounts: pd.DataFrame | None = None
    marginal: MarginalLikelihood | None = None

    @property
    def has_result(self) -> bool:
        return self.chain is None or self.chain.converged

    @cached_property
    def point(self) -> Array:
        if self.chain is None:
            return self.mode.point if self.mode else self.posterior.space.start
        draws = self.chain.flat().to_numpy()
        mean = draws.mean(axis=0)  # which may have no solution, where the region is not convex
        return np.asarray(
            mean if self.posterior(mean) > -math.inf else draws[self.chain.log_density.argmax()]
        )

    @property
    def parameters(self) -> "pd.Series[float]":
        """The estimates, and then what is `held`."""
        estimates = dict(zip(self.posterior.space.names, self.point, strict=True))
        return pd.Series(estimates | dict(self.held), dtype=float)

    @property
    def loglik(self) -> float:
        return self.posterior.likelihood(self.point)

    @property
    def log_prior(self) -> float:
        return float(self.posterior.space.log_prior(self.point))

    @property
    def standard_errors(self) -> "pd.Series[float]":
        """From the Hessian, with nan at a bound or where a parameter is not identified; or the
        posterior's standard deviations."""
        if self.chain:
            return self.chain.flat().std()
        names = self.posterior.space.names
        errors = pd.Series(self.mode.standard_errors if self.mode else np.nan, names, dtype=float)
        if self.mode and self.unidentified:
            errors[:] = self.mode.errors_holding(np.isin(names, self._identification[0].redundant))
            errors[[name for direction in self.unidentified for name in direction]] = np.nan
        return errors

    @property
    def log_marginal_likelihood(self) -> float | None:
        """By bridge sampling after MCMC; or Laplace's approximation, at an interior mode."""
        if self.marginal:
            return None if math.isnan(self.marginal.value) else self.marginal.value
        mode = self.mode
        if self.method != "mode" or not mode or mode.covariance is None or not mode.free.all():
            return None
        return float(mode.value + 0.5 * np.linalg.slogdet(2.0 * np.pi * mode.covariance)[1])

    @property
    def log_marginal_likelihood_se(self) -> float | None:
        """Its Monte Carlo error, after MCMC."""
        has_one = self.marginal and self.log_marginal_likelihood is not None
        return self.marginal.standard_error if self.marginal and has_one else None

    @cached_property
    def _identification(self) -> tuple[Identification, list[str]]:
        if not len(self.point):
            return Identification(()), []
        try:
            found = check_identification(self.posterior, self.point)
        except EstimationError as error:
            return Identification(()), [str(error)]
        return found, found.findings()

    @property
    def unidentified(self) -> tuple[dict[str, float], ...]:
        """Without a prior, the parameters in these directions have no standard errors."""
        return self._identification[0].directions if self.method == "mle" else ()

    @cached_property
    def postestimation(self) -> Postestimation:
        """Smoothed series, residual tests, responses and forecasts."""
        draws = self.chain.flat(_DRAWS_IN_BANDS).to_numpy() if self.chain else None
        return Postestimation(
            self.posterior.likelihood, self.point, draws, on_accounts=self.accounts is not None
        )

    @cached_property
    def cycles(self) -> tuple[pd.DataFrame, float] | None:
        """On national accounts: moments of the data and the model, and the HP smoothing."""
        if self.accounts is None:
            return None
        return cycle_moments(self.posterior.likelihood, self.point, self.accounts)

    def replicate(
        self, count: int, *, seed: int, runner: Runner | None = None, progress: Progress = silent
    ) -> Replications:
        """Simulate `count` samples like the data at the estimate, and find the maximum in each."""
        posterior = self.posterior
        if self.method == "evaluate":
            posterior = replace(posterior, use_prior=not posterior.space.without_prior)
        if not posterior.space.names:
            raise EstimationError("There is no parameter to estimate in the replications.")
        return replicate(posterior, self.point, count, seed, runner or Runner(), progress)

    def table(self) -> pd.DataFrame:
        space = self.posterior.space
        table = pd.DataFrame({"estimate": self.parameters[space.names]}).rename_axis("parameter")
        if self.method != "mle" and len(space.without_prior) < len(space.names):
            table.insert(0, "prior", [str(each.prior or "") for each in space.parameters])
        if self.method != "evaluate":
            table["s.d." if self.chain else "s.e."] = self.standard_errors
        if self.chain:
            ends = self.chain.flat().quantile([0.05, 0.95]).set_axis(["5%", "95%"]).T
            table = table.join(ends).join(self.chain.diagnostics)
        return table

    def findings(self) -> list[str]:
        if self.chain and not self.has_result:
            return [self.chain.summary()]
        text = f"At {_WHERE[self.method]} the log-likelihood is {self.loglik:.6f}"
        sentences = [
            text + ("." if self.method == "mle" else f" and the log prior {self.log_prior:.6f}.")
        ]
        if self.marginal:
            sentences += self.marginal.findings()
        elif (marginal := self.log_marginal_likelihood) is not None:
            sentences.append(
                f"The log marginal likelihood, by Laplace's method, is {marginal:.3f}."
            )
        if mode := self.mode:
            hits = sum(mode.value - value < SAME_MODE for _, value in mode.ends)
            sentences.append(f"{hits} of {len(mode.ends)} start(s) reached this maximum.")
            if not mode.converged:
                sentences.append(
                    "It is NOT confirmed as a maximum: the search stalled, or it lies at the edge "
                    "of the region in which the model has a unique solution."
                )
            if bound := [
                n for n, free in zip(self.posterior.space.names, mode.free, strict=True) if not free
            ]:
                sentences.append(f"At a bound, and so with no standard error: {', '.join(bound)}.")
            if self.standard_errors.isna().all() and mode.free.any():
                sentences.append(
                    "The Hessian is not negative definite, so there are no standard errors. MCMC "
                    "does not need it."
                )
        sentences += differences_notice(self.posterior.differenced)
        if self.held:
            values = " and ".join(f"{name} at {value:g}" for name, value in self.held.items())
            sentences.append(f"The data cannot tell them apart, so the defaults hold {values}.")
        return [
            *sentences,
            *([self.chain.summary()] if self.chain else []),
            *self._identification[1],
        ]

    def summary(self) -> str:
        table = [self.table().to_string(float_format="{:.5g}".format)] if self.has_result else []
        return "\n".join([*table, *self.findings(), *self.warnings])

    def to_dict(self) -> dict[str, Any]:
        result: dict[str, Any] = {"format_version": FORMAT_VERSION, "method": self.method}
        result |= dict.fromkeys(("loglik", "log_prior", "parameters"))
        if self.has_result:
            likelihood = self.posterior.likelihood
            result |= {
                "loglik": self.loglik,
                "log_prior": self.log_prior,
                "parameters": self.parameters.to_dict(),
                "standard_errors": self.standard_errors.to_dict(),
                "log_marginal_likelihood": self.log_marginal_likelihood,
                "log_marginal_likelihood_se": self.log_marginal_likelihood_se,
                "marginal_likelihood": self.marginal and asdict(self.marginal),
                "observations": len(likelihood.data) - likelihood.sample.presample,
                "table": self.table().to_dict("index"),
                "unidentified": self._identification[0].directions,
                "held": list(self.held),
                "differenced": list(self.posterior.differenced),
            }
        if self.has_result and self.cycles:
            result["moments"] = {**self.cycles[0].to_dict(), "hp_filter": self.cycles[1]}
        if self.mode:
            result |= {
                "converged": self.mode.converged,
                "optima": [value for _, value in self.mode.ends],
            }
        if self.has_result and self.method != "evaluate":
            result["residual_tests"] = self.postestimation.residual_tests().to_dict("index")
        result |= self.chain.to_dict() if self.chain else {}
        return dict(
            jsonable(
                result
                | {
                    "findings": self.findings(),
                    "warnings": self.warnings,
                    "provenance": self.provenance,
                }
            )
        )
