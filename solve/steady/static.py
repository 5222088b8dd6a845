"""A model's equations with every variable the same at all dates."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Array
from ..model.expression import Apply, evaluate, names, terms
from ..model.specification import Specification
from ..model.symbolic import Derivatives

TOLERANCE = 1e-9
_NEAR_ZERO = 1e-10  # rounding may leave a steady state of zero this far from it


class StaticSystem:
    """F(y) = 0, at given parameters and shocks. y lists the variables in declared order.

    Only under discretion is the `count` of equations below the `size` of y.
    """

    def __init__(
        self, specification: Specification, derivatives: Derivatives, values: Mapping[str, float]
    ) -> None:
        self.specification, self._derivatives, self._values = specification, derivatives, values
        self.size, self.count = len(specification.variables), len(specification.equations)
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
        """Where the dates of a variable cancel, as with a unit root, the entry is exactly zero."""
        cells, slopes = self.rows * self.size + self.columns, self._slopes(y)
        area = self.count * self.size
        total, gross = (np.bincount(cells, each, area) for each in (slopes, np.abs(slopes)))
        return np.where(np.abs(total) < 1e-14 * gross, 0.0, total).reshape(self.count, self.size)

    def scales(self, y: Array, smallest: float = 0.0) -> Array:
        """How far each residual moves if every dated variable changes by its own size."""
        with np.errstate(all="ignore"):
            moves = np.abs(self._slopes(y)) * np.maximum(np.abs(y), smallest)[self.columns]
        finite = np.where(np.isfinite(moves), moves, 0.0)
        return np.asarray(np.bincount(self.rows, finite, minlength=self.count), dtype=float)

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

    def cleaned(self, y: Array) -> Array:
        """y, or y with its near-zeros made zero if that fits better.

        A zero has no scale of its own, so only an exact one passes a test without units.
        """
        tiny, errors = (y != 0.0) & (np.abs(y) < _NEAR_ZERO), self.errors(y)
        if not tiny.any() or errors.max() <= TOLERANCE:
            return y
        blamed = np.isin(np.arange(self.size), self.columns[errors[self.rows] > TOLERANCE])
        options = [y, np.where(tiny & blamed, 0.0, y), np.where(tiny, 0.0, y)]
        return min(options, key=self.badness)

    def badness(self, y: Array) -> float:
        return float(np.minimum(self.errors(y), 2.0).sum())

    def holds(self, y: Array) -> bool:
        return bool(np.isfinite(y).all() and (self.errors(y) <= TOLERANCE).all())

    def are_logs(self) -> NDArray[np.bool_]:
        """Which variables stand in an exp()."""
        found, waiting = (
            set[str](),
            [equation.residual for equation in self.specification.equations],
        )
        while waiting:
            if isinstance(node := waiting.pop(), Apply) and node.operation == "exp":
                found.update(name.name for name in names(node))
            elif isinstance(node, Apply):
                waiting += node.arguments
        return np.array([name in found for name in self.specification.variables])

    def is_linear(self, y: Array) -> bool:
        return bool(np.allclose(self._slopes(y), self._slopes(y + 0.1), rtol=1e-12, atol=0.0))

    def is_smooth(self, y: Array) -> bool:
        return bool(np.isfinite(self._slopes(y)).all())

    def undetermined(self, y: Array, free: NDArray[np.bool_]) -> list[str]:
        """The `free` variables that can move together and leave every equation true."""
        jacobian = equilibrated(self.jacobian(y)[:, free], y[free])[0]
        if not (free.any() and np.isfinite(jacobian).all()):
            return []
        _, sizes, directions = np.linalg.svd(jacobian, full_matrices=False)
        loose = np.abs(directions[sizes < 1e-13]).max(axis=0, initial=0.0) > 1e-6
        return [self.specification.variables[j] for j in np.flatnonzero(free)[loose]]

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


def equilibrated(jacobian: Array, y: Array, *, relative: bool = True) -> tuple[Array, Array, Array]:
    """The matrix with rows and columns of size one, and the weight of each row and column.

    Unless `relative`, small variables keep their own units, which often suits logarithms.
    """

    def inverse(sizes: Array) -> Array:
        return 1.0 / np.where(sizes > 1e-200, sizes, 1.0)

    with np.errstate(all="ignore"):
        units = np.where(np.abs(y) > (_NEAR_ZERO if relative else 1.0), np.abs(y), 1.0)
        rows = inverse(np.abs(jacobian * units).max(axis=1, initial=0.0))
        if relative:
            units = inverse(np.abs(jacobian * rows[:, None]).max(axis=0, initial=0.0))
        return jacobian * rows[:, None] * units, rows, units
