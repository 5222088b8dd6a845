"""Several estimations, solutions or accountings side by side."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ..errors import EstimationError
from .ranking import Result, basis, doubts, obstacles, odds
from .serialisation import jsonable
from .stored import FORMAT_VERSION, kind_of, read_result

_SHOCK, _ERROR = "shock s.d.", "measurement error s.d."
_ROWS = (None, _SHOCK, _ERROR)  # the order of estimates, by what they stand for


class Estimated(Protocol):
    """A `Fit` or an `Accounting`. Importing those would load Numba, which files do not need."""

    def to_dict(self) -> dict[str, Any]: ...


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each frame has a column for each result of its kind.

    Attributes
    ----------
    about : the model, data and sample of every result.
    meanings : what an estimated name stands for, if it is not a parameter.
    moments : of the data and each estimated model, on national accounts.
    solutions, accountings : the results of `solve` and `bca`.
    caveats : by kind of result: "estimate", "solve" or "bca". `warnings` has them all.
    odds : marginal likelihoods, Bayes factors against the best, and posterior probabilities from
        equal prior ones. It is empty unless the likelihoods are of the same data.
    posteriors : priors beside posteriors, with columns by result and then by statistic.
    """

    estimates: pd.DataFrame
    standard_errors: pd.DataFrame
    measures: pd.DataFrame
    methods: Mapping[str, str]
    warnings: tuple[str, ...]
    about: pd.DataFrame = field(default_factory=pd.DataFrame)
    meanings: Mapping[str, str] = field(default_factory=dict)
    moments: pd.DataFrame = field(default_factory=pd.DataFrame)
    solutions: pd.DataFrame = field(default_factory=pd.DataFrame)
    accountings: pd.DataFrame = field(default_factory=pd.DataFrame)
    caveats: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    odds: pd.DataFrame = field(default_factory=pd.DataFrame)
    posteriors: pd.DataFrame = field(default_factory=pd.DataFrame)

    def table(self) -> pd.DataFrame:
        """The estimations as text, with each standard error or posterior s.d. in brackets."""
        cells = as_text(self.estimates, "{:.4g}") + as_text(self.standard_errors, " ({:.2g})")
        measures = as_text(self.measures, "{:.2f}").replace(r"\.00$", "", regex=True)
        return pd.concat([pd.DataFrame(self.methods, ["method"]), cells, measures])

    def to_dict(self) -> dict[str, Any]:
        frames = {n: f.to_dict() for n, f in vars(self).items() if isinstance(f, pd.DataFrame)}
        names = self.posteriors.columns.unique(0)
        frames["posteriors"] = {name: self.posteriors[name].to_dict() for name in names}
        for key, row in (("bayes_factors", "Bayes factor"), ("model_probabilities", "probability")):
            frames[key] = self.odds.loc[row].to_dict() if len(self.odds) else {}
        return dict(jsonable({"format_version": FORMAT_VERSION, **vars(self), **frames}))


def as_text(frame: pd.DataFrame, form: str) -> pd.DataFrame:
    return frame.map(lambda value: "" if np.isnan(value) else form.format(value))


def caveats_of(result: Result) -> list[str]:
    """What a reader of its numbers should know."""
    found = list(
        map(str, result.get("notices" if kind_of(result) == "solve" else "warnings") or ())
    )
    if result.get("converged") is False:
        found.append("The search did not confirm a maximum.")
    if names := [name for direction in result.get("unidentified") or () for name in direction]:
        found.append(f"The data do not identify {', '.join(dict.fromkeys(names))}.")
    if changes := result.get("ranking_overturned_by"):
        found.append(f"Another wedge leads with: {'; '.join(map(str, changes))}.")
    return found


def _about(result: Result) -> dict[str, str]:
    made = result["provenance"]
    options, kind = made.get("options") or {}, kind_of(result)
    rows = {"model": made.get("model"), "data": made.get("data")}
    if kind == "estimate":
        changed = {k: v for k, v in options["values"].items() if k not in result["parameters"]}
        rows |= {"sample": made.get("sample"), "series": made.get("series")}
        rows |= {"observed": ", ".join(options["observed"])}
        rows["set"] = ", ".join(f"{name}={value:g}" for name, value in changed.items())
    elif kind == "solve":
        order = f", order {result['order']}" if "order" in result else ""
        rows["method"] = f"{result['method']}{order}"
        rows["set"] = ", ".join([*options.get("values", ()), *options.get("defines", ())])
    else:
        dates, episode = result["observables"]["date"], result["episode"]
        rows |= {"sample": f"{dates[0]}:{dates[-1]}"}
        rows |= {"episode": f"{episode['first']}:{episode['last']}"}
        rows["counterfactual"] = result["counterfactual"]
    return {row: str(text) for row, text in rows.items() if text}


def _measures(result: Result) -> dict[str, float | None]:
    loglik, periods = result["loglik"], result["observations"]
    count = len(result["parameters"]) - len(result.get("held", ()))
    is_maximum = result["method"] == "mle"
    return {
        "observations": periods,
        "log-likelihood": loglik,
        "log marginal likelihood": result["log_marginal_likelihood"],
        "AIC": 2.0 * count - 2.0 * loglik if is_maximum else None,
        "BIC": np.log(periods) * count - 2.0 * loglik if is_maximum else None,
    }


def _meanings(result: Result) -> dict[str, str]:
    made = result["provenance"]
    found = dict.fromkeys(made.get("shocks", ()), _SHOCK)
    found |= dict.fromkeys(made["options"]["observed"], _ERROR)
    return {name: found[name] for name in result["parameters"] if name in found}


