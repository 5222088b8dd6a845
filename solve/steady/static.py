"""A model's equations with every variable the same at all dates."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..model.expression import evaluate, terms
from ..model.specification import Specification
from ..model.symbolic import Derivatives

Array = NDArray[np.float64]

TOLERANCE = 1e-9
# A variable nearer zero than this is judged as if it were this large: rounding leaves a steady
# state of zero at about 1e-16, and nothing else gives such a variable a scale.
SMALLEST_SCALE = 1e-4


class StaticSystem:
    """F(y) = 0, at given parameters and shocks. y lists the variables in declared order."""

    def __init__(
        self, specification: Specification, derivatives: Derivatives, values: Mapping[str, float]
    ) -> None:
        self.specification, self._derivatives, self._values = specification, derivatives, values
        self.size = len(specification.variables)
        position = {name: i for i, name in enumerate(specification.variables)}
        owners = np.array([position.get(slot.name, -1) for slot in derivatives.slots])
        self._slots = np.flatnonzero(owners >= 0)
        self._owners = owners[self._slots]
        self._entries = np.flatnonzero(owners[derivatives.columns] >= 0)
        self.rows = derivatives.rows[self._entries]
        self.columns = owners[derivatives.columns[self._entries]]
        self._base = derivatives.point(values)

    def _point(self, y: Array) -> Array:
        point = self._base.copy()
        point[self._slots] = y[self._owners]
        return point

    def residuals(self, y: Array) -> Array:
        return self._derivatives.residuals(self._point(y))

    def _slopes(self, y: Array) -> Array:
        return self._derivatives.slopes(self._point(y))[self._entries]

    def jacobian(self, y: Array) -> Array:
        cells = self.rows * self.size + self.columns
        flat = np.bincount(cells, self._slopes(y), minlength=self.size**2)
        return np.asarray(flat, dtype=float).reshape(self.size, self.size)

    def scales(self, y: Array) -> Array:
        """How far each residual moves if every dated variable changes by its own size."""
        with np.errstate(all="ignore"):
            moves = np.abs(self._slopes(y)) * np.maximum(np.abs(y), SMALLEST_SCALE)[self.columns]
        finite = np.where(np.isfinite(moves), moves, 0.0)
        return np.asarray(np.bincount(self.rows, finite, minlength=self.size), dtype=float)

    def errors(self, y: Array) -> Array:
        """The residuals without units, so that no rescaling of an equation changes them."""
        residuals, scales = np.abs(self.residuals(y)), self.scales(y)
        values = {**self._values, **dict(zip(self.specification.variables, y, strict=True))}
        for row in np.flatnonzero(residuals > TOLERANCE * scales):  # large constants round too
            parts = terms(self.specification.equations[row].residual)
            scales[row] += sum(abs(evaluate(part, lambda n: values[n.name])) for part in parts)
        with np.errstate(all="ignore"):
            errors = np.where(residuals == 0.0, 0.0, residuals / scales)
        return np.where(np.isnan(errors), np.inf, errors)

    def holds(self, y: Array) -> bool:
        return bool(np.isfinite(y).all() and (self.errors(y) <= TOLERANCE).all())

    def is_smooth(self, y: Array) -> bool:
        return bool(np.isfinite(self._slopes(y)).all())

    def worst(self, y: Array, most: int = 5) -> str:
        """The equations that fail most, a line each."""
        errors, residuals = self.errors(y), self.residuals(y)
        lines = []
        for row in np.argsort(-errors, kind="stable")[:most]:
            described = self.specification.equations[row].describe()
            if not np.isfinite(residuals[row]):
                involved = np.unique(self.columns[self.rows == row])[:6]
                at = ", ".join(f"{self.specification.variables[j]} = {y[j]:.4g}" for j in involved)
                lines.append(f"  {described} is not defined at {at}")
            elif errors[row] > TOLERANCE:
                lines.append(f"  {described} is off by {residuals[row]:.3g}")
        return "\n".join(lines)
