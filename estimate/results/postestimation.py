"""What people want after an estimation: smoothed series, decompositions, responses, forecasts."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ...numerics.arrays import Array
from ...solve import LinearSolution
from ...solve.linear import PERIODS, positions
from ...solve.moments import UNIT_ROOT
from ..kalman import Smoothed, Start, StateSpace, kalman_smoother
from ..kalman.state_space import StartRule
from ..likelihood import DIFFUSE_VARIANCE, Likelihood
from .quantiles import banded

_PATHS = 6000  # of future shocks, over all draws


class _Point:
    """The model at one set of parameters, and what the smoother makes of the data there."""

    def __init__(self, likelihood: Likelihood, x: Array) -> None:
        self._likelihood = likelihood
        self.solution, self._errors = likelihood.solution(x)

    @cached_property
    def space(self) -> StateSpace:
        likelihood = self._likelihood
        observed, sample = likelihood.observed, likelihood.sample
        plain = StateSpace.from_solution(
            self.solution, observed, logs=observed if sample.logs else ()
        )
        intercept = plain.intercept * (not sample.prefilter)
        return StateSpace(
            plain.transition,
            plain.state_noise,
            plain.design,
            intercept,
            self._errors,
            states=plain.states,
            observed=observed,
        )

    @cached_property
    def smoothed(self) -> Smoothed:
        """From the stationary distribution, if there is one, whatever lik_init was."""
        solution = self.solution
        wide = block_diag(DIFFUSE_VARIANCE * np.eye(len(solution.A)), solution.covariance)
        has_unit_root = np.abs(np.linalg.eigvals(solution.A)).max(initial=0.0) > UNIT_ROOT
        rule: StartRule = Start(np.zeros(len(wide)), wide) if has_unit_root else "stationary"
        return kalman_smoother(self.space, self._likelihood.data, rule)

    def futures(self, periods: int, paths: int, rng: np.random.Generator) -> Array:
        """Observables by period and path, with the last state's uncertainty, shocks and errors."""
        space, smoothed = self.space, self.smoothed

        def noise(covariance: Array) -> Array:
            sizes, directions = np.linalg.eigh(covariance)
            return np.asarray(
                rng.standard_normal((paths, len(sizes)))
                * np.sqrt(np.maximum(sizes, 0.0))
                @ directions.T
            )

        state, rows = smoothed.smoothed.to_numpy()[-1] + noise(smoothed.smoothed_variance[-1]), []
        for _ in range(periods):
            state = state @ space.transition.T + noise(space.state_noise)
            rows.append(space.intercept + state @ space.design.T + noise(space.error_noise))
        return np.array(rows)


class Postestimation:
    """At the estimate `x`. Bands also use `draws` from the posterior, where there are any."""

    def __init__(self, likelihood: Likelihood, x: Array, draws: Array | None) -> None:
        self._likelihood, self._at, self._draws = likelihood, _Point(likelihood, x), draws

    @cached_property
    def _points(self) -> list[_Point]:
        return (
            [self._at]
            if self._draws is None
            else [_Point(self._likelihood, x) for x in self._draws]
        )

    @property
    def solution(self) -> LinearSolution:
        return self._at.solution

    def shocks(self) -> pd.DataFrame:
        return self._at.smoothed.smoothed[list(self.solution.shocks)]

    def variables(self) -> pd.DataFrame:
        """Every variable's smoothed level."""
        return pd.DataFrame(
            self._at.smoothed.smoothed @ self.solution.policy.T + self.solution.steady_state
        )

    def decomposition(self, variable: str) -> pd.DataFrame:
        """Each shock's part in a variable's smoothed deviation from the steady state."""
        solution, shocks = self.solution, self.shocks()
        row = positions([variable], solution.variables, "variable")[0]
        parts = (
            pd.DataFrame(
                {
                    name: solution.respond(shocks[[name]])[variable].to_numpy()
                    for name in shocks.columns
                },
                shocks.index,
            )
            - solution.ybar[row]
        )
        state, start = self._at.smoothed.smoothed.to_numpy()[0, : len(solution.A)], []
        for _ in range(len(shocks)):
            start.append(solution.C[row] @ state)
            state = solution.A @ state
        return pd.DataFrame(parts).assign(**{"initial state": start})

    def residual_tests(self) -> pd.DataFrame:
        """p-values of no autocorrelation, and of normality, in standardised forecast errors."""
        from statsmodels.stats.diagnostic import acorr_ljungbox
        from statsmodels.stats.stattools import jarque_bera

        rows = {}
        for name, column in self._at.smoothed.standardised.iloc[
            self._likelihood.sample.presample :
        ].items():
            errors = column.dropna().to_numpy()
            if len(errors) >= 10:
                serial = acorr_ljungbox(errors, [min(10, len(errors) // 5)])["lb_pvalue"].iloc[0]
                rows[name] = [errors.std(), serial, jarque_bera(errors)[1]]
        return pd.DataFrame(
            list(rows.values()),
            pd.Index(list(rows), name="observable"),
            ["s.d.", "Ljung-Box p", "Jarque-Bera p"],
        )

    def responses(self, shock: str, periods: int = PERIODS) -> pd.DataFrame:
        """To one standard deviation, with a column for each (variable, band)."""
        paths = np.array([point.solution.irf(shock, periods).to_numpy() for point in self._points])
        index = pd.RangeIndex(1, periods + 1, name="period")
        return banded(paths, index, list(self.solution.variables))

    def forecast(self, periods: int, *, seed: int) -> pd.DataFrame:
        """Of the observables, in the data's units, with a column for each (observable, band)."""
        rng, points = np.random.default_rng(seed), self._points[:100]
        paths = np.concatenate(
            [p.futures(periods, _PATHS // len(points), rng) for p in points], axis=1
        )
        last = self._likelihood.data.index[-1]
        index = pd.Index(
            [last + step for step in range(1, periods + 1)], name=self._likelihood.data.index.name
        )
        return banded(paths.transpose(1, 0, 2), index, self._likelihood.observed)
