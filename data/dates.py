"""Dates as people write them. The frequency comes from their spelling, or else their spacing."""

import datetime
import re
import statistics
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .errors import DataError, shown

MONTHS_IN = {"M": 1, "Q": 3, "Y": 12}
_MONTH_NAMES = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_MONTHS = [name[:3] for name in _MONTH_NAMES]
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_CENTURY_TURNS = 40  # '40 is 2040 and '41 is 1941

_YEAR, _SHORT, _GAP = r"(?P<y>[12][0-9]{3})", r"(?P<y>[12][0-9]{3}|[0-9]{2})", r"[-\s:/._,']*"
_QUARTER, _NTH = r"(?:q|t|k|qtr|quarter|quartal|trim|trimestre)", "(?:st|nd|rd|th|er?|º|°)?"
_SPANS = ("1- ?3|jan-mar", "4- ?6|apr-jun", "7- ?9|jul-sep", "10-12|oct-dec")
_SPAN = rf"(?P<span>(?:{'|'.join(_SPANS)})(?=[.\s]|$))\.?"
_FLAG = re.compile(r"(?<=[0-9iv])\s*(?:\*+|\((?:[a-z*]{1,4}|[0-9])\)|\[[a-z]\]|[pre])$")
_EXPONENT = re.compile(r"[12]\.[0-9]+e\+0*[34]")
_WITHIN_YEAR = re.compile(
    rf"{_QUARTER}\s*[1-4]|[1-4]{_NTH}\.?\s*{_QUARTER}\.?|m[0-9]{{1,2}}|iv|i{{1,3}}|{_SPAN}"
)
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_DAY = r"(?P<d>[0-9]{1,2})(?:st|nd|rd|th)?"
_TIME = r"(?:[t\s]+[0-9]{1,2}:[0-9]{2}[0-9:.]*\s*(?:z|utc|[ap]m|[-+][0-9:]+)?)?"
_FORMS = tuple(
    (kind, re.compile(pattern))
    for kind, pattern in (
        ("quarter", rf"[yx]?{_SHORT}{_GAP}{_QUARTER}{_GAP}0?(?P<n>[1-4])(?:\s*\[.*\])?"),
        ("quarter", r"(?P<y>[1-9][0-9]{3,4})-?q(?P<n>[1-4])"),  # a simulation runs past 2999
        ("quarter", rf"{_QUARTER}{_GAP}(?P<n>[1-4]){_GAP}{_SHORT}"),
        ("quarter", rf"(?P<n>[1-4]){_NTH}{_GAP}{_QUARTER}{_GAP}{_SHORT}"),
        ("quarter", rf"{_YEAR}{_GAP}(?P<n>[1-4]){_NTH}{_GAP}{_QUARTER}"),
        ("quarter", rf"{_YEAR}{_GAP}(?P<roman>iv|i{{1,3}})"),
        ("quarter", rf"(?P<roman>iv|i{{1,3}}){_GAP}{_YEAR}"),
        ("quarter", rf"{_YEAR}{_GAP}{_SPAN}"),
        ("quarter", rf"{_SPAN}{_GAP}{_YEAR}"),
        ("year", rf"(?:yr?|x)?{_YEAR}(?:[.,]0+|\s*\[yr[0-9]{{4}}\]|-?[ya]1?)?"),
        ("month", rf"{_YEAR}{_GAP}m(?P<n>[0-9]{{1,2}})(?:\s*\[.*\])?"),
        ("month", rf"{_NAME}{_GAP}{_SHORT}"),
        ("month", rf"{_YEAR}{_GAP}{_NAME}"),
        ("day", rf"{_YEAR}[-/.](?P<n>[0-9]{{1,2}})[-/.]{_DAY}{_TIME}"),
        ("day", rf"{_YEAR}(?P<n>[01][0-9])(?P<d>[0-3][0-9])"),
        ("day", rf"{_DAY}{_GAP}{_NAME}{_GAP}{_SHORT}{_TIME}"),
        ("day", rf"{_NAME}{_GAP}{_DAY}[-\s,/]+{_SHORT}{_TIME}"),
        ("either", rf"(?P<n>[0-9]{{1,2}})[-/.]\s?{_DAY}[-/.]\s?{_SHORT}{_TIME}"),
        ("decimal", rf"{_YEAR}[.,](?P<fraction>[0-9]+)"),
        ("part", rf"{_YEAR}[-\s:/_](?P<n>[0-9]{{1,2}})"),
        ("part", rf"(?P<n>[0-9]{{1,2}})[-/]{_YEAR}"),
        ("part", rf"(?P<n>0?[1-9]|1[0-2])(?P<dot>\.){_YEAR}"),
        ("count", r"(?P<count>-?[0-9]{1,6})(?:[.,]0+)?"),
    )
)


@dataclass(frozen=True)
class Dates:
    """Periods counted from the start of year 0, in the file's order; or row numbers, if
    `frequency` is empty."""

    frequency: str
    counts: NDArray[np.int64]

    def index(self) -> pd.Index:
        if not self.frequency:
            return pd.Index(self.counts, name="row")
        since_1970 = self.counts - 1970 * 12 // MONTHS_IN[self.frequency]
        return pd.PeriodIndex.from_ordinals(since_1970, freq=self.frequency, name="period")


