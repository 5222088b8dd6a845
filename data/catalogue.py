"""Find a series by name among several tables, under the user's filters, or say what is unclear."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from .codes import AREAS
from .errors import DataError, nearest, shown, some
from .layouts.table import Entry, Table, folded

# A filter does not reject a series to which its dimension does not apply.
_NOT_APPLICABLE = frozenset({"z", "t", "s1", "total", ""})
_COUNTS = frozenset({"ths hw", "ths per", "h", "ps"})
_VINTAGE = re.compile(r"_[0-9]{8}$")


class Found(NamedTuple):
    table: Table
    entry: Entry

    def values(self) -> dict[str, str]:
        return dict(zip(self.table.dimensions, self.entry.key, strict=True))

    def description(self) -> str:
        """All that the file says of it."""
        table, pairs = self.table, self.values().items()
        words = (f"{name}={table.labels.get((name, code), code)}" for name, code in pairs)
        return "; ".join((*self.entry.names, self.entry.about, *words))

    def value(self, *dimensions: str) -> str:
        return next((v for name, v in self.values().items() if folded(name) in dimensions), "")


@dataclass(frozen=True)
class Filter:
    dimension: str
    wanted: frozenset[str]
    excludes: bool
    text: str

    @classmethod
    def parse(cls, text: str) -> Self:
        found = re.fullmatch(r"\s*([^=]*[^=!\s])\s*(!?)=(.+)", text, re.DOTALL)
        if not found:
            raise DataError(f"--where takes dimension=value, not '{shown(text)}'.")
        values = {found[3], *found[3].split(",")}
        return cls(folded(found[1]), frozenset(map(folded, values)), bool(found[2]), text)

    def columns(self, table: Table) -> list[int]:
        """`country`, `geo` and their like all stand for a file's own dimensions of place."""
        names = AREAS if self.dimension in AREAS else {self.dimension}
        return [j for j, name in enumerate(table.dimensions) if folded(name) in names]

    def matches(self, found: Found) -> bool:
        table, key = found.table, found.entry.key
        return any(
            folded(key[j]) in self.wanted
            or folded(table.labels.get((table.dimensions[j], key[j]), key[j])) in self.wanted
            for j in self.columns(table)
        )

    def admits(self, found: Found) -> bool:
        if self.excludes:
            return not self.matches(found)
        values = {folded(found.entry.key[j]) for j in self.columns(found.table)}
        spared = _NOT_APPLICABLE | (set() if self.wanted & _COUNTS else _COUNTS)
        return (
            self.matches(found) or not values or (self.dimension not in AREAS and values <= spared)
        )