def _posterior(result: Result) -> pd.DataFrame:
    """Each parameter's prior, with its mean and band after MCMC, or else its mode."""
    if result["method"] not in ("mode", "mcmc"):
        return pd.DataFrame()
    table = pd.DataFrame.from_dict(dict(result["table"]), orient="index")
    centre, *rest = ("mean", "5%", "95%") if result["method"] == "mcmc" else ("mode", "s.e.")
    numbers = table[["estimate", *rest]].astype(float).rename(columns={"estimate": centre})
    return pd.concat([table["prior"].astype(str), numbers], axis=1)


def _posteriors(fits: Mapping[str, Result], order: pd.Index) -> pd.DataFrame:
    tables = {name: each for name, each in _each(fits, _posterior).items() if len(each)}
    if not tables:
        return pd.DataFrame()
    frame = pd.concat(tables, axis=1)
    return frame.loc[[name for name in order if name in frame.index]]


def _solution(result: Result) -> dict[str, float | None]:
    rows = {f"steady state of {k}": v for k, v in (result["steady_state"] or {}).items()}
    for key in (key for key in ("moments", "hp_moments") if key in result):
        smoothing = result[key]["hp_filter"]
        ending = f", HP({smoothing:g})" if smoothing else ""
        rows |= {f"s.d. of {k}{ending}": v for k, v in result[key]["std"].items()}
        rows |= {
            f"autocorrelation of {k}{ending}": v[0]
            for k, v in result[key]["autocorrelation"].items()
        }
    return rows


def _solutions(results: Mapping[str, Result]) -> pd.DataFrame:
    """Rows of one statistic stand together, whichever model has the variable."""
    frame = _frame(results, _solution)
    kinds = [(row.partition(", HP(")[2], row.partition(" of ")[0]) for row in frame.index]
    return frame.iloc[np.argsort([kinds.index(kind) for kind in kinds], kind="stable")]


def _accounting(result: Result) -> dict[str, float | None]:
    return {
        f"phi of {words}: {wedge}": share
        for key, words in (("y", "output"), ("x", "investment"), ("h", "hours"))
        for wedge, share in zip(result["wedge_order"], result["phi"][key], strict=True)
    }


def _each(results: Mapping[str, Result], read: Callable[[Result], Any]) -> dict[str, Any]:
    found = {}
    for name, result in results.items():
        try:
            found[name] = read(result)
        except (KeyError, TypeError, ValueError, AttributeError, IndexError):
            raise EstimationError(f"The result of '{name}' is damaged.") from None
    return found


def _frame(
    results: Mapping[str, Result], read: Callable[[Result], Any], kind: Any = float
) -> pd.DataFrame:
    columns = _each(results, lambda result: pd.Series(dict(read(result)), dtype=kind))
    return pd.concat(columns, axis=1) if columns else pd.DataFrame()


def _moments(results: Mapping[str, Result]) -> pd.DataFrame:
    """The data stand once if they are the same for all."""
    having = {name: result for name, result in results.items() if result.get("moments")}
    data = _frame(having, lambda result: result["moments"]["data"])
    models = _frame(having, lambda result: result["moments"].get("model", {}))
    if not having:
        return data
    if np.allclose(data, data.iloc[:, [0]], equal_nan=True):
        return pd.concat([data.iloc[:, 0].rename("the data"), models], axis=1)
    return pd.concat([data.add_prefix("the data of "), models], axis=1)


def _caveats(results: Mapping[str, Result]) -> list[str]:
    """One that all have is said once."""
    owners: dict[str, list[str]] = {}
    for name, texts in _each(results, caveats_of).items():
        for text in dict.fromkeys(texts):
            owners.setdefault(text, []).append(name)
    return [
        text if len(names) == len(results) else f"{', '.join(names)}: {text}"
        for text, names in owners.items()
    ]


def compare(estimations: Mapping[str, Estimated | str | PathLike[str]]) -> Comparison:
    """Each is a `Fit` or an `Accounting`; or a folder or JSON file that `saddlepath estimate`,
    `solve` or `bca` wrote."""
    results = {
        name: read_result(Path(each)) if isinstance(each, str | PathLike) else each.to_dict()
        for name, each in estimations.items()
    }
    kinds = {
        kind: {name: result for name, result in results.items() if kind_of(result) == kind}
        for kind in ("estimate", "solve", "bca")
    }
    fits, caveats = kinds["estimate"], {kind: _caveats(each) for kind, each in kinds.items()}
    for name in (name for name, result in fits.items() if result["parameters"] is None):
        raise EstimationError(f"The chain of '{name}' has not converged, so it has no result.")
    bases = _each(fits, basis)
    caveats["estimate"][:0] = obstacles(bases) or doubts(bases)
    methods = {name: str(result["method"]) for name, result in fits.items()}
    if len(set(methods.values())) > 1:
        caveats["estimate"].append("The methods differ, so not every likelihood is at its maximum.")
    estimates = _frame(fits, lambda result: result["parameters"])
    meanings = {k: text for each in _each(fits, _meanings).values() for k, text in each.items()}
    estimates = estimates.loc[sorted(estimates.index, key=lambda k: _ROWS.index(meanings.get(k)))]
    return Comparison(
        estimates,
        _frame(fits, lambda result: result["standard_errors"]).reindex(estimates.index),
        _frame(fits, _measures).dropna(how="all"),
        methods,
        tuple(text for texts in caveats.values() for text in texts),
        _frame(results, _about, object).fillna(""),
        meanings,
        _moments(fits),
        _solutions(kinds["solve"]),
        _frame(kinds["bca"], _accounting),
        {kind: tuple(texts) for kind, texts in caveats.items()},
        odds(bases),
        _posteriors(fits, estimates.index),
    )
