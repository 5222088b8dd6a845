"""The same episode under other samples, trends, adjustment costs, bounds and methods."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from ...data import Accounts, DataError
from ..errors import EstimationError
from ..parallel.progress import Progress
from .counterfactuals import VARIABLES, phi_frame
from .episode import span
from .fit import fit_wedge_process
from .likelihood import WedgeLikelihood
from .measurement import Measurement
from .options import Options
from .preparation import SHORTEST_SAMPLE, Prepared, prepare
from .process import WEDGES

MOVES = 0.2  # a change in a phi that is said to move the answer
_SHORTEST_YEARS = 30
# By whether the check is full and the prior is flat, under which there are many maxima.
_MOST_STARTS = {(False, False): 1, (False, True): 3, (True, False): 4, (True, True): 100_000}


class Change(NamedTuple):
    """`label` is the command-line option that makes it."""

    kind: str
    label: str
    options: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Robustness:
    """phi again, with one choice changed at a time.

    Attributes
    ----------
    baseline : the run's own phi, with a row for each variable and a column for each wedge.
    shares : the same by (kind of change, change). A change is the option that makes it.
    failures : the changes that gave no result, with the reason.
    is_full : whether this is the full list, or the short one that every run makes.
    """

    baseline: pd.DataFrame
    shares: Mapping[tuple[str, str], pd.DataFrame]
    failures: Mapping[tuple[str, str], str]
    is_full: bool

    def table(self, variable: str = "y") -> pd.DataFrame:
        """The variable's phi and its largest wedge: as run, and then under each change."""
        tables = {("as run", ""): self.baseline, **self.shares}
        index = pd.MultiIndex.from_tuples(list(tables), names=["kind", "change"])
        frame = pd.DataFrame([each.loc[variable] for each in tables.values()], index)
        return frame.assign(largest=frame.idxmax(axis=1))

    def moves(self) -> "pd.Series[float]":
        """By change, the largest difference from the run's own in any phi of output."""
        phi = self.table()[list(WEDGES)]
        return (phi - phi.iloc[0]).abs().max(axis=1).iloc[1:]

    def overturned_by(self) -> list[str]:
        """The kinds of change under which another wedge is the largest for output."""
        largest = self.table()["largest"]
        return list(largest.index[largest != largest.iloc[0]].unique(0))

    @property
    def is_steady(self) -> bool:
        return not (self.overturned_by() or self.failures or (self.moves() > MOVES).any())

    def finding(self) -> str:
        """Whether output's largest wedge stays the largest, in a sentence or two."""
        table, moves, overturned = self.table(), self.moves(), self.overturned_by()
        leader, sentences = table["largest"].iloc[0], []
        held = [kind for kind in moves.index.unique(0) if kind not in overturned]
        if held:
            phi = table[leader][table.index.isin(["as run", *held], level=0)]
            sentences.append(
                f"That ranking survives other {_listed([f'{kind}s' for kind in held])} "
                f"(its phi runs from {phi.min():.2f} to {phi.max():.2f})."
            )
        if overturned:
            upsets = [
                moves[(table["largest"].iloc[1:] != leader) & moves.index.isin([kind], level=0)]
                for kind in overturned
            ]
            cases = [f"{table['largest'][key]} leads with {key[1]}" for key in map(_least, upsets)]
            sentences.append(
                f"{'It' if held else 'That ranking'} does not survive other "
                f"{_listed([f'{kind}s' for kind in overturned])}: {'; '.join(cases)}."
            )
        large = moves[(moves > MOVES) & moves.index.isin(held, level=0)]
        if len(large):
            key = _least(-large)
            sentences.append(f"The shares do move: by {large[key]:.2f} with {key[1]}.")
        if self.failures:
            sentences.append(f"There is no result with {_listed([c for _, c in self.failures])}.")
        return " ".join(sentences)

    def to_list(self) -> list[dict[str, Any]]:
        return [
            {"change": change, "kind": kind, "phi": {v: phi.T[v].tolist() for v in VARIABLES}}
            for (kind, change), phi in self.shares.items()
        ]


def _least(values: "pd.Series[float]") -> Any:
    return values.idxmin()


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def check_robustness(
    accounts: Accounts,
    prepared: Prepared,
    options: Options,
    shares: Mapping[str, pd.DataFrame],
    progress: Progress,
) -> Robustness:
    """`accounts` are all the data, of which `prepared` is the sample; `shares` is phi by method."""
    found: dict[tuple[str, str], pd.DataFrame] = {}
    failures = {}
    is_full, changes = options.robustness, []
    if is_full or not (options.quick or options.fixed_theta):
        changes = list(_changes(accounts, prepared, options))
    episode: dict[str, Any] = {"window": f"{prepared.first}:{prepared.last}", "trough": None}
    if prepared.base != prepared.first:
        episode["base"] = str(prepared.base)
    for done, (kind, label, changed) in enumerate(changes):
        progress("Checking robustness", done, len(changes))
        try:
            found[kind, label] = _phi(accounts, replace(options, **episode, **changed))
        except DataError:  # the data outside the sample have a gap, or are infeasible
            continue
        except EstimationError as error:
            failures[kind, label] = str(error)
    progress("Checking robustness", len(changes), len(changes))
    for method, phi in shares.items():
        if method != options.method:
            found["method", f"--counterfactual {method}"] = phi
    return Robustness(shares[options.method], found, failures, is_full)


