"""The one reader: files of any supported layout to a frame of named series."""

import hashlib
import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from . import binary_files, limits
from .bundled import bundled
from .catalogue import Catalogue, Filter, Found, area_of
from .codes import CONVENTIONS, MONEY, PLAIN, QUALIFIERS, ROLES
from .errors import DataError, NoTableError, shown, some
from .formulas import Formula
from .layouts import read_table
from .layouts.table import Table, folded, frequency_of
from .options import ReadOptions
from .sheet import Sheet
from .text_files import read_text_file

Source = str | PathLike[str] | pd.DataFrame
FREQUENCY_NAMES = {"M": "monthly", "Q": "quarterly", "Y": "annual", "": "undated"}


@dataclass(frozen=True, eq=False)
class Dataset:
    """Series as their files print them, on one index with no period left out.

    Attributes
    ----------
    series : a column for each role that was found, then the files' other columns.
    formulas : what each column was read from.
    skipped : the periods for which a file has no row at all.
    multipliers : the power of ten that a file states for a column. It has not been applied.
    recognised : whether the roles were found by a publisher's codes.
    """

    series: pd.DataFrame
    formulas: Mapping[str, str]
    origin: str
    layout: str
    skipped: tuple[Any, ...] = ()
    multipliers: Mapping[str, float] = field(default_factory=dict)
    recognised: bool = False
    credit: str = ""
    notes: tuple[str, ...] = ()
    available: tuple[str, ...] = ()
    options: ReadOptions = field(default_factory=ReadOptions)

    @property
    def is_bundled(self) -> bool:
        return bool(self.credit)

    @property
    def frequency(self) -> str:
        return FREQUENCY_NAMES[frequency_of(self.series.index)]


def fingerprint(frame: pd.DataFrame, digits: int = 17) -> str:
    """SHA-256 of the dates, names and values, whatever file they came in."""
    text = frame.to_csv(float_format=f"%.{digits}g", lineterminator="\n", index_label="period")
    return hashlib.sha256(text.encode()).hexdigest()


def read_data(
    sources: Source | Sequence[Source],
    options: ReadOptions | None = None,
    *,
    columns: Sequence[str] | None = None,
) -> Dataset:
    """Read and join files, bundled names ("us", "pwt:JPN") or DataFrames.

    By default, find the national accounts among them, and average months to quarters. With
    `columns`, read just those series, at their own frequency.
    """
    options = options or ReadOptions()
    given = [sources] if isinstance(sources, str | PathLike | pd.DataFrame) else list(sources)
    if not given:
        raise DataError("No data were given.")
    tables, credits = [], []
    for source in given:
        if isinstance(source, str) and (ours := bundled(source)):
            credits.append(ours.credit)
            options = replace(options, where=(*options.where, *ours.where))
            tables += [replace(table, origin=ours.title) for table in _tables(ours.path, options)]
        else:
            tables += _tables(source, options)
    rules = [rule for rule in options.where if Filter.parse(rule).dimension != "sheet"]
    catalogue = Catalogue(tables, rules)
    dataset = _Assembly(catalogue, options.map, columns).dataset()
    return replace(dataset, credit=" ".join(credits), options=options)


def _sheets(path: Path, options: ReadOptions) -> list[Sheet]:
    if not path.is_file():
        fault = "is a folder" if path.is_dir() else "does not exist"
        raise DataError(f"The file {path} {fault}. The bundled data are 'us' and 'pwt:CODE'.")
    with path.open("rb") as file:
        start = file.read(16)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return binary_files.workbook_sheets(path)
    if start.startswith(b"<stata_dta>") or path.suffix.lower() == ".dta":
        return [binary_files.stata_sheet(path)]
    if start.startswith(b"MATLAB ") or path.suffix.lower() == ".mat":
        return [binary_files.matlab_sheet(path)]
    return [read_text_file(path, options.encoding)]


def _tables(source: Source, options: ReadOptions) -> list[Table]:
    try:
        if isinstance(source, pd.DataFrame):
            return [read_table(binary_files.frame_sheet(source), options)]
        sheets = [sheet.cropped(options.cells) for sheet in _sheets(Path(source), options)]
        if len(sheets) == 1:
            return [read_table(sheets[0], options)]
    except OSError as error:
        raise DataError(f"Cannot read {source}: {error.strerror}.") from None
    rules = [rule for rule in map(Filter.parse, options.where) if rule.dimension == "sheet"]
    chosen = [s for s in sheets if all((folded(s.name) in r.wanted) != r.excludes for r in rules)]
    tables, faults = [], []
    for sheet in chosen:
        try:
            tables.append(read_table(sheet, options))
        except DataError as error:  # most often a sheet of notes
            faults.append(error)
    dated = [table for table in tables if table.entries and table.entries[0].cells()[0]]
    serious = [fault for fault in faults if not isinstance(fault, NoTableError)]
    if serious and not dated:
        raise serious[0]
    if not tables:
        names = some(sheet.name for sheet in sheets)
        raise DataError(f"{source} has no table of series in the sheets read. It has {names}.")
    return dated or tables


