"""`Chain`: the kept draws, and whether they can be trusted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from ..errors import EstimationError
from .proposal import Proposal

# Walkers start apart, so even if none moved the ESS would equal their number.
ESS_A_WALKER = 10.0


@dataclass(frozen=True)
class Goal:
    """Run until every parameter meets `ess`, in bulk and tail, and `rhat`; or for `max_draws`."""

    ess: float = 400.0
    rhat: float = 1.01
    max_draws: int = 5_000_000
    ensembles: int = 4

    def __post_init__(self) -> None:
        if not (
            self.ess > 0.0
            and self.rhat > 1.0
            and self.max_draws > 0
            and 2 <= self.ensembles <= 1000
        ):
            raise EstimationError(
                "--ess and --max-draws must be positive, --rhat above 1, and --ensembles from 2 "
                "to 1,000."
            )


def require_arviz() -> None:
    if not all(map(find_spec, ("xarray", "h5netcdf", "h5py"))):
        raise EstimationError("Export to ArviZ needs saddlepath's extra 'arviz'.")


def diagnose(draws: Array, names: Sequence[str]) -> pd.DataFrame:
    """Rank-normalised ESS with each walker as a chain, and R-hat with each ensemble as one."""
    from arviz_stats.base import array_stats

    ensembles, steps, walkers, _ = draws.shape
    rows = []
    for values in np.moveaxis(draws, -1, 0):
        by_walker = values.transpose(0, 2, 1).reshape(ensembles * walkers, steps)
        ess = (
            array_stats.ess(by_walker, method="bulk"),
            array_stats.ess(by_walker, method="tail", prob=(0.05, 0.95)),
        )
        rows.append([*map(float, ess), float(array_stats.rhat(values.reshape(ensembles, -1)))])
    return pd.DataFrame(rows, list(names), ["ess_bulk", "ess_tail", "rhat"])


@dataclass(frozen=True, eq=False)
class Chain:
    """A run after its warm-up. `draws` is by ensemble, step, walker and parameter.

    `failures` counts the proposals that had no density, by cause, among all `evaluations`.
    `versions` counts the rounds that each version of saddlepath made. `coordinates` are the draws
    as the sampler has them, and `proposal` is what the warm-up learned of their law.
    """

    draws: Array = field(repr=False)
    log_density: Array = field(repr=False)
    diagnostics: pd.DataFrame
    goal: Goal
    evaluations: int
    acceptance: float
    failures: Mapping[str, int]
    versions: Mapping[str, int] = field(default_factory=dict)
    coordinates: Array | None = field(default=None, repr=False)
    proposal: Proposal | None = field(default=None, repr=False)

    @property
    def needed_ess(self) -> float:
        return max(self.goal.ess, ESS_A_WALKER * self.draws.shape[0] * self.draws.shape[2])

    @property
    def converged(self) -> bool:
        table = self.diagnostics
        enough = (table["ess_bulk"] >= self.needed_ess) & (table["ess_tail"] >= self.goal.ess)
        return bool((enough & (table["rhat"] <= self.goal.rhat)).all())

    def flat(self, most: int | None = None) -> pd.DataFrame:
        """A row a draw; at most `most`, evenly spread. Only of a chain that has converged."""
        if not self.converged:
            raise EstimationError(self.summary())
        rows = self.draws.reshape(-1, self.draws.shape[-1])
        if most is not None and most < len(rows):
            rows = rows[(np.arange(most) * (5**0.5 - 1.0) / 2.0 % 1.0 * len(rows)).astype(int)]
        return pd.DataFrame(rows, columns=self.diagnostics.index)

    def summary(self) -> str:
        table, (ensembles, _, walkers, _) = self.diagnostics, self.draws.shape
        text = (
            f"{self.evaluations:,} draws in {ensembles} ensembles of {walkers} walkers: the least "
            f"bulk ESS is {table['ess_bulk'].min():.0f} "
            f"({table['ess_bulk'].fillna(0.0).idxmin()}), the least tail ESS "
            f"{table['ess_tail'].min():.0f}, and the largest R-hat {table['rhat'].max():.3f} "
            f"({table['rhat'].fillna(np.inf).idxmax()})."
        )
        if self.failures:
            text += (
                " Proposals with no density: "
                f"{', '.join(f'{k} {v:,}' for k, v in self.failures.items())}."
            )
        if len(self.versions) > 1:
            made = ", ".join(f"{count} by {name}" for name, count in self.versions.items())
            text += f" Its rounds were made by different versions: {made}."
        if self.converged:
            return f"The chain converged after {text}"
        return (
            f"The chain has NOT converged, so it gives no result. {text} It needs a bulk ESS of "
            f"{self.needed_ess:.0f} and an R-hat of {self.goal.rhat:g}. Raise --max-draws; with "
            "--out the run goes on from here."
        )

    def to_dict(self) -> dict[str, Any]:
        table = self.diagnostics
        return {
            "converged": self.converged,
            "ess_bulk_min": table["ess_bulk"].min(skipna=False),
            "ess_tail_min": table["ess_tail"].min(skipna=False),
            "rhat_max": table["rhat"].max(skipna=False),
            "draws": self.evaluations,
            "acceptance": self.acceptance,
            "failures": dict(self.failures),
            "rounds_by_version": dict(self.versions),
        }

    def to_netcdf(self) -> bytes:
        """A file for `arviz.from_netcdf`."""
        with TemporaryDirectory() as folder:
            self.to_arviz().to_netcdf(Path(folder, "chain.nc"), engine="h5netcdf")
            return Path(folder, "chain.nc").read_bytes()

    def to_arviz(self) -> Any:
        """An xarray DataTree in ArviZ's layout, with each walker as a chain."""
        require_arviz()
        import xarray

        def group(arrays: Mapping[str, Array]) -> Any:
            chains = {
                name: a.transpose(0, 2, 1).reshape(-1, a.shape[1]) for name, a in arrays.items()
            }
            count, steps = next(iter(chains.values())).shape
            return xarray.Dataset(
                {n: (("chain", "draw"), a) for n, a in chains.items()},
                {"chain": np.arange(count), "draw": np.arange(steps)},
            )

        posterior = dict(zip(self.diagnostics.index, np.moveaxis(self.draws, -1, 0), strict=True))
        return xarray.DataTree.from_dict(
            {"posterior": group(posterior), "sample_stats": group({"lp": self.log_density})}
        )
