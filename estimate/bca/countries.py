"""The same accounting for many economies at once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ...data import COUNTRIES, ReadOptions, Recipe, read_accounts
from ...data.reader import Source
from ..parallel.progress import Progress, silent
from ..parallel.runner import Runner
from ..results.serialisation import jsonable, package_version
from .accounting import account
from .options import Options
from .process import WEDGES
from .result import FORMAT_VERSION, Accounting


@dataclass(frozen=True, eq=False)
class CrossCountry:
    """Each economy is in `results`, or in `failures` with the reason."""

    results: Mapping[str, Accounting]
    failures: Mapping[str, str]
    options: Options

    def table(self, variable: str = "y") -> pd.DataFrame:
        """The episode, the variable's percent change to the trough, and its phi."""
        rows = {}
        for name, result in self.results.items():
            largest = result.ranking(variable)[0]
            rows[name] = {
                "episode": f"{result.episode.first}-{result.episode.last}",
                "change": result.peak_to_trough()["data"][variable],
                **{wedge: result.phi[wedge][variable] for wedge in WEDGES},
                "largest": largest,
                "methods agree": "no" if variable in result.disagreements() else "yes",
            }
            if result.robustness:
                largest_by_change = result.robustness.table(variable)["largest"]
                rows[name]["survives"] = "yes" if (largest_by_change == largest).all() else "no"
            if result.bands:
                rows[name]["probability"] = result.bands.largest[largest][variable]
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("country")

    def findings(self) -> list[str]:
        leaders = pd.Series([result.ranking()[0] for result in self.results.values()])
        counts = ", ".join(f"{wedge} in {n}" for wedge, n in leaders.value_counts().items())
        return [
            *[f"The largest wedge for output: {counts}."] * bool(counts),
            *(
                f"{name} ({result.ranking()[0]}). {result.robustness.finding()}"
                for name, result in self.results.items()
                if result.robustness and not result.robustness.is_steady
            ),
            *(f"{name} FAILED: {reason}" for name, reason in self.failures.items()),
        ]

    @property
    def warnings(self) -> list[str]:
        """Each once, after the economies that it concerns."""
        names: dict[str, list[str]] = {}
        for name, result in self.results.items():
            for text in result.warnings:
                names.setdefault(text, []).append(name)
        return [f"{', '.join(some)}: {text}" for text, some in names.items()]

    def to_dict(self) -> dict[str, Any]:
        result = {
            "format_version": FORMAT_VERSION,
            "table": self.table().to_dict("index"),
            "countries": {name: result.to_dict() for name, result in self.results.items()},
            "failures": self.failures,
            "provenance": {"version": package_version(), "options": self.options.to_dict()},
        }
        return dict(jsonable(result))


def _one(
    shared: tuple[Options, ReadOptions, Recipe], task: tuple[Source, Path | None]
) -> Accounting | str:
    options, reading, recipe = shared
    return account(read_accounts(task[0], reading, recipe), options, folder=task[1])


def account_countries(
    sources: Mapping[str, Source] | None = None,
    options: Options | None = None,
    *,
    reading: ReadOptions | None = None,
    recipe: Recipe | None = None,
    runner: Runner | None = None,
    folder: str | PathLike[str] | None = None,
    progress: Progress = silent,
    **changes: Any,
) -> CrossCountry:
    """`account` for each of the named sources: by default, the bundled Penn World Table's."""
    options = replace(options or Options(), **changes)
    if sources is None:
        sources = {code: f"pwt:{code}" for code in COUNTRIES}
    progress("Economies", 0, len(sources))
    ends = (runner or Runner()).map(
        _one,
        (options, reading or ReadOptions(), recipe or Recipe()),
        [(source, Path(folder, name) if folder else None) for name, source in sources.items()],
        failed=lambda error: str(error) or type(error).__name__,
        done=lambda count: progress("Economies", count, len(sources)),
    )
    named = dict(zip(sources, ends, strict=True))
    return CrossCountry(
        {name: end for name, end in named.items() if isinstance(end, Accounting)},
        {name: end for name, end in named.items() if isinstance(end, str)},
        options,
    )
