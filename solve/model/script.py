"""Follow a model's steps in order, with any values overridden, to the values that it is solved at.

The steps are followed again for each set of overrides, so a derived parameter is never stale.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from ...numerics.arrays import Array
from ..errors import ModelError, SteadyStateError, spelling_hint
from .expression import Expression, Name, evaluate, names
from .shock_sizes import ShockSizes
from .specification import (
    Assign,
    History,
    Homotopy,
    Shocks,
    Specification,
    Steady,
    Step,
    Values,
    correlated,
)

_MATLAB_CONSTANTS = {"pi": math.pi, "eps": 2.0**-52, "inf": math.inf, "Inf": math.inf}


class Workspace:
    """Named numbers and, for each name that has none, the reason. `fixed` are the user's own."""

    def __init__(self, specification: Specification) -> None:
        self.numbers: dict[str, float] = {}
        self.fixed: dict[str, float] = {}
        self._reasons: dict[str, str] = {}
        self._specification = specification

    def get(self, name: str) -> float:
        if name in self.numbers:
            return self.numbers[name]
        if name in self._reasons:
            raise ModelError(self._reasons[name])
        declared = self._specification.parameters
        if name in declared:
            others = set(self.numbers).difference(declared)
            hint = spelling_hint(name, others).replace("Did you mean", "Is it misspelt as")
            raise ModelError(f"the parameter '{name}' has not been given a value.{hint}")
        if name in _MATLAB_CONSTANTS:
            return _MATLAB_CONSTANTS[name]
        raise ModelError(f"'{name}' has no value.{spelling_hint(name, [*declared, *self.numbers])}")

    def value(self, expression: Expression, place: str, local: Mapping[str, float]) -> float:
        def value_of(name: Name) -> float:
            return local[name.name] if name.name in local else self.get(name.name)

        try:
            return float(evaluate(expression, value_of))
        except ModelError as error:
            raise ModelError(f"{place}: {error}") from None

    def assign(self, step: Assign, local: Mapping[str, float] | None = None) -> None:
        """An assignment that fails is an error only if its value is needed."""
        reason = f"'{step.name}' is set by MATLAB code that cannot be evaluated. {step.reason}"
        if step.expression is not None:
            try:
                self.numbers[step.name] = self.value(step.expression, step.place, local or {})
                return
            except ModelError as error:
                reason = f"'{step.name}' cannot be computed. {str(error)[-400:]}"
        self.numbers.pop(step.name, None)
        self._reasons[step.name] = reason

    def auxiliary(self, levels: Mapping[str, float]) -> dict[str, float]:
        """The added variables that have a value at these levels."""
        found: dict[str, float] = {}
        for entry in self._specification.auxiliary:
            with suppress(ModelError):
                found[entry.name] = _finite(entry, self, {**levels, **found})
        return found

    def required(self, names: Iterable[str]) -> dict[str, float]:
        values, faults = {}, []
        for name in names:
            try:
                values[name] = self.get(name)
                if not math.isfinite(values[name]):
                    faults.append(f"the parameter '{name}' is {values[name]}.")
            except ModelError as error:
                faults.append(str(error))
        if faults:
            origin = self._specification.origin
            raise ModelError(f"{origin}: " + f"\n{origin}: ".join(faults[:8]))
        return values


@dataclass(frozen=True)
class Setting:
    """The values in force at the solve command.

    `levels` are the latest values of variables and shocks: the steady state, or the terminal
    condition of a perfect-foresight path. `initial` are those before any endval block.
    `covariance` is over shocks and then over `measured`, the variables observed with error.
    `scheduled` and `surprises` are (shock, first period, last period, value); the later one counts.
    """

    parameters: dict[str, float]
    levels: dict[str, float]
    initial: dict[str, float]
    history: dict[tuple[str, int], float]
    scheduled: tuple[tuple[str, int, int, float], ...]
    covariance: Array
    measured: tuple[str, ...]
    space: Workspace
    notices: tuple[str, ...]
    surprises: tuple[tuple[str, int, int, float], ...] = ()


# Takes the workspace, in which it may set parameters, and the guess. Gives levels and notices.
SteadyStateFinder = Callable[[Workspace, dict[str, float]], tuple[dict[str, float], list[str]]]


