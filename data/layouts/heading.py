"""What stands above series in columns: several rows that describe them, or nothing at all."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..codes import KNOWN_NAMES
from ..dates import is_date, is_year, with_years
from ..numerals import is_missing, is_number
from ..sheet import Row, filled_on, text_of
from .table import folded, spellings

DATE_NAMES = (
    *("date", "observation date", "sasdate", "time period", "period", "time", "dates", "yq"),
    *(
        "quarter",
        "qtr",
        "month",
        "year",
        "datum",
        "zeit",
        "période",
        "quartal",
        "jahr",
        "fecha",
        "t",
        "obs",
    ),
)
_NAMES_SERIES = re.compile(r"(?i).*\b(id|code|cdid|idbank|key|mnemonic|variable|subject|series)\W*")
_ROWS, _COLUMNS = 300, 6  # that are searched for the first date
_WIDEST = 300  # columns that are searched for a second table


class Heading(NamedTuple):
    """`rows` are all that describe the series, of which `titles` names them. `end` counts the
    sheet's rows above the data."""

    titles: list[str]
    rows: list[list[str]]
    labels: list[str]
    end: int
    common: tuple[str, ...] = ()  # lines such as "Dataset | GDP", which name no one column

    def names(self, column: int) -> tuple[str, ...]:
        """The title; then what else is said of this column alone, or of it and its neighbours."""
        words = [
            word
            for label, row in zip(self.labels, self.rows, strict=True)
            if len(word := row[column]) > 2
            and (_NAMES_SERIES.fullmatch(label) or not (is_number(word) or is_date(word)))
        ]
        return spellings(self.titles[column], *words)

    def dimension(self, row: int) -> list[str]:
        """A merged cell has its text only in its first column."""
        return filled_on(self.rows[row])


def _texts(rows: Sequence[Row], most: int | None = None) -> list[list[str]]:
    width = max((len(cells[:most]) for _, cells in rows), default=0)
    return [[*map(text_of, cells[:width]), *[""] * (width - len(cells))] for _, cells in rows]


def _first_dates(texts: list[list[str]]) -> tuple[int, int] | None:
    """The row and the column at which a run of dates begins, with values beside it."""
    found = []
    for j in range(min(_COLUMNS, len(texts[0]))):
        labels = with_years(row[j] for row in texts)
        dated = [
            (is_date(label, plainly=True) or is_year(label))
            and any(is_number(cell) or (cell and is_missing(cell)) for cell in row[j + 1 :])
            for label, row in zip(labels, texts, strict=True)
        ]
        runs = (
            i for i in range(len(texts) - 2) if all(dated[i : i + 3]) and labels[i] != labels[i + 2]
        )
        if (i := next(runs, None)) is not None:
            while i and is_date(labels[i - 1]) and all(map(is_missing, texts[i - 1][j + 1 :])):
                i -= 1
            found.append((i, j))
    return min(found, default=None)


def first_dates(rows: Sequence[Row]) -> tuple[int, int] | None:
    return _first_dates(_texts(rows, _WIDEST)) if rows else None


def tall_heading(rows: Sequence[Row]) -> Heading | None:
    """If several rows above the first date describe the series, or one that names no date."""
    texts = _texts(rows[:_ROWS])
    if not (texts and (start := _first_dates(texts))):
        return None
    end, column = start
    # A row of values with no date, or with a wrong one, is for the reader of the data to refuse.
    while (
        end
        and not re.fullmatch(r"\D+", texts[end - 1][column])
        and _is_values(texts[end - 1][column + 1 :])
    ):
        end -= 1
    above = [row for row in texts[:end] if any(row[column + 1 :]) and not row[0].startswith("#")]
    worded = [row for row in above if not _is_values(row[column + 1 :])]
    if not worded or (len(above) < 2 and above[0][column]):
        return None

    def merit(row: list[str]) -> tuple[int, ...]:
        titles = {text for text in row[column + 1 :] if text and not is_date(text)}
        known = sum(folded(text) in KNOWN_NAMES for text in titles)
        label, is_plain = row[column], "".join(titles).isascii()
        return (
            len(titles) + 2 * known * (len(titles) > 1),
            known,
            folded(label) in DATE_NAMES,
            bool(_NAMES_SERIES.fullmatch(label)),
            is_plain,
        )

    best = max(worded, key=merit)
    near = above[max(above.index(best) - 3, 0) :]
    titles = [
        text or next((row[j] for row in near[::-1] if row[j] and row in worded), "")
        for j, text in enumerate(best)
    ]
    for j in range(column + 1):
        named = (row[j] for row in texts[:end] if folded(row[j]) in DATE_NAMES)
        titles[j] = next(named, "date" if j == column else best[j])
    others = [row for row in above if row is not best]
    several = any(sum(map(is_number, row[column + 1 :])) > 1 for row in texts[end:])
    common = [
        row
        for row in others
        if several and sum(map(bool, row[column + 1 :])) == 1 and any(row[column + 1 : column + 3])
    ]
    others = [row for row in others if row not in common]
    labels = [
        next(filter(None, row[column::-1]), f"heading {above.index(row) + 1}").rstrip(": ")
        for row in others
    ]
    return Heading(titles, others, labels, end, tuple(max(row[column + 1 :]) for row in common))


