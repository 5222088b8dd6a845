"""The Kalman-filter likelihood of anything that has a first-order solution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ..numerics.arrays import Array
from ..solve import LinearSolution, Solvable
from ..solve.linear import positions
from ..solve.model.expression import Number
from ..solve.model.specification import EstimationPlan, stated_pairs
from ..solve.moments import System
from ..solve.solved import Adjoint, Evaluator, Solved
from .errors import EstimationError
from .inputs.offsets import Offsets, offset_values
from .kalman import routes
from .kalman.diffuse import DiffuseStart, diffuse_likelihood, diffuse_start
from .kalman.loglikelihood import accumulate
from .kalman.score import Score
from .kalman.start import DIFFUSE_VARIANCE as DIFFUSE_VARIANCE
from .kalman.start import Begun, flat_start, stationary_start, wide_start
from .kalman.start import NotStationaryError as NotStationaryError
from .measurement import Measured


class SingularityError(EstimationError):
    """The model ties the observables together exactly."""


@dataclass(frozen=True)
class Sample:
    """How the data are used; the names are Dynare's.

    Attributes
    ----------
    first_obs, nobs : the first row, counted from 1, and how many; by default all.
    presample : so many of those are filtered but left out of the likelihood.
    prefilter : remove the data's means, and the model's.
    lik_init : 1 starts from the stationary distribution. 2 gives each state and observable a
        variance of 10 in the first period. 3 is the exact diffuse filter.
    logs : the data are logarithms of the model's variables.
    given_in_levels : with `logs`, the user's data were levels, so forecasts are too.
    """

    first_obs: int = 1
    nobs: int | None = None
    presample: int = 0
    prefilter: bool = False
    lik_init: int = 1
    logs: bool = False
    given_in_levels: bool = field(default=False, repr=False)

    def cut(self, data: pd.DataFrame) -> pd.DataFrame:
        count = len(data) - self.first_obs + 1 if self.nobs is None else self.nobs
        if self.lik_init not in (1, 2, 3):
            raise EstimationError(f"lik_init={self.lik_init} is not supported. Use 1, 2 or 3.")
        if not (
            self.first_obs >= 1
            and 0 <= self.presample < count - 1
            and self.first_obs + count - 1 <= len(data)
        ):
            raise EstimationError(
                f"The data have {len(data)} rows, which does not fit first_obs={self.first_obs}, "
                f"nobs={count} and presample={self.presample}."
            )
        rows = data.iloc[self.first_obs - 1 :].iloc[:count]
        for name in rows.columns[rows.isna().all()]:
            raise EstimationError(f"The observable '{name}' has no values in the sample.")
        return rows - rows.mean() if self.prefilter else rows


class Likelihood:
    """log p(data | x), where x lists values for the names in `free`. It pickles.

    The data's columns are the observables. An observable's name in `free` is the standard
    deviation of its measurement error.
    """

    def __init__(
        self,
        economy: Solvable,
        data: pd.DataFrame,
        free: Sequence[str],
        sample: Sample,
        around: Sequence[float] | None = None,
    ) -> None:
        """`economy` is `observing` those columns. A model's steady state is sought from the one
        `around` these values, by default its own."""
        self.economy, self.free, self.sample, self._around = economy, list(free), sample, around
        self._arguments = economy, data, self.free, sample, around
        self.data, self.observed = sample.cut(data), list(data.columns)
        self._y = np.ascontiguousarray(self.data.to_numpy(dtype=float))
        self._has_gaps = bool(np.isnan(self._y).any())
        self._latest, model = economy, economy.equations
        self._plan = model.specification.plan if model else EstimationPlan()
        self._has_offsets = bool(self._plan.trends or self._plan.initial_state)
        self._offsets: Offsets | None = None
        self._dates = sample.first_obs + np.arange(len(self._y), dtype=float)
        self._origin = self._dates.mean() * sample.prefilter  # of a trend
        self.removed_means = data.loc[self.data.index].mean().to_numpy() * sample.prefilter

    def departures(self) -> str:
        """What changes the likelihood and is in no other repr; empty in the usual case."""
        entries = [*((None, each) for each in self._plan.trends), *self._plan.initial_state]
        text = "".join(repr((date, each.name, each.expression)) for date, each in entries)
        steps = self.economy.equations.specification.steps if self.economy.equations else ()
        covariances = (e.names for e in stated_pairs(steps, "var") if e.expression != Number(0.0))
        return text + "covariances held" * any(set(pair) & set(self.free) for pair in covariances)

    def slopes(self, x: Array) -> Array:
        """Of observation_trends."""
        if not self._plan.trends:
            return np.zeros(len(self.observed))
        solved = self.measured(x).solved
        assert self._offsets
        return self._offsets.slopes(solved)

    def trend(self, x: Array, ahead: int = 0) -> Array:
        """By period and observable, over the sample and so many periods more."""
        dates = np.append(self._dates, self._dates[-1] + 1.0 + np.arange(ahead))
        return np.outer(dates - self._origin, self.slopes(x))

    def initial_state(self, x: Array, states: Sequence[str]) -> Array:
        if not self._plan.initial_state:
            return np.zeros(len(states))
        solved = self.measured(x).solved
        assert self._offsets
        return self._offsets.initial_state(solved)

    def _drift(self, law: Measured) -> Array:
        """The states' mean in each period before an observation."""
        assert self._offsets
        rows = np.zeros((len(self._y), len(law.system.A)))
        rows[0] = self._offsets.initial_state(law.solved)
        accumulate(rows, law.system.A.T.copy())
        return rows

    def _expected(self, law: Measured) -> Array:
        """The observables' mean in each period."""
        if not self._offsets:
            return law.mean
        path = law.mean + np.outer(self._dates - self._origin, self._offsets.slopes(law.solved))
        if self._plan.initial_state:
            path += self._drift(law) @ law.system.C.T
        return np.asarray(path)

    def _units(self, law: Measured) -> Array:
        """Those in which a flat prior counts the states."""
        levels = law.solved.state_levels
        if self.sample.logs and len(levels):
            return np.where(levels > 0.0, levels, 1.0)
        return np.ones(len(law.system.A))

    def diffuse(self, x: Array, *, quickly: bool = True) -> tuple[System, DiffuseStart, Array]:
        """For lik_init=3: the system, its start, and the data less their means."""
        law = self.measured(x, quickly=quickly)
        return (
            law.system,
            diffuse_start(law.system, self._units(law)),
            self._y - self._expected(law),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """The same bytes whatever has been evaluated, so that a worker knows it again."""
        return Likelihood, self._arguments

    def simulated(self, x: Array, rng: np.random.Generator) -> "Likelihood":
        """The likelihood of a sample drawn at x, with the length and the gaps of the data."""
        law = self.measured(x)
        system, expected = law.system, self._expected(law)
        if self.sample.lik_init == 3:
            (A, B, C, D), P = system, diffuse_start(system, np.ones(len(system.A))).variance
        else:
            (A, B, C, D), _, P = stationary_start(system, self.observed)[:3]
        state, rows = rng.multivariate_normal(np.zeros(len(A)), P, check_valid="ignore"), []
        for shocks in rng.standard_normal((len(self._y), B.shape[1])):
            rows.append(C @ state + D @ shocks)
            state = A @ state + B @ shocks
        shift = self.slopes(x) * (self.sample.first_obs - 1)  # the new sample starts in period 1
        data = pd.DataFrame(
            np.array(rows) + expected - shift, self.data.index, self.observed
        ).where(self.data.notna())
        sample = replace(self.sample, first_obs=1, nobs=None)
        return Likelihood(self.economy, data, self.free, sample, self._around)

    @cached_property
    def _evaluator(self) -> Evaluator | None:
        economy = self.economy
        if self._around is not None and economy.equations:
            economy = economy.with_values(dict(zip(self.free, self._around, strict=True)))
        return economy.evaluator(self.free, self.observed)

    def solution(self, x: Array) -> tuple[LinearSolution, Array]:
        """By the ordinary solver: the solution, and the measurement errors' covariance."""
        # From the last draw's, an economy can keep the work that the change leaves valid.
        self._latest = self._latest.with_values(dict(zip(self.free, x.tolist(), strict=True)))
        return self._latest.solve(), self._latest.error_covariance()

    def _solved(self, x: Array, *, quickly: bool) -> Solved:
        if quickly and self._evaluator and (solved := self._evaluator(x)):
            return solved
        found, errors = self.solution(x)
        rows = positions(self.observed, found.variables, "variable")
        system = found.A, found.B, found.C[rows], found.D[rows]
        solved = Solved(
            found.ybar[rows], *system, block_diag(found.covariance, errors), found.states
        )
        if (model := self._latest.equations) and (self._has_offsets or self.sample.logs):
            levels = model.state_levels(found.states)
            return solved._replace(state_levels=levels, offsets=offset_values(model))
        return solved

    def measured(self, x: Array, *, quickly: bool = True) -> Measured:
        """The law of the data."""
        solved, sample = self._solved(x, quickly=quickly), self.sample
        if self._has_offsets and not self._offsets:
            model = self.economy.equations
            assert model
            model = model.with_values(dict(zip(self.free, x.tolist(), strict=True)))
            self._offsets = Offsets(model, self.observed, solved.states, logs=sample.logs)
        return Measured(solved, self.observed, logs=sample.logs, centred=sample.prefilter)

    def system(self, x: Array, *, quickly: bool = True) -> tuple[Array, System]:
        """The observables' mean and law of motion, with the measurement errors among its shocks."""
        law = self.measured(x, quickly=quickly)
        return law.mean, law.system

    def begin(self, law: Measured, y: Array) -> tuple[Begun, Callable[[Score], Array] | None]:
        """The filter's start, and any way back from it to the measurement errors."""
        if not law.system.B.shape[1]:
            raise SingularityError("No shock has any variance.")
        if self.sample.lik_init == 1:
            return stationary_start(law.system, self.observed), None
        if self.sample.lik_init == 3:
            return flat_start(law.system, self._units(law)), None
        states = list(law.solved.states)
        places = [states.index(name) if name in states else -1 for name in self.observed]
        return wide_start(law.system, y[0], places, law.errors, counts=not self.sample.presample)

    def require_solution(self, x: Array) -> None:
        """Raise where the model gives no law to any data."""
        self.begin(self.measured(x), self._y)

    def __call__(self, x: Array, *, quickly: bool = True) -> float:
        """Raises `ModelError` or `EstimationError` where the data have no density."""
        skipped = self.sample.presample
        if self.sample.lik_init == 3 and not quickly:
            system, start, y = self.diffuse(x, quickly=False)
            if start.directions.size and system.B.size:
                parts = (diffuse_likelihood(system, start, rows)[0] for rows in (y, y[:skipped]))
                return self._checked(next(parts) - (next(parts) if skipped else 0.0))
        law = self.measured(x, quickly=quickly)
        y, has_gaps = self._y - self._expected(law), self._has_gaps or not quickly
        return self._checked(routes.density(self.begin(law, y)[0], y, skipped, has_gaps=has_gaps))

    def gradient(self, x: Array) -> tuple[float, Array]:
        """The log-likelihood and its exact derivatives, in reverse mode. One that the solver cannot
        give is nan."""
        law = self.measured(x)
        y, solved = self._y - self._expected(law), law.solved
        (begun, to_errors), how = self.begin(law, y), (y, self.sample.presample)
        if not solved.pullback:
            value = routes.density(begun, *how, has_gaps=self._has_gaps)
            return self._checked(value), np.full(len(x), np.nan)
        score = routes.score(begun, *how, has_gaps=self._has_gaps)
        value, (M_bar, W_bar, y_bar, units_bar) = self._checked(score.value), begun.back(score)
        bar = self.adjoint(law, -y_bar, M_bar, W_bar)
        if to_errors:
            bar.covariance[-len(y.T) :, -len(y.T) :] += to_errors(score)
        if units_bar is not None and self.sample.logs and len(solved.state_levels):
            bar.state_levels[:] += units_bar * (solved.state_levels > 0.0)
        return value, solved.pullback(bar)

    def adjoint(self, law: Measured, expected_bar: Array, M_bar: Array, W_bar: Array) -> Adjoint:
        """From derivatives in each period's mean, and in the M and W of `kalman.score`."""
        (A, _, C, _), state_bar = law.system, np.zeros(len(law.solved.A))
        if self._plan.initial_state:
            drift, backwards = self._drift(law), expected_bar[::-1] @ C
            accumulate(backwards, A)
            M_bar += np.vstack([backwards[-2::-1].T @ drift[:-1], expected_bar.T @ drift])
            state_bar = backwards[-1]
        bar = law.adjoint(expected_bar.sum(axis=0), M_bar, W_bar)
        if self._offsets:
            slopes_bar = (self._dates - self._origin) @ expected_bar
            self._offsets.add_adjoint(law.solved, slopes_bar, state_bar, bar)
        return bar

    def _checked(self, value: float) -> float:
        if not np.isfinite(value):
            raise SingularityError(
                f"The model ties {', '.join(self.observed)} together exactly, so the data have no "
                "density. Observe fewer variables, or add a shock or a measurement error."
            )
        return float(value)
