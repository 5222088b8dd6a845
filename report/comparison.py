"""Estimations, solutions and accountings side by side."""

from itertools import compress
from pathlib import PurePath

import pandas as pd

from ..estimate.results.comparison import Comparison, as_text
from .document import Report
from .tables import Table

MODEL_MOMENTS = "A model's are exact at its estimate, and leave out the measurement errors."


def _headings(comparison: Comparison) -> dict[str, str]:
    """A model's name, with the result's where that does not tell two apart."""
    about = comparison.about
    titles = {
        n: PurePath(each.get("model", "")).name or each.get("data") or str(n)
        for n, each in about.items()
    }
    listed = list(titles.values())
    return {str(n): t if listed.count(t) == 1 else f"{t} ({n})" for n, t in titles.items()}


def _described(comparison: Comparison, cells: pd.DataFrame) -> pd.DataFrame:
    about = comparison.about[list(cells.columns)]
    frame = pd.concat([about[(about != "").any(axis=1)], cells])
    return frame.rename(columns=_headings(comparison))


def _labelled(comparison: Comparison, frame: pd.DataFrame) -> pd.DataFrame:
    return frame.rename({name: f"{name}, {text}" for name, text in comparison.meanings.items()})


def _odds_table(comparison: Comparison) -> Table:
    frame = comparison.odds.rename(columns=_headings(comparison)).T.rename_axis("model")
    frame = frame.rename(columns={"log marginal likelihood": "log p(y)"})
    ways = {"mcmc": "bridge sampling", "mode": "Laplace's method"}
    used = [ways.get(comparison.methods[str(name)], "") for name in comparison.odds]
    if len(set(used)) > 1:
        frame.insert(0, "by", used)
    digits = dict.fromkeys(frame.columns, ".2f") | {"Bayes factor": ".3g", "probability": ".3f"}
    note = (
        f"p(y) is the marginal likelihood, by {' or '.join(dict.fromkeys(used))}; any s.e. is the "
        "Monte Carlo error of its logarithm. Bayes factors are against the best model, and the "
        "posterior probabilities are from equal prior ones."
    )
    frame = frame.dropna(axis=1, how="all")
    return Table("odds", "Model comparison", frame, note, digits, comparison.caveats["estimate"])


def _posteriors_table(comparison: Comparison) -> Table:
    """The priors stand once if all the results agree on them."""
    frame = comparison.posteriors.rename(columns=_headings(comparison), level=0)
    is_prior = frame.columns.get_level_values(1) == "prior"
    priors, groups = frame.loc[:, is_prior], list(frame.columns.get_level_values(0))
    frame = frame.fillna(dict.fromkeys(priors.columns, ""))
    frame.columns = pd.Index([" ".join(parts) for parts in frame.columns])
    if (priors.nunique(axis=1) == 1).all():
        frame, groups = frame.loc[:, ~is_prior], ["", *compress(groups, ~is_prior)]
        frame.insert(0, "prior", [row.dropna().iloc[0] for _, row in priors.iterrows()])
    note = (
        "A prior is given by its mean and standard deviation, or a uniform one by its ends. A "
        "blank is a parameter that the model does not estimate."
    )
    frame, caveats = _labelled(comparison, frame).rename_axis("parameter"), comparison.caveats
    return Table(
        "posteriors", "Priors and posteriors", frame, note, "#.3g", caveats["estimate"], groups
    )


def comparison_table(comparison: Comparison) -> Table:
    note = (
        "In brackets, standard errors, or after MCMC posterior standard deviations. A value with "
        "none is held, at a bound, or not identified."
    )
    frame = _described(comparison, _labelled(comparison, comparison.table()))
    return Table("comparison", "Estimates", frame, note, caveats=comparison.caveats["estimate"])


def comparison_tables(comparison: Comparison) -> list[Table]:
    tables, caveats = (
        [comparison_table(comparison)] if comparison.methods else [],
        comparison.caveats,
    )
    if not comparison.odds.empty:
        tables.append(_odds_table(comparison))
    if not comparison.posteriors.empty:
        tables.append(_posteriors_table(comparison))
    if not comparison.moments.empty:
        frame, title = (
            comparison.moments.rename(columns=_headings(comparison)),
            "Business-cycle moments",
        )
        note = f"Of HP cycles of logs (1600 by quarter, 6.25 by year). {MODEL_MOMENTS}"
        tables.append(Table("moments", title, frame, note, caveats=caveats["estimate"]))
    if not comparison.solutions.empty:
        frame = _described(comparison, as_text(comparison.solutions, "{:.4g}"))
        note = (
            "In each model's own units, and by its own period. A blank is a variable that the "
            "model lacks, or a moment that its solution does not give."
        )
        tables.append(Table("solutions", "Solutions", frame, note, caveats=caveats["solve"]))
    if not comparison.accountings.empty:
        frame = _described(comparison, as_text(comparison.accountings, "{:.2f}"))
        title, note = "Business cycle accounting", "phi is each wedge's share in the episode."
        tables.append(Table("accountings", title, frame, note, caveats=caveats["bca"]))
    return tables


def comparison_report(comparison: Comparison) -> Report:
    series = {"estimates": comparison.estimates, "standard_errors": comparison.standard_errors}
    return Report(
        "Results compared",
        ", ".join(_headings(comparison).values()),
        [],
        {"Side by side": comparison_tables(comparison)},
        comparison.to_dict(),
        series if comparison.methods else {},
    )
