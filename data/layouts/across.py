"""One series a row, with dates across the top: Eurostat TSV, BEA tables and the World Bank's."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, takewhile

from ..codes import AREAS
from ..dates import is_date, is_within_year, is_year
from ..errors import DataError
from ..numerals import is_missing, is_number
from ..options import ReadOptions
from ..sheet import Cell, Row, Sheet, filled_on, text_of
from .heading import DATE_NAMES
from .long import CODE_DIMENSIONS, is_attribute
from .table import Entry, Table, folded, spellings

_JOINER = "\x1f"  # a row is kept as one string, which takes a tenth of the memory
_FLAGS = re.compile(r"\s+[a-zA-Z]*\s*$")
_NAMING = re.compile(r"(?i)indicator|descript|subject|series|variable|transaction|item|title")
_LABEL_OF = {
    "indicator code": "indicator name",
    "series code": "series name",
    "country code": "country name",
}


@dataclass(frozen=True)
class DatedHeader:
    """Columns of labels, and then a date for each column that has one. It takes up `rows` rows."""

    titles: list[str]
    dates: list[str]
    rows: int
    corner: str
    unread: int | None = None  # the column at which the dates start again


def dated_header(cells: Sequence[Cell], below: Sequence[Cell]) -> DatedHeader | None:
    texts, beneath = ([text_of(cell) for cell in row] for row in (cells, below))
    first = next((j for j, text in enumerate(texts) if is_date(text)), 0)
    if first == 0:
        return None
    titles, every, under = texts[:first], texts[first:], beneath[first:]
    parts = [text for text in under if text]
    if (
        len(set(every) - {""}) < len(parts)
        and all(map(is_year, filter(None, every)))
        and not any(beneath[1:first])
    ):
        for letter, count in (("Q", 4), ("M", 12)):  # numbered, as by the BEA before 2017
            if set(parts) == set(map(str, range(1, count + 1))):
                under = [letter * bool(text) + text for text in under]
    if any(under) and all(map(is_within_year, filter(None, under))):
        # Years, which a workbook gives only once, above quarters or months.
        years = filled_on([*every, *[""] * len(under)])
        every = [f"{year} {part}" * bool(part) for year, part in zip(years, under, strict=False)]
        return (
            DatedHeader(titles, every, 2, texts[0])
            if all(map(is_date, filter(None, every)))
            else None
        )
    # Where the dates start again, other figures begin, such as rates of growth.
    starts = set(every[:3]) - {""}
    again = next((j for j in range(8, len(every)) if every[j] in starts), None)
    every = every[:again]
    # Flags may stand between the dates, and a few columns of remarks after them.
    dates = list(takewhile(is_date, filter(None, every)))
    remarks = list(filter(None, every))[len(dates) :]
    if len(remarks) > min(3, len(dates) // 2) or any(is_date(r) or is_number(r) for r in remarks):
        return None
    if len(set(dates)) < 0.5 * len(dates) + 0.5:
        return None
    if not all(is_date(date, plainly=True) for date in dates):  # these might be a row of data
        digits = [re.search(r"[12][0-9]{3}", date) for date in dates]
        steps = {int(b[0]) - int(a[0]) if a and b else 99 for a, b in pairwise(digits)}
        if not (steps & {1, -1} and max(map(abs, steps)) <= 10):
            return None
    if len(dates) < 2 and "\\" not in texts[0]:
        return None
    every = [text if text in dates else "" for text in every] if remarks else every
    while not (every[-1] or remarks):
        every.pop()
    every += [""] * (len(texts) - first - len(every) if again else 0)
    if any(beneath[:first]) and not any(under) and folded(titles[0]) in DATE_NAMES:
        titles = [*beneath, *titles][:first]  # the labels' titles have a row of their own
    return DatedHeader(titles, every, 1, texts[0], again and first + again)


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
        if date and (not (flagged and pairs) or re.sub(r"[0-9]+", "0", date) in shapes)
    ]
    return [date for date, _ in own], [cell for _, cell in own]


def _common(above: Sequence[Row]) -> tuple[dict[str, str], list[str]]:
    """Lines such as "Unit | Million euro", which hold for a whole table; and those that name it."""
    pairs = ([text for text in map(text_of, cells) if text] for _, cells in above)
    common = {p[0]: p[1] for p in pairs if len(p) == 2 and p[0][-1] != ":" and not is_date(p[1])}
    return common, [text for key, text in common.items() if _NAMING.search(key)]


def read_across(
    sheet: Sheet,
    header: DatedHeader,
    rows: Iterator[Row],
    options: ReadOptions,
    above: Sequence[Row],
) -> Table:
    titles, first = [title.removesuffix(" (Labels)") for title in header.titles], len(header.titles)
    common, subjects = _common(above)
    is_eurostat = "\\" in titles[-1]
    if is_eurostat:
        titles = ",".join(titles).rpartition("\\")[0].split(",")
    names = list(map(folded, titles))
    is_bea = names[0] == "line"
    coded = next((names.index(name) for name in CODE_DIMENSIONS if name in names), 0)
    worded = {names.index(c): names.index(w) for c, w in _LABEL_OF.items() if {c, w} <= set(names)}
    shown = [j for j in range(len(names)) if j not in worded.values() and names[j] and not is_bea]
    shown = [j for j in shown if not is_attribute(names[j])]
    if not subjects:
        shown, common = shown * (len(names) > 1 or is_eurostat), {}
    naming = [
        j
        for j, name in enumerate(names)
        if (not name or _NAMING.search(name)) and not is_attribute(name)
    ]
    if not set(names) & set(CODE_DIMENSIONS) and names[0] in AREAS and not subjects:
        coded = next(iter(naming), 0)
    layout = "Eurostat TSV" if is_eurostat else "BEA table" if is_bea else "series in rows"
    layout = "World Bank" if "country code" in names and worded else layout
    table = Table(
        sheet.origin, layout, (*(titles[j] for j in shown), *common), [], sheet.delimiter, options
    )
    table.is_catalogue = len(names) > 1 or bool(common)

    if header.unread:
        table.notes.append(
            f"{sheet.origin}: the dates start again in column {header.unread + 1}. The "
            "columns from there on are left out."
        )
    between: deque[Row] = deque(maxlen=20)  # the lines since the last series
    for number, cells in rows:
        if (
            header.rows == 1
            and text_of(cells[0]) == header.corner != ""
            and (again := dated_header(cells, ()))
            and len(again.titles) == first
        ):
            found, subjects = _common(between)  # another table, below the last
            header, common = again, {key: found.get(key, "") for key in common}
            continue
        between.append((number, cells))
        labels, values = [text_of(cell) for cell in cells[:first]], cells[first:]
        labels += [""] * (first - len(labels))
        if any(map(is_number, values[len(header.dates) :])):
            raise DataError(f"{sheet.origin}, line {number}: there are more values than dates.")
        if not any(map(is_number, values)) and not (is_eurostat and values):
            continue  # a heading, a footnote or an empty series
        headings = [text for _, row in between for text in map(text_of, row[:first]) if text]
        between.clear()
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
            own = own if is_eurostat else spellings(*own, *(labels[j] for j in naming), *subjects)
        if not any(labels):  # the lines above name it
            own = (*headings, *(text.partition(": ")[2] for text in headings))
        kept = _JOINER.join(map(str, values)) if sheet.delimiter else values
        table.entries.append(
            Entry(
                tuple(name for name in own if name) or (f"line {number}",),
                (*(labels[j] for j in shown), *common.values()),
                partial(_cells, header.dates, kept, is_eurostat),
            )
        )
    return table
