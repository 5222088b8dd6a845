"""`Accounting`: the result of business cycle accounting, and what it says in words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..mcmc import Chain
from ..results.serialisation import jsonable
from .bands import Bands
from .calibration import Calibration
from .counterfactuals import OWN_CAPITAL, VARIABLE_NAMES
from .episode import Episode
from .fit import WedgeFit
from .options import Options
from .process import WEDGES, WedgeProcess
from .robustness import Robustness

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Accounting:
    """
    Attributes
    ----------
    observables : detrended y, x and g per person, and h as a share of time.
    calibration : that of the likelihood. `for_wedges` may have another adjustment cost.
    loglik : the exact log-likelihood at `theta`. `fit` is None if theta was given.
    states : log k and the wedges s in the linear model, with capital starting at its steady state.
    smoothed_states, nonlinear_states : the same from the Kalman smoother, and by extended path.
    wedges : the four wedges by the chosen method, as indexes that are 1 at the base date.
    paths : by method, indexes with a column for each (variable, economy). The economies are
        "data", each wedge alone, "no_" each wedge, "all" and "capital".
    shares : by method, phi with a row for each variable and a column for each wedge.
    cycles, cross_correlations : statistics of the wedges' HP cycles.
    notes, warnings : how the data were read, and what deserves a second look.
    data_warnings : those of the warnings that doubt the data. They come before any finding.
    provenance : the version, options, seed, and a hash of the data.
    chain : with `mcmc`, the reduced form's draws.
    bands : from that chain if it converged; without `mcmc`, from a short run under the tight prior.
    robustness : phi under other samples, trends, adjustment costs, bounds and methods.
    """

    title: str
    options: Options
    observables: pd.DataFrame
    calibration: Calibration
    for_wedges: Calibration
    theta: WedgeProcess
    loglik: float
    authors_objective: float | None
    fit: WedgeFit | None
    steady_state: Mapping[str, float]
    episode: Episode
    states: pd.DataFrame
    smoothed_states: pd.DataFrame | None
    wedges: pd.DataFrame
    paths: Mapping[str, pd.DataFrame]
    shares: Mapping[str, pd.DataFrame]
    cycles: pd.DataFrame
    cross_correlations: pd.DataFrame
    smoothing: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Mapping[str, Any]
    chain: Chain | None = None
    bands: Bands | None = None
    nonlinear_states: pd.DataFrame | None = None
    robustness: Robustness | None = None
    data_warnings: tuple[str, ...] = ()

    @property
    def method(self) -> str:
        """The one asked for; or own-capital, if that is the nonlinear one and has no solution."""
        return self.options.method if self.options.method in self.shares else OWN_CAPITAL

    @property
    def phi(self) -> pd.DataFrame:
        return self.shares[self.method]

    @property
    def counterfactuals(self) -> pd.DataFrame:
        return self.paths[self.method]

    def peak_to_trough(self, method: str | None = None) -> pd.DataFrame:
        """Percent changes from the window's start to the trough, a row for each variable."""
        paths = self.paths[method or self.method]
        fall = paths.loc[self.episode.first : self.episode.trough]
        change = 100.0 * (fall.iloc[-1] / fall.iloc[0] - 1.0)
        table = {name: change[name] for name in VARIABLE_NAMES}
        return pd.DataFrame(table).T.rename_axis(index="variable", columns=None)

    def ranking(self, variable: str = "y", method: str | None = None) -> list[str]:
        shares = self.shares[method or self.method]
        return sorted(WEDGES, key=lambda wedge: -shares[wedge][variable])

    def findings(self) -> list[str]:
        """Which wedge mattered, in sentences. The first has the finding, and whether it holds."""
        episode, changes = self.episode, self.peak_to_trough()
        change, (first, second, *_) = changes["data"]["y"], self.ranking()
        lead, next_best = self.phi[first]["y"], self.phi[second]["y"]
        strength = "most" if lead > 0.5 else "the largest part"
        sentences = [
            f"The {first} wedge mattered most when output {'fell' if change < 0 else 'rose'} "
            f"{abs(change):.1f}% against its trend, from {episode.first} to {episode.trough}. "
            f"{self.robustness.finding() if self.robustness else ''}".rstrip(),
            f"The {first} wedge accounts for {strength} of output's movement in {episode.first}-"
            f"{episode.last} (phi {lead:.2f}; alone it moves output {changes[first]['y']:+.1f}%). "
            f"The {second} wedge is {'close behind' if lead - next_best < 0.05 else 'next'} "
            f"({next_best:.2f}).",
        ]
        others = [
            f"The {wedge} wedge matters most for {VARIABLE_NAMES[name]} "
            f"({self.phi[wedge][name]:.2f})."
            for name in ("x", "h")
            for wedge in self.ranking(name)[:1]
        ]
        posterior = self.bands.findings() if self.bands else []
        return [*sentences, " ".join(others), self._agreement(), *posterior]

    def disagreements(self) -> list[str]:
        """The variables whose largest wedge depends on the method."""
        leaders = {name: {self.ranking(name, m)[0] for m in self.shares} for name in VARIABLE_NAMES}
        return [name for name, wedges in leaders.items() if len(wedges) > 1]

    def _agreement(self) -> str:
        clauses = [
            f"{VARIABLE_NAMES[name]} ("
            + ", ".join(f"{m}: {self.ranking(name, m)[0]}" for m in self.shares)
            + ")"
            for name in self.disagreements()
        ]
        if clauses:
            return f"The methods disagree on the largest wedge for {' and '.join(clauses)}."
        if len({tuple(self.ranking("y", method)) for method in self.shares}) > 1:
            return (
                "The methods agree on the largest wedge, but rank the others differently for "
                "output."
            )
        return "The methods agree on the largest wedges, and on the whole ranking for output."

    def estimation(self) -> str:
        how = "at the published parameters" if self.options.published else "at the given parameters"
        if self.fit:
            how = (
                "by the authors' objective"
                if self.fit.objective == "authors"
                else "at the estimate"
            )
        text = f"Log-likelihood {self.loglik:.6f} {how}."
        return " ".join([text, *(part.summary() for part in (self.fit, self.chain) if part)])

    def heading(self) -> str:
        index = self.observables.index
        return f"{self.title}, {index[0]}-{index[-1]}"

    def phi_table(self) -> pd.DataFrame:
        """phi by variable and method, with the chosen method first."""
        methods = sorted(self.shares, key=lambda method: method != self.method)
        rows = {
            (words, m): self.shares[m].loc[name]
            for name, words in VARIABLE_NAMES.items()
            for m in methods
        }
        return pd.DataFrame(rows).T.rename_axis(["variable", "method"])

    def summary(self) -> str:
        table = self.phi_table().to_string(float_format="{:.2f}".format)
        first, count = f"Business cycle accounting: {self.heading()}", len(self.data_warnings)
        warnings = [f"Warning: {text}" for text in self.warnings]
        parts = [first, *warnings[:count], " ".join(self.findings()), table, self.estimation()]
        return "\n\n".join([*parts, *warnings[count:]])

    def _robustness(self) -> dict[str, Any]:
        if self.robustness is None:
            return {}
        return {
            "robustness": self.robustness.to_list(),
            "robustness_failures": {c: why for (_, c), why in self.robustness.failures.items()},
            "ranking_overturned_by": self.robustness.overturned_by(),
        }

    def to_dict(self) -> dict[str, Any]:
        """What --json prints: only dicts, lists, text and finite numbers."""
        fit, episode, bands = self.fit, self.episode, self.bands
        dates = list(map(str, self.observables.index))

        def by_variable(table: pd.DataFrame) -> dict[str, Any]:
            return {name: table.T[name].tolist() for name in VARIABLE_NAMES}

        return jsonable(  # type: ignore[no-any-return]
            {
                "format_version": FORMAT_VERSION,
                "loglik": self.loglik,
                "authors_objective": self.authors_objective,
                "calibration": self.calibration.to_dict(),
                "a_for_wedges": self.for_wedges.a,
                "theta": self.theta.to_dict(),
                "spectral_radius": self.theta.spectral_radius,
                "steady_state": self.steady_state,
                "fit": fit
                and {
                    "objective": fit.objective,
                    "prior": vars(fit.prior),
                    "converged": fit.converged,
                    "binding": fit.binding,
                    "standard_errors": None
                    if fit.standard_errors is None
                    else fit.standard_errors.to_dict(),
                    "starts": fit.starts,
                    "optima": fit.optima.to_dict("records"),
                },
                "episode": {name: str(date) for name, date in vars(episode).items()},
                "counterfactual": self.method,
                "wedge_order": WEDGES,
                "phi": by_variable(self.phi),
                "phi_by_method": {
                    method: by_variable(table) for method, table in self.shares.items()
                },
                "methods_disagree": self.disagreements(),
                **self._robustness(),
                "peak_to_trough": self.peak_to_trough().to_dict("index"),
                "observables": {"date": dates, **self.observables.to_dict("list")},
                "wedges": {"date": dates, **self.wedges.to_dict("list")},
                "cycles": self.cycles.to_dict("index"),
                "cross_correlations": self.cross_correlations.to_dict("index"),
                **(self.chain.to_dict() if self.chain else {}),
                **({"posterior": bands and bands.to_dict()} if self.chain or bands else {}),
                "findings": self.findings(),
                "notes": self.notes,
                "warnings": self.warnings,
                "provenance": self.provenance,
            }
        )
