"""Shocks from a user's file: a column for each shock in its own units, and a row a period."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..data.options import ReadOptions
from ..data.sources import tables_of
from ..numerics.arrays import Array
from .errors import ModelError, listing, spelling_hint
from .model import limits


def read_shocks(path: Path, shocks: Sequence[str]) -> tuple[Array, list[str]]:
    """Their values from period 1, and notices. A shock with no column is zero."""
    if not path.is_file():
        raise ModelError(f"--shocks: there is no file {path}.")
    table, *others = tables_of(path, ReadOptions(as_rows=True), [])
    if others:
        raise ModelError(f"{path} has several sheets. Keep only that of the shocks.")
    columns = {}
    for entry in table.entries:
        name = _shock_named(entry.names, shocks, path)
        if name in columns:
            raise ModelError(f"{path} has more than one series for '{name}'.")
        columns[name] = table.load(entry)
    if not columns:
        raise ModelError(f"{path} has no column for a shock. The model's are {listing(shocks)}.")
    frame, notices = pd.DataFrame(columns), [*table.notes, *table.warnings]
    periods = _periods(frame.index, path)
    for row, column in np.argwhere(~np.isfinite(frame.to_numpy())):
        raise ModelError(
            f"{path}: '{frame.columns[column]}' has no value in period {periods[row]}. Write 0 "
            "where there is no shock."
        )
    if absent := [name for name in shocks if name not in columns]:
        notices.append(f"{path} has no column for {listing(absent)}, which stay(s) at zero.")
    if len(periods) < periods[-1]:
        notices.append(f"In the periods that {path} does not list, every shock is zero.")
    frame = frame.set_axis(periods).reindex(
        index=range(1, periods[-1] + 1), columns=list(shocks), fill_value=0.0
    )
    return frame.to_numpy(dtype=float), notices


def _shock_named(spellings: Sequence[str], shocks: Sequence[str], path: Path) -> str:
    for same in (str, str.casefold):
        found = [name for name in shocks if same(name) in map(same, spellings)]
        if len(found) == 1:
            return found[0]
    hint = spelling_hint(spellings[0], shocks) or f" The model's are {listing(shocks)}."
    raise ModelError(f"{path}: the column '{spellings[0]}' is not a shock.{hint}")


def _periods(index: pd.Index, path: Path) -> list[int]:
    """Dates, and counts from 0, start at period 1. Other counts are the periods themselves."""
    if isinstance(index, pd.PeriodIndex):
        counts = index.asi8 - index.asi8[0] + 1
    else:
        counts = index.to_numpy(dtype=int) + (index[0] == 0)
    if not 1 <= counts[0] <= counts[-1] <= limits.PERIODS:
        raise ModelError(f"{path}: the periods must be from 1 to {limits.PERIODS:,}.")
    return list(map(int, counts))