class Catalogue:
    def __init__(self, tables: Sequence[Table], where: Sequence[str]) -> None:
        self.tables = tables
        self._filters = _merged([Filter.parse(text) for text in where])
        self._by_name: dict[str, list[Found]] = {}
        for table in tables:
            spellings: dict[tuple[str, ...], set[str]] = {}
            for entry in table.entries:
                if entry.names not in spellings:
                    names = (*entry.names, _VINTAGE.sub("", entry.names[0]))
                    spellings[entry.names] = set(map(folded, names))
                for name in spellings[entry.names]:
                    self._by_name.setdefault(name, []).append(Found(table, entry))
        for rule in self._filters:
            self._check(rule)

    def _everything(self) -> list[Found]:
        return [Found(table, entry) for table in self.tables for entry in table.entries]

    def _check(self, rule: Filter) -> None:
        places = [(table, j) for table in self.tables for j in rule.columns(table)]
        if not places:
            known = dict.fromkeys(name for table in self.tables for name in table.dimensions)
            choices = f"Its dimensions are {some(known, 30)}." if known else "It has none."
            raise DataError(
                f"--where {shown(rule.text)}: the data have no such dimension. {choices}"
            )
        values = {(table.dimensions[j], e.key[j]) for table, j in places for e in table.entries}
        labels = [table.labels.get(pair, "") for table in self.tables for pair in values]
        codes = sorted({value for _, value in values})
        if not rule.excludes and rule.wanted.isdisjoint(map(folded, [*codes, *labels])):
            hint = nearest(rule.text.partition("=")[2], codes)
            raise DataError(f"--where {shown(rule.text)}: the values are {some(codes, 30)}.{hint}")

    def names(self) -> list[str]:
        """The code of each series that passes the filters."""
        passing = (f for f in self._everything() if all(r.admits(f) for r in self._filters))
        return list(dict.fromkeys(found.entry.names[0] for found in passing))

    def _described_as(self, name: str) -> list[Found]:
        wanted = folded(name)
        return [found for found in self._everything() if wanted in map(folded, found.entry.key)]

    def candidates(self, reference: str, *, loosely: bool = False) -> list[Found]:
        """The series that `CODE` or `CODE[dimension=value; ...]` may mean. `loosely`, a name that
        the user gave may be the series' value in any dimension."""
        name, rules = reference.strip(), []
        qualified = re.fullmatch(r"(.+?)\s*\[(.*=.*)\]", name)
        if qualified and folded(name) not in self._by_name:
            name, rules = qualified[1], [Filter.parse(text) for text in qualified[2].split(";")]
        overridden = {rule.dimension for rule in rules}
        filters = [rule for rule in self._filters if rule.dimension not in overridden]
        passing = [
            found
            for found in self._by_name.get(folded(name))
            or (self._described_as(name) if loosely else ())
            if all(rule.admits(found) for rule in filters)
            and all(
                rule.matches(found) != rule.excludes or not rule.columns(found.table)
                for rule in rules
            )
        ]
        for rule in filters:  # a series that a filter names beats one that it merely spares
            passing = [found for found in passing if rule.matches(found)] or passing
        return [found for found in passing if name in found.entry.names] or passing

    def is_named(self, name: str) -> bool:
        return folded(name.partition("[")[0]) in self._by_name

    def find(self, reference: str, qualifiers: Sequence[str] = ()) -> Found:
        passing = self.candidates(reference, loosely=True)
        for rule in map(Filter.parse, qualifiers):
            passing = [found for found in passing if rule.matches(found)] or passing
        if len(passing) == 1:
            return passing[0]
        name = shown(reference)
        if passing:
            if _same_everywhere(passing):
                return passing[0]
            raise _ambiguity(name, passing)
        if self.is_named(reference):
            rules = " ".join(f"--where {shlex.quote(shown(rule.text))}" for rule in self._filters)
            raise DataError(f"The data have '{name}', but not with {rules or 'that qualifier'}.")
        known = self.names()
        raise DataError(
            f"The data have no series '{name}'.{nearest(reference, known)} They have {some(known)}."
            + "".join(f" {text}" for table in self.tables for text in table.warnings[:1])
        )


def _merged(filters: list[Filter]) -> list[Filter]:
    """Two filters on one dimension admit the values of both."""
    merged: dict[tuple[str, bool], Filter] = {}
    for rule in filters:
        other = merged.get((rule.dimension, rule.excludes))
        wanted = rule.wanted | other.wanted if other else rule.wanted
        merged[rule.dimension, rule.excludes] = Filter(
            rule.dimension, wanted, rule.excludes, rule.text
        )
    return list(merged.values())


def _same_everywhere(found: list[Found]) -> bool:
    """Whether these are one series that came in several downloads."""
    if (
        len({id(each.table) for each in found}) < len(found)
        or len({f.entry.key for f in found}) > 1
    ):
        return False
    first, *others = (each.table.load(each.entry).dropna() for each in found)
    return all(first.equals(other) for other in others)


def _ambiguity(name: str, found: list[Found]) -> DataError:
    """With the fewest filters that leave the first of them."""
    choices: dict[str, dict[str, None]] = {}
    for each in found:
        for dimension, value in each.values().items():
            choices.setdefault(dimension, {})[value] = None
    places_first = sorted(choices, key=lambda dimension: folded(dimension) not in AREAS)
    left, lists, remedy = found, [], list[str]()
    for dimension in places_first:
        value = found[0].values().get(dimension, "")
        fewer = [each for each in left if each.values().get(dimension, value) == value]
        if value and len(fewer) < len(left):
            left, remedy = fewer, [*remedy, "--where", f"{dimension}={value}"]
            lists.append(f"{shown(dimension)} is {some(choices[dimension])}")
    origins = list(dict.fromkeys(each.table.origin for each in found))
    codes = list(dict.fromkeys(each.entry.names[0] for each in found))
    if remedy:
        example = shlex.join(map(shown, remedy))
        why = f"It names several series, where {'; '.join(lists)}. Choose, as with {example}"
    elif len(origins) > 1:
        why = f"It is in {some(origins)}, with different values. Give one file or sheet."
        sheet = origins[0].partition(", sheet ")[2]
        remedy = ["--where", f"sheet={sheet}"] * bool(sheet)
    elif len(codes) > 1:
        why = f"It may be any of {some(codes)}. Choose one with --map."
    else:
        why = f"{origins[0]} has {len(found)} series of that name. Rename or remove all but one."
    return DataError(f"'{name}' is ambiguous. {why}", remedy=remedy)


def area_of(found: Found) -> str:
    return found.value(*AREAS)
