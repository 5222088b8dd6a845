"""One series a row, with dates across the top: Eurostat TSV, BEA tables and the World Bank's."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from ..dates import is_date
from ..errors import DataError
from ..numerals import is_missing, is_number
from ..options import ReadOptions
from ..sheet import Cell, Row, Sheet, text_of
from .long import CODE_DIMENSIONS
from .table import Entry, Table, folded

_JOINER = "\x1f"  # a row is kept as one string, which takes a tenth of the memory
_FLAGS = re.compile(r"\s+[a-zA-Z]*\s*$")
_LABEL_OF = {
    "indicator code": "indicator name",
    "series code": "series name",
    "country code": "country name",
}


@dataclass(frozen=True)
class DatedHeader:
    """Columns of labels, and then a date for each column. It takes up `rows` rows."""

    titles: list[str]
    dates: list[str]
    rows: int


def dated_header(cells: Sequence[Cell], below: Sequence[Cell]) -> DatedHeader | None:
    texts = [text_of(cell) for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    first = next((j for j, text in enumerate(texts) if is_date(text)), 0)
    if first == 0:
        return None
    dates, under = texts[first:], [text_of(cell) for cell in below[first:]]
    while under and not under[-1]:
        under.pop()
    if under and all(re.fullmatch(r"Q[1-4]|I{1,3}|IV|[A-Z]{3}", t, re.IGNORECASE) for t in under):
        # BEA: years, which a workbook gives only once, above quarters or months.
        years = [*dates, *[""] * len(under)]
        for j in range(1, len(years)):
            years[j] = years[j] or years[j - 1]
        dates = [f"{year} {part}" for year, part in zip(years, under, strict=False)]
        return DatedHeader(texts[:first], dates, 2) if all(map(is_date, dates)) else None
    if not all(map(is_date, dates)):
        return None
    if not all(is_date(date, plainly=True) for date in dates):  # these might be a row of data
        digits = [re.search(r"[12][0-9]{3}", date) for date in dates]
        steps = {int(b[0]) - int(a[0]) if a and b else 99 for a, b in pairwise(digits)}
        if not (steps & {1, -1} and max(map(abs, steps)) <= 10):
            return None
    is_table = len(dates) > 1 or "\\" in texts[0]
    return DatedHeader(texts[:first], dates, 1) if is_table else None


def _cells(
    dates: list[str], kept: str | Sequence[Cell], flagged: bool
) -> tuple[list[str], list[Cell]]:
    cells: list[Cell] = [*kept.split(_JOINER)] if isinstance(kept, str) else [*kept]
    if flagged:
        cells = [_FLAGS.sub("", cell) if isinstance(cell, str) else cell for cell in cells]
    cells += [""] * (len(dates) - len(cells))
    # Eurostat lists years, quarters and months side by side; a series fills only its own kind.
    pairs = [(date, cell) for date, cell in zip(dates, cells, strict=False) if not is_missing(cell)]
    shapes = {re.sub(r"[0-9]+", "0", date) for date, _ in pairs}
    own = [
        (date, cell)
        for date, cell in zip(dates, cells, strict=False)
        if not (flagged and pairs) or re.sub(r"[0-9]+", "0", date) in shapes
    ]
    return [date for date, _ in own], [cell for _, cell in own]


def read_across(
    sheet: Sheet, header: DatedHeader, rows: Iterator[Row], options: ReadOptions
) -> Table:
    titles, first = header.titles, len(header.titles)
    is_eurostat = "\\" in titles[-1]
    if is_eurostat:
        titles = ",".join(titles).rpartition("\\")[0].split(",")
    names = list(map(folded, titles))
    is_bea = names[0] == "line"
    coded = next((names.index(name) for name in CODE_DIMENSIONS if name in names), 0)
    worded = {names.index(c): names.index(w) for c, w in _LABEL_OF.items() if {c, w} <= set(names)}
    shown = [j for j in range(len(names)) if j not in worded.values() and names[j] and not is_bea]
    if len(names) == 1 and not is_eurostat:
        shown = []
    layout = "Eurostat TSV" if is_eurostat else "BEA table" if is_bea else "series in rows"
    layout = "World Bank" if "country code" in names and worded else layout
    table = Table(
        sheet.origin, layout, tuple(titles[j] for j in shown), [], sheet.delimiter, options
    )
    table.is_catalogue = len(names) > 1

    for number, cells in rows:
        labels, values = [text_of(cell) for cell in cells[:first]], cells[first:]
        if any(cell != "" for cell in values[len(header.dates) :]):
            raise DataError(f"{sheet.origin}, line {number}: there are more values than dates.")
        if not any(map(is_number, values)) and not (is_eurostat and values):
            continue  # a heading, a footnote or an empty series
        if is_eurostat:
            labels = ",".join(labels).split(",")
            if len(labels) != len(names):
                raise DataError(f"{sheet.origin}, line {number}: expected {len(names)} codes.")
        for j, words in worded.items():
            table.labels[titles[j], labels[j]] = labels[words]
        if is_bea:
            own = (labels[0], *(re.sub(r"\s*\\[0-9,]+\\", "", text) for text in labels[1:]))
            own += (own[-1].partition(" (")[0], f"line {labels[0]}", f"line{labels[0]}")
        else:
            own = (labels[coded], labels[worded[coded]]) if coded in worded else (labels[coded],)
        kept = _JOINER.join(map(str, values)) if sheet.delimiter else values
        table.entries.append(
            Entry(
                tuple(name for name in own if name) or (f"line {number}",),
                tuple(labels[j] for j in shown),
                partial(_cells, header.dates, kept, is_eurostat),
            )
        )
    return table
