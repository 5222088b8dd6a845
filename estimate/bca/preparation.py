"""From accounts per person to detrended observables, with the calibration that goes with them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...data import Accounts
from ..errors import EstimationError
from .calibration import Calibration
from .episode import choose_window, span
from .options import Options

SHORTEST_SAMPLE = 24  # to estimate 30 parameters
SHORTEST_FIXED_SAMPLE = 8
LONGEST_SAMPLE = 20_000


@dataclass(frozen=True, eq=False)
class Prepared:
    """`for_wedges` differs from `calibration` only in BCKM's preset, as it does in their work.

    `for_estimation` is `observables` with the excluded periods missing.
    """

    observables: pd.DataFrame
    for_estimation: pd.DataFrame
    calibration: Calibration
    for_wedges: Calibration
    base: pd.Period
    first: pd.Period
    last: pd.Period
    accounts: Accounts
    notes: tuple[str, ...]
    was_detrended: bool = False

    @cached_property
    def rows(self) -> tuple[int, ...]:
        """Those of the base date, and of the episode's first and last."""
        start = self.observables.index[0]
        return tuple((date - start).n for date in (self.base, self.first, self.last))


def with_usual_sample(accounts: Accounts, options: Options) -> Options:
    """For the bundled US data; extended to their end if a date that the user gave needs it."""
    is_usual = accounts.dataset.is_bundled and accounts.periods_a_year == 4
    if options.sample is not None or not is_usual:
        return options
    first, last = options.conventions.sample.split(":")
    given = " ".join(map(str, [options.base or "", options.window or "", *options.exclude]))
    years = [int(word[:4]) for word in given.replace(":", " ").split() if word[:4].isdigit()]
    index = accounts.levels.index
    start = index[0] if years and min(years) < int(first[:4]) else first
    end = index[-1] if years and max(years) > int(last[:4]) else last
    return replace(options, sample=f"{start}:{end}")


def prepare(accounts: Accounts, options: Options) -> Prepared:
    if options.sample is not None:
        index = pd.PeriodIndex(accounts.levels.index)
        accounts = accounts.between(*span(options.sample, index, "--sample", "data"))
    if not options.gaps:
        accounts.require_complete()
    accounts.require_feasible(positive_g=options.government == "logs")
    accounts.require_plausible()
    levels, notes = accounts.levels, list(accounts.notes)
    index = pd.PeriodIndex(levels.index)
    used = np.ones(len(index), dtype=bool)
    for text in options.exclude:
        first, last = span(text, index, "--exclude")
        used &= (index < first) | (index > last)
    _require_length(levels[used], options, accounts)
    base, first, last, has_own_base = choose_window(options, levels["y"].bfill().ffill(), notes)
    base_output = levels["y"].iloc[(base - index[0]).n]
    if np.isnan(base_output):
        raise EstimationError(f"Output is missing at the base date {base}. Give another --base.")

    usual = options.conventions.calibration
    usual = usual if accounts.periods_a_year == 4 else usual.over(4)
    growth: dict[str, float] = {}
    # Both papers' files have output at the base date equal to 1 + gz, which no raw series has.
    marked = options.preset and math.isclose(base_output, 1.0 + usual.gz, rel_tol=1e-8)
    if marked and not options.detrended:
        notes.append(f"Output in {base} is 1 + gz, so the data are taken to be detrended already.")
    is_detrended = options.detrended or bool(marked)
    trend = options.conventions.trend
    if trend != "calibrated":
        if accounts.population is not None:
            growth["gn"] = _mean_growth(accounts.population)
        elif "gn" not in options.calibration and not options.preset:
            notes.append("With no population, gn is BCKM's 1.0% a year (else give --set gn=RATE).")
        if not is_detrended and "gz" not in options.calibration:
            through = index.get_loc(base) if trend == "through base" and has_own_base else None
            growth["gz"] = _trend(levels["y"].where(used), through, trend, notes)
        elif "gz" not in options.calibration and not options.preset:
            notes.append("With detrended data, gz is BCKM's 1.9% a year (else give --set gz=RATE).")
    calibration = replace(
        usual, g_in_levels=options.government == "levels", **(growth | dict(options.calibration))
    )
    for_wedges = calibration
    if "a" not in options.calibration and usual.a:
        for_wedges = calibration.with_elastic_adjustment_cost()
        calibration = calibration if options.preset else for_wedges

    observables = levels.copy()
    if not is_detrended:
        since_base = index.asi8 - base.ordinal
        path = base_output * (1.0 + calibration.gz) ** (since_base - 1.0)
        observables[["y", "x", "g"]] = levels[["y", "x", "g"]].div(path, axis=0)
    for_estimation = observables.where(np.repeat(used[:, None], 4, axis=1))
    return Prepared(
        observables,
        for_estimation,
        calibration,
        for_wedges,
        base,
        first,
        last,
        accounts,
        tuple(notes),
        is_detrended,
    )


def _require_length(levels: pd.DataFrame, options: Options, accounts: Accounts) -> None:
    periods = len(levels.dropna())
    shortest = (
        SHORTEST_SAMPLE if options.fixed_theta is None or options.mcmc else SHORTEST_FIXED_SAMPLE
    )
    named = f"--sample {options.sample}" if options.sample else accounts.dataset.origin
    if periods < shortest:
        raise EstimationError(
            f"The sample is too short: {named} has {periods} complete period(s), and at least "
            f"{shortest} are needed."
        )
    if len(accounts.levels) > LONGEST_SAMPLE:
        raise EstimationError(f"{named} has more than the limit of {LONGEST_SAMPLE:,} periods.")
    if options.published and accounts.periods_a_year != 4:
        raise EstimationError("--published needs quarterly data, as the papers' estimates are.")


def _mean_growth(population: "pd.Series[float]") -> float:
    seen = np.flatnonzero(population.notna())
    ratio = population.iloc[seen[-1]] / population.iloc[seen[0]]
    return float(ratio ** (1.0 / (seen[-1] - seen[0])) - 1.0)


def _trend(output: "pd.Series[float]", base: object, rule: str, notes: list[str]) -> float:
    """gz by least squares; or, given the base's row, by BCKM's rule.

    Their rule makes detrended log output average zero. It divides by the distance from the base
    to mid-sample, so it is used only where that is long.
    """
    time = np.flatnonzero(output.notna())
    logs = np.log(output.to_numpy())
    if isinstance(base, int) and base in time and abs(time.mean() - base - 1.0) > len(output) / 8.0:
        return math.expm1((logs[time].mean() - logs[base]) / (time.mean() - base - 1.0))
    if rule == "through base":
        notes.append(
            "BCKM's trend needs a base date far from mid-sample, so least squares is used."
        )
    return math.expm1(np.polyfit(time, logs[time], 1)[0])
