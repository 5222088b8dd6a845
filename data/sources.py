"""A file of any kind, known by its first bytes, as tables."""

from os import PathLike
from pathlib import Path

import pandas as pd

from . import binary_files
from .catalogue import Filter
from .errors import DataError, NoTableError, some
from .layouts import read_table
from .layouts.table import Table, folded
from .markup_files import is_markup, markup_sheets
from .matlab_files import matlab_sheet
from .options import ReadOptions
from .sheet import Sheet
from .text_files import read_text_file

Source = str | PathLike[str] | pd.DataFrame


def _sheets(path: Path, options: ReadOptions) -> list[Sheet]:
    if not path.is_file():
        fault = "is a folder" if path.is_dir() else "does not exist"
        raise DataError(f"The file {path} {fault}. The bundled data are 'us' and 'pwt:CODE'.")
    with path.open("rb") as file:
        start = file.read(200)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return binary_files.workbook_sheets(path)
    if start.startswith(b"<stata_dta>") or path.suffix.lower() == ".dta":
        return [binary_files.stata_sheet(path)]
    if start.startswith(b"MATLAB ") or path.suffix.lower() == ".mat":
        return [matlab_sheet(path)]
    if is_markup(start):
        return markup_sheets(path, options.encoding)
    return [read_text_file(path, options.encoding)]


def tables_of(source: Source, options: ReadOptions, seen: list[str]) -> list[Table]:
    """A filter on sheets applies to the workbooks that have one. Sheets' names go into `seen`."""
    try:
        if isinstance(source, pd.DataFrame):
            return [read_table(binary_files.frame_sheet(source), options)]
        sheets = [sheet.cropped(options.cells) for sheet in _sheets(Path(source), options)]
        seen += [sheet.name for sheet in sheets if sheet.name]
        if len(sheets) == 1:
            return [read_table(sheets[0], options)]
    except OSError as error:
        raise DataError(f"Cannot read {source}: {error.strerror}.") from None
    rules = [rule for rule in map(Filter.parse, options.where) if rule.dimension == "sheet"]
    wanted, unwanted = (
        {n for r in rules if r.excludes == side for n in r.wanted} for side in (False, True)
    )
    chosen = [sheet for sheet in sheets if folded(sheet.name) not in unwanted]
    chosen = [sheet for sheet in chosen if folded(sheet.name) in wanted] or chosen
    tables, faults = [], []
    for sheet in chosen:
        try:
            tables.append(read_table(sheet, options))
        except DataError as error:  # most often a sheet of notes
            faults.append(error)
    dated = [
        table
        for table in tables
        if table.entries and len(set(table.entries[0].cells()[0] or ())) > 1
    ]
    serious = [fault for fault in faults if not isinstance(fault, NoTableError)]
    if serious and not dated:
        raise serious[0]
    if not tables:
        names = some(sheet.name for sheet in sheets)
        raise DataError(f"{source} has no table of series in the sheets read. It has {names}.")
    for table in dated or tables:
        table.notes += [f"A sheet is left out. {fault}" for fault in serious[:3]]
    return dated or tables
