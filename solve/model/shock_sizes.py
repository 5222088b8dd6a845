"""What a file's shocks blocks add up to."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ..errors import ModelError, listing
from .specification import Assign, Moment, Scheduled, Shocks, correlated


class _Pair(NamedTuple):
    """`scale` is None for a covariance. For a correlation it is the product of the standard
    deviations at the end of its block, where Dynare makes a covariance of it."""

    value: float
    scale: float | None


class ShockSizes:
    def __init__(self) -> None:
        self.variances: dict[str, float] = {}
        self.scheduled: list[tuple[Scheduled, float]] = []
        self.surprises: list[tuple[Scheduled, float]] = []
        self._pairs: dict[frozenset[str], _Pair] = {}

    def _scale(self, pair: frozenset[str]) -> float:
        return math.prod(math.sqrt(self.variances.get(name, 0.0)) for name in pair)

    def read(self, block: Shocks, number: Callable[[Assign], float]) -> None:
        if block.overwrite and block.surprise:
            self.surprises = []
        elif block.overwrite:
            self.variances, self.scheduled, self._pairs = {}, [], {}
        pairs = {}
        for entry in block.entries:
            name = entry.names[0] if isinstance(entry, Moment) else entry.name
            value = number(Assign(name, entry.expression, entry.place))
            if not isinstance(entry, Moment):
                (self.surprises if block.surprise else self.scheduled).append((entry, value))
            elif len(set(entry.names)) == 2:
                pairs[frozenset(entry.names)] = entry.kind, value
            elif entry.kind == "stderr":
                self.variances[name] = value * value
            elif entry.kind == "var" and value >= 0.0:
                self.variances[name] = value
            else:
                raise ModelError(f"{entry.place}: {value:g} cannot be the variance of '{name}'.")
        for pair, (kind, value) in pairs.items():
            self._pairs[pair] = _Pair(value, self._scale(pair) if kind == "corr" else None)

    def covariance(
        self, names: tuple[str, ...], overrides: Mapping[str, float], holds_covariances: bool
    ) -> Array:
        """An overridden standard deviation leaves the correlations as they were. With
        `holds_covariances`, a correlation or a covariance stays whichever the file states."""
        sizes = {n: overrides.get(n, math.sqrt(self.variances.get(n, 0.0))) for n in names}
        given = {frozenset(correlated(n)): v for n, v in overrides.items() if correlated(n)}
        pairs = {}
        for pair, (value, then) in self._pairs.items():
            is_moved = holds_covariances and not pair.isdisjoint(overrides)
            scale = math.prod(sizes[name] for name in pair) if is_moved else self._scale(pair)
            if then is not None and (is_moved or then == scale or not scale):
                pairs[pair] = value
            elif covariance := value * (1.0 if then is None else then):
                pairs[pair] = covariance / scale if scale else 2.0
        correlation, pairs = np.eye(len(names)), pairs | given
        for pair, value in pairs.items():
            if pair.issubset(names):
                i, j = map(names.index, pair)
                correlation[i, j] = correlation[j, i] = value
        if pairs and np.linalg.eigvalsh(correlation)[0] < -1e-12:
            involved = sorted(set().union(*pairs))
            raise ModelError(
                f"The covariances of {listing(involved)} are too large for their variances: "
                "the matrix is not positive semidefinite. Check the shocks block."
            )
        with np.errstate(over="ignore", invalid="ignore"):
            matrix: Array = correlation * np.outer(list(sizes.values()), list(sizes.values()))
        if not np.isfinite(matrix).all():
            raise ModelError("A shock's variance is too large to hold in a float.")
        return matrix
