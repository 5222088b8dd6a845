"""Several estimations side by side."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ..errors import EstimationError
from .serialisation import jsonable

FORMAT_VERSION = 1  # of a fit's JSON
_LARGEST = 50_000_000  # bytes


class Estimated(Protocol):
    """A `Fit`. Importing that would load Numba, which stored results do not need."""

    def to_dict(self) -> dict[str, Any]: ...


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each frame has a column for each estimation."""

    estimates: pd.DataFrame
    standard_errors: pd.DataFrame
    measures: pd.DataFrame
    methods: Mapping[str, str]
    warnings: tuple[str, ...]

    def table(self) -> pd.DataFrame:
        """As text, with each standard error or posterior s.d. in brackets."""

        def shown(frame: pd.DataFrame, form: str) -> pd.DataFrame:
            return frame.map(lambda value: "" if np.isnan(value) else form.format(value))

        cells = shown(self.estimates, "{:.4g}") + shown(self.standard_errors, " ({:.2g})")
        measures = shown(self.measures, "{:.2f}").replace(r"\.00$", "", regex=True)
        return pd.concat([pd.DataFrame(self.methods, ["method"]), cells, measures])

    def to_dict(self) -> dict[str, Any]:
        frames = {n: f.to_dict() for n, f in vars(self).items() if isinstance(f, pd.DataFrame)}
        return dict(jsonable({"format_version": FORMAT_VERSION, **vars(self), **frames}))


def _stored(path: Path) -> dict[str, Any]:
    path = path / "result.json" if path.is_dir() else path
    try:
        result = json.loads(path.read_bytes()) if path.stat().st_size < _LARGEST else None
    except (ValueError, RecursionError):
        result = None
    if not (isinstance(result, dict) and {"method", "log_prior", "parameters"} <= result.keys()):
        raise EstimationError(f"{path} is not the JSON of `saddlepath estimate`.")
    if result.get("format_version") != FORMAT_VERSION:
        raise EstimationError(f"{path} has another format version. Upgrade saddlepath to read it.")
    return result


def _measures(result: Mapping[str, Any]) -> dict[str, float | None]:
    loglik, count, periods = result["loglik"], len(result["parameters"]), result["observations"]
    is_maximum = result["method"] == "mle"
    return {
        "observations": periods,
        "log-likelihood": loglik,
        "log marginal likelihood": result["log_marginal_likelihood"],
        "AIC": 2.0 * count - 2.0 * loglik if is_maximum else None,
        "BIC": np.log(periods) * count - 2.0 * loglik if is_maximum else None,
    }


def compare(estimations: Mapping[str, Estimated | str | PathLike[str]]) -> Comparison:
    """Each is a `Fit`, or a folder or JSON file that `saddlepath estimate` wrote."""
    results = {
        name: _stored(Path(each)) if isinstance(each, str | PathLike) else each.to_dict()
        for name, each in estimations.items()
    }
    columns, samples = {}, set()
    for name, result in results.items():
        if result["parameters"] is None:
            raise EstimationError(f"The chain of '{name}' has not converged, so it has no result.")
        try:
            parts = result["parameters"], result["standard_errors"], _measures(result)
            columns[name] = [pd.Series(dict(part), dtype=float) for part in parts]
            samples.add((str(result["provenance"]["data_sha256"]), float(result["observations"])))
        except (KeyError, TypeError, ValueError):
            raise EstimationError(f"The result of '{name}' is damaged.") from None
    estimates, errors, measures = (
        pd.concat({name: parts[i] for name, parts in columns.items()}, axis=1) for i in range(3)
    )
    doubt = "The data or samples differ, so the likelihoods cannot be compared."
    return Comparison(
        estimates,
        errors.reindex(estimates.index),
        measures.dropna(how="all"),
        {name: str(result["method"]) for name, result in results.items()},
        (doubt,) * (len(samples) > 1),
    )
