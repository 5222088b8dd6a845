"""Workbooks, Stata and MATLAB files, and DataFrames, as sheets."""

import datetime
import math
import numbers
import re
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from . import limits
from .errors import DataError
from .sheet import Cell, Row, Sheet, column_number

_REFERENCE = re.compile(rb"""<(?:\w+:)?c [^>]*?\br=["']([A-Z]{1,3})([0-9]{1,7})["']""")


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


def _within(size: float, limit: int, what: str, origin: str) -> None:
    if size > limit:
        raise DataError(
            f"{origin} has {size:,.0f} {what}, past the limit of {limit:,}. Save the part that you "
            "need as CSV."
        )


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
    from python_calamine import CalamineError, CalamineWorkbook

    _within(path.stat().st_size, limits.BINARY_BYTES, "bytes", path.name)
    try:
        if zipfile.is_zipfile(path):
            _check_unpacked(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        tables = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except (CalamineError, zipfile.BadZipFile, NotImplementedError, RuntimeError) as error:
        raise DataError(f"{path.name} is not a readable workbook: {error}.") from None
    return [
        Sheet(path.name + (f", sheet {name}" if len(tables) > 1 else ""), _rows(table), name=name)
        for name, table in tables.items()
    ]


def _check_unpacked(path: Path) -> None:
    """A sheet is held as a full rectangle, so one far-off cell can cost gigabytes."""
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        if not any(each.filename.startswith(("xl/", "content.xml")) for each in members):
            raise DataError(f"{path.name} is a zip archive. Unpack it, and give the files in it.")
        unpacked = sum(member.file_size for member in members)
        _within(unpacked, limits.BINARY_BYTES, "bytes when unpacked", path.name)
        cells = 0
        for member in members:
            if member.filename.startswith("xl/worksheets/"):
                cells += _rectangle(archive.read(member))
                _within(cells, limits.CELLS, "cells, counting empty ones", path.name)


def _rectangle(xml: bytes) -> int:
    letters, rows = b"", 0
    for found in _REFERENCE.finditer(xml):
        after = xml.find(b">", found.end())
        if xml[after - 1 : after] != b"/":  # a cell that only has a style is not held
            letters = max(letters, found[1].rjust(3, b"@"))
            rows = max(rows, int(found[2]))
    return rows * column_number(letters.decode())


def stata_sheet(path: Path) -> Sheet:
    _within(path.stat().st_size, limits.BINARY_BYTES, "bytes", path.name)
    try:
        frame = pd.read_stata(path)
    except Exception as error:  # pandas raises whatever a damaged file happens to cause
        raise DataError(f"{path.name} is not a readable Stata file: {error}") from error
    return frame_sheet(frame, path.name)


def matlab_sheet(path: Path) -> Sheet:
    """Each vector of the commonest length is a series, as in Dynare's data files."""
    from scipy.io import loadmat, whosmat

    _within(path.stat().st_size, limits.BINARY_BYTES, "bytes", path.name)
    try:
        listed = [entry for entry in whosmat(path) if entry[2] not in ("struct", "cell", "object")]
        _within(sum(math.prod(entry[1]) for entry in listed), limits.CELLS, "cells", path.name)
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
