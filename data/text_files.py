"""Delimited text, in whatever encoding and with whatever delimiter it was saved."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import IO, cast

from . import limits
from .errors import DataError
from .sheet import Row, Sheet

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DELIMITERS = "\t;|,"  # on a tie the earlier wins, because commas also stand inside numbers
_SNIFFED_LINES = 200
_CHUNK = 1 << 20


def read_text_file(path: Path, encoding: str | None) -> Sheet:
    lines = _lines(path, encoding or _encoding(path))
    head = list(islice(lines, _SNIFFED_LINES))
    declared = re.fullmatch(r'"?sep=(.)"?\s*', head[0], re.IGNORECASE) if head else None
    if declared:
        head[0] = "\n"
    delimiter = declared[1] if declared else _delimiter(head)
    return Sheet(path.name, _rows(chain(head, lines), delimiter, path.name), delimiter)


def _open(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    return cast(IO[bytes], gzip.open(path) if packed else path.open("rb"))


def _too_large(path: Path) -> DataError:
    return DataError(
        f"{path.name} is larger than the limit of {limits.TEXT_BYTES:,} bytes. Download fewer "
        "countries or series."
    )


def _encoding(path: Path) -> str:
    """Text that is not Unicode is read as Windows-1252. No digit or date depends on that."""
    if path.stat().st_size > limits.TEXT_BYTES:
        raise _too_large(path)
    try:
        with _open(path) as file:
            chunk = file.read(_CHUNK)
            for mark, encoding in _MARKS:
                if chunk.startswith(mark):
                    return encoding
            even, odd = chunk[0:2000:2].count(0), chunk[1:2000:2].count(0)
            if max(even, odd) > 0.4 * len(chunk[:2000]) > 4 * min(even, odd):
                return "utf-16-le" if odd > even else "utf-16-be"
            if b"\0" in chunk.rstrip(b"\0"):
                raise DataError(f"{path.name} is not text, a workbook, a .dta or a .mat file.")
            decoder, size = codecs.getincrementaldecoder("utf-8")(), 0
            while chunk and size <= limits.TEXT_BYTES:
                decoder.decode(chunk)
                chunk, size = file.read(_CHUNK), size + len(chunk)
    except UnicodeDecodeError:
        return "cp1252"
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise DataError(f"{path.name} is damaged: it cannot be unpacked.") from None
    if chunk:
        raise _too_large(path)
    return "utf-8"


def _lines(path: Path, encoding: str) -> Iterator[str]:
    size = 0
    try:
        with _open(path) as raw, io.TextIOWrapper(raw, encoding, errors="replace") as file:
            while line := file.readline(limits.LINE_CHARACTERS + 1):
                size += len(line)
                if len(line) > limits.LINE_CHARACTERS:
                    raise DataError(
                        f"{path.name} has a line past the limit of {limits.LINE_CHARACTERS:,} "
                        "characters."
                    )
                if size > limits.TEXT_BYTES:
                    raise _too_large(path)
                yield line if line[0] not in "\x1a\0\ufeff" else line.strip("\x1a\0\ufeff")
    except (LookupError, UnicodeError):
        raise DataError(f"{path.name} cannot be read with the encoding '{encoding}'.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise DataError(f"{path.name} is damaged: it cannot be unpacked.") from None


def _delimiter(head: list[str]) -> str:
    """The one that cuts the most lines into the same number of cells, two or more."""

    def agreement(delimiter: str) -> int:
        try:
            rows = [row for row in csv.reader(head, delimiter=delimiter) if len(row) > 1]
        except csv.Error:
            return 0
        return max(Counter(map(len, rows)).values(), default=0)

    scores = {delimiter: agreement(delimiter) for delimiter in _DELIMITERS}
    best = max(scores.values())
    spaced = sum(len(line.split()) > 1 for line in head)
    if best < 0.5 * spaced and spaced > 0.5 * len(head):
        return " "
    return next(mark for mark, score in scores.items() if score >= 0.8 * best) if best else ","


def _rows(lines: Iterator[str], delimiter: str, origin: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    last = 0
    try:
        for cells in reader:
            if reader.line_num - last > 20:
                raise DataError(f"{origin}, line {last + 1}: a quotation mark is never closed.")
            last = reader.line_num
            if any(cells):
                yield last, cells
    except csv.Error as error:
        raise DataError(f"{origin}, line {last + 1}: {error}. Is a quotation mark open?") from None