class _Assembly:
    def __init__(
        self, catalogue: Catalogue, mapping: Mapping[str, str], columns: Sequence[str] | None
    ) -> None:
        self._catalogue, self._wanted = catalogue, columns
        self._mapping = {
            (name.lower() if name.lower() in ROLES and columns is None else name): text
            for name, text in mapping.items()
        }
        self._notes: list[str] = []
        self._skipped: set[Any] = set()
        self._recognised = False

    def dataset(self) -> Dataset:
        catalogue = self._catalogue
        formulas = {name: Formula.parse(text, catalogue) for name, text in self._mapping.items()}
        if self._wanted is None:
            formulas = self._roles(formulas) | {n: f for n, f in formulas.items() if n not in ROLES}
        else:
            formulas = {n: formulas.get(n) or Formula(n, (("+", n),)) for n in self._wanted}
        found = {
            name: [catalogue.find(each, QUALIFIERS.get(name, ())) for each in formula.references]
            for name, formula in formulas.items()
        }
        _check_alike(found)
        columns = {name: self._evaluate(formulas[name], found[name]) for name in formulas}
        described = {name: _describe(formulas[name], found[name]) for name in formulas}
        if self._wanted is None:
            used = {each.entry.names[0] for group in found.values() for each in group}
            for name, series in self._others(used | set(columns), columns):
                columns[name], described[name] = series, name
        if not columns:
            raise DataError(
                f"No series was recognised among {some(catalogue.names())}. Name the ones you "
                "want, as with --map y=CODE."
            )
        frame = _joined(columns, trim=self._wanted is None)
        tables = catalogue.tables
        for table in tables:
            self._notes += table.notes
            if "percent change" in table.title.lower():
                self._notes.append(f"{table.origin} is a table of percent changes, not of levels.")
        return Dataset(
            series=frame,
            formulas=described,
            origin=", ".join(dict.fromkeys(table.origin for table in tables)),
            layout=", ".join(dict.fromkeys(table.layout for table in tables)),
            skipped=tuple(period for period in frame.index if period in self._skipped),
            multipliers={name: group[0].entry.multiplier for name, group in found.items()},
            recognised=self._recognised,
            notes=tuple(dict.fromkeys(self._notes)),
            available=tuple(catalogue.names()[:200]),
        )

    def _first_available(self, texts: Sequence[str]) -> Formula | None:
        for text in texts:
            formula = Formula.parse(text, self._catalogue)
            if all(map(self._catalogue.candidates, formula.references)):
                return formula
        return None

    def _roles(self, mapped: dict[str, Formula]) -> dict[str, Formula]:
        """The user's mapping; then columns named as the roles; then codes; then other names."""
        known = self._catalogue.is_named
        fitting = (
            each.formulas
            for each in CONVENTIONS
            if all(map(known, each.needs)) and any(map(known, each.formulas["y"]))
        )
        coded = next(fitting, {})
        self._recognised = bool(coded)
        roles = {}
        for role in ROLES:
            plain = () if coded and role in ("y", "ny") else PLAIN.formulas[role]
            formula = mapped.get(role) or self._first_available(
                (role, *coded.get(role, ()), *plain)
            )
            if formula:
                roles[role] = formula
        # A recipe's other parts would contradict, or overrule, what the user chose.
        if "c" in mapped and "g" not in mapped:
            roles.pop("g", None)
        if "ny" in roles and "ny" not in mapped and coded:
            theirs = {
                r for part in coded.values() for text in part for r in text.upper().split("+")
            }
            chosen = [r for role in "xcg" if role in mapped for r in mapped[role].references]
            if any(reference.upper() not in theirs | {"FPI"} for reference in chosen):
                raise DataError(
                    "These data have series at current and at constant prices. If the ones that "
                    "you mapped are at current prices, add --map ny=GDP. If they are real, add "
                    f"--map ny={roles['y'].text} and map x and c both."
                )
        return roles

    def _load(self, found: Found) -> "pd.Series[float]":
        series = found.table.load(found.entry)
        index, seen = series.index, series.dropna().index
        if not isinstance(index, pd.PeriodIndex) or not isinstance(seen, pd.PeriodIndex):
            return series
        if frequency_of(index) == "M" and len(seen) > 1 and not (np.diff(seen.asi8) % 3).any():
            series = series.dropna().set_axis(seen.asfreq("Q"))  # quarters, in a file of months
        elif frequency_of(index) == "M" and self._wanted is None:
            quarters = series.groupby(index.asfreq("Q"))
            series = quarters.mean().where(quarters.count() == 3)
            self._notes.append(
                f"'{shown(series.name)}' is monthly: each quarter is the mean of its three months."
            )
        self._skipped.update(_span(series.index).difference(series.index))
        return series

    def _evaluate(self, formula: Formula, found: list[Found]) -> "pd.Series[float]":
        loaded = iter(_joined(dict(enumerate(map(self._load, found))), trim=False).items())
        terms: list[Any] = []
        for sign, operand in formula.steps:
            value = next(loaded)[1] if isinstance(operand, str) else operand
            if sign in "+-":
                terms.append(value if sign == "+" else -value)
            elif sign == "/" and np.any(value == 0.0):
                raise DataError(f"'{shown(formula.text)}' divides by zero.")
            else:
                terms[-1] = terms[-1] * value if sign == "*" else terms[-1] / value
        total: pd.Series[float] = reduce(operator.add, terms)
        return total.rename(formula.text)

    def _others(
        self, taken: set[str], roles: dict[str, "pd.Series[float]"]
    ) -> Iterator[tuple[str, "pd.Series[float]"]]:
        """The columns that have no role, where a file's columns are the user's own choice."""
        catalogue = self._catalogue
        if roles and (self._recognised or any(table.is_catalogue for table in catalogue.tables)):
            return
        names = [name for name in catalogue.names() if name not in taken]
        frequencies = {frequency_of(series.index) for series in roles.values()}
        for name in names if len(names) <= 300 else ():
            found = None if roles else catalogue.find(name)
            try:
                series = self._load(found or catalogue.find(name))
                if series.notna().any() and frequencies <= {frequency_of(series.index)}:
                    yield name, series
            except DataError as error:
                if len(names) == 1 and not roles:
                    raise
                self._notes.append(f"Left out: {error}")


