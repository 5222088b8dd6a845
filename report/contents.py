"""Which files each command writes, and which of a folder's files are ours."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any

from .transaction import has_digest, is_inside

MANIFEST, FORMAT_VERSION = ".saddlepath-files.json", 1
_LARGEST = 2_000_000_000  # bytes of a result
_SAME_MOMENT, _LONGEST_WRITING = 2.0, 600.0  # seconds


@dataclass(frozen=True)
class Contents:
    """Names and patterns, separated by spaces. `keys` mark this command's result.json."""

    keys: str
    files: str = ""
    tables: str = ""
    figures: str = ""

    def patterns(self) -> list[str]:
        return [
            *f"report.html result.json {self.files}".split(),
            *(f"tables/{s}.{kind}" for s in self.tables.split() for kind in ("md", "tex", "csv")),
            *(
                f"figures/{s}.{kind}"
                for s in self.figures.split()
                for kind in ("svg", "pdf", "png")
            ),
        ]

    def found_in(self, folder: Path) -> list[str]:
        paths = (path for pattern in self.patterns() for path in _matches(folder, pattern))
        return sorted({path.relative_to(folder).as_posix() for path in paths})


def _matches(folder: Path, pattern: str) -> Iterator[Path]:
    """# stands for a number."""
    for digits in ("[0-9]", "[0-9]" * 2, "[0-9]" * 3, "[0-9]" * 4)[: 4 if "#" in pattern else 1]:
        yield from folder.glob(pattern.replace("#", digits))


CONTENTS = MappingProxyType(
    {
        "accuracy": Contents("checks", "junit.xml", "*_checks"),
        "bca": Contents(
            "wedge_order countries",
            "study.toml observables.csv wedges.csv smoothed_states.csv linear_states.csv "
            "counterfactuals_own_capital.csv counterfactuals_additive.csv "
            "counterfactuals_authors.csv counterfactuals_nonlinear.csv wedge_bands.csv "
            "counterfactual_bands.csv posterior.nc [A-Z][A-Z][A-Z]_posterior.nc",
            "phi peak_to_trough parameters calibration optima cycles cross_correlations "
            "phi_posterior robustness phi_output phi_investment phi_hours",
            "one_wedge all_but_one episode_wedges wedges one_wedge_bands wedge_bands "
            "robustness phi",
        ),
        "compare": Contents(
            "estimates",
            "estimates.csv standard_errors.csv",
            "comparison odds posteriors moments solutions accountings",
        ),
        "data": Contents("layout", "series.csv observables.csv", "columns", "series observables"),
        "estimate": Contents(
            "log_prior",
            "data.csv smoothed_shocks.csv smoothed_variables.csv decomposition.csv responses.csv "
            "forecasts.csv draws.csv replications.csv posterior.nc",
            "estimates moments residuals replications diagnostics",
            "shocks variables decomposition_# responses_# responses_#_[0-9] forecasts forecasts_# "
            "posterior posterior_# traces traces_#",
        ),
        "run": Contents("commands", "#_*.csv", "#_*", "#_*"),
        "solve": Contents(
            "notices",
            "irf.csv irf_*_order.csv irf_stochastic_steady_state.csv irf_generalised.csv "
            "simulation.csv path.csv distribution.csv",
            "moments policy hp_moments decomposition path_summary cross_section cross_section_# "
            "residuals steady_states equation_errors bandpass_moments simulated_moments "
            "conditional_decomposition pruned_moments regimes welfare simple_rule",
            "irf_# path rules distribution dispersion households "
            "rules_# distribution_# dispersion_#",
        ),
        "welfare": Contents("policies", "", "policies volatilities"),
        "wedges": Contents(
            "volatility", "responses.csv", "volatility correlation phi", "responses"
        ),
    }
)
# Files that only some runs write are known by their first bytes, or by a key of the result.
_HEADINGS = MappingProxyType(
    {"draws.csv": b"draw,", "replications.csv": b"sample,", "distribution.csv": b"cell,"}
    | dict.fromkeys(("irf.csv", "irf_second_order.csv"), b"shock,period,")
)
_KEYS = MappingProxyType(
    {"data.csv": "observations", "observables.csv": "observables", "posterior.nc": "draws"}
    | {"simulation.csv": "simulation", "path.csv": "path"}
)


def _stored(path: Path) -> dict[str, Any]:
    try:
        is_readable = path.is_file() and path.stat().st_size < _LARGEST
        found = json.loads(path.read_bytes()) if is_readable else None
    except (ValueError, RecursionError):
        found = None
    return found if isinstance(found, dict) and "format_version" in found else {}


def our_files(folder: Path) -> set[str]:
    """Those that a run wrote, and that nobody has changed since."""
    listed = _stored(folder / MANIFEST).get("files")
    if not isinstance(listed, dict):
        return _unlisted_files(folder)
    return {name for name in listed if is_inside(name) and has_digest(folder / name, listed[name])}


def _unlisted_files(folder: Path) -> set[str]:
    """Version 0.1 kept no list. Its files have its names and forms, and are no newer than its page.

    It also left the tables and figures of other commands that had run in the folder.
    """
    result = _stored(folder / "result.json")
    last = next((c for c in CONTENTS.values() if result.keys() & set(c.keys.split())), None)
    if last is None:
        return set()
    suites = " ".join(f"{p.name.removesuffix('checks.md')}*" for p in folder.glob("*/*_checks.md"))
    every = [*CONTENTS.values(), Contents("", tables=suites, figures=suites)]
    names = {name for each in every for name in each.found_in(folder) if "/" in name}
    ends = [folder / name for name in ("result.json", "report.html") if (folder / name).exists()]
    written = min(path.stat().st_mtime for path in ends)
    return {
        name
        for name in names.union(last.found_in(folder))
        if not (folder / name).is_symlink()
        and (folder / name).is_file()
        and _is_unlisted(folder, name, result, written - (folder / name).stat().st_mtime)
    }


def _is_unlisted(folder: Path, name: str, result: dict[str, Any], seconds_older: float) -> bool:
    def start(suffix: str) -> bytes:
        if not (path := (folder / name).with_suffix(suffix)).is_file():
            return b""
        with path.open("rb") as file:
            return file.read(1000)

    if seconds_older < -_SAME_MOMENT:
        return False
    if name.startswith("figures/"):
        return b'width="518.4pt"' in start(".svg")
    if name.startswith("tables/"):
        return start(".tex").startswith(rb"\begin{table}[htbp]\centering") and bool(start(".md"))
    if name in _HEADINGS:
        return start(".csv").startswith(_HEADINGS[name])
    return seconds_older < _LONGEST_WRITING and bool(result.get(_KEYS.get(name, "format_version")))
