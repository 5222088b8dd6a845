"""What the commands ask of an economy: `Economy` is the least, and `Solvable` all of it."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Protocol, Self, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..numerics.arrays import Array
from .errors import ModelError, PathError
from .exhibit import Exhibit
from .foresight.path import ForesightPath
from .linear import ORDINALS, PERIODS, LinearSolution, Perturbation, positions
from .model.specification import Reporting
from .model.system import EquationSystem
from .solved import Evaluator as Evaluator
from .solved import with_errors
from .user_file import source_mark


@runtime_checkable
class Economy(Protocol):
    """Immutable and picklable. Anything of this shape can be estimated."""

    @property
    def name(self) -> str: ...

    @property
    def parameters(self) -> dict[str, float]:
        """Every value that `with_values` takes, with each shock's standard deviation."""

    def with_values(self, values: Mapping[str, float] | None = None, /, **more: float) -> Self:
        """The same economy at other values, or `ModelError`."""

    def solve(self) -> LinearSolution:
        """The first-order solution, or `ModelError`."""


class Instructions(NamedTuple):
    """What an economy's file asks of `solve`. `notices` name what was passed over in it."""

    method: str = "qz"
    order: int = 1
    periods: int | None = None
    hp_filter: float | None = None
    horizon: int = 0
    variables: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    reporting: Reporting = Reporting()


@dataclass(frozen=True, eq=False)
class Description:
    """What an economy adds to a perturbation's report. `heading` is that of its figures.

    Reduced states mean nothing one by one, so only an economy of equations `shows_rules`.
    """

    notices: Sequence[str] = ()
    method: str = ""
    results: Mapping[str, Any] = field(default_factory=dict)
    heading: str = ""
    exhibits: Sequence[Exhibit] = ()
    series: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    shows_rules: bool = False


def refuse_options(options: Iterable[str], what: str) -> None:
    for name in options:
        raise ModelError(f"--{name.replace('_', '-')} does not apply to {what}.")


class Solvable(ABC):
    """All that `solve`, `estimate` and `accuracy` call. The defaults need only an `Economy`."""

    path_tail: ClassVar[int] = 0
    """How far a nonlinear path must run past the periods that are used, unless it sees to that."""

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def parameters(self) -> dict[str, float]: ...

    @abstractmethod
    def with_values(self, values: Mapping[str, float] | None = None, /, **more: float) -> Self: ...

    @abstractmethod
    def solve(self) -> LinearSolution: ...

    @property
    def variables(self) -> tuple[str, ...]:
        return self.solve().variables

    @property
    def shocks(self) -> tuple[str, ...]:
        return self.solve().shocks

    @property
    def notices(self) -> tuple[str, ...]:
        """What a user should know before relying on its solution."""
        return ()

    @property
    def instructions(self) -> Instructions:
        return Instructions()

    @property
    def equations(self) -> EquationSystem | None:
        """All its equations, if they are a list: for Euler errors, and for a file's estimation."""
        return None

    @property
    def solvers(self) -> Mapping[int, Callable[[], Perturbation]]:
        return {1: self.solve}

    @property
    def orders(self) -> tuple[int, ...]:
        return tuple(self.solvers)

    def with_options(self, options: Mapping[str, Any], seed: int = 0) -> Self:
        """With the command line's options for its own kind of solver, such as `knots`."""
        refuse_options(options, self.name)
        return self

    def statement(self) -> str:
        """Text that differs whenever the economy does. Stored chains are known by it."""
        return repr(self) + source_mark(self)

    def fingerprint(self) -> str:
        return hashlib.sha256(self.statement().encode(errors="replace")).hexdigest()

    def steady_state(self) -> "pd.Series[float]":
        return self.solve().steady_state

    def perturb(self, order: int = 1, method: str = "qz", *, in_full: bool = False) -> Perturbation:
        """`in_full` keeps the variables that long leads and lags add."""
        if method != "qz":
            raise ModelError(f"--method {method} does not apply to {self.name}.")
        if order not in self.orders:
            raise ModelError(f"{self.name} is solved to {ORDINALS[max(self.orders)]} order only.")
        return self.solvers[order]()

    def describe(self, periods: int) -> Description:
        return Description(self.notices)

    def perfect_foresight(
        self, shocks: ArrayLike | None = None, periods: int = PERIODS
    ) -> ForesightPath:
        """The nonlinear path when `shocks`, a row a period in their own units, become known in
        period 1. By default they are the economy's own: its file's, or else `impulse()`."""
        raise ModelError(f"{self.name} brings only a first-order solution, and no nonlinear path.")

    def transition(
        self,
        shocks: ArrayLike | None = None,
        periods: int = PERIODS,
        initial: Mapping[str, float] | None = None,
    ) -> ForesightPath:
        """The path from date 0, where that differs from later dates, as it does for contracts."""
        raise ModelError(f"{self.name} has no date 0 of its own. Use --method perfect-foresight.")

    def impulse(self, size: float = 1.0, shock: str | None = None) -> Array:
        """One period with `size` standard deviations of a shock: by default `e`, or the first."""
        shock = shock or ("e" if "e" in self.shocks else next(iter(self.shocks), "e"))
        column = positions([shock], self.shocks, "shock")
        return size * (self.value_of(shock) or 0.0) * np.eye(len(self.shocks))[column]

    def nonlinear_responses(self, horizon: int, linear: LinearSolution) -> Callable[[Array], Array]:
        """From the shocks of period 1 to deviations from the steady state, or a `PathError`."""

        def after(impulse: Array) -> Array:
            try:
                path = self.perfect_foresight([impulse], horizon)
            except ModelError as error:
                raise PathError(str(error)) from None
            return np.asarray(path.levels - linear.ybar)

        return after

    def value_of(self, name: str) -> float | None:
        """Of a parameter, or of the standard deviation of a shock or a measurement error."""
        return self.parameters.get(name)

    def observing(self, observed: Sequence[str]) -> "Solvable":
        """The same economy, in which an observable's name sets the size of its error."""
        positions(observed, self.variables, "variable")
        return Adapter(self, tuple(observed))

    def with_grids_held(self) -> Self:
        """The same economy, whose `with_values` keeps this one's discretisation, so that a
        likelihood is smooth."""
        return self

    def error_covariance(self) -> Array:
        """Of the observables' measurement errors."""
        return np.zeros((0, 0))

    def evaluator(self, free: Sequence[str], observed: Sequence[str]) -> Evaluator | None:
        """A quick way from values of `free` to the solution, if there is one. Where it gives
        None, `solve` takes over."""
        return None


