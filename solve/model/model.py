"""`Model`: equations and values, from a .mod file or from Python."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ..errors import ModelError, SteadyStateError, listing, spelling_hint
from ..steady.settle import settle
from .builder import build_specification
from .canonical import CanonicalForm
from .expression import Number
from .printer import format_specification
from .reader import read_specification
from .script import Setting, Workspace, follow
from .source import read_text
from .specification import Assign, Moment, Shocks, Specification, Step, correlated
from .symbolic import Derivatives

_HOMOTOPY_STAGES = 200


class Structure:
    """What does not depend on values. Models that differ only in values share one."""

    def __init__(self, specification: Specification) -> None:
        self.specification = specification

    @cached_property
    def derivatives(self) -> Derivatives:
        residuals = [equation.residual for equation in self.specification.equations]
        return Derivatives(residuals, self.specification.parameters)

    @cached_property
    def canonical(self) -> CanonicalForm:
        return CanonicalForm(self.specification, self.derivatives)

    def __reduce__(self) -> tuple[Any, ...]:
        return Structure, (self.specification,)  # SymEngine's evaluators do not pickle


class Model:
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
        self._overrides: dict[str, float] = {}

    @classmethod
    def _of(cls, structure: Structure, overrides: dict[str, float]) -> Self:
        model = cls.__new__(cls)
        model.structure, model._overrides = structure, overrides
        return model

    @classmethod
    def from_text(
        cls,
        text: str,
        *,
        name: str = "model",
        defines: Mapping[str, str] | None = None,
        for_estimation: bool = False,
    ) -> Self:
        """Read .mod text. `defines` maps macro variables to macro expressions.

        With `for_estimation`, read as far as the estimation command, and not the first solve.
        """
        return cls._of(
            Structure(
                read_specification(text, name, None, defines or {}, for_estimation=for_estimation)
            ),
            {},
        )

    @classmethod
    def from_file(
        cls,
        path: str | PathLike[str],
        *,
        defines: Mapping[str, str] | None = None,
        for_estimation: bool = False,
    ) -> Self:
        path = Path(path)
        specification = read_specification(
            read_text(path), path.name, path.parent, defines or {}, for_estimation=for_estimation
        )
        external = path.parent / f"{path.stem}_steadystate.m"
        if external.exists() and not specification.closed_form:
            raise ModelError(
                f"{external.name} is not supported: MATLAB code is never run, and it may set "
                "parameters. Move its formulas to a steady_state_model block."
            )
        return cls._of(Structure(specification), {})

    def with_values(self, values: Mapping[str, float] | None = None, /, **more: float) -> Self:
        """The same model with other parameters, or other standard deviations of shocks.

        Parameters that are derived from these are computed again.
        """
        changes = {**(values or {}), **more}
        specification = self.specification
        sizes = (*specification.shocks, *specification.variables)
        assigned = [step.name for step in specification.steps if isinstance(step, Assign)]
        known = {*specification.parameters, *specification.shocks, *specification.observed}
        known |= set(assigned).difference(specification.variables)
        known |= {
            name for name in changes if correlated(name) and known.issuperset(correlated(name))
        }
        computed = {step.name: step.place for step in specification.closed_form}
        for name, value in changes.items():
            if name not in known:
                hint = spelling_hint(name, known) or f" There are: {listing(sorted(known))}."
                raise ModelError(f"'{name}' is not a parameter or shock of {self.name}.{hint}")
            if name in computed and name in specification.parameters:
                raise ModelError(
                    f"'{name}' cannot be set: steady_state_model computes it ({computed[name]}). "
                    "Set the parameters that it is computed from."
                )
            if not math.isfinite(value) or (name in sizes and value < 0.0):
                raise ModelError(f"{value} cannot be the value for '{name}'.")
        return self._of(self.structure, self._overrides | {n: float(v) for n, v in changes.items()})

    def observing(self, observed: Sequence[str]) -> Self:
        """The same model with these as its varobs, whose measurement errors can then be set."""
        for name in set(observed).difference(self.variables):
            raise ModelError(
                f"'{name}' is not a variable of {self.name}.{spelling_hint(name, self.variables)}"
            )
        return self._of(
            Structure(replace(self.specification, observed=tuple(observed))), self._overrides
        )

    @property
    def overrides(self) -> dict[str, float]:
        return dict(self._overrides)

    @property
    def specification(self) -> Specification:
        return self.structure.specification

    @property
    def name(self) -> str:
        return self.specification.origin

    @property
    def notices(self) -> tuple[str, ...]:
        """What in the file was passed over."""
        return self.specification.notices

    @property
    def variables(self) -> tuple[str, ...]:
        return self.specification.variables

    @property
    def shocks(self) -> tuple[str, ...]:
        return self.specification.shocks

    @property
    def parameters(self) -> dict[str, float]:
        """Every parameter that has a value, with those that the steady state sets."""
        return dict(
            (self.at_rest if self.specification.closed_form else self.before_solving).parameters
        )

    @property
    def shock_covariance(self) -> pd.DataFrame:
        count, names = len(self.shocks), list(self.shocks)
        setting = self.at_rest if self.specification.closed_form else self.before_solving
        return pd.DataFrame(setting.covariance[:count, :count].copy(), names, names)

    def steady_state(self) -> "pd.Series[float]":
        """The deterministic steady state, checked against every equation."""
        levels = self.at_rest.levels
        return pd.Series({name: levels[name] for name in self.variables}, name="steady state")

    @cached_property
    def at_rest(self) -> Setting:
        """The file's values at its solve command, with the variables at their steady state."""
        return self._follow(steady=True)

    @cached_property
    def as_written(self) -> Setting:
        """The same, but with initval and endval left as they are unless the file says `steady`."""
        setting = self._follow(steady=bool(self.specification.closed_form))
        setting.space.required(self.structure.derivatives.parameters)
        return setting

    @cached_property
    def before_solving(self) -> Setting:
        """The file's values with no steady state sought."""
        return follow(self.specification, self._overrides, lambda _, y: (y, []), steady=False)

    def _follow(self, *, steady: bool) -> Setting:
        search = partial(settle, self.specification, self.structure.derivatives)
        try:
            return follow(self.specification, self._overrides, search, steady=steady)
        except SteadyStateError:
            solved = {step.name for step in self.specification.closed_form}
            continued = None
            if self._overrides and not solved.issuperset(self.variables):
                continued = self._continue_from_written_values()
            if continued is None:
                raise
            return continued

    def _continue_from_written_values(self) -> Setting | None:
        """Homotopy in the parameters, from the file's own to the overridden ones."""
        try:
            setting = self._of(self.structure, {}).at_rest
        except ModelError:
            return None
        origin = {
            name: setting.space.numbers.get(name, end) for name, end in self._overrides.items()
        }

        def from_last(space: Workspace, y: dict[str, float]) -> tuple[dict[str, float], list[str]]:
            guess = y | {name: setting.levels[name] for name in self.variables}
            derivatives = self.structure.derivatives
            return settle(self.specification, derivatives, space, guess, patient=False)

        left, stride = 1.0, 0.25
        for _ in range(_HOMOTOPY_STAGES):
            weight = max(left - stride, 0.0)
            values = {n: end + weight * (origin[n] - end) for n, end in self._overrides.items()}
            try:
                setting = follow(self.specification, values, from_last, steady=True)
                left, stride = weight, 1.5 * stride
            except SteadyStateError:
                stride /= 3.0
            if left == 0.0:
                return setting
            if stride < 1e-5:
                break
        return None

    def to_mod(self) -> str:
        """.mod text for this model, with macros and model-local variables written out."""
        specification, overrides = self.specification, self._overrides
        sizes = {*specification.shocks, *specification.variables, *filter(correlated, overrides)}
        steps: list[Step] = [Assign(n, Number(v)) for n, v in overrides.items() if n not in sizes]
        steps += [
            step
            for step in specification.steps
            if not (isinstance(step, Assign) and step.name in overrides)
        ]
        if sizes.intersection(overrides):
            names, covariance = (*self.shocks, *self.at_rest.measured), self.at_rest.covariance
            moments = [
                Moment("var", tuple(dict.fromkeys((names[i], names[j]))), Number(value))
                for i, j in zip(*np.triu_indices(len(names)), strict=True)
                if (value := float(covariance[i, j])) or i == j
            ]
            steps.append(Shocks(tuple(moments)))
        return format_specification(replace(specification, steps=tuple(steps)))

    def __repr__(self) -> str:
        return f"<Model {self.name}: {len(self.variables)} variables, {len(self.shocks)} shocks>"
