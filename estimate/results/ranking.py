"""Whether the likelihoods of several results can be ranked, and their odds if they can."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

Result = Mapping[str, Any]
_OPTIONS = {
    "presample": "the presample",
    "prefilter": "the removal of means",
    "lik_init": "the filter's start (lik_init)",
}
MEASURES = ("log marginal likelihood", "s.e.", "log Bayes factor", "Bayes factor", "probability")


def basis(result: Result) -> dict[str, object]:
    """What its likelihood is a density of, and how its marginal likelihood was had."""
    made, options = result["provenance"], result["provenance"]["options"]
    marginal = result.get("marginal_likelihood") or {}
    return {
        "named": str(made["data_sha256"]),
        "values": made.get("data_values_sha256") and str(made["data_values_sha256"]),
        "the observables": frozenset(map(str, options["observed"])),
        "the dates": str(made.get("sample")),
        **{words: int(options[key]) for key, words in _OPTIONS.items()},
        "model": str(made.get("model_sha256")),
        "allows": bool(marginal.get("prior_draws")),
        "log": float(np.nan if (log := result["log_marginal_likelihood"]) is None else log),
        "error": float(result.get("log_marginal_likelihood_se") or np.nan),
    }


def _varies(bases: Mapping[str, Any], key: str) -> bool:
    return len({each[key] for each in bases.values()}) > 1


def obstacles(bases: Mapping[str, Any]) -> list[str]:
    """A warning, if the likelihoods are of different things."""
    found = [words for words in _OPTIONS.values() if _varies(bases, words)]
    # The same numbers are the same data, under any names and in any order.
    if _varies(bases, "values" if all(each["values"] for each in bases.values()) else "named"):
        seen = [words for words in ("the observables", "the dates") if _varies(bases, words)]
        found = [*(seen or ["the data's values, or their transformation"]), *found]
    if not found:
        return []
    return [
        "The data or samples differ, so the likelihoods cannot be compared. What differs: "
        f"{'; '.join(found)}."
    ]


def doubts(bases: Mapping[str, Any]) -> list[str]:
    """Warnings about a ranking that can be made."""
    found, ranked = [], {name: each for name, each in bases.items() if np.isfinite(each["log"])}
    start = max((each[_OPTIONS["lik_init"]] for each in bases.values()), default=1)
    if start != 1 and _varies(bases, "model"):
        found.append(
            f"With lik_init={start} a likelihood depends on the model's states and their units, so "
            "it ranks only models that start from the same ones."
        )
    if _varies(ranked, "allows"):
        names = ", ".join(name for name, each in ranked.items() if not each["allows"])
        found.append(
            f"The marginal likelihood of {names} does not allow for prior mass that bounds or "
            "indeterminacy remove, and the others do."
        )
    if 1 < len(ranked) < len(bases):
        names = ", ".join(name for name in bases if name not in ranked)
        found.append(f"The probabilities leave out {names}, with no marginal likelihood.")
    return found


def odds(bases: Mapping[str, Any]) -> pd.DataFrame:
    """Bayes factors against the best, and posterior probabilities from equal prior ones."""
    ranked = {name: each for name, each in bases.items() if np.isfinite(each["log"])}
    if len(ranked) < 2 or obstacles(bases):
        return pd.DataFrame()
    logs, errors = (np.array([each[key] for each in ranked.values()]) for key in ("log", "error"))
    behind = logs - logs.max()
    return pd.DataFrame(
        [logs, errors, behind, np.exp(behind), softmax(logs)], list(MEASURES), list(ranked)
    )
