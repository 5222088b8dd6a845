"""What an ensemble proposes: a mixture with a hill for each mode, and moves between the hills.

Each move takes the walkers and gives proposals with their log Hastings ratios, as emcee asks.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...solve.arrays import Array
from .bends import bent, straightened
from .hill import Hill

Move = Callable[[Array, Any], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Proposal:
    """While `apart`, no move aims at another hill."""

    hills: Sequence[Hill]
    weights: Array
    apart: bool = False

    def taught(self, past: Array) -> "Proposal":
        """By draws by step, walker and coordinate. Each draw teaches the hill that it is on."""
        rows, learned = past.transpose(1, 0, 2).reshape(-1, past.shape[-1]), self
        for _ in range(3 if self.hills[1:] else 1):
            homes = learned._log_densities(rows).argmax(axis=0)
            shares = np.bincount(homes, minlength=len(self.hills)) / len(rows) + 0.1
            hills = [hill.taught(rows[homes == k]) for k, hill in enumerate(self.hills)]
            learned = Proposal(hills, shares / shares.sum())
        return learned

    def moves(self) -> list[tuple[Move, float]]:
        """Each with its share of the steps."""
        local = ((Hill.part_way, 0.35), (Hill.differential, 0.15), (Hill.slide, 0.2))
        moves: list[tuple[Move, float]] = [(partial(self._stay, m), share) for m, share in local]
        if self.apart:
            return moves
        return [*moves, (self._independent, 0.3), *[(self._jump, 0.15)] * (len(self.hills) > 1)]

    def _log_densities(self, z: Array) -> Array:
        """By hill and walker."""
        densities = [hill.log_density(straightened(z, hill.bends)) for hill in self.hills]
        return np.asarray(np.log(self.weights)[:, None] + densities)

    def _log_chances(self, z: Array) -> Array:
        """That each walker is on each hill."""
        densities = self._log_densities(z)
        return np.asarray(densities - np.logaddexp.reduce(densities))

    def _independent(self, z: Array, random: Any) -> tuple[Array, Array]:
        draws = np.array([bent(hill.draw(len(z), random), hill.bends) for hill in self.hills])
        drawn = draws[random.choice(len(draws), len(z), p=self.weights), np.arange(len(z))]
        before, after = (np.logaddexp.reduce(self._log_densities(each)) for each in (z, drawn))
        return drawn, before - after

    def _homes(self, z: Array, random: Any) -> tuple[Any, Array]:
        """A hill for each walker, drawn by its chance; and the log of that chance."""
        chances = self._log_chances(z)
        homes = (chances + random.gumbel(size=chances.shape)).argmax(axis=0)
        return homes, chances[homes, np.arange(len(z))]

    def _stay(self, move: Callable[..., Any], z: Array, random: Any) -> tuple[Array, Array]:
        (homes, before), drawn, ratio = self._homes(z, random), z.copy(), np.zeros(len(z))
        for k in set(homes.tolist()):
            hill, own = self.hills[k], homes == k
            moved, ratio[own] = move(hill, straightened(z[own], hill.bends), random)
            drawn[own] = bent(moved, hill.bends)
        return drawn, ratio + self._log_chances(drawn)[homes, np.arange(len(z))] - before

    def _jump(self, z: Array, random: Any) -> tuple[Array, Array]:
        """To the matching point of another hill."""
        (homes, before), hills, walkers = self._homes(z, random), self.hills, np.arange(len(z))
        targets = (homes + random.randint(1, len(hills), len(z))) % len(hills)
        white = np.array([h.white(straightened(z, h.bends)) for h in hills])[homes, walkers]
        drawn = np.array([bent(h.centre + white @ h.factor.T, h.bends) for h in hills])
        drawn, volumes = drawn[targets, walkers], np.array([hill.log_volume for hill in hills])
        after = self._log_chances(drawn)[targets, walkers]
        return drawn, volumes[targets] - volumes[homes] + after - before
