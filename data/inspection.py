"""What was read from a user's files, for them to check."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .accounts import Accounts, Recipe, build_accounts
from .codes import ROLES
from .errors import DataError, some
from .meaning import price_findings
from .plausibility import likely_mistakes
from .reader import Dataset, fingerprint

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Inspection:
    """`accounts` is None if the series do not make up the four observables; a note says why."""

    dataset: Dataset
    accounts: Accounts | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def shares(self) -> dict[str, float]:
        """Mean shares of output, and the mean share of time worked."""
        if self.accounts is None:
            return {}
        y, x, h, g = (self.accounts.levels[role] for role in "yxhg")
        parts = {"x/y": x / y, "g/y": g / y, "c/y": 1.0 - (x + g) / y, "h": h}
        return {name: float(part.mean()) for name, part in parts.items()}

    def columns(self) -> pd.DataFrame:
        rows = {
            name: {
                "role": ROLES.get(str(name), ""),
                "read from": self.dataset.formulas[str(name)],
                "first": str(values.first_valid_index()),
                "last": str(values.last_valid_index()),
                "mean": values.mean(),
            }
            for name, values in self.dataset.series.items()
        }
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="series"))

    def unused(self) -> list[str]:
        """The series that were found and not read."""
        read = " ".join(
            [*self.dataset.formulas.values(), *self.dataset.descriptions.values()]
        ).casefold()
        return [name for name in self.dataset.available if name.casefold() not in read]

    def summary(self) -> str:
        dataset, index = self.dataset, self.dataset.series.index
        text = (
            f"Layout: {dataset.layout}. {len(index)} {dataset.frequency} periods, {index[0]} to "
            f"{index[-1]}."
        )
        means = ", ".join(f"{name} {value:.3g}" for name, value in self.shares.items())
        text += f" Means: {means}." * bool(means)
        return text + f" Also found: {some(self.unused())}." * bool(self.unused())

    def to_dict(self) -> dict[str, Any]:
        def listed(frame: pd.DataFrame) -> dict[str, list[float | None]]:
            return {
                str(n): [float(v) if np.isfinite(v) else None for v in values]
                for n, values in frame.items()
            }

        dataset, accounts = self.dataset, self.accounts
        return {
            "format_version": FORMAT_VERSION,
            "layout": dataset.layout,
            "frequency": dataset.frequency,
            "periods": list(map(str, dataset.series.index)),
            "series": listed(dataset.series),
            "read_from": dict(dataset.formulas),
            "available": list(dataset.available),
            "observables": accounts
            and {"date": list(map(str, accounts.levels.index)), **listed(accounts.levels)},
            "shares": {name: value for name, value in self.shares.items() if np.isfinite(value)},
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "provenance": {
                "data": dataset.origin,
                "data_sha256": fingerprint(dataset.series),
                "credit": dataset.credit,
            },
        }


def inspect(dataset: Dataset, recipe: Recipe | None = None) -> Inspection:
    try:
        accounts = build_accounts(dataset, recipe or Recipe())
    except DataError as error:
        roles = dataset.series[[role for role in "ycxh" if role in dataset.series]]
        warnings = [*dataset.warnings, *(each.text for each in price_findings(dataset))]
        warnings += likely_mistakes(roles, dataset.series.get("pop"))
        gaps = dataset.skipped and [f"The dates skip {some(dataset.skipped, 5)}."]
        notes = (*dataset.notes, f"Not ready for business cycle accounting. {error}")
        return Inspection(dataset, None, notes, (*warnings, *gaps))
    warnings = accounts.warnings()
    for check in (accounts.require_complete, accounts.require_feasible):
        try:
            check()
        except DataError as error:
            warnings.append(str(error))
    return Inspection(dataset, accounts, accounts.notes, tuple(warnings))
