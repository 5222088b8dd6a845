"""Guess and verify the periods in which constraints bind (Guerrieri and Iacoviello 2015)."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

import numpy as np

from ...numerics.arrays import Array
from ..errors import ModelError, PathError, listing
from ..model.expression import Apply, Expression, Name, evaluate, names
from ..model.script import Setting
from ..model.system import EquationSystem
from .regimes import Binding

PathUnder = Callable[[Binding], Array]  # levels, with the declared variables first
_GUESSES = 1000


def spells(periods: Iterable[int]) -> str:
    """1, 2, 3, 7 as "1-3, 7"."""
    runs: list[list[int]] = []
    for period in periods:
        if runs and runs[-1][1] == period - 1:
            runs[-1][1] = period
        else:
            runs.append([period, period])
    return listing((f"{a}-{b}" if a < b else str(a) for a, b in runs), 8)


class _Cycle(PathError):
    pass


class RegimeSearch:
    """A condition whose two sides differ by `rounding` of their size, or less, changes nothing.

    `pinned` gathers the constraints that were relaxed though their own condition could not tell.
    """

    def __init__(self, model: EquationSystem, setting: Setting, rounding: float) -> None:
        own, self._name, self._rounding = model.specification, model.name, rounding
        self.constraints = own.regimes.constraints if own.regimes else ()
        self._command, self._as_dynare = own.command, own.as_dynare
        self._columns = {name: j for j, name in enumerate(model.variables)}
        self._constants: Mapping[str, float] = setting.parameters | setting.levels
        tests = (test for each in self.constraints for test in (each.bind, each.relax) if test)
        setting.space.required(
            [n.name for t in tests for n in names(t) if n.name in own.parameters]
        )
        self.pinned: dict[str, None] = {}

    def _verdict(self, test: Expression, path: Array) -> Array:
        """In each period 1 if the inequality holds, -1 if it fails, 0 if that is only rounding."""

        def value_of(name: Name) -> Array | float:
            is_dated = name.shift is not None and name.name in self._columns
            return path[:, self._columns[name.name]] if is_dated else self._constants[name.name]

        assert isinstance(test, Apply)
        with np.errstate(all="ignore"):
            left, right = (evaluate(side, value_of) for side in test.arguments)
            gap = np.zeros(len(path)) + (right - left if "<" in test.operation else left - right)
            size = np.abs(left) + np.abs(right) + np.abs(gap[np.isfinite(gap)]).max(initial=0.0)
            return np.where(
                np.isfinite(gap) & (np.abs(gap) <= self._rounding * size), 0, np.sign(gap)
            )

    def _changes(self, binding: Binding, path: Array, period: int) -> Array:
        """The verdict on leaving the regime, for each period and constraint."""
        verdicts = np.empty(binding.shape)
        for j, each in enumerate(self.constraints):
            enters = self._verdict(each.bind, path)
            leaves = (
                self._verdict(each.relax, path) if each.relax and binding[:, j].any() else -enters
            )
            verdicts[:, j] = np.where(binding[:, j], leaves, enters)
        for t, j in np.argwhere(np.isnan(verdicts)):
            raise PathError(
                f"{self._name}: as seen from period {period}, the condition of "
                f"'{self.constraints[j].name}' ({self.constraints[j].place}) cannot "
                f"be evaluated in period {period + t}. Write it with no root or logarithm."
            )
        return verdicts

    def require_relaxed_at(self, rest: Array) -> None:
        for each in self.constraints:
            if self._verdict(each.bind, rest[None])[0] > 0:
                raise ModelError(
                    f"{self._name}: '{each.name}' ({each.place}) binds at the steady state, so "
                    "from period 1 on its regime never ends. The equations tagged relax must be "
                    "those of the steady state: swap the tags and the conditions."
                )

    def settle(
        self, path_under: PathUnder, guess: Binding, period: int, longest: int
    ) -> tuple[Binding, Array]:
        """Regimes whose path confirms them, from `period` on, and that path. The horizon is
        doubled, up to `longest`, for as long as something binds in its last quarter."""
        while True:
            guess, path = self._confirmed(path_under, guess, period)
            late = guess[-(len(guess) // 4 or 1) :].any(axis=0)
            if not late.any():
                return guess, path
            if len(guess) >= longest:
                if not guess[-1].any():
                    return guess, path
                late = guess[-1]
                name = self.constraints[int(late.argmax())].name
                last = period + np.flatnonzero(guess[:, late.argmax()])[-1]
                raise PathError(
                    f"{self._name}: as seen from period {period}, the regime in which '{name}' "
                    f"binds does not end: it still holds in period {last:,}, at the end of the "
                    "horizon. The economy must come back to the relaxed regime. Look for a "
                    "permanent shock, a relax condition that cannot be met, or too short a horizon."
                )
            guess = np.pad(guess, ((0, min(len(guess), longest - len(guess))), (0, 0)))

    def _confirmed(
        self, path_under: PathUnder, guess: Binding, period: int
    ) -> tuple[Binding, Array]:
        """Where the plain iteration cycles, smaller steps may not."""
        try:
            return self._iterate(path_under, guess, period, self._command.curbs_retrench)
        except _Cycle as cycle:
            for start in (guess, np.zeros_like(guess))[: 1 + bool(guess.any())]:
                with suppress(PathError):
                    return self._iterate(path_under, start, period, True)
            raise PathError(str(cycle)) from None

    def _iterate(
        self, path_under: PathUnder, guess: Binding, period: int, is_curbed: bool
    ) -> tuple[Binding, Array]:
        tried: dict[bytes, Binding] = {}
        most = max(_GUESSES, self._command.guesses)
        while guess.tobytes() not in tried and len(tried) < most:
            tried[guess.tobytes()], path = guess, path_under(guess)
            verdicts = self._changes(guess, path, period)
            changes = verdicts > 0
            if not (changes.any() or self._as_dynare):
                changes = self._needless(path_under, guess, verdicts)
            if not changes.any():
                return guess, path
            for j in range(guess.shape[1]) if is_curbed else ():  # relax only the latest period
                changes[np.flatnonzero(changes[:, j] & guess[:, j])[:-1], j] = False
            guess = guess ^ changes
        raise _Cycle(self._unsettled(list(tried.values()), guess, period))

    def _needless(self, path_under: PathUnder, binding: Binding, verdicts: Array) -> Binding:
        """`relax r > 0` never holds while an equation sets r = 0. Then a spell is cut short if,
        with its last or first period relaxed, the condition to bind fails there."""
        found = np.zeros_like(binding)
        for j, each in enumerate(self.constraints):
            if not binding[:, j].any() or verdicts[binding[:, j], j].any():
                continue
            edges = np.diff(np.r_[0, binding[:, j], 0])
            for t in dict.fromkeys([*np.flatnonzero(edges < 0) - 1, *np.flatnonzero(edges > 0)]):
                found[t, j] = True
                with suppress(PathError):
                    if self._verdict(each.bind, path_under(binding ^ found))[t] < 0:
                        self.pinned[each.name] = None
                        return found
                found[t, j] = False
        return found

    def _unsettled(self, tried: list[Binding], last: Binding, period: int) -> str:
        start = next((k for k, each in enumerate(tried) if (each == last).all()), None)
        flips = np.any([each != last for each in tried[-2 if start is None else start :]], axis=0)
        where = "; ".join(
            f"'{each.name}' in period(s) {spells(period + np.flatnonzero(flips[:, j]))}"
            for j, each in enumerate(self.constraints)
            if flips[:, j].any()
        )
        fault = f"have not settled after {len(tried):,} guesses" if start is None else "cycle"
        return (
            f"{self._name}: as seen from period {period}, the regimes {fault}. These bind and "
            f"relax by turns: {where}. There may be no equilibrium after so large a shock. "
            "Otherwise check that the bind and relax conditions cannot both hold."
        )

    def notices(self) -> list[str]:
        return [
            f"The condition that relaxes '{name}' cannot tell when to: while it binds, its two "
            "sides are equal. It is relaxed where the condition to bind would then fail. Dynare "
            "leaves that to rounding. To be sure, write it in a shadow value or a multiplier."
            for name in self.pinned
        ]
