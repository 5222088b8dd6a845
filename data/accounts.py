"""From series as printed to national accounts per person: output, investment, hours, government."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .bundled import US_CREDIT, US_POPULATION_BREAKS
from .codes import FRED_HOURS, HOURS_INDEXES, MONEY, ROLES
from .errors import DataError, shown, some
from .meaning import Finding, level_findings, price_findings
from .options import ReadOptions
from .plausibility import likely_mistakes
from .population import census_factors
from .reader import Dataset, Source, read_data

HOURS_A_YEAR = 5200.0  # a time endowment of 100 hours a week
_INDEX_MEAN = 0.25  # the share of time that an index of hours is taken to average
_LEAST_SHARE = 0.02
_SURVEY_EMPLOYMENT = "CE16OV"  # is weighted by the population, and so has the same steps


@dataclass(frozen=True)
class Recipe:
    """How series become observables. Each has a command-line option of the same name.

    Attributes
    ----------
    per_capita : whether y, x, g and c are already per person. By default they are totals if
        there is a population, unless hours are a share and output is under 0.001 a person.
    hours_endowment : divide hours per person by this, to make them a share of time.
    mean_hours : or else scale them to have this mean.
    durables : count durables as investment. By default only FRED's PCDG is, as in the bundled
        US data.
    public_investment : count it as investment, and not as government spending.
    population_breaks : the dates of steps in population that come from a new census, to be spread
        over the ten years before. By default those of the bundled US data, and none for a file.
    allow_implausible : only warn of data that cannot be what they are taken for.
    """

    per_capita: bool | None = None
    hours_endowment: float | None = None
    mean_hours: float | None = None
    durables: bool | None = None
    public_investment: bool = False
    population_breaks: Sequence[str] | None = None
    allow_implausible: bool = False

    def __post_init__(self) -> None:
        if (breaks := self.population_breaks) is not None:
            words = " ".join(map(str, [breaks] if isinstance(breaks, str) else breaks))
            dates = words.replace(",", " ").split()
            object.__setattr__(self, "population_breaks", tuple(d for d in dates if d != "none"))
        if self.hours_endowment is not None and not 0.0 < self.hours_endowment < math.inf:
            raise DataError(f"--hours-endowment must be positive, not {self.hours_endowment}.")
        if self.mean_hours is not None and not 0.0 < self.mean_hours < 1.0:
            raise DataError(f"--mean-hours must be between 0 and 1, not {self.mean_hours}.")
        if self.hours_endowment and self.mean_hours:
            raise DataError("Give --hours-endowment or --mean-hours, not both.")


@dataclass(frozen=True, eq=False)
class Accounts:
    """`levels` has y, x and g per person, and h as a share of time, by quarter or by year.

    g is government spending plus net exports. A gap inside the span is nan. `notes` say how the
    series were made.
    """

    levels: pd.DataFrame
    population: "pd.Series[float] | None"
    dataset: Dataset
    recipe: Recipe
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    @property
    def settings(self) -> dict[str, Any]:
        """The options with which these were read and built."""
        return vars(self.dataset.options) | vars(self.recipe)

    @property
    def periods_a_year(self) -> int:
        return 1 if self.dataset.frequency == "annual" else 4

    def between(self, first: pd.Period, last: pd.Period) -> Self:
        population = None if self.population is None else self.population.loc[first:last]
        return replace(self, levels=self.levels.loc[first:last], population=population)

    def unmended(self) -> "Accounts":
        """The same span, with population as published."""
        if not self.recipe.population_breaks:
            return self
        whole = build_accounts(self.dataset, replace(self.recipe, population_breaks=()))
        return whole.between(self.levels.index[0], self.levels.index[-1])

    def warnings(self) -> list[str]:
        """What was guessed or left out, and what does not look like what it is taken for."""
        found = [*self.dataset.warnings, *self.doubts, *(each.text for each in self._findings())]
        return found + likely_mistakes(self.levels, self.population)

    def _findings(self) -> list[Finding]:
        said = {
            "has_endowment": bool(self.recipe.hours_endowment),
            "is_per_capita": bool(self.recipe.per_capita),
        }
        return price_findings(self.dataset) + level_findings(
            self.levels, self.population, self.dataset, **said
        )

    def require_plausible(self) -> None:
        for text, is_impossible in self._findings():
            if is_impossible and not self.recipe.allow_implausible:
                raise DataError(
                    f"{self.dataset.origin}: {text} To go on regardless, give --allow-implausible."
                )

    def column(self, role: str) -> str:
        """A role, with the user's own name for it."""
        formulas = self.dataset.formulas
        if role not in formulas:
            return {"g": "g = y - x - c", "c": "c = y - x - g"}[role]
        return f"'{role}'" if formulas[role] == role else f"'{role}' ({shown(formulas[role])})"

    def require_complete(self) -> None:
        for role in self.levels:
            absent = self.levels.index[self.levels[role].isna()]
            if len(absent):
                fault = f"{self.column(str(role))} has no value for {some(absent, 5)}"
                if absent[0] in self.dataset.skipped:
                    fault = f"the dates skip {some(self.dataset.skipped, 5)}"
                raise DataError(
                    f"{self.dataset.origin}: {fault}. Fill the gap, choose a --sample without "
                    "it, or give --gaps to have the Kalman filter bridge it."
                )

    def require_feasible(self, *, positive_g: bool = True) -> None:
        y, x, h, g = (self.levels[role] for role in "yxhg")
        scale = (
            "Hours must be a share of the time available, such as 0.25. Give --hours-endowment "
            "1300 for hours per person a quarter (5200 a year), or --mean-hours 0.25 for an index."
        )
        levels = "Give levels, not logs or growth rates."
        checks = [
            ("y", y, y <= 0.0, "positive", levels),
            ("x", x, x <= 0.0, "positive", levels),
            ("h", h, (h <= 0.0) | (h >= 1.0), "between 0 and 1", scale),
            ("c", y - x - g, y - x - g <= 0.0, "positive", "Are the series in the same units?"),
            (
                "g",
                g,
                (g <= 0.0) & positive_g,
                "positive",
                "It includes net exports. If it is right, give --government levels.",
            ),
        ]
        for role, values, wrong, wanted, remedy in checks:
            if wrong.any():
                date, more = values.index[wrong][0], int(wrong.sum()) - 1
                raise DataError(
                    f"{self.dataset.origin}: {self.column(role)} must be {wanted}, but is "
                    f"{values[date]:.6g} in {date}{f' (and in {more} more)' if more else ''}. "
                    f"{remedy}"
                )


