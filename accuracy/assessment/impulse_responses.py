"""Perturbation responses against nonlinear perfect-foresight paths, for one shock."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...numerics.arrays import Array
from ...solve import PathError, Perturbation

Responses = Callable[[Array], Array]  # from the shocks of period 1 to a nonlinear path

SMALLEST_SIZE = 1e-4  # standard deviations
_EXACT = 1e-9  # of a response
_ROUNDING = 1e-12  # of a steady state
_SMALL = 0.03  # a first-order error
_REFINEMENTS = 3


class ShockComparison:
    """Errors at any size of one shock. Each nonlinear path is computed once.

    An error is the largest gap over `periods`, as a share of the variable's largest nonlinear
    response to that shock. Only variables that respond at first order have one.
    """

    def __init__(
        self,
        solutions: Mapping[int, Perturbation],
        nonlinear: Responses,
        shock: str,
        periods: int,
        judged: Sequence[str],
    ) -> None:
        self.shock, self._solutions, self._nonlinear = shock, solutions, nonlinear
        self._linear, self._periods = solutions[1].linear, periods
        self._is_judged = np.isin(self._linear.variables, judged)
        self._paths: dict[float, Array] = {}

    def exact(self, size: float) -> Array:
        """The nonlinear response; nan if none is found, at this size or at a smaller one."""
        if size not in self._paths:
            path = np.full((self._periods, len(self._linear.variables)), np.nan)
            if not any(
                0.0 < other / size < 1.0 and np.isnan(found).any()
                for other, found in self._paths.items()
            ):
                with suppress(PathError):
                    path = self._nonlinear(self._linear.impulse(self.shock, 1, size)[0])
            self._paths[size] = path[: self._periods]
        return self._paths[size]

    def approximate(self, order: int, size: float) -> Array:
        return self._solutions[order].irf(self.shock, self._periods, size).to_numpy()

    @cached_property
    def responds(self) -> NDArray[np.bool_]:
        """Which judged variables move at first order, by more than rounding."""
        peaks, levels = np.abs(self.approximate(1, 1.0)).max(axis=0), np.abs(self._linear.ybar)
        relative = peaks / np.where(levels > 1e-10, levels, 1.0)
        return np.asarray(self._is_judged & (relative > 1e-9 * relative.max()))

    def _shares(self, gap: Array, size: float) -> "pd.Series[float]":
        peaks = np.abs(self.exact(size)).max(axis=0)
        gaps = np.maximum(np.abs(gap).max(axis=0) - _ROUNDING * np.abs(self._linear.ybar), 0.0)
        with np.errstate(all="ignore"):
            return pd.Series(gaps / peaks, list(self._linear.variables))[self.responds]

    def errors(self, order: int, size: float) -> "pd.Series[float]":
        """By variable, for a shock of this sign."""
        return self._shares(self.approximate(order, size) - self.exact(size), size)

    def error(self, order: int, size: float) -> float:
        """The largest over variables and both signs; inf if a nonlinear path does not exist."""
        both = np.concatenate([self.errors(order, -size), self.errors(order, size)])
        return float(np.nan_to_num(both, nan=np.inf, posinf=np.inf).max(initial=0.0))

    def reiter_table(self, sizes: Sequence[float]) -> pd.DataFrame:
        """Largest gaps as shares of the steady state, or in own units where that is zero.

        Neg is for a negative shock. NegPos is for half the sum of the responses to a negative and
        a positive one, which leaves only even terms. The row "response" is the path itself.
        """
        levels = np.abs(self._linear.ybar)
        unit = np.where(levels > 1e-10, levels, 1.0)
        blocks = {}
        for order, label in ((0, "response"), *((k, f"order {k}") for k in self._solutions)):
            columns = {}
            for size in sizes:
                down, up = (
                    self.exact(s) - (self.approximate(order, s) if order else 0.0)
                    for s in (-size, size)
                )
                columns[f"Neg {size:g}"] = np.abs(down).max(axis=0) / unit
                columns[f"NegPos {size:g}"] = np.abs(0.5 * (down + up)).max(axis=0) / unit
            blocks[label] = pd.DataFrame(columns, list(self._linear.variables))[self._is_judged]
        table = pd.concat(blocks, names=["", "variable"]).swaplevel()
        return table.loc[list(blocks["response"].index)]

    def reach(self, order: int, allowed: float, sizes: Sequence[float]) -> float:
        """The largest size tried at which, and below which, the error is at most `allowed`.

        It is 0 if even `SMALLEST_SIZE` fails.
        """
        good, bad = 0.0, math.inf
        for size in sorted(sizes):
            if self.error(order, size) > allowed:
                bad = size
                break
            good = size
        for attempt in range(_REFINEMENTS + 8):
            if (
                bad == math.inf
                or bad <= SMALLEST_SIZE
                or (good and (attempt >= _REFINEMENTS or bad < 1.06 * good))
            ):
                break
            # The error, as a share of the response, grows as the size to the power `order`.
            anchor = good if good and self.error(order, good) > 0.1 * allowed else bad
            size = 0.98 * anchor * (allowed / self.error(order, anchor)) ** (1.0 / order)
            if not (1.02 * good < size < 0.98 * bad and size > 0.01 * bad):
                size = math.sqrt(good * bad) if good else bad / 10.0
            digits = 10.0 ** (math.floor(math.log10(size)) - 1)
            size = max(float(f"{math.floor(size / digits) * digits:.2g}"), SMALLEST_SIZE)
            if size <= good:
                break
            good, bad = (size, bad) if self.error(order, size) <= allowed else (good, size)
        return good

    @cached_property
    def small_size(self) -> float:
        """A size at which the leading term of each error dominates, well above rounding."""
        linear = self.approximate(1, 1.0)[:, self.responds]
        bend = np.abs(
            self.approximate(min(len(self._solutions), 2), 1.0)[:, self.responds] - linear
        ).max(axis=0)
        size, expected = 1.0, (bend / np.abs(linear).max(axis=0)).max(initial=0.0)
        while size > SMALLEST_SIZE and (size * expected > _SMALL or self.error(1, size) > _SMALL):
            size /= 4.0
        return size

    @cached_property
    def _size_for_cubic_terms(self) -> float:
        """In a nearly linear model a larger one, for as long as the lower orders show no kink."""
        size = self.small_size
        while (
            size < 64.0
            and self.error(3, size / 2.0) < 100.0 * _EXACT < self.error(1, size) < _SMALL / 4.0
            and self.error(2, 4.0 * size) < 20.0 * self.error(2, size)
        ):
            size *= 4.0
        return size

    def convergence(self, order: int, noise: float) -> float:
        """The power of the shock's size at which the error shrinks, as a small shock is halved.

        It is inf if the error is lost in rounding, or in the nonlinear paths' own `noise`.
        """
        size = self.small_size if order < 3 else self._size_for_cubic_terms
        large, small = (self.error(order, size / k) for k in (1.0, 2.0))
        if order > 2 and _EXACT < small > large / 2.0 ** (order - 0.2):
            # So small an error may be the paths' rounding, which is all that a far smaller shock
            # leaves. A wrong term of second or third order would have shrunk with it.
            rounding = self.error(order, size / 16.0) / 8.0
            noise = max(noise, rounding) if math.isfinite(rounding) else noise
        if small < _EXACT + 10.0 * noise:
            return math.inf
        return 1.0 + math.log2(large / small) if math.isfinite(large + small) else math.nan

    def gap_to(self, other: Responses) -> float:
        """How far a path moves when it is computed by `other`, with a longer horizon."""
        size = self.small_size
        path = other(self._linear.impulse(self.shock, 1, size)[0])[: self._periods]
        return float(self._shares(path - self.exact(size), size).to_numpy().max(initial=0.0))