def _span(index: pd.Index) -> pd.Index:
    if not len(index):
        return index
    first, last = index.min(), index.max()
    if (
        (last - first).n > limits.PERIODS
        if isinstance(first, pd.Period)
        else last - first > limits.PERIODS
    ):
        raise DataError(f"The dates from {first} to {last} pass the limit of {limits.PERIODS:,}.")
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(first, last, name="period")
    return pd.RangeIndex(first, last + 1, name="row")


def _joined(columns: Mapping[Any, "pd.Series[float]"], *, trim: bool = True) -> pd.DataFrame:
    """One frame on a full index, less the periods at either end in which nothing is observed."""
    examples = {frequency_of(series.index): series.name for series in columns.values()}
    if len(examples) > 1:
        kinds = " but ".join(f"'{shown(n)}' is {FREQUENCY_NAMES[f]}" for f, n in examples.items())
        raise DataError(
            f"{kinds}. Give every series at one frequency; months may go with quarters."
        )
    frame = pd.concat(columns, axis=1, sort=True)
    seen = frame.dropna(how="all").index if trim else frame.index
    if not len(seen):
        raise DataError(f"There are no values at all for {some(s.name for s in columns.values())}.")
    return pd.DataFrame(frame.reindex(_span(seen)))


def _describe(formula: Formula, found: list[Found]) -> str:
    """The formula, with the dimensions that tell its one series from others of the same code."""
    if len(found) != 1 or not found[0].table.is_catalogue:
        return formula.text
    names = found[0].entry.names
    values = [f"{k}={v}" for k, v in found[0].values().items() if v not in (names[0], "_Z", "")]
    words = names[1] if len(names) > 1 else ", ".join(values)
    code = names[0] if len(formula.steps) == 1 else formula.text
    return f"{code} ({words})" if words else code


def _check_alike(found: Mapping[str, list[Found]]) -> None:
    """Series of two places, or at two kinds of prices, must not be mixed unawares."""
    places: dict[int, set[str]] = {}
    for each in (each for group in found.values() for each in group):
        places.setdefault(id(each.table), set()).add(area_of(each))
    for areas in places.values():
        if len(areas) > 1:
            raise DataError(
                f"The series are of {some(sorted(areas))}. Choose with --where country=CODE."
            )
    money = [name for name in MONEY if name in found and not (name == "y" and "ny" in found)]
    for dimension in ("price base", "unit"):
        bases = {found[name][0].value(dimension): name for name in money}
        bases.pop("", None)
        if len(bases) > 1:
            mixed = " but ".join(f"{name} has {shown(base)}" for base, name in bases.items())
            raise DataError(
                f"The series differ in their {dimension}: {mixed}. Choose one with --where. To "
                "deflate by shares, map y to real output and ny to output at current prices."
            )