class Follower:
    """The state after the steps taken so far."""

    def __init__(
        self,
        specification: Specification,
        overrides: Mapping[str, float],
        find_steady_state: SteadyStateFinder,
    ) -> None:
        self._specification, self._find = specification, find_steady_state
        self.levels = dict.fromkeys((*specification.variables, *specification.shocks), 0.0)
        self._sizes = {n: v for n, v in overrides.items() if n in self.levels or correlated(n)}
        self.space, self._shocks = Workspace(specification), ShockSizes()
        self.space.fixed = {n: v for n, v in overrides.items() if n not in self._sizes}
        self.space.numbers.update(self.space.fixed)
        self._initial: dict[str, float] | None = None
        self._history: dict[tuple[str, int], float] = {}
        self._notices: list[str] = []
        self._is_steady = False

    def take(self, step: Step) -> None:
        if isinstance(step, Assign):
            if step.name not in self.space.fixed:
                self.space.assign(step, self._levels_in(step.expression))
                self._is_steady = False
        elif isinstance(step, Values):
            self._initial = self.levels if step.terminal else None
            self.levels, self._is_steady = dict(self.levels), False
            for entry in step.entries:
                self.levels[entry.name] = _finite(entry, self.space, self.levels)
            self.levels |= self.space.auxiliary(self.levels)
        elif isinstance(step, History):
            self._history = {(entry.name, t): self._number(entry) for t, entry in step.entries}
            for date in {t for t, _ in step.entries}:
                then = {name: self._history.get((name, date), 0.0) for name in self.levels}
                self._history |= {(n, date): v for n, v in self.space.auxiliary(then).items()}
        elif isinstance(step, Shocks):
            self._shocks.read(step, self._number)
        elif isinstance(step, Homotopy):
            self._move(step)
        elif step.parameters_only:
            with suppress(SteadyStateError):
                self._find(self.space, self.levels)
        elif not self._is_steady:
            (self.levels, said), self._is_steady = self._find(self.space, self.levels), True
            self._notices += said

    def _levels_in(self, expression: Expression | None) -> dict[str, float]:
        """Outside the model, a variable stands for its latest value."""
        read = {name.name for name in names(expression)} if expression else set()
        return {n: self.levels[n] for n in read if n in self.levels and n not in self.space.numbers}

    def _number(self, entry: Assign) -> float:
        return _finite(entry, self.space, self._levels_in(entry.expression))

    def _move(self, step: Homotopy) -> None:
        ends = {e.name: self._number(e) for e in step.ends if e.name not in self.space.fixed}
        starts = {entry.name: self._number(entry) for entry in step.starts}
        for name in ends.keys() - starts.keys():
            starts[name] = self._number(Assign(name, Name(name), step.ends[0].place))
        for left in range(step.stages, -1, -1):
            self.levels, self._is_steady = dict(self.levels), False
            for name, end in ends.items():
                home = self.levels if name in self.levels else self.space.numbers
                home[name] = end + (starts[name] - end) * left / step.stages
            with suppress(*[SteadyStateError] * bool(left)):  # only the last must be found
                self.take(Steady())

    def setting(self) -> Setting:
        specification, shocks, numbers = self._specification, self._shocks, self.space.numbers
        measured = tuple(
            n for n in specification.variables if n in shocks.variances or n in self._sizes
        )
        noisy = (*specification.shocks, *measured)
        return Setting(
            parameters={
                name: numbers[name] for name in specification.parameters if name in numbers
            },
            levels=self.levels,
            initial=self._initial or self.levels,
            history=self._history,
            scheduled=tuple(
                (each.name, each.first, each.last, value * self.levels[each.name] ** each.relative)
                for each, value in shocks.scheduled
            ),
            covariance=shocks.covariance(noisy, self._sizes, specification.plan.holds_covariances),
            measured=measured,
            space=self.space,
            notices=tuple(dict.fromkeys(self._notices)),
            surprises=tuple((e.name, e.first, e.last, value) for e, value in shocks.surprises),
        )


def follow(
    specification: Specification,
    overrides: Mapping[str, float],
    find_steady_state: SteadyStateFinder,
    *,
    steady: bool,
) -> Setting:
    """With `steady`, the last levels are replaced by the steady state even if no step asks."""
    follower = Follower(specification, overrides, find_steady_state)
    for step in (*specification.under(overrides).steps, *[Steady()] * steady):
        follower.take(step)
    return follower.setting()


def _finite(entry: Assign, space: Workspace, local: Mapping[str, float]) -> float:
    assert entry.expression is not None  # blocks hold no MATLAB code
    value = space.value(entry.expression, entry.place, local)
    if not math.isfinite(value):
        raise ModelError(f"{entry.place}: the value given for '{entry.name}' is {value}.")
    return value
