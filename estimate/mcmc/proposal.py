"""What an ensemble proposes: a mixture with a component for each mode, and moves between them.

Each move takes the walkers and gives proposals with their log Hastings ratios, as emcee asks.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...numerics.arrays import Array
from .mixture_component import MixtureComponent
from .ridge_transform import curved, straightened

Move = Callable[[Array, Any], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Proposal:
    """While `apart`, no move aims at another component."""

    components: Sequence[MixtureComponent]
    weights: Array
    apart: bool = False

    def adapted(self, past: Array) -> "Proposal":
        """By draws by step, walker and coordinate. Each draw adapts its own component."""
        rows, learned = past.transpose(1, 0, 2).reshape(-1, past.shape[-1]), self
        for _ in range(3 if self.components[1:] else 1):
            homes = learned.nearest(rows)
            shares = np.bincount(homes, minlength=len(self.components)) / len(rows) + 0.1
            components = [
                component.adapted(rows[homes == k]) for k, component in enumerate(self.components)
            ]
            learned = Proposal(components, shares / shares.sum())
        return learned

    def moves(self) -> list[tuple[Move, float]]:
        """Each with its share of the steps."""
        local = (
            (MixtureComponent.part_way, 0.35),
            (MixtureComponent.differential, 0.15),
            (MixtureComponent.slide, 0.2),
        )
        moves: list[tuple[Move, float]] = [(partial(self._stay, m), share) for m, share in local]
        if self.apart:
            return moves
        return [
            *moves,
            (self._independent, 0.3),
            *[(self._jump, 0.15)] * (len(self.components) > 1),
        ]

    def moves_beside_gradient(self) -> list[tuple[Move, float]]:
        """Those that go where small steps seldom do: far along a tail, or to another mode."""
        moves: list[tuple[Move, float]] = [(partial(self._stay, MixtureComponent.slide), 0.05)]
        if self.apart:
            return moves
        if self.components[1:]:
            return [*moves, (self._independent, 0.15), (self._jump, 0.3)]
        return [*moves, (self._independent, 0.05)]

    def for_bridge(self) -> "Proposal":
        """With nearly normal tails: a bridge needs overlap, and is safe with any tails."""
        return Proposal([replace(each, freedom=100.0) for each in self.components], self.weights)

    def draw(self, count: int, random: Any) -> Array:
        draws = np.array(
            [curved(each.draw(count, random), each.ridges) for each in self.components]
        )
        return np.asarray(draws[random.choice(len(draws), count, p=self.weights), np.arange(count)])

    def log_density(self, z: Array) -> Array:
        """Of `draw`, with its constant."""
        constant = self.components[0].log_constant
        return np.asarray(np.logaddexp.reduce(self._log_densities(z)) + constant)

    def nearest(self, z: Array) -> Array:
        """The component that each row is likeliest to be on."""
        return np.asarray(self._log_densities(z).argmax(axis=0))

    def log_chance(self, z: Array, homes: Any) -> Array:
        """That each walker is on that component."""
        if not self.components[1:]:
            return np.zeros(len(z))
        return np.asarray(self._log_chances(z)[homes, np.arange(len(z))])

    def _log_densities(self, z: Array) -> Array:
        """By component and walker."""
        densities = [
            component.log_density(straightened(z, component.ridges))
            for component in self.components
        ]
        return np.asarray(np.log(self.weights)[:, None] + densities)

    def _log_chances(self, z: Array) -> Array:
        """That each walker is on each component."""
        densities = self._log_densities(z)
        return np.asarray(densities - np.logaddexp.reduce(densities))

    def _independent(self, z: Array, random: Any) -> tuple[Array, Array]:
        drawn = self.draw(len(z), random)
        before, after = (np.logaddexp.reduce(self._log_densities(each)) for each in (z, drawn))
        return drawn, before - after

    def homes(self, z: Array, random: Any) -> tuple[Any, Array]:
        """A component for each walker, drawn by its chance; and the log of that chance."""
        chances = self._log_chances(z) if self.components[1:] else np.zeros((1, len(z)))
        homes = (chances + random.gumbel(size=chances.shape)).argmax(axis=0)
        return homes, chances[homes, np.arange(len(z))]

    def _stay(self, move: Callable[..., Any], z: Array, random: Any) -> tuple[Array, Array]:
        (homes, before), drawn, ratio = self.homes(z, random), z.copy(), np.zeros(len(z))
        for k in set(homes.tolist()):
            component, own = self.components[k], homes == k
            moved, ratio[own] = move(component, straightened(z[own], component.ridges), random)
            drawn[own] = curved(moved, component.ridges)
        return drawn, ratio + self.log_chance(drawn, homes) - before

    def _jump(self, z: Array, random: Any) -> tuple[Array, Array]:
        """To the matching point of another component."""
        (homes, before), components, walkers = (
            self.homes(z, random),
            self.components,
            np.arange(len(z)),
        )
        targets = (homes + random.randint(1, len(components), len(z))) % len(components)
        white = np.array([h.white(straightened(z, h.ridges)) for h in components])[homes, walkers]
        drawn = np.array([curved(h.centre + white @ h.factor.T, h.ridges) for h in components])
        drawn, volumes = (
            drawn[targets, walkers],
            np.array([component.log_volume for component in components]),
        )
        after = self.log_chance(drawn, targets)
        return drawn, volumes[targets] - volumes[homes] + after - before
