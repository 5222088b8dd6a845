"""Convex functions of the Pareto weight, held on a fine grid."""

from typing import Any

import numpy as np
from scipy import optimize, sparse, special

from ...numerics.arrays import Array

_CLOSE = 8.0  # added nodes, each time the distance to the centre grows by a factor of e


class Grid:
    """A weight between nodes is spread over three of them, keeping its mean, by quadratic
    B-splines. So a function that is convex at the nodes is convex and smooth between them."""

    def __init__(self, centre: float, finest: float, ends: Array, nodes: int) -> None:
        """`nodes` are crowded at log x = centre, and more resolve a band as narrow as `finest`."""
        low, high = np.arcsinh((ends - centre) / finest)
        y = finest * np.sinh(np.linspace(low, high, 50_000))
        broad = np.arcsinh(y / 0.02)
        count = broad * nodes / np.ptp(broad) + _CLOSE * np.arcsinh(y / finest)
        self.edges = np.exp(centre + np.interp(np.arange(np.ceil(count[0]), count[-1]), count, y))
        self.x = np.convolve(np.pad(self.edges, 1, mode="edge"), [0.5, 0.5], "valid")

    def expectation(self, sd: float) -> Any:
        """Over a lognormal factor of mean one, exact for a function that is straight between
        nodes: a sum of call options. The factor fades at the grid's ends."""
        x, logs = self.x, np.log(self.x)
        sds = np.clip(np.minimum(logs - logs[0], logs[-1] - logs) / 8.0, 1e-12, max(sd, 1e-12))
        first = (np.searchsorted(logs, logs - 6.0 * sds) - 1).clip(0)
        last = np.searchsorted(logs, logs + 6.0 * sds).clip(max=len(x) - 1)
        rows = []
        for at, spread, strikes in zip(x, sds, map(slice, first, last + 1), strict=True):
            d = np.log(at / x[strikes]) / spread + 0.5 * spread
            calls = at * special.ndtr(d) - x[strikes] * special.ndtr(d - spread)
            rows.append(np.diff(np.diff(calls) / np.diff(x[strikes]), prepend=-1.0, append=0.0))
        columns = np.concatenate([np.arange(a, b + 1) for a, b in zip(first, last, strict=True)])
        starts = np.append(0, np.cumsum(last - first + 1))
        return sparse.csr_array((np.concatenate(rows), columns, starts))

    def convex_hull(self, nodes: Array) -> Array:
        gaps = np.diff(self.x)
        slopes = np.diff(nodes) / gaps
        change = optimize.isotonic_regression(slopes, weights=gaps).x - slopes
        return np.asarray(nodes + np.append(0.0, np.cumsum(change * gaps)))

    def shares(self, x: Array) -> tuple[Any, Any, Any]:
        """The matrices that give a function, its slope and its curvature at x."""
        cell = np.searchsorted(self.edges[1:-1], x)
        width, gaps = np.diff(self.edges)[cell], np.diff(self.x)
        t = np.clip((x - self.edges[cell]) / width, 0.0, 1.0)
        past = x - self.edges[cell] - t * width  # beyond the ends, a function is straight
        left, right = 1.0 / gaps[cell], 1.0 / gaps[cell + 1]
        half = 0.5 * width
        columns, starts = (cell[:, None] + np.arange(3)).ravel(), 3 * np.arange(len(x) + 1)

        def matrix(first: Array, last: Array, total: float) -> Any:
            entries = np.column_stack([first, total - first - last, last]).ravel()
            return sparse.csr_array((entries, columns, starts), (len(x), len(self.x)))

        return (
            matrix(left * (1 - t) * (half * (1 - t) - past), right * t * (half * t + past), 1.0),
            matrix(-left * (1.0 - t), right * t, 0.0),
            matrix(left / width, right / width, 0.0),
        )


class Worth:
    """W for one group, between the nodes."""

    def __init__(self, grid: Grid, nodes: Array) -> None:
        self.edges, self.slopes = grid.edges, np.diff(nodes) / np.diff(grid.x)
        self.levels = np.interp(grid.edges, grid.x, nodes)

    def value(self, x: Array) -> Array:
        return np.asarray(np.interp(x, self.edges, self.slopes))

    def __call__(self, x: Array) -> Array:
        cell = np.searchsorted(self.edges[1:-1], x)
        rise = 0.5 * (self.slopes[cell] + self.value(x)) * (x - self.edges[cell])
        return np.asarray(self.levels[cell] + rise)