@dataclass(frozen=True, eq=False)
class Adapter(Solvable):
    """Any `Economy`, and the standard deviations of its observables' errors."""

    economy: Economy
    observed: tuple[str, ...] = ()
    errors: Mapping[str, float] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.economy.name

    @property
    def parameters(self) -> dict[str, float]:
        return self.economy.parameters

    def with_values(self, values: Mapping[str, float] | None = None, /, **more: float) -> Self:
        given = {**(values or {}), **more}
        errors = {name: given.pop(name) for name in list(given) if name in self.observed}
        economy = self.economy.with_values(given)
        return replace(self, economy=economy, errors={**self.errors, **errors})

    def solve(self) -> LinearSolution:
        return self.economy.solve()

    def observing(self, observed: Sequence[str]) -> Self:
        positions(observed, self.variables, "variable")
        return replace(self, observed=tuple(observed))

    def value_of(self, name: str) -> float | None:
        if name in self.errors or not isinstance(self.economy, Solvable):
            return self.parameters.get(name, self.errors.get(name))
        return None if name in self.observed else self.economy.value_of(name)

    def with_grids_held(self) -> Self:
        inner = self.economy
        return (
            replace(self, economy=inner.with_grids_held()) if isinstance(inner, Solvable) else self
        )

    def error_covariance(self) -> Array:
        return np.diag(np.square([self.errors.get(name, 0.0) for name in self.observed]))

    def evaluator(self, free: Sequence[str], observed: Sequence[str]) -> Evaluator | None:
        if not isinstance(self.economy, Solvable):
            return None
        quick = self.economy.evaluator([name for name in free if name not in observed], observed)
        return quick and with_errors(quick, free, observed, self.errors)

    def statement(self) -> str:
        if " object at 0x" in (text := repr((self.economy, self.errors))):
            text = repr((self.name, self.parameters, self.errors))
        return text + source_mark(self.economy)


def as_solvable(economy: Economy) -> Solvable:
    return economy if isinstance(economy, Solvable) else Adapter(economy)
