"""`Estimation`: a model, its data and its parameters, ready to be fitted."""

import hashlib
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ..data import ReadOptions, Recipe, fingerprint
from ..data.plausibility import observable_mistakes
from ..data.reader import Source
from ..solve import Economy, Model, ModelError, Solvable, load_economy
from ..solve.built_in import ECONOMIES
from ..solve.economy import as_solvable
from ..solve.errors import listing
from ..solve.linear import positions
from ..solve.modfile.program import DIFFERS
from .diagnostics.preflight import preflight
from .errors import EstimationError
from .inputs.accounts import Preparation
from .inputs.derived import derived_values
from .inputs.parameters import Parameter
from .inputs.setup import Setup, choose_parameters, held_by_default, require_model_units, set_up
from .likelihood import Likelihood
from .marginal import marginal_likelihood
from .mcmc import Goal, sample
from .mcmc.checkpoint import IDENTITY_DIGITS
from .mcmc.sampler import Shape, checkpoint
from .optimize.modes import Mode, find_mode, proposal_centres
from .parallel.progress import Progress, silent
from .parallel.runner import Runner
from .posterior import Posterior
from .results.fit import Fit
from .results.serialisation import package_version

METHODS = ("evaluate", "mle", "mode", "mcmc")
STARTS = 8  # and twice that for MCMC, which can miss a mode that it is not shown


def _values_digest(data: pd.DataFrame) -> str:
    """Of the series alone, whatever their names, dates and order."""
    series = sorted(" ".join(f"{value + 0.0:.10g}" for value in data[name]) for name in data)
    return hashlib.sha256("\n".join(series).encode()).hexdigest()