def read_accounts(
    sources: Source | Sequence[Source] = "us",
    options: ReadOptions | None = None,
    recipe: Recipe | None = None,
) -> Accounts:
    """Read files, a bundled name or a DataFrame, and build the four observables."""
    return build_accounts(read_data(sources, options), recipe or Recipe())


def build_accounts(dataset: Dataset, recipe: Recipe) -> Accounts:
    _require_roles(dataset, recipe)
    notes, doubts = list(dataset.notes), list[str]()
    columns = {role: dataset.series[role] for role in ROLES if role in dataset.series}
    for role, values in columns.items():
        if values.isna().all():
            raise DataError(f"{dataset.origin}: '{shown(dataset.formulas[role])}' has no values.")
    for role in MONEY:
        if role in columns and dataset.multipliers[role] != dataset.multipliers["y"]:
            columns[role] = columns[role] * dataset.multipliers[role] / dataset.multipliers["y"]
    if "pop" in columns:
        columns["h"] = columns["h"] * (dataset.multipliers["h"] / dataset.multipliers["pop"])
    for role in ("pop", "ny"):
        if role in columns and (columns[role] <= 0.0).any():
            date = columns[role].index[columns[role] <= 0.0][0]
            raise DataError(f"{dataset.origin}: '{role}' must be positive, but is not in {date}.")
    if recipe.durables is None:
        recipe = replace(recipe, durables=dataset.formulas.get("durables") == "PCDG")
    y, x, g = _spending(columns, recipe, notes, doubts)
    hours, population = columns["h"], columns.get("pop")
    if population is None and recipe.per_capita is False:
        raise DataError("--totals needs a population. Name its series with --map pop=NAME.")
    if recipe.population_breaks is None:
        is_ours = US_CREDIT in dataset.credit and dataset.formulas.get("pop") == "CNP16OV"
        breaks = US_POPULATION_BREAKS if is_ours and not recipe.per_capita else ()
        recipe = replace(recipe, population_breaks=breaks)
    if recipe.population_breaks and population is None:
        raise DataError("--population-breaks needs a population. Name it with --map pop=NAME.")
    if population is not None:
        is_share = _is_share(hours, population)
        per_capita = recipe.per_capita
        if per_capita is None:
            per_capita = is_share and not dataset.recognised and (y / population).mean() < 1e-3
        if recipe.population_breaks:
            if per_capita:
                raise DataError("--population-breaks cannot mend series that are per person.")
            factors = census_factors(population, recipe.population_breaks)
            population = population * factors
            if not is_share and _SURVEY_EMPLOYMENT in dataset.formulas["h"].upper():
                hours = hours * factors
            notes.append(
                f"The census steps in population of {', '.join(recipe.population_breaks)} are "
                "spread over the ten years before each (else give --population-breaks none)."
            )
        if per_capita:
            notes.append(
                "Series are read as per person; population gives only its growth rate (else give "
                "--totals)."
            )
        else:
            y, x, g = y / population, x / population, g / population
            hours = hours if is_share else hours / population
            if is_share and recipe.per_capita is None and not dataset.recognised and _falls(y):
                doubts.append(
                    "Output falls once it is divided by population, and hours are per person "
                    "already. If output is too, give --per-capita."
                )
            which = "Output and spending are" if is_share else "Output, spending and hours are"
            notes.append(f"{which} divided by population (else give --per-capita).")
    levels = pd.DataFrame({"y": y, "x": x, "h": hours, "g": g})
    complete = levels.dropna().index
    if not len(complete):
        raise DataError(f"{dataset.origin}: there is no period in which every series has a value.")
    if len(complete) and (complete[0], complete[-1]) != (levels.index[0], levels.index[-1]):
        notes.append(f"Every series has values only from {complete[0]} to {complete[-1]}.")
    levels["h"] = _as_share(levels["h"], dataset, recipe, notes)
    return Accounts(levels, population, dataset, recipe, tuple(notes), tuple(doubts)).between(
        complete[0], complete[-1]
    )


