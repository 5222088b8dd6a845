"""Rows of cells: what every kind of file becomes first."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

Cell = str | float
Row = tuple[int, Sequence[Cell]]  # with its number in the file
RANGE = re.compile(r"(?ai)([A-Z]{1,3})([0-9]{1,7}):([A-Z]{1,3})([0-9]{1,7})")


@dataclass(frozen=True)
class Sheet:
    """`rows` can be passed once. `delimiter` is empty unless the file is text.

    `widths` passes over a text file afresh, holding nothing, for the number of cells in each row.
    """

    origin: str
    rows: Iterator[Row]
    delimiter: str = ""
    name: str = ""
    widths: Callable[[], Iterator[int]] | None = None
    warnings: tuple[str, ...] = ()

    def cropped(self, cells: str | None) -> "Sheet":
        found = RANGE.fullmatch(cells or "")
        if not found:
            return self
        columns = slice(column_number(found[1]) - 1, column_number(found[3]))
        rows = ((n, row[columns]) for n, row in self.rows if int(found[2]) <= n <= int(found[4]))
        filled = (row for row in rows if any(map(text_of, row[1])))
        return replace(self, rows=filled, widths=None)


def column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters.upper())))


def text_of(cell: Cell) -> str:
    """A cell as a label: a workbook's 1980.0 is "1980"."""
    return cell.strip() if isinstance(cell, str) else repr(float(cell)).removesuffix(".0")


def filled_on(texts: Iterable[str]) -> list[str]:
    """Each blank takes the text before it, as under a merged cell."""
    filled: list[str] = []
    for text in texts:
        filled.append(text or (filled[-1] if filled else ""))
    return filled
