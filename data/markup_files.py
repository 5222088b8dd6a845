"""Excel 2003 XML and HTML tables, which offices often name .xls, as sheets."""

import re
from html.parser import HTMLParser
from pathlib import Path

from . import limits
from .binary_files import within
from .sheet import Cell, Row, Sheet
from .text_files import whole_text

_SHEETS, _ROWS, _CELLS = ("worksheet", "table"), ("row", "tr"), ("cell", "td", "th")


def is_markup(start: bytes) -> bool:
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").lower()
    return bool(
        re.match(rb"<(\?xml|!doctype|!--|html|head|meta|style|body|div|table|workbook)", text)
    )


class _Tables(HTMLParser):
    """One tolerant parser serves both, and expands no entity of the file's own."""

    def __init__(self, origin: str) -> None:
        super().__init__()
        self.tables: list[tuple[str, list[Row]]] = []
        self._origin, self._count, self._line = origin, 0, 0
        self._cells: list[Cell] = []
        self._text: list[str] | None = None
        self._spanned: dict[int, int] = {}  # by column, the last line that a cell above covers
        self._across, self._is_number, self._is_remark = 0, False, False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, given = tag.rpartition(":")[2], {k.rpartition(":")[2]: v or "" for k, v in attrs}

        def count(name: str, less: int = 0) -> int:
            return max(int(given[name][:9]) - less, 0) if given.get(name, "").isdecimal() else 0

        if tag in (*_SHEETS, *_ROWS, *_CELLS):
            self._end_cell()
        if tag in _SHEETS and (tag == "worksheet" or not self.tables or self.tables[-1][1]):
            self.tables.append((given.get("name", f"table {len(self.tables) + 1}"), []))
            self._line, self._spanned = 0, {}
        elif tag in _ROWS and self.tables:
            self._line, self._cells = max(self._line + 1, count("index")), []
            self.tables[-1][1].append((self._line, self._cells))
        elif tag in _CELLS:
            column = max(len(self._cells), count("index", 1))
            while self._spanned.get(column, 0) >= self._line > 0 and "index" not in given:
                column += 1
            self._across = count("mergeacross") + count("colspan", 1)
            self._count += column - len(self._cells) + self._across + 1
            within(self._count, limits.CELLS, "cells or more", self._origin)
            if down := count("mergedown") + count("rowspan", 1):
                self._spanned |= dict.fromkeys(
                    range(column, column + self._across + 1), self._line + down
                )
            self._cells += [""] * (column - len(self._cells))
            self._text, self._is_number, self._is_remark = [], False, False
        elif tag == "data":
            self._is_number |= given.get("type") == "Number"
        elif tag == "br":
            self.handle_data(" ")
        self._is_remark |= tag in ("comment", "sup", "script", "style")

    def handle_endtag(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        self._is_remark &= tag not in ("comment", "sup", "script", "style")
        if tag in (*_SHEETS, *_ROWS, *_CELLS):
            self._end_cell()

    def handle_data(self, data: str) -> None:
        if self._text is not None and not self._is_remark:
            self._text.append(data)

    def _end_cell(self) -> None:
        if self._text is not None:
            text, self._text = " ".join("".join(self._text).split()), None
            is_number = self._is_number and re.fullmatch(
                r"-?[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?", text
            )
            self._cells += [float(text) if is_number else text, *[""] * self._across]


def markup_sheets(path: Path, encoding: str | None) -> list[Sheet]:
    within(path.stat().st_size, limits.MARKUP_BYTES, "bytes", path.name)
    parser = _Tables(path.name)
    parser.feed(whole_text(path, encoding))
    tables = [
        (name, [row for row in rows if any(c != "" for c in row[1])])
        for name, rows in parser.tables
    ]
    sheets = []
    for name, rows in tables:
        width = max((len(cells) for _, cells in rows), default=0)
        within(width * len(rows), limits.CELLS, "cells, counting empty ones", path.name)
        padded = [(n, [*cells, *[""] * (width - len(cells))]) for n, cells in rows]
        sheets.append(
            Sheet(path.name + f", sheet {name}" * (len(tables) > 1), iter(padded), name=name)
        )
    return sheets
