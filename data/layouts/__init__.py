"""Tell a sheet's layout from its first rows, and read it into a `Table`."""

from dataclasses import replace
from functools import partial
from itertools import chain, islice

from ..dates import is_date
from ..numerals import is_number
from ..options import ReadOptions
from ..sheet import Row, Sheet, text_of
from .across import dated_header, read_across
from .down import read_down
from .heading import first_dates, tall_heading
from .long import long_columns, read_long
from .table import Table

_ROWS_INSPECTED = 40


def read_table(sheet: Sheet, options: ReadOptions) -> Table:
    table = _read_table(sheet, options)
    table.warnings += sheet.warnings
    return table


def _mirrored(width: int, row: Row) -> Row:
    return row[0], [*row[1], *[""] * (width - len(row[1]))][::-1]


def _has_labels_first(head: list[Row]) -> bool:
    """A sheet may also run from right to left."""
    lines = (
        cells for _, cells in head if not is_number(cells[0]) and not is_date(text_of(cells[0]))
    )
    headers = (long_columns(cells) or dated_header(cells, ()) for cells in lines)
    return any(headers) or tall_heading(head) is not None


def _read_table(sheet: Sheet, options: ReadOptions) -> Table:
    head = list(islice(sheet.rows, _ROWS_INSPECTED))
    lines = [" ".join(map(text_of, cells)).strip() for _, cells in head]
    for i, line in enumerate(lines):  # JMulTi gives the first date as <1980 Q1>, below its remarks
        if line[:1] + line[-1:] == "<>" and is_date(line[1:-1]):
            words = (
                (n, " ".join(map(text_of, row)).split())
                for n, row in chain(head[i + 1 :], sheet.rows)
            )
            first = options.first_period or line[1:-1]
            return read_down(sheet, words, replace(options, first_period=first))
    mirror = partial(_mirrored, max((len(cells) for _, cells in head), default=0))
    if not (first_dates(head) or _has_labels_first(head)) and _has_labels_first(
        list(map(mirror, head))
    ):
        head, sheet = list(map(mirror, head)), replace(sheet, rows=map(mirror, sheet.rows))
    for i, (_, cells) in enumerate(head):
        title = " ".join(text_of(cell) for _, above in head[:i] for cell in above).strip()
        if long_columns(cells):
            return read_long(sheet, cells, chain(head[i + 1 :], sheet.rows), options)
        if header := dated_header(cells, head[i + 1][1] if i + 1 < len(head) else ()):
            rows = chain(head[i + header.rows :], sheet.rows)
            table = read_across(sheet, header, rows, options, head[:i])
            table.title = title
            return table
        texts = [text for text in map(text_of, cells) if text]
        if i > 0 and len(texts) > 2 and any(map(is_date, texts[:4])):
            break  # the data have begun
    return read_down(sheet, chain(head, sheet.rows), options)