def _phi(accounts: Accounts, options: Options) -> pd.DataFrame:
    prepared, theta = prepare(accounts, options), options.fixed_theta
    if theta is None:
        few = min(options.starts, _MOST_STARTS[options.robustness, options.is_flat])
        likelihood = WedgeLikelihood(prepared.for_estimation, prepared.calibration)
        for starts in sorted({few, options.starts}):
            fit = fit_wedge_process(
                likelihood,
                starts=starts,
                standard_errors=False,
                **options.search(accounts.periods_a_year),
            )
            if fit.converged:
                break
        else:
            raise EstimationError("The estimate did not converge.")
        theta = fit.theta
    observed = WedgeLikelihood(prepared.observables, prepared.calibration).completed(theta)
    measurement = Measurement(prepared, theta, observed)
    return phi_frame(measurement.phi(measurement.paths(options.method)))


def _changes(accounts: Accounts, prepared: Prepared, options: Options) -> Iterator[Change]:
    is_full, a_year = options.robustness, accounts.periods_a_year

    def setting(kind: str, name: str, value: float) -> Change:
        text = f"{value:.3g}"
        calibration = {**options.calibration, name: float(text)}
        return Change(kind, f"--set {name}={text}", {"calibration": calibration})

    for first, last in _samples(accounts, prepared, options):
        excluded = _within(options.exclude, prepared, first, last)
        changed = {"sample": f"{first}:{last}", "exclude": excluded}
        yield Change("sample", f"--sample {first}:{last}", changed)
    if not prepared.was_detrended:
        for points_a_year in (-0.5, -0.25, 0.25, 0.5) if is_full else (-0.25, 0.25):
            yield setting("trend", "gz", prepared.calibration.gz + points_a_year / 100.0 / a_year)
    usual = prepared.for_wedges.a or prepared.calibration.with_elastic_adjustment_cost().a
    for factor in (0.0, 0.5, 1.0, 2.0, 4.0) if is_full else (0.5, 2.0):
        if factor * usual != prepared.for_wedges.a:
            yield setting("adjustment cost", "a", factor * usual)
    if options.fixed_theta:
        return
    if options.is_flat:
        yield Change("bound", "--prior tight", {"prior": "tight"})
    for box in (1.02, 1.1, 2.0) if is_full else (1.02,):
        if not (options.is_flat and box == options.widest):
            yield Change("bound", f"--box {box:g}", {"box": box, "prior": "flat"})
    for radius in (0.98, 0.999) if is_full else ():
        if radius != options.max_radius:
            yield Change("bound", f"--max-radius {radius:g}", {"max_radius": radius})


def _within(
    spans: Sequence[str], prepared: Prepared, first: pd.Period, last: pd.Period
) -> list[str]:
    """The parts of the excluded `spans` that lie in another sample."""
    ends = [span(text, pd.PeriodIndex(prepared.observables.index), "--exclude") for text in spans]
    return [f"{max(a, first)}:{min(b, last)}" for a, b in ends if a <= last and b >= first]


def _samples(
    accounts: Accounts, prepared: Prepared, options: Options
) -> list[tuple[pd.Period, pd.Period]]:
    """Samples that hold the episode: all the data, the earliest end, and ever later starts.

    None is shorter than 30 years, or than two thirds of the sample if that is less.
    """
    start, end = prepared.observables.index[[0, -1]]
    first, last = min(prepared.base, prepared.first), max(prepared.base, prepared.last)
    length = min(_SHORTEST_YEARS * accounts.periods_a_year, 2 * len(prepared.observables) // 3)
    reach = max(length, SHORTEST_SAMPLE) - 1
    latest = max(start, min(first, end - reach))
    earliest = min(end, max(last, start + reach))
    everything = accounts.levels.index[0], accounts.levels.index[-1]
    middle = start + (latest - start).n // 2
    samples = [everything, (start, earliest), (middle, end), (latest, end)]
    if options.robustness:
        starts = [start + (latest - start).n * i // 4 for i in (1, 3)]
        samples += [(each, end) for each in starts] + [(start, end - (end - earliest).n // 2)]
    samples.append((max(start, min(first, earliest - reach)), earliest))
    return sorted(set(samples) - {(start, end)})
