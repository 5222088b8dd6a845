"""Dates: the sample, and the episode within it."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data.dates import parse_period
from ...data.errors import DataError
from ...numerics.arrays import Array
from ..errors import EstimationError
from .options import Options

_WINDOW = {"Q": 15, "Y": 5}  # periods, as in BCKM
_SHORTEST_WINDOW = 3


@dataclass(frozen=True)
class Episode:
    """Paths are 1 at `base`. phi runs from `first` to `last`, and the fall to `trough`."""

    base: pd.Period
    first: pd.Period
    last: pd.Period
    trough: pd.Period


def _bounds(text: object, index: pd.PeriodIndex, option: str) -> tuple[pd.Period, pd.Period]:
    """The first and last of the data's periods in a date: for 2020, its Q1 and its Q4."""
    period = parse_period(text, option)
    return period.asfreq(index.freqstr, "start"), period.asfreq(index.freqstr, "end")


def _inside(period: pd.Period, index: pd.PeriodIndex, option: str, what: str) -> pd.Period:
    if not index[0] <= period <= index[-1]:
        raise EstimationError(
            f"{option}: {period} is outside the {what}, {index[0]} to {index[-1]}."
        )
    return period


def span(
    text: str, index: pd.PeriodIndex, option: str, what: str = "sample"
) -> tuple[pd.Period, pd.Period]:
    """`A:B`, `A:`, `:B` or one date. A year that the data cover in part stands for that part."""
    ends = re.split(r":(?![Qq]?[1-4]\b)", str(text))
    if len(ends) > 2 or not any(ends):
        raise DataError(f"{option} takes two dates, as in 2008Q1:2011Q3, not '{text}'.")
    opening = _bounds(ends[0], index, option) if ends[0].strip() else (index[0], index[0])
    closing = _bounds(ends[-1], index, option) if ends[-1].strip() else (index[-1], index[-1])
    if opening[0] > closing[1]:
        raise EstimationError(f"{option}: {opening[0]} is after {closing[1]}.")
    first = _inside(min(max(opening[0], index[0]), opening[1]), index, option, what)
    return first, _inside(max(min(closing[1], index[-1]), closing[0]), index, option, what)


def choose_window(
    options: Options, output: "pd.Series[float]", notes: list[str]
) -> tuple[pd.Period, pd.Period, pd.Period, bool]:
    """The base, the window's ends, and whether the base is the user's or the preset's own."""
    index = pd.PeriodIndex(output.index)
    length = _WINDOW[index.freqstr[0]]
    usual_first, usual_last = (
        parse_period(end, "") for end in options.conventions.window.split(":")
    )
    # An annual episode starts in the year before, when output was still at its peak.
    usual_first = (usual_first - int(index.freqstr[0] == "Y")).asfreq(index.freqstr)
    has_usual = index[0] <= usual_first <= index[-_SHORTEST_WINDOW]

    base = None
    if options.base is not None:
        base = _inside(_bounds(options.base, index, "--base")[0], index, "--base", "sample")
    if options.window is not None:
        first, last = span(options.window, index, "--window")
        if base is None:
            base = usual_first if options.preset and has_usual else first
    elif has_usual and base in (None, usual_first):
        base, first, last = (
            usual_first,
            usual_first,
            min(usual_last.asfreq(index.freqstr), index[-1]),
        )
    else:
        if base is None:
            base = index[_deepest_fall(np.log(output.interpolate().to_numpy()), length)]
            notes.append(
                f"The episode is the sample's deepest fall in output, from {base} (else give "
                "--base or --window)."
            )
        first, last = base, min(base + length - 1, index[-1])
    if (last - first).n + 1 < (2 if options.window else _SHORTEST_WINDOW):
        option = "--window" if options.window else "--base"
        raise EstimationError(
            f"{option}: the episode from {first} to {last} is too short to account for."
        )
    return base, first, last, options.base is not None or base == usual_first


def _deepest_fall(log_output: Array, length: int) -> int:
    time = np.arange(len(log_output))
    cycle = log_output - np.polyfit(time, log_output, 1)[0] * time
    peaks = range(len(cycle) - _SHORTEST_WINDOW + 1)
    return max(peaks, key=lambda t: cycle[t] - cycle[t + 1 : t + length].min())


def choose_trough(
    options: Options, output: "pd.Series[float]", first: pd.Period, last: pd.Period
) -> pd.Period:
    """Output's low point in the window, unless the user or the preset names one."""
    after = output.loc[first + 1 : last]
    index = pd.PeriodIndex(after.index)
    usual = options.conventions
    if options.trough is None and usual.trough and f"{first}:{last}" == usual.window:
        return parse_period(usual.trough, "")
    if options.trough is None:
        return index[int(np.argmin(after.to_numpy()))]
    return _inside(_bounds(options.trough, index, "--trough")[0], index, "--trough", "window")
