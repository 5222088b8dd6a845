"""Model text that remembers where each line came from, so that errors can point at it."""

import codecs
import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from ..errors import ModelError
from ..model import limits

_SHOWN = 100  # characters of a long line


class Line(NamedTuple):
    text: str
    file: str
    number: int

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.number}"

    def error(self, message: str, column: int = 0) -> ModelError:
        start = max(0, column - _SHOWN // 2)
        shown = "".join(c if c.isprintable() else " " for c in self.text[start : start + _SHOWN])
        pointer = " " * (column - start) + "^"
        return ModelError(
            f"{self.place}, column {column + 1}: {message}\n    {shown}\n    {pointer}"
        )


def read_text(path: Path) -> str:
    """A file's text: UTF-8, UTF-16 with its mark, or else Windows' Western code page."""
    if not path.is_file():
        raise ModelError(f"There is no file {path}.")
    try:
        with path.open("rb") as file:
            raw = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise ModelError(f"Cannot read {path}: {error.strerror}.") from error
    if len(raw) > limits.FILE_BYTES:
        raise ModelError(f"{path} is larger than the limit of {limits.FILE_BYTES:,} bytes.")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    if b"\0" in raw:
        raise ModelError(f"{path} is not a text file.")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def split_lines(text: str, file: str) -> list[Line]:
    if len(text) > limits.FILE_BYTES:
        raise ModelError(f"{file} is longer than the limit of {limits.FILE_BYTES:,} characters.")
    rows = re.split(r"\r\n|\r|\n", text.removeprefix("\ufeff"))
    return [Line(row, file, number) for number, row in enumerate(rows, start=1)]


class Source:
    """Lines joined into one text."""

    def __init__(self, lines: Sequence[Line]) -> None:
        self.text = "\n".join(line.text for line in lines)
        self._lines = lines
        self._starts = [0, *accumulate(len(line.text) + 1 for line in lines[:-1])]

    def locate(self, offset: int) -> tuple[Line, int]:
        row = bisect_right(self._starts, offset) - 1
        return self._lines[row], offset - self._starts[row]


@dataclass(frozen=True)
class Piece:
    """A stretch of a source, with its comments turned to spaces."""

    text: str
    source: Source
    offset: int

    @classmethod
    def alone(cls, text: str, origin: str) -> "Piece":
        """Text that comes from a program and not from a file."""
        source = Source(split_lines(text, origin))
        return cls(source.text, source, 0)

    def part(self, start: int, stop: int | None = None) -> "Piece":
        """A slice, without the white space around it."""
        text = self.text[start:stop]
        return Piece(
            text.strip(), self.source, self.offset + start + len(text) - len(text.lstrip())
        )

    @property
    def place(self) -> str:
        return self.source.locate(self.offset)[0].place

    def error(self, message: str, at: int = 0) -> ModelError:
        line, column = self.source.locate(self.offset + at)
        return line.error(message, column)

    def error_at_word(self, message: str, word: str) -> ModelError:
        found = re.search(rf"(?<!\w){re.escape(word)}(?!\w)", self.text)
        return self.error(message, found.start() if found else 0)

    def split(self, separators: str = ",") -> list["Piece"]:
        """The parts between separators that stand outside brackets and quotes."""
        parts, start, depth = [], 0, 0
        for found in re.finditer(r"""'[^'\n]*'|"[^"\n]*"|.""", self.text, re.DOTALL):
            mark = found[0]
            depth += (mark in ("(", "[")) - (mark in (")", "]"))
            if depth == 0 and len(mark) == 1 and mark in separators:
                parts.append(self.part(start, found.start()))
                start = found.end()
        return [*parts, self.part(start)]

    def bracketed(self) -> tuple["Piece", "Piece"]:
        """What the opening bracket at the start encloses, and what follows it."""
        depth = 0
        for found in re.finditer(r"""'[^'\n]*'|"[^"\n]*"|[][()]""", self.text):
            depth += (found[0] in ("(", "[")) - (found[0] in (")", "]"))
            if depth == 0:
                return self.part(1, found.start()), self.part(found.end())
        raise self.error("this bracket is never closed.")
