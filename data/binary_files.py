"""Workbooks, Stata files and DataFrames, as sheets."""

import datetime
import io
import math
import numbers
import re
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from ..names import released_names
from . import extents, formula_errors, limits
from .errors import DataError
from .sheet import Cell, Row, Sheet

_SHEET_PART = re.compile(r"(?i)xl/.*sheet.*(\.xml|\.bin)")
_REMEDY = "Save the part that you need as CSV."


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return "" if math.isnan(value) else float(value)
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    return value.isoformat()[:10] if isinstance(value, datetime.date) else str(value)


def _rows(table: Iterable[Iterable[Any]]) -> Iterator[Row]:
    for number, values in enumerate(table, start=1):
        cells = [_cell(value) for value in values]
        if any(cell != "" for cell in cells):
            yield number, cells


def within(size: int, limit: int, what: str, origin: str) -> None:
    if size > limit:
        raise DataError(f"{origin} has {size:,} {what}, past the limit of {limit:,}. {_REMEDY}")


def frame_sheet(frame: pd.DataFrame, origin: str = "the DataFrame") -> Sheet:
    """The index counts as columns, unless it only numbers the rows."""
    within(frame.size, limits.CELLS, "cells", origin)
    index = frame.index
    counts_rows = (
        index.name is None and index.dtype.kind in "iu" and (not len(index) or index.min() < 1000)
    )
    if not counts_rows:
        levels = [
            name or ("date" if index.nlevels == 1 else f"level{i}")
            for i, name in enumerate(index.names)
        ]
        frame = frame.rename_axis(levels).reset_index(allow_duplicates=True)
    header = [_cell(name) for name in frame.columns]
    rows = frame.itertuples(index=False, name=None)
    marked = ([_cell(value) for value in row] for row in rows)
    # A row with no value is still a period.
    table = (row if any(cell != "" for cell in row) else ["NaN"] * len(row) for row in marked)
    return Sheet(origin, _rows([header, *table]))


def workbook_sheets(path: Path) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    within(path.stat().st_size, limits.BINARY_BYTES, "bytes", path.name)
    try:
        with _checked_workbook(path) as file:
            book = CalamineWorkbook.from_filelike(file)
        tables = {
            each.name: []
            if each.typ == SheetTypeEnum.ChartSheet
            else book.get_sheet_by_name(each.name).to_python(skip_empty_area=False)
            for each in book.sheets_metadata
        }
        _mark_errors(path, list(tables.values()))
    except (DataError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a damaged file may cause anything, even a panic in Rust
        raise DataError(f"{path.name} is not a readable workbook: {error}.") from error
    return [
        Sheet(path.name + (f", sheet {name}" if len(tables) > 1 else ""), _rows(table), name=name)
        for name, table in tables.items()
    ]


def _mark_errors(path: Path, tables: list[list[list[Any]]]) -> None:
    """The reader gives a failed formula as an empty cell."""
    with path.open("rb") as file:
        is_zip = file.read(2) == b"PK"
    found = formula_errors.in_xlsx(path) if is_zip else formula_errors.in_xls(_xls_records(path))
    for sheet, row, column, text in found:
        if sheet < len(tables) and row < len(tables[sheet]) and column < len(tables[sheet][row]):
            tables[sheet][row][column] = text


def _checked_workbook(path: Path) -> IO[bytes]:
    """The file, once it is known to be within the limits."""
    with path.open("rb") as file:
        is_zip = file.read(2) == b"PK"
    if not is_zip:
        _check_cells(extents.xls_extents(_xls_records(path)), path)
        return path.open("rb")
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if not any(name.startswith(("xl/", "content.xml")) for name in names):
            raise DataError(f"{path.name} is a zip archive. Unpack it, and give the files in it.")
        unpacked = sum(member.file_size for member in archive.infolist())
        within(unpacked, limits.BINARY_BYTES, "bytes when unpacked", path.name)
        readers = {".xml": extents.xlsx_extent, ".bin": extents.xlsb_extent}
        sheets = filter(None, map(_SHEET_PART.fullmatch, names))
        _check_cells((readers[each[1].lower()](archive.read(each[0])) for each in sheets), path)
        if "content.xml" not in names:
            return path.open("rb")
        found, content = extents.ods_extents(archive.read("content.xml"))
        _check_cells(found, path)
        with zipfile.ZipFile(trimmed := io.BytesIO(), "w") as copy:
            for name in dict.fromkeys(names):
                copy.writestr(name, content if name == "content.xml" else archive.read(name))
        return io.BytesIO(trimmed.getvalue())


def _xls_records(path: Path) -> bytes:
    from olefile import OleFileIO

    try:
        with path.open("rb") as file, OleFileIO(file) as container:
            streams = container.root.kids_dict
            if not (entry := streams.get("workbook") or streams.get("book")):
                return b""
            size, first = container.sectorsize, entry.isectStart
            chain = np.asarray(container.fat[first : first + (entry.size - 1) // size])
            if entry.is_minifat or (chain != first + 1 + np.arange(len(chain))).any():
                return bytes(container.openstream(entry.name).read())
            # The sectors are in order, as is usual. olefile would read them one by one.
            file.seek((first + 1) * size)
            return file.read(min(entry.size, limits.BINARY_BYTES))
    except Exception as error:  # olefile raises whatever a damaged file happens to cause
        raise DataError(f"{path.name} is not a readable workbook: {error}.") from error


def _check_cells(sheets: Iterable[extents.Extent], path: Path) -> None:
    cells = 0
    for rows, columns in sheets:
        cells += rows * columns
        if cells > limits.CELLS:
            raise DataError(
                f"{path.name} has at least {cells:,} cells, counting empty ones, past the limit of "
                f"{limits.CELLS:,}. A sheet has values as far as row {rows:,} and column "
                f"{columns:,}. {_REMEDY}"
            )


def stata_sheet(path: Path) -> Sheet:
    within(path.stat().st_size, limits.BINARY_BYTES, "bytes", path.name)
    try:
        with pd.read_stata(path, iterator=True) as reader:
            width = len(reader.variable_labels())
            # The header gives the number of rows, but pandas has no public name for it.
            within(getattr(reader, "_nobs", 0) * width, limits.CELLS, "cells", path.name)
        frame = pd.read_stata(path)
    except DataError:
        raise
    except Exception as error:  # pandas raises whatever a damaged file happens to cause
        raise DataError(f"{path.name} is not a readable Stata file: {error}") from error
    return frame_sheet(frame, path.name)


__getattr__ = released_names(__name__)