@dataclass(frozen=True)
class _Stamp:
    kind: str
    year: int = 0
    number: int = 1  # the quarter or the month
    day: int = 1
    digits: str = ""  # of a fraction or a count


@lru_cache(maxsize=4096)
def _stamp(label: str) -> _Stamp | None:
    text = label.strip().lower().replace("\u2013", "-")
    text = f"{float(text):.10g}" if _EXPONENT.fullmatch(text) else _FLAG.sub("", text)
    for kind, form in _FORMS if len(text) < 40 else ():
        if found := form.fullmatch(text):
            part = found.groupdict()
            year = int(part.get("y") or 0)
            if len(part.get("y") or "") == 2:
                year += 2000 if year <= _CENTURY_TURNS else 1900
            number = int(part.get("n") or _ROMAN.get(part.get("roman", ""), 1))
            number = _MONTHS.index(part["name"]) + 1 if "name" in part else number
            if "span" in part:
                number = 1 + [bool(re.fullmatch(s, part["span"])) for s in _SPANS].index(True)
            digits = part.get("fraction") or part.get("count") or part.get("dot") or ""
            return _Stamp(kind, year, number, int(part.get("d") or 1), digits)
    return None


def is_date(label: str, *, plainly: bool = False) -> bool:
    """With `plainly`, a label that might as well be a datum does not count."""
    stamp = _stamp(label)
    return stamp is not None and not (plainly and (stamp.kind == "year" or bool(stamp.digits)))


def is_year(label: str) -> bool:
    return (stamp := _stamp(label)) is not None and stamp.kind == "year"


def is_within_year(label: str) -> bool:
    """A quarter or a month that does not give its year."""
    label = _FLAG.sub("", label.lower())
    return bool(
        _WITHIN_YEAR.fullmatch(label) or (re.fullmatch(_NAME + r"\.?", label) and _is_month(label))
    )


def _is_month(word: str) -> bool:
    return any(name.startswith(word.rstrip(".")) for name in _MONTH_NAMES)


def with_years(labels: Iterable[str]) -> list[str]:
    """Where only a year's first quarter or month names the year, the rest get it too."""
    year, whole = 0, []
    for label in labels:
        if year and len(label) < 16 and is_within_year(label):
            label = f"{year} {label}"
        elif stamp := _stamp(label):
            year = stamp.year
        whole.append(label)
    return whole


def of_one_frequency(labels: Sequence[str]) -> list[int] | None:
    """Where a series is listed by year, quarter and month: the places of its quarters, or else of
    its months. One stray date is a mistake, and not such a list."""
    kinds = [stamp.kind if (stamp := _stamp(label)) else "" for label in labels]
    counts = Counter(kinds)
    if (
        len(counts) < 2
        or min(counts.values()) < 2
        or not {"year", "quarter", "month"} >= set(counts)
    ):
        return None
    wanted = "quarter" if "quarter" in counts else "month"
    return [i for i, kind in enumerate(kinds) if kind == wanted]


def parse_period(label: object, option: str) -> pd.Period:
    """One date that a user typed: a quarter, a month or a year."""
    stamp = _stamp(str(label))
    if stamp and stamp.kind == "quarter":
        return pd.Period(year=stamp.year, quarter=stamp.number, freq="Q")
    if stamp and stamp.kind == "year":
        return pd.Period(year=stamp.year, freq="Y")
    if stamp and stamp.kind in ("month", "day") and 1 <= stamp.number <= 12:
        return pd.Period(year=stamp.year, month=stamp.number, freq="M")
    raise DataError(f"{option}: '{shown(label)}' is not a date such as 2008Q1 or 2008.")


def parse_dates(labels: Sequence[str], reading: str | None, origin: str) -> Dates:
    """All the dates of a series at once, because only together do they show what they mean."""
    stamps = []
    for label in labels:
        if (stamp := _stamp(label)) is None:
            raise DataError(f"{origin}: '{shown(label)}' is not a date. Write it as 1980Q1.")
        stamps.append(stamp)
    kinds = {stamp.kind for stamp in stamps}
    if reading == "stata" and kinds <= {"count"}:
        return _dates("Q", [1960 * 4 + int(stamp.digits) for stamp in stamps])
    if kinds == {"year"}:
        return _dates("Y", [stamp.year for stamp in stamps])
    if kinds <= {"count", "year"}:
        return _counted([int(stamp.digits or stamp.year) for stamp in stamps])
    if kinds <= {"decimal", "year"}:
        return _decimal(stamps, reading, origin)
    if kinds == {"part"} and max(stamp.number for stamp in stamps) <= 4 and len(stamps) > 4:
        kinds = {"quarter"}
    if kinds == {"quarter"}:
        return _dates("Q", [4 * stamp.year + stamp.number - 1 for stamp in stamps])
    if odd := kinds & {"year", "decimal", "count", "quarter"}:
        usual = statistics.mode(stamp.kind for stamp in stamps)
        pairs = list(zip(labels, stamps, strict=True))
        first = next(label for label, stamp in pairs if stamp.kind == usual)
        other = next(
            label for label, s in pairs if s.kind != usual and (usual in odd or s.kind in odd)
        )
        raise DataError(
            f"{origin}: the date '{shown(other)}' is not of the same kind as '{first}'."
        )
    return _by_spacing(_months(stamps, labels, reading, origin), labels, origin)


