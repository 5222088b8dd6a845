"""Workbooks, Stata and MATLAB files, and DataFrames, as sheets."""

import datetime
import io
import math
import numbers
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any
from xml.parsers.expat import ExpatError

import numpy as np
import pandas as pd

from . import extents, limits
from .errors import DataError
from .sheet import Cell, Row, Sheet

_SHEET_PART = re.compile(r"(?i)xl/.*sheet.*(\.xml|\.bin)")
_REMEDY = "Save the part that you need as CSV."
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, ExpatError, RuntimeError, ValueError)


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


def _within(size: int, limit: int, what: str, origin: str) -> None:
    if size > limit:
        raise DataError(f"{origin} has {size:,} {what}, past the limit of {limit:,}. {_REMEDY}")


def frame_sheet(frame: pd.DataFrame, origin: str = "the DataFrame") -> Sheet:
    """The index counts as columns, unless it only numbers the rows."""
    _within(frame.size, limits.CELLS, "cells", origin)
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
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    _within(path.stat().st_size, limits.BINARY_BYTES, "bytes", path.name)
    try:
        with _checked_workbook(path) as file:
            book = CalamineWorkbook.from_filelike(file)
        tables = {
            each.name: []
            if each.typ == SheetTypeEnum.ChartSheet
            else book.get_sheet_by_name(each.name).to_python(skip_empty_area=False)
            for each in book.sheets_metadata
        }
    except DataError:
        raise
    except (CalamineError, *_DAMAGED) as error:
        raise DataError(f"{path.name} is not a readable workbook: {error}.") from None
    return [
        Sheet(path.name + (f", sheet {name}" if len(tables) > 1 else ""), _rows(table), name=name)
        for name, table in tables.items()
    ]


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
        _within(unpacked, limits.BINARY_BYTES, "bytes when unpacked", path.name)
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
    _within(path.stat().st_size, limits.BINARY_BYTES, "bytes", path.name)
    try:
        with pd.read_stata(path, iterator=True) as reader:
            width = len(reader.variable_labels())
            # The header gives the number of rows, but pandas has no public name for it.
            _within(getattr(reader, "_nobs", 0) * width, limits.CELLS, "cells", path.name)
        frame = pd.read_stata(path)
    except DataError:
        raise
    except Exception as error:  # pandas raises whatever a damaged file happens to cause
        raise DataError(f"{path.name} is not a readable Stata file: {error}") from error
    return frame_sheet(frame, path.name)


def matlab_sheet(path: Path) -> Sheet:
    """Each vector of the commonest length is a series, as in Dynare's data files."""
    from scipy.io import loadmat, whosmat

    _within(path.stat().st_size, limits.BINARY_BYTES, "bytes", path.name)
    try:
        entries = whosmat(path, chars_as_strings=False)
        listed = [entry for entry in entries if entry[2] not in ("struct", "cell", "object")]
        shapes = [(tuple(map(int, shape)), kind == "char") for _, shape, kind in listed]
        cells = sum(math.prod(shape[:-1] if is_text else shape) for shape, is_text in shapes)
        _within(cells, limits.CELLS, "cells", path.name)
        unpacked = sum(math.prod(shape) * (2 if is_text else 8) for shape, is_text in shapes)
        _within(unpacked, limits.BINARY_BYTES, "bytes when unpacked", path.name)
        stored = loadmat(path, variable_names=[entry[0] for entry in listed], squeeze_me=True)
    except DataError:
        raise
    except NotImplementedError:
        raise DataError(f"{path.name} is in MATLAB's -v7.3 format. Save it with -v7.") from None
    except Exception as error:  # so does SciPy
        raise DataError(f"{path.name} is not a readable MATLAB file: {error}") from error
    vectors = {
        name: value
        for name, value in stored.items()
        if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "fiuU"
    }
    if not vectors:
        raise DataError(f"{path.name} holds no vectors. Save each series under its own name.")
    lengths = [len(vector) for vector in vectors.values()]
    length = max(lengths, key=lambda each: (lengths.count(each), each))
    frame = pd.DataFrame({name: each for name, each in vectors.items() if len(each) == length})
    return frame_sheet(frame, path.name)
