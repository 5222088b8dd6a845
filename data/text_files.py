"""Delimited text, in whatever encoding and with whatever delimiter it was saved."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any, cast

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
_GZIP, _SLOW_TO_UNPACK = b"\x1f\x8b", 30_000_000


def read_text_file(path: Path, encoding: str | None) -> Sheet:
    encoding = _survey(path, encoding)
    lines = _lines(path, encoding)
    head = list(islice(lines, _SNIFFED_LINES))
    declared = re.fullmatch(r'"?sep=(.)"?\s*', head[0], re.IGNORECASE) if head else None
    if declared:
        head[0] = "\n"
    delimiter = declared[1] if declared else _delimiter(head)
    rows = _rows(chain(head, lines), delimiter, path.name)

    def widths() -> Iterator[int]:
        with _open_text(path, encoding) as file, suppress(csv.Error):  # which `rows` explains
            yield from map(len, filter(any, _reader(file, delimiter)))

    return Sheet(path.name, rows, delimiter, widths=widths)


def whole_text(path: Path, encoding: str | None) -> str:
    content = path.read_bytes()
    try:
        with suppress(UnicodeDecodeError):
            return content.decode(encoding or _encoding(path) or "utf-8")
        return content.decode(encoding or "cp1252", "replace")
    except LookupError:
        raise DataError(f"{path.name} cannot be read with the encoding '{encoding}'.") from None


def _open(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        packed = file.read(2) == _GZIP
    return cast(IO[bytes], gzip.open(path) if packed else path.open("rb"))


def _too_large(path: Path, doubt: str = "") -> DataError:
    return DataError(
        f"{path.name} is larger than the limit of {limits.TEXT_BYTES:,} bytes{doubt}. Download "
        "fewer countries or series."
    )


def _check_stated_size(path: Path) -> None:
    """A gzip file ends with its unpacked size, which saves unpacking a large one to refuse it."""
    if (size := path.stat().st_size) > limits.TEXT_BYTES:
        raise _too_large(path)
    with path.open("rb") as file:
        if size > _SLOW_TO_UNPACK and file.read(2) == _GZIP:
            file.seek(size - 4)
            if int.from_bytes(file.read(), "little") > limits.TEXT_BYTES:
                raise _too_large(path, " when unpacked, unless its download was cut short")


def _encoding(path: Path) -> str | None:
    """What the first bytes declare or betray."""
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
    # Shift JIS is known by its lead bytes, which are rare signs in Windows-1252.
    japanese = re.findall(rb"(?:[\x81-\x9f][\x40-\xfc]){3,}", chunk[:20_000])
    try:
        codecs.getincrementaldecoder("utf-8")().decode(chunk)
    except UnicodeDecodeError:
        return "cp932" if japanese else None
    return None


def _survey(path: Path, encoding: str | None) -> str:
    """Check the limits in one quick pass, before any row is held; and give the encoding.

    Text that is not Unicode is read as Windows-1252. No digit or date depends on that.
    """
    _check_stated_size(path)
    try:
        encoding = encoding or _encoding(path)
        with suppress(UnicodeDecodeError):
            _check_lengths(path, encoding or "utf-8", "replace" if encoding else "strict")
            return encoding or "utf-8"
        _check_lengths(path, encoding or "latin-1", "replace")
    except (LookupError, UnicodeError):
        raise DataError(f"{path.name} cannot be read with the encoding '{encoding}'.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise DataError(f"{path.name} is damaged: it cannot be unpacked.") from None
    return "cp1252"


def _check_lengths(path: Path, encoding: str, errors: str) -> None:
    line = 0  # characters since the last line ended
    "".encode(encoding)  # refuses a codec that is not for text
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    with _open(path) as file:
        while chunk := file.read(limits.LINE_CHARACTERS):
            if file.tell() > limits.TEXT_BYTES:
                raise _too_large(path)
            text = decoder.decode(chunk)
            ends = [at for mark in "\n\r" for at in (text.find(mark), text.rfind(mark)) if at >= 0]
            if line + min(ends, default=len(text)) > limits.LINE_CHARACTERS:
                raise DataError(
                    f"{path.name} has a line past the limit of {limits.LINE_CHARACTERS:,} "
                    "characters."
                )
            line = len(text) - 1 - max(ends) if ends else line + len(text)


def _open_text(path: Path, encoding: str) -> IO[str]:
    return io.TextIOWrapper(_open(path), encoding, errors="replace")


def _lines(path: Path, encoding: str) -> Iterator[str]:
    with _open_text(path, encoding) as file:
        for line in file:
            yield line if line[0] not in "\x1a\0\ufeff" else line.strip("\x1a\0\ufeff")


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


def _reader(lines: Iterator[str], delimiter: str) -> Any:
    stripped = map(str.strip, lines) if delimiter == " " else lines
    return csv.reader(stripped, delimiter=delimiter, skipinitialspace=True)


def _rows(lines: Iterator[str], delimiter: str, origin: str) -> Iterator[Row]:
    reader, last = _reader(lines, delimiter), 0
    try:
        for cells in reader:
            if reader.line_num - last > 20:
                raise DataError(f"{origin}, line {last + 1}: a quotation mark is never closed.")
            last = reader.line_num
            if any(cells):
                yield last, cells
    except csv.Error as error:
        raise DataError(f"{origin}, line {last + 1}: {error}. Is a quotation mark open?") from None
