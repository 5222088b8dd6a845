"""`Model`: a DSGE model of equations, from a .mod file or from Python."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..names import released_members
from ..numerics.arrays import Array
from .economy import Description, Evaluator, Instructions, Solvable
from .errors import ModelError
from .foresight.extended import NonlinearPlanner
from .foresight.newton import BRISK
from .foresight.path import ForesightPath, Responses, default_horizon, solve_perfect_foresight
from .linear import LinearSolution, Perturbation, checked_shocks
from .model.expression import Number
from .model.specification import (
    Assign,
    Moment,
    Reporting,
    Shocks,
    Specification,
    Step,
    correlated,
    refuse_discretion,
)
from .model.system import EquationSystem, Structure
from .modfile.builder import build_specification
from .modfile.reader import read_specification
from .modfile.source import read_text
from .modfile.writer import format_specification
from .moments import UNIT_ROOT
from .perturbation.caveats import caveats
from .perturbation.first_order import expand_once, solve_first_order
from .perturbation.second_order import expand_twice
from .perturbation.third_order import expand_thrice

# By order, in the canonical form's variables.
EXPANSIONS: dict[int, Callable[[EquationSystem], Perturbation]] = {
    1: expand_once,
    2: expand_twice,
    3: expand_thrice,
}


@released_members
class Model(EquationSystem, Solvable):
    """E_t F(y_t+1, y_t, y_t-1, e_t) = 0, with leads and lags of any length. Immutable.

    Parameters
    ----------
    variables : the endogenous variables' names.
    equations : one for each variable, in Dynare's notation; as a mapping, by name.
    shocks : each shock's standard deviation.
    parameters : values, or expressions in the parameters before them.
    steady_state : values or expressions, in order, for as many variables as are known. Other
        names hold intermediate results, and a parameter's name sets that parameter.
    guess : starting values for the variables that `steady_state` leaves out.

    Examples
    --------
    >>> model = Model(["y"], ["y = rho*y(-1) + e"], shocks={"e": 0.01}, parameters={"rho": 0.9})
    """

    path_tail = 120

    def __init__(
        self,
        variables: Sequence[str],
        equations: Sequence[str] | Mapping[str, str],
        *,
        shocks: Mapping[str, float | str] | None = None,
        parameters: Mapping[str, float | str] | None = None,
        steady_state: Mapping[str, float | str] | None = None,
        guess: Mapping[str, float | str] | None = None,
    ) -> None:
        specification = build_specification(
            variables, equations, shocks or {}, parameters or {}, steady_state or {}, guess or {}
        )
        self.structure = Structure(specification)
        self._overrides = {}

    @classmethod
    def from_text(
        cls,
        text: str,
        *,
        name: str = "model",
        defines: Mapping[str, str] | None = None,
        for_estimation: bool = False,
        as_dynare: bool = False,
    ) -> Self:
        """Read .mod text. `defines` maps macro variables to macro expressions.

        With `for_estimation`, read as far as the estimation command, and not the first solve.
        With `as_dynare`, give Dynare's numbers wherever we differ on purpose.
        """
        reading = {"for_estimation": for_estimation, "as_dynare": as_dynare}
        return cls.of(read_specification(text, name, None, defines or {}, **reading))

    @classmethod
    def from_file(
        cls,
        path: str | PathLike[str],
        *,
        defines: Mapping[str, str] | None = None,
        for_estimation: bool = False,
        as_dynare: bool = False,
    ) -> Self:
        """The same, with the scripts, functions and data beside the file."""
        path, reading = Path(path), {"for_estimation": for_estimation, "as_dynare": as_dynare}
        return cls.of(
            read_specification(read_text(path), path.name, path.parent, defines or {}, **reading)
        )

    @classmethod
    def of(cls, specification: Specification) -> Self:
        return cls._of(Structure(specification), {})

    def to_mod(self) -> str:
        """.mod text for this model, with macros and model-local variables written out. What MATLAB
        code computes is written as numbers."""
        specification = self.specification.under(self._overrides)
        if specification.has_code:
            values = self.at_steady_state.parameters | self.steady_state().to_dict()
            numbers = tuple(Assign(str(name), Number(value)) for name, value in values.items())
            specification = replace(specification, closed_form=numbers)
        return self._text(specification)

    def _text(self, specification: Specification) -> str:
        overrides = self._overrides
        sizes = {*specification.shocks, *specification.variables, *filter(correlated, overrides)}
        steps: list[Step] = [Assign(n, Number(v)) for n, v in overrides.items() if n not in sizes]
        steps += [
            step
            for step in specification.steps
            if not (isinstance(step, Assign) and step.name in overrides)
        ]
        if sizes.intersection(overrides):
            names, covariance = (
                (*self.shocks, *self.at_steady_state.measured),
                self.at_steady_state.covariance,
            )
            moments = [
                Moment("var", tuple(dict.fromkeys((names[i], names[j]))), Number(value))
                for i, j in zip(*np.triu_indices(len(names)), strict=True)
                if (value := float(covariance[i, j])) or i == j
            ]
            steps.append(Shocks(tuple(moments)))
        return format_specification(replace(specification, steps=tuple(steps)))

    def statement(self) -> str:
        own = self.specification.under(self._overrides)
        command = replace(own.command, reporting=Reporting())
        return self._text(replace(own, command=command, checked=True, flat_ends=()))

    @property
    def equations(self) -> Self:
        return self

    @property
    def instructions(self) -> Instructions:
        command, horizon = self.specification.command, default_horizon(self)
        method, periods = "qz", command.periods
        if command.kind == "perfect_foresight":
            method, periods = "perfect-foresight", None
        elif command.kind != "stoch_simul":
            method = "piecewise-linear" if command.kind == "occbin" else "extended-path"
            periods = None
        return Instructions(
            method,
            command.order,
            periods,
            command.hp_filter,
            horizon,
            command.reported,
            self.notices,
            command.reporting,
        )

    @property
    def solvers(self) -> Mapping[int, Callable[[], Perturbation]]:
        return {order: partial(solver, self) for order, solver in EXPANSIONS.items()}

    def solve(self) -> LinearSolution:
        return solve_first_order(self)

    def perturb(self, order: int = 1, method: str = "qz", *, in_full: bool = False) -> Perturbation:
        if method == "qz":
            found = super().perturb(order)
            return found if in_full else found.select(self.variables)
        if order > 1:
            raise ModelError(f"--method {method} is of first order only.")
        return solve_first_order(self, method)

    def describe(self, periods: int) -> Description:
        notices = [*self.at_steady_state.notices, *caveats(self)]
        if any(equation.bound for equation in self.specification.equations):
            notices.append(
                "A perturbation cannot impose the mcp bounds. `saddlepath accuracy` shows what "
                "that costs."
            )
        if self.specification.regimes:
            notices.append(
                "A perturbation cannot impose the occbin_constraints: this is the regime in which "
                "all are relaxed. Use --method piecewise-linear."
            )
        if self.at_steady_state.scheduled and not self.specification.planner:  # welfare reads them
            notices.append("Shocks given with periods and values apply only to perfect foresight.")
        return Description(notices, shows_rules=True)

    def perfect_foresight(
        self, shocks: ArrayLike | None = None, periods: int | None = None
    ) -> ForesightPath:
        """Here `periods` is also the horizon. See `solve_perfect_foresight`."""
        if shocks is None:
            return solve_perfect_foresight(self, periods)
        rest, given = self.before_solving.levels, checked_shocks(shocks, self.shocks)
        paths = {name: rest[name] + path for name, path in zip(self.shocks, given.T, strict=True)}
        return solve_perfect_foresight(self, periods, shocks=paths)

    def nonlinear_responses(self, horizon: int, linear: LinearSolution) -> Callable[[Array], Array]:
        refuse_discretion(self.specification, "The comparison with nonlinear paths")
        if self.specification.regimes:
            return partial(NonlinearPlanner(self, True, BRISK).response, horizon)
        has_unit_root = np.abs(np.linalg.eigvals(linear.A)).max(initial=0.0) > UNIT_ROOT
        return Responses(self, horizon, linear if has_unit_root else None).after

    def observing(self, observed: Sequence[str]) -> Self:
        if self.specification.regimes:
            raise ModelError(
                f"{self.name} cannot be estimated under its occbin_constraints: the likelihood is "
                "that of a first-order solution. To estimate the regime in which all are relaxed, "
                "remove that block and the equations tagged bind."
            )
        return super().observing(observed)

    def error_covariance(self) -> Array:
        setting, count = self.at_steady_state, len(self.shocks)
        observed = self.specification.observed
        pick = np.array([[a == b for b in setting.measured] for a in observed], dtype=float)
        return np.asarray(pick @ setting.covariance[count:, count:] @ pick.T)

    def evaluator(self, free: Sequence[str], observed: Sequence[str]) -> Evaluator | None:
        from .compiled.solver import CompiledSolver  # it brings in Numba
        from .compiled.values import NotCompilable

        if self.specification.policy != "rule":  # a planner's steady state has its own search
            return None
        is_same = tuple(observed) == self.specification.observed
        try:
            return CompiledSolver(self if is_same else self.observing(observed), free)
        except NotCompilable:
            return None

    def __repr__(self) -> str:
        return f"<Model {self.name}: {len(self.variables)} variables, {len(self.shocks)} shocks>"
