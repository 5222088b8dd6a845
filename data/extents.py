"""How far the values of each sheet of a workbook reach, found without building the sheet.

The reader holds a sheet as a full rectangle, so one far-off value can cost gigabytes. A cell that
only has a format does not count. Each function gives (rows, columns), from A1, and may stop as
soon as a sheet is sure to pass the limit.
"""

import re
import struct
from collections.abc import Iterator
from xml.parsers import expat

from . import limits
from .sheet import column_number

Extent = tuple[int, int]

_CHUNK = 1 << 22
_XLSX_VALUE = re.compile(rb"""r=["']([A-Z]{1,3})([0-9]+)["'][^>]*+(?<!/)>(?!\s*</)""")


def xlsx_extent(xml: bytes) -> Extent:
    """From the end, where the last row is."""
    rows, columns, found, end = 0, 0, 0, len(xml)
    while end:
        start = xml.rfind(b"row>", 0, max(end - _CHUNK, 0)) + 1
        if cells := _XLSX_VALUE.findall(xml, start, end):
            letters, numbers = ({cell[i] for cell in cells} for i in (0, 1))
            columns = max(columns, *(column_number(each.decode()) for each in letters))
            rows, found = max(rows, *map(int, numbers)), found + len(cells)
        if rows * columns > limits.CELLS:
            return rows, columns
        end = start
    closed = xml.count(b"</c>") or xml.count(b":c>")
    return (rows, columns) if found == closed else _xlsx_extent_by_counting(xml)


def _xlsx_extent_by_counting(xml: bytes) -> Extent:
    """Slower, but a row or a cell need not say where it is."""
    row = column = rows = columns = 0

    def enter(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, rows, columns
        tag, place = tag.rpartition(":")[2], attributes.get("r", "")
        if tag == "row":
            row, column = int(place or row + 1), 0
        elif tag == "c":
            letters = place.rstrip("0123456789")
            row, column = int(place[len(letters) :] or row), column_number(letters) or column + 1
        elif tag in ("v", "is"):
            rows, columns = max(rows, row), max(columns, column)

    parser = expat.ParserCreate()
    parser.StartElementHandler = enter
    parser.Parse(xml, True)
    return rows, columns


# A run of cells with values, of one-byte types and sizes; the last column is captured.
_XLSB_RUN = re.compile(
    rb"(?s)(?:[\x02-\x0b](?=.(....))(?:%b))+"
    % b"|".join(rb"\x%02x.{%d}" % (size, size) for size in range(9, 128))
)


def xlsb_extent(records: bytes) -> Extent:
    at = row = rows = columns = 0
    in_cells = False
    while at < len(records) and rows * columns <= limits.CELLS:
        if in_cells and (run := _XLSB_RUN.match(records, at)):
            at, column = run.end(), run[1]
        else:
            kind, at = _varying_integer(records, at)
            size, at = _varying_integer(records, at)
            column, at = records[at : at + 4], at + size
            if kind == 0x92:  # BrtEndSheetData
                break
            in_cells |= kind == 0x91
            if in_cells and kind == 0:  # BrtRowHdr
                row = int.from_bytes(column, "little")
            if not (in_cells and 2 <= kind <= 11):
                continue
        rows, columns = max(rows, row + 1), max(columns, int.from_bytes(column, "little") + 1)
    return rows, columns


def _varying_integer(data: bytes, at: int) -> tuple[int, int]:
    """Seven bits a byte, lowest first; and where it ends."""
    value = 0
    for length, byte in enumerate(data[at : at + 4], start=1):
        value |= (byte & 0x7F) << 7 * (length - 1)
        if byte < 0x80:
            return value, at + length
    return value, len(data)


_BOF, _EOF, _PASSWORD, _MULRK = 0x809, 0x0A, 0x2F, 0xBD
_XLS_VALUES = frozenset((0x06, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E, _MULRK))
# A run of NUMBER, RK and LABELSST records in one row; the last column is captured.
_XLS_RUN = re.compile(
    rb"(?s)(?=....(..))(?:(?=....\1(..))(?:\x03\x02\x0e\0.{14}|(?:\x7e\x02|\xfd\0)\x0a\0.{10}))+"
)


def xls_extents(records: bytes) -> Iterator[Extent]:
    at = depth = rows = columns = 0
    while at + 4 <= len(records) and rows * columns <= limits.CELLS:
        kind, size = struct.unpack_from("<HH", records, at)
        end = at + 4 + size
        if kind == _PASSWORD:
            return  # the rest is enciphered, and the reader says so
        if kind in _XLS_VALUES and depth == 1:  # deeper are a chart's copies of its data
            run = _XLS_RUN.match(records, at)
            column = records[end - 2 : end] if kind == _MULRK else records[at + 6 : at + 8]
            column, end = (run[2], run.end()) if run else (column, end)
            rows = max(rows, int.from_bytes(records[at + 4 : at + 6], "little") + 1)
            columns = max(columns, int.from_bytes(column, "little") + 1)
        depth += (kind == _BOF) - (kind == _EOF)
        if kind == _EOF and not depth:
            yield rows, columns
            rows = columns = 0
        at = end
    yield rows, columns


_ODS_ROW_END = b"</table:table-row>"
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell\b")
_ODS_TABLE_OR_ROW = re.compile(rb"<table:table(?:[\s>]|(-row)[\s>/][^<]*)")
_ODS_REPEATS = re.compile(rb"""table:number-(?:rows|columns)-repeated\s*=\s*["']([0-9]+)""")
_ODS_VALUES = (b"value-type=", b"value=", b"table:formula=")


def ods_extents(xml: bytes) -> tuple[list[Extent], bytes]:
    """Also the text without the empty cells that end each row, for the reader would hold those."""
    extents, kept, row = [(0, 0)], [], 0
    for text in xml.split(_ODS_ROW_END):
        first = cut = cell.start() if (cell := _ODS_CELL.search(text)) else len(text)
        for tag in _ODS_TABLE_OR_ROW.finditer(text, 0, first):
            if tag[1]:
                row += 1 + _repeats(tag[0])
            else:
                extents.append((0, 0))
                row = 0
        if (last := max(text.rfind(mark, first) for mark in _ODS_VALUES)) >= 0:
            cut = cell.start() if (cell := _ODS_CELL.search(text, last)) else len(text)
            columns = len(_ODS_CELL.findall(text, first, cut)) + _repeats(text[first:cut])
            extents[-1] = row, max(extents[-1][1], columns)
        kept.append(text[:cut])
    return extents, _ODS_ROW_END.join(kept)


def _repeats(xml: bytes) -> int:
    return sum(int(count) - 1 for count in _ODS_REPEATS.findall(xml))
