"""One observation a row: SDMX-CSV from the OECD and Eurostat, and tidy tables like it."""

import sys
from collections.abc import Iterator, Sequence
from operator import itemgetter

from ..errors import DataError, NoTableError
from ..options import ReadOptions
from ..sheet import Cell, Row, Sheet, text_of
from .table import Entry, Table, folded

_TIMES = (
    "time period",
    "time",
    "date",
    "observation date",
    "ref date",
    "period",
    "quarter",
    "year",
)
_VALUES = ("obs value", "value", "observation value")
_ENVELOPE = ("dataflow", "structure", "structure id", "structure name", "action", "last update")
_ATTRIBUTES = (
    "flag",
    "status",
    "decimals",
    "unit mult",
    "note",
    "comment",
    "powercode",
    "ref year",
    "base per",
    "currency",
    *("dguid", "uom id", "scalar id", "coordinate", "symbol", "terminated"),  # Statistics Canada
)
CODE_DIMENSIONS = (
    *("transaction", "na item", "subject", "indicator code", "series code", "series id"),
    *(
        "weo subject code",
        "variable code",
        "variable",
        "series",
        "indicator",
        "measure",
        "code",
        "name",
        "item",
        "estimates",
    ),
)


def _code(cell: Cell) -> str:
    """`AAA` from `AAA: Aland`, the form that has codes and labels in one cell."""
    return text_of(cell).partition(": ")[0]


def is_attribute(name: str) -> bool:
    """Whether a column only remarks on a series or a date, and does not tell series apart."""
    return any(word in name for word in _ATTRIBUTES) or name.removesuffix(" code") in _TIMES


def long_columns(cells: Sequence[Cell]) -> tuple[int, int] | None:
    """The columns of the date and the value, if this is the header of a long table."""
    names = [folded(_code(cell)) for cell in cells]
    time = next((names.index(name) for name in _TIMES if name in names), None)
    value = next((names.index(name) for name in _VALUES if name in names), None)
    return None if time is None or value is None or len(names) < 3 else (time, value)


def read_long(
    sheet: Sheet, header: Sequence[Cell], rows: Iterator[Row], options: ReadOptions
) -> Table:
    time, value = long_columns(header) or (0, 0)
    titles = [_code(cell) for cell in header]
    names = list(map(folded, titles))
    is_sdmx = names[time] == "time period"
    # As published, SDMX has the dimensions before the date and mere attributes after it.
    is_standard = is_sdmx and names[0] in _ENVELOPE and 0 < value - time <= 2
    # In the labelled form each column of codes is followed by one of words.
    paired = is_sdmx and names[time + 1 : time + 2] == ["time period"]
    columns = [
        j
        for j, name in enumerate(names)
        if j not in (time, value)
        and name not in (*_ENVELOPE, *_TIMES, "")
        and not is_attribute(name)
        and (j < time or not is_standard)
        and not (paired and (time - j) % 2)
    ]
    if not columns:
        columns = [value]
    width, key_of = max(time, value, *columns) + 1, itemgetter(*columns)
    scale = names.index("unit mult") if "unit mult" in names else None
    found: dict[object, tuple[Sequence[Cell], list[str], list[Cell]]] = {}
    distinct = found.copy()
    for number, cells in rows:
        if len(cells) < width or len(cells) > len(header):
            if sum(cell != "" for cell in cells) <= 2:  # a footnote
                continue
            if len(cells) < width or any(cells[len(header) :]):
                raise DataError(
                    f"{sheet.origin}, line {number}: {len(cells)} cells, but the header has "
                    f"{len(header)}. Is the download complete?"
                )
        if cells[time] == "" == cells[value] or cells[time] == header[time]:
            continue
        key = key_of(cells) if columns != [value] else ()
        if (series := found.get(key)) is None:  # the same series may be spelt in several ways
            spelling = tuple(folded(_code(cells[j])) for j in columns if j != value)
            series = found[key] = distinct.setdefault(spelling, (cells, [], []))
        series[1].append(sys.intern(text_of(cells[time])))
        series[2].append(cells[value])

    if not found:
        raise NoTableError(f"{sheet.origin} has a header but no data.")
    coded = next(
        (names.index(n) for n in CODE_DIMENSIONS if n in names and names.index(n) in columns), None
    )
    if coded is None:
        coded = max(columns, key=lambda j: len({first[j] for first, _, _ in distinct.values()}))
    layout = "long table"
    if is_sdmx:
        layout = "Eurostat SDMX-CSV" if "geo" in titles else "SDMX-CSV"
    shown = [j for j in columns if j != value]
    table = Table(
        sheet.origin, layout, tuple(titles[j] for j in shown), [], sheet.delimiter, options
    )
    for first, dates, values in distinct.values():
        for j in shown:
            label = text_of(first[j + 1]) if paired else text_of(first[j]).partition(": ")[2]
            if label:
                table.labels[titles[j], _code(first[j])] = label
        code = titles[value] if coded == value else _code(first[coded])
        label = table.labels.get((titles[coded], code), "")
        if (worded := names[coded].replace(" code", " name")) in set(names) - {names[coded]}:
            label = text_of(first[names.index(worded)])
        power = _code(first[scale]) if scale is not None and scale < len(first) else ""
        table.entries.append(
            Entry(
                (code, label) if label else (code,),
                tuple(_code(first[j]) for j in shown),
                lambda dates=dates, values=values: (dates, values),  # type: ignore[misc]
                10.0 ** int(power) if power.isdigit() and len(power) < 3 else 1.0,
            )
        )
    return table
