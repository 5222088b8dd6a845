"""What every layout is read into: named series whose cells have not been parsed yet.

A bulk download holds thousands of series, of which five are wanted. So cells stay text, and a
fault in a series that nobody asked for is no error.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import limits
from ..dates import MONTHS_IN, of_one_frequency, parse_dates, parse_period
from ..errors import DataError, shown, some
from ..numerals import ERRORS, decimal_mark, parse_number
from ..options import ReadOptions
from ..sheet import Cell

_CELLS_INSPECTED = 50_000


class Entry(NamedTuple):
    """One series. `names` starts with its code; `key` lists its value in each dimension.

    `about` is all else that the file says of it, such as its unit and its price base.
    """

    names: tuple[str, ...]
    key: tuple[str, ...]
    cells: Callable[[], tuple[Sequence[str] | None, Sequence[Cell]]]  # with their dates
    multiplier: float = 1.0
    about: str = ""


@dataclass
class Table:
    """`labels` gives the words for a dimension's codes, where the file has them."""

    origin: str
    layout: str
    dimensions: tuple[str, ...]
    entries: list[Entry]
    delimiter: str
    options: ReadOptions
    labels: dict[tuple[str, str], str] = field(default_factory=dict)
    title: str = ""
    is_catalogue: bool = True  # False where each column is a series that the user chose
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def _decimal(self) -> str:
        def cells() -> Iterator[Cell]:
            for entry in self.entries:
                yield from entry.cells()[1]

        sample = islice(cells(), _CELLS_INSPECTED)
        return self.options.decimal or decimal_mark(sample, self.delimiter, self.origin)

    def load(self, entry: Entry) -> "pd.Series[float]":
        """The values by date, oldest first. A date that the file skips is not in the index."""
        labels, cells = entry.cells()
        name = shown(entry.names[0])
        self.check_length(entry, len(cells))
        if labels and (own := of_one_frequency(labels)):
            self.notes.append(
                f"{self.origin} lists several frequencies. It is read from {labels[own[0]]} on, "
                "at the frequency of that date."
            )
            labels, cells = [labels[i] for i in own], [cells[i] for i in own]
        index = self._index(labels, len(cells))
        values = np.empty(len(cells))
        for i, cell in enumerate(cells):
            try:
                values[i] = parse_number(cell, self._decimal)
            except DataError:
                raise
            except ValueError as error:
                at = index[i] if isinstance(index, pd.PeriodIndex) else f"row {index[i]}"
                raise DataError(f"{self.origin}: in '{name}' at {at}, {error}.") from None
        failed = [
            i
            for i in np.flatnonzero(np.isnan(values)).tolist()
            if str(cells[i]).strip().lower() in ERRORS
        ]
        if failed:
            self.warnings.append(
                f"{self.origin}: '{name}' has {cells[failed[0]]} at {some(index[failed], 5)}, "
                "which is read as missing."
            )
        if index.has_duplicates:
            twice = index[index.duplicated()][0]
            raise DataError(f"{self.origin}: the date {twice} appears twice for '{name}'.")
        return pd.Series(values, index, name=entry.names[0]).sort_index()

    def check_length(self, entry: Entry, dates: int) -> None:
        if dates > limits.PERIODS:
            name = shown(entry.names[0])
            raise DataError(
                f"{self.origin}: '{name}' passes the limit of {limits.PERIODS:,} dates."
            )

    def _index(self, labels: Sequence[str] | None, size: int) -> pd.Index:
        dates = parse_dates(labels, self.options.dates, self.origin) if labels else None
        if dates and dates.frequency:
            return dates.index()
        rows = dates.counts if dates else np.arange(1, size + 1)
        if self.options.first_period is None:
            return pd.Index(rows, name="row")
        first = parse_period(self.options.first_period, "--first-period")
        ordinals = first.ordinal + rows - rows.min()
        return pd.PeriodIndex.from_ordinals(ordinals, freq=first.freq, name="period")


def frequency_of(index: pd.Index) -> str:
    """A key of `MONTHS_IN`, or nothing for rows that have no dates."""
    letter = index.freqstr[0] if isinstance(index, pd.PeriodIndex) else ""
    return letter if letter in MONTHS_IN else ""


def spellings(*texts: str) -> tuple[str, ...]:
    """Each, and the two halves of `CODE: words`."""
    halves = (
        half
        for text in texts
        if re.match(r"[A-Z0-9_.]{2,}: ", text)
        for half in text.split(": ", 1)
    )
    return tuple(dict.fromkeys(filter(None, (*texts, *halves))))


def folded(text: str) -> str:
    """A name as it is compared: in any case, and with spaces or underscores."""
    return " ".join(unicodedata.normalize("NFKC", text).replace("_", " ").split()).casefold()