def _is_values(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(is_number(cell) or is_missing(cell) for cell in filled) > len(filled)


def absent_heading(rows: Sequence[Row]) -> Heading | None:
    """Columns of nothing but numbers are known by their places. Replication packages of business
    cycle accounting keep theirs in one order, which is taken if the values fit it."""
    texts = [list(map(text_of, cells)) for _, cells in rows[:_ROWS]]
    if len(texts) < 3 or not _is_values(texts[0][1:] or texts[0]) or len(set(map(len, texts))) > 1:
        return None
    if not all(is_number(cell) or is_missing(cell) or is_date(cell) for cell in texts[0]):
        return None
    places = [f"column {j + 1}" for j in range(len(texts[0]))]
    try:
        steps = np.diff([float(row[0]) for row in texts])
        is_dated = all(is_date(row[0]) for row in texts) and 1500 < float(texts[0][0]) < 2500
        is_dated = is_dated and bool((np.abs(steps) <= 1.0).all() and (steps * steps[0] > 0).all())
    except ValueError:
        is_dated = all(is_date(row[0], plainly=True) for row in texts)
    first = ["date"] * is_dated
    guessed = _by_custom([row[is_dated:] for row in texts])
    titles = [*first, *guessed, *places[len(first) + len(guessed) :]]
    return Heading(titles, [places] * bool(guessed), [""] * bool(guessed), 0)


def _by_custom(texts: list[list[str]]) -> list[str]:
    """Output, investment, hours and government; then perhaps consumption, and population."""
    try:
        y, x, h, g, *rest = np.array(texts, dtype=float).T
    except ValueError:
        return []
    fits = (0.05 * y < x) & (x < 0.55 * y) & (abs(g) < 0.45 * y) & (h > 0.0) & (h < 1.0)
    names = ["y", "x", "h", "g"]
    if rest and (abs(y - x - g - rest[0]) < 0.05 * y).all():
        names, rest = [*names, "c"], rest[1:]
    if len(rest) == 1 and (abs(np.diff(rest[0])) < 0.04 * rest[0][1:]).all():
        names, rest = [*names, "pop"], []
    return names if fits.all() and not rest else []


def side_by_side(rows: Sequence[Row]) -> list[int]:
    """The columns at which another table begins, with dates of its own."""
    texts = _texts(rows[:60], _WIDEST)
    if not (texts and (start := _first_dates(texts))):
        return []
    starts, columns = [start[1]], list(zip(*texts, strict=True))
    for j in range(start[1] + 2, len(columns) - 1):
        cells = [cell for cell in columns[j][start[0] :] if cell]
        is_dates = all(is_date(cell, plainly=True) for cell in cells) or (
            all(cell.isdecimal() and is_year(cell) for cell in cells)
            and set(np.diff(list(map(int, cells)))) == {1}
        )
        is_apart = not any(columns[j - 1]) or any(
            folded(cell) in DATE_NAMES for cell in columns[j][: start[0]]
        )
        between = (cell for column in columns[starts[-1] + 1 : j] for cell in column[start[0] :])
        if (
            is_dates
            and is_apart
            and len(set(cells)) == len(cells) > 2
            and any(not is_date(c) for c in filter(is_number, between))
        ):
            starts.append(j)
    return starts[1:]