class Estimation:
    """Whatever is not given is taken from the model's file, or a built-in economy's defaults.

    Parameters
    ----------
    economy : a .mod file, my_file.py:name or a built-in name; a `Model`, read
        `for_estimation`; or any `Economy`.
    data : a DataFrame or files, with a column for each observable.
    parameters : `Parameter`s or lines of estimated_params, which add to the file's or replace them.
    observed : the observables.
    values : starts for estimated parameters, and values for others. An observable's name gives
        the standard deviation of its measurement error.
    fixed : parameters to hold at their starts, and not to estimate.
    preparation : how national accounts are prepared. With it, any economy takes them.
    as_dynare : leave the marginal likelihood without its allowance for prior mass that is cut off.
        A model that was read `as_dynare` implies it.
    options : the fields of `Sample`.

    The constructor makes every check that can be made before a long run, and keeps `warnings`.
    """

    def __init__(
        self,
        economy: str | PathLike[str] | Economy,
        data: Source | Sequence[Source] | None = None,
        parameters: Sequence[Parameter | str] = (),
        *,
        observed: Sequence[str] = (),
        values: Mapping[str, float] | None = None,
        fixed: Sequence[str] = (),
        reading: ReadOptions | None = None,
        preparation: Preparation | None = None,
        as_dynare: bool = False,
        **options: Any,
    ) -> None:
        if isinstance(economy, str | PathLike):
            economy = load_economy(economy, for_estimation=True, as_dynare=as_dynare)
        model = as_solvable(economy).equations
        self._as_dynare = as_dynare or bool(model and model.specification.as_dynare)
        given = partial(set_up, as_solvable(economy), data, observed, reading or ReadOptions())
        setup, row = given(preparation), ECONOMIES.get(economy.name)
        if row and setup.logs is None and not options.get("prefilter"):
            require_model_units(setup)
        self._choices = parameters, values or {}, fixed, options
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # they are the notices
            self._notices = () if setup.economy.equations else as_solvable(economy).notices
        self._adopt(setup, held_by_default(setup, parameters, fixed))
        self._as_first_released: Callable[[], Setup] | None = None
        if row and row.kind != "equations" and not preparation:
            whole = Preparation(
                sample=None if data is None else "all", recipe=Recipe(population_breaks=())
            )
            self._as_first_released = partial(given, None if setup.logs is None else whole)

    def _adopt(self, setup: Setup, held: Sequence[str]) -> None:
        parameters, values, fixed, options = self._choices
        economy, self.space = choose_parameters(setup, parameters, values, [*fixed, *held])
        self._held, self._logs = {name: economy.parameters[name] for name in held}, setup.logs
        self.space.require_possible(self.space.start)
        frame, sample_rule = setup.dataset.series, replace(setup.sample, **options)
        economy, said = self._with_derived_values(economy) if setup.logs is None else (economy, [])
        said += [
            f"The prior of '{each.name}' is unbounded at an end of its support, so the posterior "
            "may have no mode. A smaller standard deviation removes that."
            for each in self.space.parameters
            if each.prior and each.prior.is_unbounded
        ]
        start = self.space.start.tolist()
        self.likelihood = Likelihood(economy, frame, self.space.names, sample_rule, start)
        self.warnings = [*setup.dataset.warnings, *setup.dataset.notes, *observable_mistakes(frame)]
        self.warnings += [*self._notices, *said, *preflight(self.likelihood, self.space.start)]
        self._differenced: tuple[str, ...] | None = None
        self._wanted, self.datafile = setup.method, setup.datafile
        known = fingerprint(frame, IDENTITY_DIGITS)
        self._inputs = known, sample_rule, self.space.parameters
        self._identity = repr((economy.statement(), *self._inputs)) + self.likelihood.departures()
        self.provenance = {
            "version": package_version(),
            "model": economy.name,
            "model_sha256": economy.fingerprint(),
            "data": setup.dataset.origin,
            "data_sha256": fingerprint(self.likelihood.data),
            "data_values_sha256": _values_digest(self.likelihood.data),
            "sample": f"{self.likelihood.data.index[0]}:{self.likelihood.data.index[-1]}",
            "series": setup.description,
            "shocks": list(economy.shocks),
            "credit": setup.dataset.credit,
            "options": {
                "observed": list(frame.columns),
                "values": dict(values),
                "fixed": list(fixed),
                **vars(sample_rule),
            },
        }

    def _with_derived_values(self, economy: Solvable) -> tuple[Solvable, list[str]]:
        model, starts = (
            economy.equations,
            dict(zip(self.space.names, self.space.start.tolist(), strict=True)),
        )
        if not (
            model
            and model.specification.plan.estimated
            and (derived := derived_values(model, starts))
        ):
            return economy, []
        if model.specification.as_dynare:
            return economy.with_values(derived), []
        return economy, [
            f"The file computes {listing(derived)} from estimated parameters, and so does each "
            f"draw. Dynare keeps the calibrated value. {DIFFERS}"
        ]

    @property
    def differenced(self) -> tuple[str, ...]:
        """The parameters that have no exact derivative, for which finite differences stand in."""
        if self._differenced is None:
            posterior = Posterior(self.likelihood, self.space, use_prior=False)
            self._differenced = posterior.with_gradient_checked().differenced
        return self._differenced

    @property
    def usual_method(self) -> str:
        """What the file's estimation command would do."""
        if not self.space.names:
            return "evaluate"
        needs_priors = self._wanted != "evaluate"
        return "mle" if needs_priors and self.space.without_prior else self._wanted

    def variables(self, wanted: Sequence[str] = ()) -> list[str]:
        """Those to report, checked: by default the observables."""
        if wanted:
            known = self.likelihood.solution(self.space.start)[0].variables
            positions(wanted, known, "variable")
        return list(dict.fromkeys(wanted)) or self.likelihood.observed

    def fit(
        self,
        method: str | None = None,
        *,
        seed: int = 0,
        starts: int | None = None,
        goal: Goal | None = None,
        runner: Runner | None = None,
        folder: str | PathLike[str] | None = None,
        progress: Progress = silent,
    ) -> Fit:
        """`method` is "evaluate" (at the start), "mle", "mode" or "mcmc", whose chain is kept in
        `folder` and taken up again from there."""
        method, runner = method or self.usual_method, runner or Runner()
        count = STARTS * (1 + (method == "mcmc")) if starts is None else starts
        if method not in METHODS or count < 1:
            raise EstimationError(
                f"--method takes {', '.join(METHODS)}, and --starts a positive number."
            )
        if method != "evaluate" and not self.space.names:
            raise EstimationError(
                "Nothing is to be estimated. Add an estimated_params block, or give --estimate."
            )
        if method in ("mode", "mcmc") and self.space.without_prior:
            raise EstimationError(
                f"--method {method} needs a prior for {', '.join(self.space.without_prior)}."
            )
        if (
            method == "mcmc"
            and folder
            and (earlier := self._of_chain(Path(folder), seed, count, goal))
        ):
            return earlier.fit(
                method,
                seed=seed,
                starts=count,
                goal=goal,
                runner=runner,
                folder=folder,
                progress=progress,
            )
        posterior = Posterior(self.likelihood, self.space, use_prior=method != "mle")
        if method != "evaluate":
            posterior = replace(posterior, differenced=self.differenced)

        def search() -> Mode:
            return find_mode(posterior, starts=count, seed=seed, runner=runner, progress=progress)

        chain = marginal = None
        if method == "mcmc":
            runner.expect_long_work()
            chain = sample(
                posterior,
                self.space.names,
                lambda: proposal_centres(posterior, search()),
                seed=seed,
                goal=goal,
                runner=runner,
                folder=None if folder is None else Path(folder),
                identity=repr((self._identity, count)),
                progress=progress,
            )
        if chain and chain.converged:
            progress("The marginal likelihood", 0, 1)
            marginal = marginal_likelihood(
                posterior, chain, seed=seed, runner=runner, as_dynare=self._as_dynare
            )
            progress("The marginal likelihood", 1, 1)
        mode = search() if method in ("mle", "mode") else None
        provenance = self.provenance | {"seed": seed, "method": method}
        return Fit(
            method,
            posterior,
            mode,
            chain,
            tuple(self.warnings),
            provenance,
            self._held,
            self._logs,
            marginal,
        )

    def _first_statement(self) -> str:
        """Version 0.1 ran no MATLAB. If that left the model as it is, its text for the model."""
        model = self.likelihood.economy
        if isinstance(model, Model) and (steps := model.specification.first_released):
            then = model.restated(steps=steps, rerun=None)
            with suppress(ModelError):
                new, old = model.before_solving, then.before_solving
                is_same = (
                    old.parameters.items() <= new.parameters.items() and old.levels == new.levels
                )
                if is_same and old.covariance.tolist() == new.covariance.tolist():
                    return then.statement()
        return ""

    def _of_chain(
        self, folder: Path, seed: int, starts: int, goal: Goal | None
    ) -> "Estimation | None":
        """This estimation under the defaults of version 0.1, if the folder has a chain of those."""

        def is_stored(each: Estimation) -> bool:
            run = repr((each._identity, starts)), each.space.names, seed, goal or Goal(), Shape()
            return checkpoint(folder, *run).holds_run()

        if not (folder.is_dir() and any(folder.glob("*.npz"))) or is_stored(self):
            return None
        if not self._as_first_released:
            same = copy(self)
            same._identity = (
                repr((self._first_statement(), *self._inputs)) + self.likelihood.departures()
            )
            return same if is_stored(same) else None
        earlier, (parameters, values, fixed, options) = copy(self), self._choices
        values = {**dict(ECONOMIES[str(self.provenance["model"])].first_released), **values}
        earlier._choices = parameters, values, fixed, options
        earlier._adopt(self._as_first_released(), [])
        earlier.warnings.append(
            f"The chain in {folder} goes on under the defaults that it began with, those of "
            "version 0.1."
        )
        return earlier if is_stored(earlier) else None
