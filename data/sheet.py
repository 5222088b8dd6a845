"""Rows of cells: what every kind of file becomes first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

Cell = str | float
Row = tuple[int, Sequence[Cell]]  # with its number in the file


@dataclass(frozen=True)
class Sheet:
    """`rows` can be passed once. `delimiter` is empty unless the file is text."""

    origin: str
    rows: Iterator[Row]
    delimiter: str = ""
    name: str = ""


def text_of(cell: Cell) -> str:
    """A cell as a label: a workbook's 1980.0 is "1980"."""
    return cell.strip() if isinstance(cell, str) else repr(float(cell)).removesuffix(".0")
