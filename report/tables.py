"""One table, as text, Markdown, LaTeX or CSV."""

import csv
import io
import math
import numbers
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np
import orjson
import pandas as pd

from . import escape

# Past so many numbers, Python's own formatting is most of the work. orjson gives the same digits
# ten times faster, though it spells exponents its own way.
MANY_NUMBERS = 100_000
_LINE = 100
_MOST_CELLS, _FIRST_ROWS, _FIRST_COLUMNS = 20_000, 100, 12


@dataclass(frozen=True, eq=False)
class Table:
    """`name` is the stem of its files. `digits` is a format for numbers, or one for each column.

    The frame's index is shown in the first columns, with a repeated label left blank. `caveats`
    go with it in every format; in CSV they are a last column. `groups` gives each column's group,
    with which its name starts. That is shown once: in LaTeX, above its columns.
    """

    name: str
    title: str
    frame: pd.DataFrame
    note: str = ""
    digits: str | Mapping[str, str] = ".2f"
    caveats: Sequence[str] = ()
    groups: Sequence[str] = ()

    @property
    def footnote(self) -> str:
        return " ".join([self.note, *(f"Warning: {text}" for text in self.caveats)]).strip()

    @property
    def header(self) -> list[str]:
        names = ["" if name is None else str(name) for name in self.frame.index.names]
        columns = [" ".join(map(str, _parts(column))) for column in self.frame.columns]
        for j, (before, group) in enumerate(pairwise(self.groups[: len(columns)]), 1):
            if group == before:
                columns[j] = columns[j].removeprefix(group).lstrip()
        return [*names, *columns]

    def _latex_heading(self) -> tuple[list[str], list[str]]:
        """Any lines that name the groups, and the cells below them."""
        groups = [""] * self.frame.index.nlevels + list(self.groups)
        if not any(groups):
            return [], self.header
        cells, rules, first = [], [], 1
        for group, members in groupby(groups):
            count = len(list(members))
            cells.append(rf"\multicolumn{{{count}}}{{c}}{{{escape.latex(group)}}}")
            rules += [rf"\cmidrule(lr){{{first}-{first + count - 1}}}"] * bool(group)
            first += count
        names = [*self.header[: self.frame.index.nlevels], *map(str, self.frame.columns)]
        below = [name.removeprefix(g).lstrip() for name, g in zip(names, groups, strict=True)]
        return [" & ".join(cells) + r" \\ " + " ".join(rules)], below

    @property
    def is_numeric(self) -> list[bool]:
        labels = [False] * self.frame.index.nlevels
        return labels + [kind.kind in "fiu" for kind in self.frame.dtypes]

    @property
    def rows(self) -> list[list[str]]:
        digits = self.digits
        formats = [
            digits if isinstance(digits, str) else digits.get(str(c), ".4g") for c in self.frame
        ]
        rows, above = [], tuple[object, ...]()
        for label, *values in self.frame.itertuples(name=None):
            parts = _parts(label)
            shown = [
                "" if parts[: i + 1] == above[: i + 1] else str(p) for i, p in enumerate(parts)
            ]
            rows.append(
                shown + [_formatted(v, form) for v, form in zip(values, formats, strict=True)]
            )
            above = parts[:-1]
        return rows

    def abridged(self) -> "Table":
        """Itself, or its corner if it is more than anyone would read on a page."""
        if self.frame.size <= _MOST_CELLS:
            return self
        corner = self.frame.iloc[:_FIRST_ROWS, :_FIRST_COLUMNS]
        note = (
            f"{self.note} This is {len(corner)} of {len(self.frame):,} rows and {corner.shape[1]} "
            f"of {self.frame.shape[1]:,} columns; tables/{self.name}.csv has them all."
        )
        return replace(self, frame=corner, note=note.strip())

    def to_text(self) -> str:
        lines = [list(map(escape.one_line, row)) for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        padded = [
            "  ".join(
                cell.rjust(width) if right else cell.ljust(width)
                for cell, width, right in zip(line, widths, self.is_numeric, strict=True)
            ).rstrip()
            for line in lines
        ]
        warnings = (textwrap.fill(f"Warning: {escape.one_line(c)}", _LINE) for c in self.caveats)
        return "\n".join([escape.one_line(self.title), *padded, *warnings])

    def to_markdown(self) -> str:
        rule = ["---:" if right else ":---" for right in self.is_numeric]
        header, *rows = (list(map(escape.markdown, row)) for row in (self.header, *self.rows))
        body = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
        return (
            f"**{escape.markdown(self.title)}**\n\n{body}\n\n{escape.markdown(self.footnote)}".rstrip()
            + "\n"
        )

    def to_latex(self) -> str:
        """A table environment, for the booktabs package."""

        def line(cells: list[str], *, body: bool) -> str:
            texts = [
                escape.latex(cell).replace("-", "$-$") if body and right else escape.latex(cell)
                for cell, right in zip(cells, self.is_numeric, strict=True)
            ]
            return " & ".join(texts) + r" \\"

        columns = "".join("r" if right else "l" for right in self.is_numeric)
        text, (above, header) = escape.latex(self.footnote), self._latex_heading()
        note = rf"\par\smallskip\parbox{{0.9\linewidth}}{{\footnotesize {text}}}"
        lines = [
            r"\begin{table}[htbp]\centering",
            rf"\caption{{{escape.latex(self.title)}}}",
            rf"\begin{{tabular}}{{{columns}}}\toprule",
            *above,
            line(header, body=False) + r" \midrule",
            *(line(row, body=True) for row in self.rows),
            r"\bottomrule\end{tabular}",
            *[note] * bool(text),
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"

    def to_csv(self) -> str:
        frame = self.frame
        if self.caveats and len(frame):
            frame = frame.copy()
            cells = [" ".join(self.caveats), *[None] * (len(frame) - 1)]
            frame.insert(frame.shape[1], "caveats", pd.Series(cells, frame.index, object), True)
        return frame_to_csv(frame)


def _parts(label: object) -> tuple[object, ...]:
    return label if isinstance(label, tuple) else (label,)


def _formatted(value: object, form: str) -> str:
    if isinstance(value, numbers.Integral) or not isinstance(value, numbers.Real):
        return "" if value is None else str(value)
    if math.isnan(value):
        return ""
    text = format(float(value), form)
    return text.lstrip("-") if not text.strip("-0.%") else text


def frame_to_csv(frame: pd.DataFrame) -> str:
    """Every digit of each number, and no cell that a spreadsheet would run."""

    def cell(value: object) -> str:
        if isinstance(value, numbers.Integral):
            return str(value)
        if isinstance(value, numbers.Real):
            return "" if math.isnan(value) else repr(float(value))
        return "" if value is None else escape.spreadsheet(value)

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    columns = ["_".join(map(str, _parts(column))) for column in frame.columns]
    writer.writerow(map(cell, [*frame.index.names, *columns]))
    is_bulk = frame.size > MANY_NUMBERS and (frame.dtypes == np.float64).all()
    if is_bulk and not np.isinf(block := np.ascontiguousarray(frame)).any():
        labels = csv.writer(text, lineterminator="")
        for label, row in zip(frame.index, block, strict=True):
            labels.writerow([*map(cell, _parts(label)), ""])
            digits = orjson.dumps(row, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
            text.write(digits.decode().replace("null", "") + "\n")
    else:
        for label, *values in frame.itertuples(name=None):
            writer.writerow(map(cell, [*_parts(label), *values]))
    return text.getvalue()
