"""Follow a model's steps in order, with any values overridden, to the values that it is solved at.

The steps are followed again for each set of overrides, so a derived parameter is never stale.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array
from ..errors import ModelError, listing, spelling_hint
from .expression import Expression, Name, evaluate
from .specification import Assign, History, Moment, Shocks, Specification, Values, correlated

_MATLAB_CONSTANTS = {"pi": math.pi, "eps": 2.0**-52, "inf": math.inf, "Inf": math.inf}


class Workspace:
    """Named numbers and, for each name that has none, the reason."""

    def __init__(self, specification: Specification) -> None:
        self.numbers: dict[str, float] = {}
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

    def assign(self, step: Assign) -> None:
        """An assignment that fails is an error only if its value is needed."""
        reason = f"'{step.name}' is set by MATLAB code ({step.place}), which is never run."
        if step.expression is not None:
            try:
                self.numbers[step.name] = self.value(step.expression, step.place, {})
                return
            except ModelError as error:
                reason = f"'{step.name}' cannot be computed. {str(error)[-400:]}"
        self.numbers.pop(step.name, None)
        self._reasons[step.name] = reason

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


# Takes the workspace, in which it may set parameters, and the guess. Gives levels and notices.
SteadyStateFinder = Callable[[Workspace, dict[str, float]], tuple[dict[str, float], list[str]]]


def follow(
    specification: Specification,
    overrides: Mapping[str, float],
    find_steady_state: SteadyStateFinder,
    *,
    steady: bool,
) -> Setting:
    """With `steady`, the last levels are replaced by the steady state even if no step asks."""
    dated = (*specification.variables, *specification.shocks)
    fixed = {
        name: value
        for name, value in overrides.items()
        if name not in dated and not correlated(name)
    }
    space, shocks = Workspace(specification), _ShockSizes()
    space.numbers.update(fixed)
    levels = dict.fromkeys(dated, 0.0)
    initial: dict[str, float] | None = None
    history: dict[tuple[str, int], float] = {}
    notices: list[str] = []
    is_steady = False
    for step in specification.steps:
        if isinstance(step, Assign):
            if step.name not in fixed:
                space.assign(step)
                is_steady = False
        elif isinstance(step, Values):
            initial = (initial or levels) if step.terminal else None
            levels, is_steady = dict(levels), False
            for entry in step.entries:
                levels[entry.name] = _finite(entry, space, levels)
        elif isinstance(step, History):
            history |= {(entry.name, t): _finite(entry, space, {}) for t, entry in step.entries}
        elif isinstance(step, Shocks):
            shocks.read(step, space)
        elif not is_steady:
            (levels, said), is_steady = find_steady_state(space, levels), True
            notices += said
    if steady and not is_steady:
        levels, said = find_steady_state(space, levels)
        notices += said
    sizes = {name: value for name, value in overrides.items() if name not in fixed}
    measured = tuple(n for n in specification.variables if n in shocks.variances or n in sizes)
    return Setting(
        parameters={n: space.numbers[n] for n in specification.parameters if n in space.numbers},
        levels=levels,
        initial=initial or levels,
        history=history,
        scheduled=tuple(shocks.scheduled),
        covariance=shocks.covariance((*specification.shocks, *measured), sizes),
        measured=measured,
        space=space,
        notices=tuple(dict.fromkeys(notices)),
    )


def _finite(entry: Assign, space: Workspace, local: Mapping[str, float]) -> float:
    assert entry.expression is not None  # blocks hold no MATLAB code
    value = space.value(entry.expression, entry.place, local)
    if not math.isfinite(value):
        raise ModelError(f"{entry.place}: the value given for '{entry.name}' is {value}.")
    return value


class _ShockSizes:
    def __init__(self) -> None:
        self.variances: dict[str, float] = {}
        self.scheduled: list[tuple[str, int, int, float]] = []
        self._pairs: dict[frozenset[str], tuple[bool, float]] = {}  # is it a correlation; value

    def read(self, block: Shocks, space: Workspace) -> None:
        if block.overwrite:
            self.variances, self.scheduled, self._pairs = {}, [], {}
        for entry in block.entries:
            name = entry.names[0] if isinstance(entry, Moment) else entry.name
            value = _finite(Assign(name, entry.expression, entry.place), space, {})
            if not isinstance(entry, Moment):
                self.scheduled.append((name, entry.first, entry.last, value))
            elif len(set(entry.names)) == 2:
                self._pairs[frozenset(entry.names)] = (entry.kind == "corr", value)
            elif entry.kind == "stderr":
                self.variances[name] = value * value
            elif entry.kind == "var" and value >= 0.0:
                self.variances[name] = value
            else:
                raise ModelError(f"{entry.place}: {value:g} cannot be the variance of '{name}'.")

    def covariance(self, names: tuple[str, ...], overrides: Mapping[str, float]) -> Array:
        """An overridden standard deviation leaves the correlations as they were."""
        written = {name: math.sqrt(self.variances.get(name, 0.0)) for name in names}
        sizes = np.array([overrides.get(name, written[name]) for name in names])
        correlation = np.eye(len(names))
        pairs = self._pairs | {
            frozenset(correlated(n)): (True, v) for n, v in overrides.items() if correlated(n)
        }
        for pair, (is_correlation, value) in pairs.items():
            if value and pair.issubset(names):
                scale = 1.0 if is_correlation else math.prod(written[name] for name in pair)
                i, j = map(names.index, pair)
                correlation[i, j] = correlation[j, i] = value / scale if scale else 2.0
        if pairs and np.linalg.eigvalsh(correlation)[0] < -1e-12:
            involved = sorted(set().union(*pairs))
            raise ModelError(
                f"The covariances of {listing(involved)} are too large for their variances: "
                "the matrix is not positive semidefinite. Check the shocks block."
            )
        with np.errstate(over="ignore", invalid="ignore"):
            covariance: Array = correlation * np.outer(sizes, sizes)
        if not np.isfinite(covariance).all():
            raise ModelError("A shock's variance is too large to hold in a float.")
        return covariance