def _require_roles(dataset: Dataset, recipe: Recipe) -> None:
    has = set(dataset.series)
    needed = ["y", "x", "h", *(["g"] if "c" not in has else [])]
    needed += ["durables"] * bool(recipe.durables) + [
        "public_investment"
    ] * recipe.public_investment
    if absent := [role for role in needed if role not in has]:
        wanted = [f"'{role}' ({ROLES[role]}){' or c' * (role == 'g')}" for role in absent]
        raise DataError(
            f"{dataset.origin} has no column {', '.join(wanted)}. It has "
            f"{some(dataset.available)}. Rename one, or give --map {absent[0]}=NAME."
        )
    if dataset.frequency == "undated":
        raise DataError(
            f"{dataset.origin} has no date column. Add one with dates such as 1980Q1, or give "
            "--first-period 1980Q1, or --dates stata if it counts quarters since 1960."
        )


def _spending(
    columns: dict[str, "pd.Series[float]"], recipe: Recipe, notes: list[str], doubts: list[str]
) -> tuple["pd.Series[float]", "pd.Series[float]", "pd.Series[float]"]:
    y, x = columns["y"], columns["x"]
    total = columns.get("ny", y)
    g = columns["g"] if "g" in columns else total - x - columns["c"]
    if "g" in columns and "c" in columns:
        gap = ((total - x - g - columns["c"]) / total).abs().max()
        if gap > 0.01:
            (doubts if gap > 0.1 else notes).append(
                f"c + x + g differs from y by up to {gap:.1%} of y. g is used as given and c is "
                "what is left; if your g leaves out net exports, give --map c=NAME to use c."
            )
    if recipe.durables:
        x = x + columns["durables"]
        notes.append("Durables count as investment (else give --no-durables).")
    if recipe.public_investment:
        x, g = x + columns["public_investment"], g - columns["public_investment"]
        notes.append("Public investment counts as investment.")
    if "ny" in columns:
        x, g = y * x / total, y * g / total
        notes.append("Spending is real output times its share at current prices.")
    return y, x, g


def _falls(values: "pd.Series[float]") -> bool:
    seen = values.dropna()
    return len(seen) > 8 and bool(seen.iloc[len(seen) // 2 :].mean() < 0.98 * seen.mean())


def _is_share(hours: "pd.Series[float]", population: "pd.Series[float]") -> bool:
    """Whether hours are per person already. Where population is an index near one, both
    readings give a plausible share, and the one with less trend is taken."""

    def plausible(values: "pd.Series[float]") -> bool:
        return bool(_LEAST_SHARE < values.median() < 1.0)

    if plausible(hours) and plausible(hours / population):
        return bool(
            hours.std() / hours.mean() <= (hours / population).std() / (hours / population).mean()
        )
    return plausible(hours)


def _as_share(
    hours: "pd.Series[float]", dataset: Dataset, recipe: Recipe, notes: list[str]
) -> "pd.Series[float]":
    mean, formula = float(hours.mean()), dataset.formulas["h"]
    if recipe.hours_endowment:
        return hours / recipe.hours_endowment
    if not mean > 0.0:
        return hours
    if recipe.mean_hours:
        return hours * recipe.mean_hours / mean
    is_coded = dataset.recognised or formula.upper().startswith(HOURS_INDEXES)
    if not is_coded or _LEAST_SHARE < mean < 1.0 or formula == FRED_HOURS:
        return hours
    endowment = HOURS_A_YEAR / (1.0 if dataset.frequency == "annual" else 4.0)
    # Publishers count hours and people in units, thousands or millions.
    thousands = 1000.0 ** np.round(math.log(0.15 * endowment / mean, 1000.0))
    if not formula.upper().startswith(HOURS_INDEXES) and 0.05 < mean * thousands / endowment < 0.5:
        notes.append(
            f"Hours are a share of {endowment:,.0f} per person a period (else give "
            "--hours-endowment)."
        )
        return hours * float(thousands) / endowment
    notes.append(
        f"Hours have no known unit, and are scaled to a mean of {_INDEX_MEAN} (else give "
        "--mean-hours)."
    )
    return hours * _INDEX_MEAN / mean