def _dates(frequency: str, counts: Sequence[int]) -> Dates:
    return Dates(frequency, np.array(counts, dtype=np.int64))


def _counted(counts: list[int]) -> Dates:
    """19801, 198001, a spreadsheet's day numbers, or else mere row numbers."""
    steps = [b - a for a, b in pairwise(sorted(set(counts)))]
    if steps and 28 <= statistics.median(steps) <= 366 and 0 < min(counts) <= max(counts) < 80_000:
        days = [datetime.date(1899, 12, 30) + datetime.timedelta(count) for count in counts]
        return _by_spacing([12 * day.year + day.month - 1 for day in days], [], "the dates")
    for base in (10, 100):
        years, parts = zip(*(divmod(count, base) for count in counts), strict=True)
        if min(years) >= 1500 and max(years) < 2500 and min(parts) >= 1 and max(parts) <= 12:
            if max(parts) <= 4:
                return _dates("Q", [4 * y + n - 1 for y, n in zip(years, parts, strict=True)])
            months = [12 * y + n - 1 for y, n in zip(years, parts, strict=True)]
            return _by_spacing(months, [], "the dates")
    return _dates("", counts)


def _decimal(stamps: list[_Stamp], reading: str | None, origin: str) -> Dates:
    fractions = [float("0." + stamp.digits) for stamp in stamps]
    years = np.array([stamp.year for stamp in stamps])
    if set(fractions) <= {0.1, 0.2, 0.3, 0.4}:  # gretl
        return Dates("Q", 4 * years + np.rint(10 * np.array(fractions)).astype(np.int64) - 1)
    if all(0.01 <= part <= 0.12 and round(part, 2) == part for part in fractions):
        months = 12 * years + np.rint(100 * np.array(fractions)).astype(np.int64) - 1
        if max(fractions) <= 0.04:
            return Dates("Q", 4 * years + months % 12)
        return _by_spacing(months.tolist(), [], origin)
    for frequency, in_a_year in (("Q", 4), ("M", 12)):
        counts = in_a_year * (years + np.array(fractions))
        if np.abs(counts - np.rint(counts)).max() < 0.05:
            if reading not in ("start", "end"):
                year = int(years.min())
                raise DataError(
                    f"{origin}: a date such as {year}.25 is ambiguous. In R and Dynare it is "
                    f"{year}Q2: give --dates start. In the files of Brinca, Chari, Kehoe and "
                    f"McGrattan it is {year}Q1: give --dates end.",
                    remedy=("--dates", "start"),
                )
            return Dates(frequency, np.rint(counts).astype(np.int64) - (reading == "end"))
    raise DataError(f"{origin}: the decimal dates are neither quarters nor months.")


def _months(
    stamps: list[_Stamp], labels: Sequence[str], reading: str | None, origin: str
) -> list[int]:
    """Months since year 0. Of 1/4/1980's readings, take the one with fewer months repeated."""
    readings, impossible = {}, ""
    for order in ("month-first", "day-first"):
        months = []
        for stamp, label in zip(stamps, labels, strict=True):
            swap = stamp.kind == "either" and order == "day-first"
            month, day = (stamp.day, stamp.number) if swap else (stamp.number, stamp.day)
            if not (1 <= month <= 12 and 1 <= day <= 31):
                impossible = label
                break
            months.append(12 * stamp.year + month - 1)
        else:
            readings[order] = months
    if reading in ("month-first", "day-first"):
        readings = {order: months for order, months in readings.items() if order == reading}
    if not readings:
        raise DataError(f"{origin}: '{shown(impossible)}' is not a date that exists.")
    most = max(len(set(months)) for months in readings.values())
    best = [months for months in readings.values() if len(set(months)) == most]
    if len(best) == 2 and len({tuple(_by_spacing(m, labels, origin).counts) for m in best}) == 2:
        example = next(label for label, a, b in zip(labels, *best, strict=True) if a != b)
        raise DataError(
            f"{origin}: the date '{example}' is ambiguous. Give --dates day-first or --dates "
            "month-first.",
            remedy=("--dates", "day-first"),
        )
    return best[0]


def _by_spacing(months: list[int], labels: Sequence[str], origin: str) -> Dates:
    """A quarter may be dated by any of its months, and a year likewise."""
    steps = [b - a for a, b in pairwise(sorted(set(months)))]
    if len(set(labels)) > 2 * len(set(months)):
        raise DataError(f"{origin} has daily or weekly dates. Average them to months or quarters.")
    step = statistics.median_low(steps) if steps else 3
    if step == 6:
        raise DataError(f"{origin} has a date every half year. Give months, quarters or years.")
    frequency = "Y" if step >= 12 else "Q" if step >= 3 else "M"
    return _dates(frequency, [month // MONTHS_IN[frequency] for month in months])
