"""Wedges and counterfactuals without linearising: see `compiled.extended_path`."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from .compiled.extended_path import TAU_X, choices
from .economies import ALL_WEDGES, Prototype

_SHORTEST_HORIZON, _LONGEST_HORIZON = 8, 5000
_NO_TARGETS = np.empty(0)


class Precision(NamedTuple):
    """A path is long enough that today's choice gives its end the weight `horizon`. Newton's
    method stops after a step below `step`."""

    horizon: float
    step: float


# They leave errors in phi of about 1e-7 and 2e-3.
EXACT, ROUGH = Precision(1e-5, 1e-6), Precision(0.1, 1e-2)


class ExtendedPath:
    """The nonlinear economy. Its states are log k and the wedges, in levels, not deviations."""

    def __init__(self, prototype: Prototype, precision: Precision = EXACT) -> None:
        self._prototype, self._step = prototype, precision.step
        self.rest = np.append(math.log(prototype.steady_state["k"]), prototype.theta.sbar)
        periods = math.log(precision.horizon) / -math.log(abs(prototype.unstable_root))
        self._horizon = min(max(math.ceil(periods), _SHORTEST_HORIZON), _LONGEST_HORIZON)
        self._process = prototype.theta.P.copy(), prototype.calibration.constants()

    def _economy(self, active: Collection[int], held_at: Array) -> tuple[Array, Array]:
        prototype = self._prototype
        acts = np.array([j in active for j in ALL_WEDGES], dtype=float)
        leisure = math.log(1.0 / prototype.steady_state["h"] - 1.0)
        rule = prototype.capital_rule(prototype.rules(active))
        held = (1.0 - acts) * (held_at - self.rest)[1:]
        push = prototype.permanent_rule() @ held
        return np.array([self.rest, [leisure, *acts], rule]), np.array([push, *held])

    def _choices(self, states: Array, targets: Array, economy: tuple[Array, Array]) -> Array:
        return choices(states, targets, self._horizon, *economy, *self._process, self._step)

    def simulate(self, states: Array) -> Array:
        """Levels of (y, x, h), given the wedges and first capital. Later capital is filled in."""
        return self._choices(states, _NO_TARGETS, self._economy(ALL_WEDGES, self.rest))

    def states(self, levels: Array, since: int = 0, first_capital: float = 0.0) -> Array:
        """The states that make the economy choose the data, `levels` of (y, x, h, g).

        Capital starts `first_capital` above its steady state, in logs, and bears the adjustment
        cost. The static equations give z, tau_l and g. tau_x, from row `since`, is the value at
        which households choose the observed investment, or nan if there is none.
        """
        c = self._prototype.calibration
        y, x, h, g = levels.T
        G, a, k = c.growth, c.a, [math.exp(self.rest[0] + first_capital)]
        b = G - 1.0 + c.delta
        for investment in x.tolist():
            excess = investment / k[-1] - b
            # Past 1/a, more investment would leave less capital.
            growth = (excess - 0.5 * a * excess**2) / G if a * excess < 1.0 else math.nan
            k.append(k[-1] * (1.0 + growth) if growth > -1.0 else math.nan)
        log_k = np.log(k)
        states = np.column_stack(
            [
                log_k[:-1],
                (np.log(y) - c.alpha * log_k[:-1]) / (1.0 - c.alpha) - np.log(h),
                1.0 - c.psi * (y - x - g) / y * h / ((1.0 - c.alpha) * (1.0 - h)),
                np.full(len(y), np.nan),
                g if c.g_in_levels else np.log(g),
            ]
        )
        rows = slice(since, int(np.isfinite(log_k[1:]).sum()))
        self._choices(states[rows], log_k[1:][rows], self._economy(ALL_WEDGES, self.rest))
        return states

    def paths(self, states: Array, economies: Mapping[str, Collection[int]]) -> dict[str, Array]:
        """For each economy, indexes of (y, x, h) from the first row, and nan with no solution.

        The wedges that are off act at their first values, though all four enter the forecast. Each
        economy is run from the first row's capital on the measured wedges, and on the first row's
        wedges in every period. Its path is the one over the other. With "all" comes "capital",
        that second run itself, so that their product is the data.
        """
        paths = {}
        for name, active in economies.items():
            economy = self._economy(active, states[0])
            moving = self._choices(states.copy(), _NO_TARGETS, economy)
            still = self._choices(np.tile(states[0], (len(states), 1)), _NO_TARGETS, economy)
            still[~(still > 0.0)] = np.nan
            paths[name] = moving / still
            if name == "all":
                paths["capital"] = still / still[0]
        return paths


def first_failure(states: Array, paths: Mapping[str, Array], dates: pd.Index) -> str | None:
    """The first period with no solution and its wedge, in a sentence. All share their rows."""
    lacking = [np.isnan(states[:, TAU_X]), *(np.isnan(path).any(axis=1) for path in paths.values())]
    rows = [int(np.append(each, True).argmax()) for each in lacking]
    which = int(np.argmin(rows))
    if rows[which] == len(states):
        return None
    if which == 0:
        reason = "no value of the investment wedge makes households choose the observed investment"
    else:
        name = list(paths)[which - 1]
        wedges = f"the {name} wedge alone"
        if name.startswith("no_"):
            wedges = f"all wedges but the {name.removeprefix('no_')} wedge"
        elif name in ("all", "capital"):
            wedges = "all four wedges"
        reason = f"the economy with {wedges} has no feasible path"
    return f"The nonlinear method has no solution in {dates[rows[which]]}: {reason}."
