"""Veracierto's own derivatives: change one past spline value, and simulate the panel again."""

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Array
from ...numerics.jit import kernel
from ...solve import ContractSolution

_STEP = 1e-6


def _steffen_slopes(values: Array, width: float) -> Array:
    secants = np.diff(values) / width
    a, b = secants[..., :-1], secants[..., 1:]
    size = np.minimum(np.minimum(abs(a), abs(b)), abs(a + b) / 4.0)
    inner = (np.sign(a) + np.sign(b)) * size
    return np.concatenate([secants[..., :1], inner, secants[..., -1:]], axis=-1)


@kernel
def _advance(
    positions: Array, values: Array, slopes: Array, events: NDArray[np.int8], entry: float
) -> Array:
    """Promises are in cells from the first knot. Events are [period, agent]: a type, or -1."""
    positions = positions.copy()
    for period in range(len(events)):
        y, d = values[period], slopes[period]
        for i in range(len(positions)):
            s, x = events[period, i], positions[i]
            if s < 0:
                positions[i] = entry
                continue
            j = min(max(int(x), 0), y.shape[1] - 2)
            t = min(max(x - j, 0.0), 1.0)
            rise, left, right = y[s, j + 1] - y[s, j], d[s, j], d[s, j + 1]
            cubic = 3.0 * rise - 2.0 * left - right + t * (left + right - 2.0 * rise)
            beyond = (x - j - t) * (left if x < 0.0 else right)
            positions[i] = y[s, j] + t * (left + t * cubic) + beyond
    return positions


class BruteForce:
    """A panel of the Mirrlees economy, with the same draws in every simulation."""

    def __init__(self, solution: ContractSolution, agents: int, lags: int, seed: int) -> None:
        rules, contract = solution.rules, solution.system.contract
        knots, random = rules.index.to_numpy(), np.random.default_rng(seed)
        self.width, self.lags = float(knots[1] - knots[0]), lags
        self.entry = float(solution.newborn["promise"] - knots[0]) / self.width
        promises = rules[["promise_low", "promise_high"]].to_numpy().T
        self.promises = (promises - knots[0]) / self.width
        columns = {str(name): rules[name].to_numpy() for name in rules}
        outcomes = contract.outcomes(knots, columns)["all"]
        self.outcomes = np.array([outcomes["C"], outcomes["H"]])
        low, survival = contract.probabilities(columns)["promise_low"], contract.survival

        def draw() -> NDArray[np.int8]:
            u = random.random((1, agents))
            return np.where(u > survival, -1, u > survival * low).astype(np.int8)

        self.start = np.full(agents, self.entry)
        for _ in range(int(np.log(1e-4) / np.log(survival))):
            self.start = self._run(self.start, self.promises[None], draw())
        self.events = np.vstack([draw() for _ in range(lags)])
        self.base = self._outcomes(np.repeat(self.promises[None], lags, axis=0))

    def _run(self, start: Array, history: Array, events: NDArray[np.int8]) -> Array:
        values = np.ascontiguousarray(history)
        return _advance(start, values, _steffen_slopes(values, 1.0), events, self.entry)

    def _outcomes(self, history: Array) -> Array:
        final, alive = self._run(self.start, history, self.events), np.zeros_like(self.events[:1])
        return np.array([self._run(final, each[None, None], alive) for each in self.outcomes])

    def derivative(self, lag: int, branch: int, knot: int) -> tuple[Array, Array]:
        """Of C and H in one value of a promise made 1 + `lag` periods ago, and standard errors."""
        history = np.repeat(self.promises[None], self.lags, axis=0)
        history[-1 - lag, branch, knot] += _STEP
        changes = (self._outcomes(history) - self.base) / (_STEP * self.width)
        return changes.mean(axis=1), changes.std(axis=1) / np.sqrt(changes.shape[1])
