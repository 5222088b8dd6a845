"""`SurprisePath`: each period's shocks come unforeseen, and agents then expect no more."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...numerics.arrays import Array
from ...numerics.cholesky import cholesky
from ..errors import ModelError
from ..linear import checked_shocks
from ..model import limits
from ..model.system import EquationSystem
from .regime_search import RegimeSearch, spells
from .regimes import Binding
from .stacked import require_horizon

PERIODS = 100
_LONGEST_HORIZON = 3200


@dataclass(frozen=True, eq=False)
class SurprisePath:
    """Levels from period 1, by the `method` "piecewise-linear" or "extended-path".

    Attributes
    ----------
    shocks : as deviations from their steady state.
    binding : whether each constraint binds in each period.
    duration : for how many periods from then on, that one included, it is expected to bind.
    horizon : the furthest that agents looked ahead.
    unconstrained : the first-order path with no constraint, beside a piecewise-linear one.
    """

    method: str
    levels: pd.DataFrame
    shocks: pd.DataFrame
    steady_state: "pd.Series[float]"
    binding: pd.DataFrame
    duration: pd.DataFrame
    horizon: int
    notices: tuple[str, ...]
    unconstrained: pd.DataFrame | None = None

    def table(self) -> pd.DataFrame:
        levels = self.levels
        columns = {
            "steady state": self.steady_state,
            "lowest": levels.min(),
            "highest": levels.max(),
        }
        return pd.DataFrame(columns | {"mean": levels.mean(), "std": levels.std(ddof=0)})

    def regimes(self) -> pd.DataFrame:
        rows = {
            name: (int(binds.sum()), 100.0 * binds.mean(), spells(binds.index[binds]))
            for name, binds in self.binding.items()
        }
        return pd.DataFrame.from_dict(rows, "index", columns=["periods", "percent", "binds in"])

    def summary(self) -> str:
        tables = [self.table(), *[self.regimes()] * bool(self.binding.size)]
        texts = (each.to_string(float_format="{:.6g}".format) for each in tables)
        return "\n".join([f"{len(self.levels)} periods, {self.method}, in levels", *texts])


def surprise_shocks(
    model: EquationSystem,
    shocks: ArrayLike | None,
    periods: int | None,
    seed: int | np.random.Generator | None,
) -> Array:
    """A row for each period: those given, or else drawn with `seed`, or else the file's."""
    command, setting, names = model.specification.command, model.at_steady_state, model.shocks
    written = command.periods if command.kind in ("occbin", "extended_path") else None
    if shocks is not None:
        if not np.isfinite(given := checked_shocks(shocks, names)).all():
            raise ModelError("The shocks must be finite numbers.")
        periods = len(given) if periods is None else periods
        require_horizon(model, len(model.variables), periods)
        return np.pad(given, ((0, max(periods - len(given), 0)), (0, 0)))[:periods]
    if periods is None:
        last = max((end for _, _, end, _ in setting.surprises if seed is None), default=0)
        periods = max(written or PERIODS, last)
    require_horizon(model, len(model.variables), periods)
    if seed is not None:
        root = cholesky(setting.covariance[: len(names), : len(names)])
        if not root.any():
            raise ModelError(
                f"{model.name} has no shock with a standard deviation, so there is none to draw. "
                "Give one in a shocks block, or with --set NAME=0.01; or give --shocks FILE."
            )
        return np.random.default_rng(seed).standard_normal((periods, len(names))) @ root.T
    values = np.zeros((periods, len(names)))
    for name, first, last, value in setting.surprises:
        values[first - 1 : last, names.index(name)] = value
    return values


class Followed(NamedTuple):
    """`levels` are in the planner's own variables."""

    levels: Array
    duration: Array
    horizon: int

    def as_path(
        self, method: str, model: EquationSystem, shocks: Array, notices: Sequence[str]
    ) -> SurprisePath:
        regimes, index = (
            model.specification.regimes,
            pd.RangeIndex(1, len(shocks) + 1, name="period"),
        )
        names = [each.name for each in regimes.constraints] if regimes else []
        duration = pd.DataFrame(self.duration.astype(int), index, names)
        return SurprisePath(
            method,
            pd.DataFrame(self.levels[:, : len(model.variables)], index, list(model.variables)),
            pd.DataFrame(shocks, index, list(model.shocks)),
            model.steady_state(),
            duration > 0,
            duration,
            self.horizon,
            (*model.at_steady_state.notices, *notices),
        )


def longest_horizon(horizon: int, variables: int) -> int:
    return max(horizon, min(_LONGEST_HORIZON, limits.PATH_UNKNOWNS // (10 * variables)))


def follow(
    plan_from: Callable[[int, Array, Array, Binding], Array],
    search: RegimeSearch,
    shocks: Array,
    start: Array,
    horizon: int,
) -> Followed:
    """Keep to a plan until a shock comes, or a quarter of it has passed.

    `plan_from` takes the period, the levels before it, its shocks and the regimes from then on.
    """
    levels, count = np.empty((len(shocks), len(start))), len(search.constraints)
    binding, duration = np.zeros((horizon, count), dtype=bool), np.zeros((len(shocks), count))
    longest, plan, age = longest_horizon(horizon, len(start)), start[None], horizon
    for t, shock in enumerate(shocks):
        if shock.any() or 4 * age >= len(binding):
            guess = np.zeros_like(binding)
            guess[: len(binding) - age] = binding[age:]
            path_under = partial(plan_from, t + 1, levels[t - 1] if t else start, shock)
            (binding, plan), age = search.settle(path_under, guess, t + 1, longest), 0
        levels[t], duration[t] = plan[age], binding[age:].argmin(axis=0)
        age += 1
    return Followed(levels, duration, len(binding))
