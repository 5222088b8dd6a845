"""Which rounds are thrown away, and what the next round has learned from those."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Array
from .checkpoint import Start
from .hamiltonian import Dynamics
from .mixture_component import MixtureComponent
from .proposal import Proposal
from .rounds import GRADIENT_GAP, STEPS_A_ROUND, STEPS_WITH_GRADIENTS, Round

_MOST_KEPT = 2000  # steps of each walker; a longer run is thinned
_SETTLING = 10  # steps from the start, where nothing is learned


def thinned(rounds: list[Array], most: int = _MOST_KEPT) -> Array:
    """Joined along the steps."""
    length = rounds[0].shape[1]
    stride = math.ceil(len(rounds) * length / most)
    parts = [each[:, -length * i % stride :: stride] for i, each in enumerate(rounds)]
    return np.concatenate(parts, axis=1)


@dataclass
class Schedule:
    """With gradients the walkers settle sooner, so a quarter of a run is warm-up, and not half."""

    start: Start

    def __post_init__(self) -> None:
        self.steps = STEPS_WITH_GRADIENTS if self.start.with_gradients else STEPS_A_ROUND
        self._parts = 4 if self.start.with_gradients else 2
        self._rounds_apart = 0
        if len(self.start.centres) > 1:
            # Walkers would desert a component whose first guess is poor, and it would never be
            # learned. So for some rounds no move aims at another.
            self._rounds_apart = 2 if self.start.with_gradients else 6
        self._last: dict[tuple[int, int], tuple[Proposal, Dynamics | None]] = {}

    @property
    def first_check(self) -> int:
        if self.start.with_gradients:
            return 12 if self._rounds_apart else 2
        return max(2 * self._rounds_apart, 4)

    def next_check(self, rounds: int) -> int:
        """Diagnostics are dear, so they are made ever less often."""
        return math.ceil((1.1 if self.start.with_gradients else 1.2) * rounds)

    def warm_up(self, rounds: int) -> int:
        return max(rounds // self._parts, 1)

    def learned(self, history: list[Round]) -> tuple[Proposal, Dynamics | None]:
        """For the round after these, from their warm-up alone."""
        number, last = len(history), min(self.warm_up(len(history)), len(history))
        window = number // (4 * self._parts), last
        if window not in self._last:
            self._last = {window: self._from(history[:last], window[0])}
        proposal, dynamics = self._last[window]
        return replace(proposal, apart=number < self._rounds_apart), dynamics

    def _from(self, rounds: list[Round], first: int) -> tuple[Proposal, Dynamics | None]:
        start = self.start
        components = list(map(MixtureComponent, start.centres, start.factors))
        proposal = Proposal(components, np.full(len(components), 1.0 / len(components)))
        dynamics = Dynamics.guessed(start.factors) if start.with_gradients else None
        if not rounds:
            return proposal, dynamics
        draws = [each.draws for each in rounds[first:]]
        settled = _SETTLING * (dynamics is not None and first == 0)
        proposal = proposal.adapted(np.concatenate(thinned(draws, 600)[:, settled:], axis=1))
        if dynamics:
            known = [each.experience for each in rounds if each.experience]
            places = [each[:, GRADIENT_GAP - 1 :: GRADIENT_GAP] for each in draws]
            rows = [
                thinned(parts, 200)[:, settled // GRADIENT_GAP :].reshape(-1, len(start.centres[0]))
                for parts in (places, [each.gradients for each in known[first:]])
            ]
            steps = [each.log_step for each in known]
            dynamics = dynamics.adapted(proposal.nearest(rows[0]), rows[0], rows[1], steps)
        return proposal, dynamics
