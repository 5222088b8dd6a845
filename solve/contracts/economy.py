"""`ContractEconomy`: named parameters, checked, and the spline-history method to solve them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...numerics.arrays import Array
from ..economy import Description, Solvable, refuse_options
from ..errors import ModelError, spelling_hint
from ..foresight.path import ForesightPath, padded_shocks
from ..linear import PERIODS, LinearSolution
from ..model.aggregates import Aggregates
from ..solved import Evaluator, Solved
from .foresight import find_path
from .markets import COBB_DOUGLAS, Markets
from .problem import Contract, Rules, Technology
from .settings import Settings, require_one_of
from .solution import ContractSolution
from .steady import Types, find_steady_state, has_usual_newborns, with_known_wage
from .system import CUTOFF, ReducedSystem


@dataclass(frozen=True, kw_only=True)
class ContractEconomy(Solvable):
    """A subclass adds its parameters as fields, and builds its `Contract` from them.

    The defaults are the annual calibration of Veracierto (2025). `theta` is the planner's discount
    factor, and `e` the standard deviation of the shock in z = rho z(-1) + e.

    `markets` are the aggregate equations. `shock_parameters` are those that neither a contract nor
    the steady state depends on, so that new values of them, and of the shocks' sizes, cost little.
    """

    name: ClassVar[str] = "contract"
    markets: ClassVar[Markets] = COBB_DOUGLAS
    shock_parameters: ClassVar[tuple[str, ...]] = ("rho",)
    capital_share: float = 0.36
    delta: float = 0.1
    beta: float = 0.96
    theta: float = 0.96
    survival: float = 0.975
    rho: float = 0.95
    e: float = 0.014
    information: str = "private"
    settings: Settings = field(default_factory=Settings)

    def __post_init__(self) -> None:
        require_one_of("information", self.information, ("private", "full"))
        for name, value in self.parameters.items():
            if not (isinstance(value, Real) and math.isfinite(value)):
                raise ModelError(f"{name} must be a finite number, not {value}.")
        self.require_between(0.0, 1.0, "capital_share", "beta", "theta", "survival")
        self.require_between(-1.0, 1.0, "rho")
        if not 0.0 < self.delta <= 1.0:
            raise ModelError(f"delta must be above 0 and at most 1, not {self.delta:g}.")
        for name in self.markets.shocks:
            if (size := self.parameters.get(name, 0.0)) < 0.0:
                raise ModelError(f"{name} is a standard deviation, and cannot be {size:g}.")
        if self.beta * self.survival >= self.theta:
            raise ModelError(
                f"beta * survival is {self.beta * self.survival:g}, and must be below theta, "
                f"{self.theta:g}: otherwise the planner postpones consumption for ever."
            )

    def require_between(self, lowest: float, highest: float, *names: str) -> None:
        for name in names:
            if not lowest < (value := getattr(self, name)) < highest:
                limit = f" and below {highest:g}" if highest < math.inf else ""
                raise ModelError(f"{name} must be above {lowest:g}{limit}, not {value:g}.")

    @classmethod
    def from_defines(cls, name: str, defines: Mapping[str, str]) -> Self:
        for other in defines.keys() - {"information"}:
            raise ModelError(f"{name} can define only information, not {other}.")
        return cls(information=defines.get("information", "private").strip("\"'"))

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(self.markets.guess)

    @property
    def shocks(self) -> tuple[str, ...]:
        return tuple(self.markets.shocks)

    def contract(self) -> Contract:
        raise ModelError(f"{self.name} has no single contract. See `permanent_types`.")

    def permanent_types(self) -> Types:
        """By name, each type's number of agents and its contract. By default there is one."""
        return {"all": (1.0, self.contract())}

    @property
    def technology(self) -> Technology:
        return Technology(self.capital_share, self.delta, self.theta)

    @property
    def parameters(self) -> dict[str, float]:
        names = [f.name for f in fields(self) if f.name not in ("information", "settings")]
        return {name: getattr(self, name) for name in names}

    def with_values(self, values: Mapping[str, float] | None = None, /, **more: float) -> Self:
        """`shock_sd` is another name for `e`."""
        known, given = self.parameters, {**(values or {}), **more}
        changes: dict[str, Any] = {"e" if k == "shock_sd" else k: v for k, v in given.items()}
        for name in changes.keys() - known.keys():
            hint = spelling_hint(name, known)
            raise ModelError(f"'{name}' is not a parameter of {self.name}.{hint}")
        other = replace(self, **changes)
        vars(other)["_start"] = self._start or self._solved_rules()
        changed = {name for name, value in changes.items() if value != known[name]}
        if changed <= {*self.shock_parameters, *self.shocks}:
            vars(other)["_memory"] = self._memory
        return other

    def with_settings(self, **changes: Any) -> Self:
        return replace(self, settings=replace(self.settings, **changes))

    def with_options(self, options: Mapping[str, Any], seed: int = 0) -> Self:
        refuse_options(options.keys() - {each.name for each in fields(Settings)}, self.name)
        implied = {"engine": "panel"} if options.keys() & {"agents", "device"} else {}
        if "agents" in options and options.get("engine") == "adjoint":
            raise ModelError("--agents does not apply to the adjoint engine.")
        return self.with_settings(**{**implied, **options}, seed=seed or self.settings.seed)

    @cached_property
    def _memory(self) -> dict[str, ReducedSystem]:
        """Shared by economies that differ only in the shock, whichever is solved first."""
        return {}

    @cached_property
    def _start(self) -> Mapping[str, Rules]:
        """The rules of the first solved economy that `with_values` made this one from. Those of
        the latest would be nearer, but a result would then depend on what came before it."""
        return {}

    def _solved_rules(self) -> Mapping[str, Rules]:
        system = self._memory.get("system")
        blocks = {name: each.block for name, each in system.types.items()} if system else {}
        return {k: b.population.steady.by_name for k, b in blocks.items() if b.contract.slow_guess}

    @cached_property
    def _aggregates(self) -> Aggregates:
        return self.markets.at(self.parameters)

    def _reduce(self) -> ReducedSystem:
        types = self.permanent_types()
        if not types or not all(0.0 < share < math.inf for share, _ in types.values()):
            raise ModelError("Each permanent type needs a positive number of agents.")
        if self._start:
            with suppress(ModelError):  # it may have led to another root
                return self._reduced_from(types, self._start)
        return self._reduced_from(types, {})

    def _reduced_from(self, types: Types, start: Mapping[str, Rules]) -> ReducedSystem:
        (name, (share, contract)), *others = types.items()
        is_usual = has_usual_newborns(contract) and not contract.prices_seen and share == 1.0
        if self.markets is COBB_DOUGLAS and is_usual and not others:
            steady = with_known_wage(name, contract, self.technology, start.get(name))
        else:
            steady = find_steady_state(self._aggregates, types, start)
        return ReducedSystem(self._aggregates, types, steady, self.settings)

    def _system(self) -> ReducedSystem:
        if not self._memory:
            self._memory["system"] = self._reduce()
        system = self._memory["system"]
        if self.markets is COBB_DOUGLAS or self._aggregates.hold(system.levels):
            return system
        vars(self)["_memory"] = {"system": self._reduce()}  # a shock's parameter has moved it
        return self._memory["system"]

    def __getstate__(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self)} | {"_start": self._start}

    @contextmanager
    def _with_faults_explained(self) -> Iterator[None]:
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                yield
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            raise ModelError(f"{self.name} cannot be solved at these values: {error}.") from error

    def solve_contracts(self) -> ContractSolution:
        """The aggregates, the individual rules and the cross-section."""
        with self._with_faults_explained():
            system = self._system()
            solved = system.solve(self._aggregates)
            return ContractSolution(system.solution(solved), system, solved)

    def solve(self) -> LinearSolution:
        return self.solve_contracts().linear

    def evaluator(self, free: Sequence[str], observed: Sequence[str]) -> Evaluator | None:
        from ..compiled.aggregated import AggregatedSolver, Linearisation  # it brings in Numba

        def linearise(values: Mapping[str, float]) -> Linearisation:
            with self._with_faults_explained():
                if not self._start:
                    self._system()  # other values start from its rules
                other = self.with_values(values)
                system, aggregates = other._system(), other._aggregates
                linear, weights = system.deterministic(aggregates)
            states = system.state_names(aggregates, linear)
            promises = system.promises(linear) if self.settings.contingent else None
            return Linearisation(
                aggregates, system.levels, linear, states, CUTOFF, weights, system.units, promises
            )

        if type(self).solve is not ContractEconomy.solve or "shock_sd" in free:
            return None
        own = self._aggregates
        values = own.parameters | {name: self.parameters[name] for name in self.shocks}
        quick = [name for name in free if name in (*self.shock_parameters, *self.shocks)]
        solver = AggregatedSolver(own.model.with_values(values), free, observed, quick, linearise)

        def checked(x: Array) -> Solved | None:
            self.with_values(dict(zip(free, x.tolist(), strict=True)))  # which refuses bad values
            return solver(x)

        return checked

    def describe(self, periods: int) -> Description:
        found = self.solve_contracts().describe(periods)
        method = f"spline histories, with {self.information} information"
        return replace(found, method=method, notices=[*self.notices, *found.notices])

    def perfect_foresight(
        self, shocks: ArrayLike | None = None, periods: int = PERIODS
    ) -> ForesightPath:
        return self._path(
            self.impulse() if shocks is None else shocks, periods, {}, all_young=False
        )

    def transition(
        self,
        shocks: ArrayLike | None = None,
        periods: int = PERIODS,
        initial: Mapping[str, float] | None = None,
    ) -> ForesightPath:
        """The planner's path from Veracierto's date 0, here period 1, when all agents are young.

        `initial` gives aggregate states in the period before, such as K; by default they are at
        their steady state. By default no shock is foreseen.
        """
        given = np.zeros((1, len(self.shocks))) if shocks is None else shocks
        path = self._path(given, periods, initial or {}, all_young=True)
        return replace(
            path, initial=pd.Series(path.initial.to_dict() | dict(initial or {}), dtype=float)
        )

    def _path(
        self, shocks: ArrayLike, periods: int, initial: Mapping[str, float], *, all_young: bool
    ) -> ForesightPath:
        solution, given = self.solve_contracts(), padded_shocks(shocks, self.shocks, periods)
        levels, residual = find_path(
            solution.system, solution.solved, self.theta, given, initial, all_young=all_young
        )
        return ForesightPath.from_steady_state(
            solution.linear, levels, given, residual, self.notices
        )
