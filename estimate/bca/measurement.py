"""One theta on one sample: its wedges and its counterfactuals, by any method."""

from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np

from ...numerics.arrays import Array
from ..errors import EstimationError
from .counterfactuals import NONLINEAR, ONE_WEDGE, log_paths, phi_shares
from .economies import Prototype
from .nonlinear import EXACT, ExtendedPath, Precision, first_failure
from .preparation import Prepared
from .process import WedgeProcess, as_levels
from .wedges import reported_wedges


class Measurement:
    """`observed` has the sample as the model sees it, with its gaps filled.

    Wedges are measured over the whole sample if `whole`, and otherwise over the episode.
    `first_capital` is log capital in the first period, less its steady state.
    """

    def __init__(
        self,
        prepared: Prepared,
        theta: WedgeProcess,
        observed: Array,
        *,
        whole: bool = False,
        precision: Precision = EXACT,
        first_capital: float = 0.0,
    ) -> None:
        self.prototype = Prototype(theta, prepared.for_wedges)
        self._dates = prepared.observables.index
        self._base, self._first, self._last = prepared.rows
        self._anchor, self._end = min(self._base, self._first), max(self._base, self._last) + 1
        self.rows = slice(0, len(observed)) if whole else slice(self._anchor, self._end)
        self._observed, self._first_capital = observed[: self.rows.stop], first_capital
        self._levels = as_levels(self._observed, prepared.calibration.g_in_levels)
        self._extended = ExtendedPath(self.prototype, precision)

    @cached_property
    def linear_states(self) -> Array:
        """log k and the wedges, as deviations from the steady state."""
        return self.prototype.states(self._observed, self._first_capital)

    @cached_property
    def nonlinear_states(self) -> Array:
        """The same, but not as deviations."""
        return self._extended.states(self._levels, self.rows.start, self._first_capital)

    def wedges(self, method: str) -> Array:
        """In `rows`, as indexes that are 1 at the base date."""
        calibration = self.prototype.calibration
        if method == NONLINEAR:
            capital, tau_x = np.exp(self.nonlinear_states[:, 0]), self.nonlinear_states[:, 3]
        else:
            capital = self.prototype.capital(self._levels[:, 1], self._first_capital)
            tau_x = self.prototype.theta.sbar[2] + self.linear_states[:, 3]
        return reported_wedges(calibration, self._levels, capital, tau_x, self._base)[self.rows]

    def paths(
        self, method: str, economies: Mapping[str, Collection[int]] = ONE_WEDGE, beyond: int = 0
    ) -> dict[str, Array]:
        """Indexes of (y, x, h) that are 1 at the base date, for "data" and for each economy.

        Nonlinear paths go `beyond` periods past the episode. It is an error if the method does not
        exist for a one-wedge economy in the episode. Other periods with no solution are nan.
        """
        data = {"data": self._levels[:, :3] / self._levels[self._base, :3]}
        if method != NONLINEAR:
            where = self._base, self._anchor, economies
            logs = log_paths(self.prototype, self.linear_states, method, *where)
            return data | {name: np.exp(path) for name, path in logs.items()}
        rows, paths = slice(self._anchor, self._end + beyond), {}
        for name, path in self._extended.paths(self.nonlinear_states[rows], economies).items():
            paths[name] = np.full((len(self._levels), 3), np.nan)
            paths[name][rows] = path / path[self._base - self._anchor]
        if fault := self._failure({name: paths[name] for name in ONE_WEDGE}, self._anchor, 0):
            raise EstimationError(fault)
        return data | paths

    def failures(self, paths: Mapping[str, Array], beyond: int) -> list[str]:
        """Where the nonlinear wedges first have no value, and where these nonlinear `paths` do."""
        found = self._failure({}, 0, len(self._levels)), self._failure(paths, self._anchor, beyond)
        return [fault for fault in dict.fromkeys(found) if fault]

    def _failure(self, paths: Mapping[str, Array], start: int, beyond: int) -> str | None:
        rows = slice(start, self._end + beyond)
        some = {name: path[rows] for name, path in paths.items()}
        return first_failure(self.nonlinear_states[rows], some, self._dates[rows])

    def phi(self, paths: Mapping[str, Array]) -> Array:
        return phi_shares(paths, self._first, self._last)
