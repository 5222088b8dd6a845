"""A model's equations in every regime of its occasionally binding constraints, as one list."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Array, Indices
from ..errors import ModelError
from ..linear import LinearSolution
from ..model.canonical import CanonicalForm
from ..model.specification import Regimes
from ..model.symbolic import Derivatives
from ..model.system import EquationSystem
from ..perturbation.first_order import expand
from ..perturbation.qz import LinearSystem, solve_system
from ..perturbation.refinement import refined

Binding = NDArray[np.bool_]  # a row for each period, and a column for each constraint


class RegimeEquations:
    """`derivatives` has a row for each of the model's equations, then for each version that holds
    while something binds, then for each variable that long leads and lags add, if `canonical`.

    `places` says where each row goes in the square system of a regime.
    """

    def __init__(self, model: EquationSystem, *, canonical: bool = True) -> None:
        own, self.model = model.specification, model
        self._regimes = own.regimes or Regimes((), ())
        self.names = tuple(each.name for each in self._regimes.constraints)
        others = [each for each in self._regimes.alternatives if each.bind]
        size, count = len(own.variables), len(others)
        self._form, plain = model.structure.canonical, model.structure.derivatives
        if others:  # the canonical form wants a variable for each equation
            equations = (*own.equations, *(each.equation for each in others))
            plain = Derivatives([each.residual for each in equations], own.parameters)
            variables = (*own.variables, *(f"[version {j}]" for j in range(count)))
            self._form = CanonicalForm(
                replace(own, variables=variables, equations=equations), plain
            )
        self.derivatives = self._form.derivatives if canonical else plain
        self.variables = (*own.variables, *(self._form.definitions if canonical else ()))
        self.places: Indices = np.arange(len(self.variables) + count)
        self.places[size:] = [*(each.row for each in others), *range(size, len(self.variables))]
        self._relaxed = np.delete(np.arange(len(self.places)), range(size, size + count))
        self._others = [each.equation for each in others]
        self._rows: dict[bytes, Indices] = {}

    def rows(self, regime: Binding) -> Indices:
        """Those that hold while the constraints that `regime` marks bind."""
        if (key := regime.tobytes()) not in self._rows:
            own, rows = self.model.specification.equations, self._relaxed.copy()
            for place, equation in enumerate(self._regimes.equations(own, self.named(regime))):
                if equation != own[place]:
                    rows[place] = len(own) + self._others.index(equation)
            self._rows[key] = rows
        return self._rows[key]

    def rows_by_period(self, binding: Binding) -> Indices:
        rows = np.tile(self._relaxed, (len(binding), 1))
        for t in np.flatnonzero(binding.any(axis=1)):
            rows[t] = self.rows(binding[t])
        return rows

    def named(self, regime: Binding) -> list[str]:
        return [name for name, binds in zip(self.names, regime, strict=True) if binds]

    def describe(self, row: int) -> str:
        return self._form.describe(row)

    def levels(self) -> dict[str, float]:
        """The parameters and the steady state."""
        setting = self.model.at_steady_state
        setting.space.required(self.derivatives.parameters)
        return self._form.levels(setting.parameters | setting.levels)

    def linearised(self) -> tuple[LinearSystem, Array]:
        """Every row's slopes at the steady state, and its residual there."""
        point, kept = self.derivatives.point(self.levels()), self._relaxed
        lag, now, lead, shock = self._form.jacobians(point)
        states, jumps = (
            np.searchsorted(kept, each) for each in (self._form.states, self._form.jumps)
        )
        residuals = self.derivatives.residuals(point)
        residuals[kept] = 0.0
        for row in np.flatnonzero(
            ~np.isfinite(np.c_[lag, now, lead, shock, residuals]).all(axis=1)
        ):
            raise ModelError(
                f"{self.model.name}: {self.describe(int(row))} cannot be linearised at the "
                "steady state. Look for a root, a power or a logarithm of something that is zero."
            )
        system = LinearSystem(lag[:, kept], now[:, kept], lead[:, kept], shock, states, jumps)
        return system, residuals

    def relaxed_solution(self) -> LinearSolution:
        """To first order, in `variables`. Its states are those of any regime."""
        found = expand(self.model).solution
        if not self._others:
            return found
        (whole, _), rows, levels = self.linearised(), self._relaxed, self.levels()
        blocks = (whole.lag[rows], whole.now[rows], whole.lead[rows], whole.shock[rows])
        scaled, units = LinearSystem(*blocks, whole.states, whole.jumps).equilibrated()
        rules = refined(scaled, solve_system(scaled, self.model.specification.command.cutoff))
        C = rules.on_states * np.outer(units, 1.0 / units[whole.states])
        D = rules.on_shocks * units[:, None]
        return replace(
            found,
            variables=self.variables,
            states=tuple(self.variables[i] for i in whole.states),
            ybar=np.array([levels[name] for name in self.variables]),
            A=C[whole.states],
            B=D[whole.states],
            C=C,
            D=D,
        )
