"""A planner's objective for one period, near a point."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ..errors import ModelError
from ..model.calculus import derivative
from ..model.expression import Expression, Name, evaluate, names, rounding_scale
from ..model.specification import Planner

_ROUNDING = 1e-9  # as for the equations of a steady state


class Quadratic(NamedTuple):
    """U(ybar + y) = level + slope y + y' curvature y / 2. A slope that is only rounding is zero."""

    level: float
    slope: Array
    curvature: Array

    @property
    def shape(self) -> int:
        """1 if it is convex, -1 if it is concave, and 0 if it is linear or neither."""
        sizes = np.sqrt(np.abs(self.curvature).max(axis=0, initial=0.0))
        sizes[sizes == 0.0] = 1.0
        roots = np.linalg.eigvalsh(self.curvature / np.outer(sizes, sizes))
        return int((roots > _ROUNDING).any()) - int((roots < -_ROUNDING).any())


def expanded(planner: Planner, variables: Sequence[str], values: Mapping[str, float]) -> Quadratic:
    def value_of(name: Name) -> float:
        return values[name.name]

    present, size = set(names(planner.objective)), len(variables)
    moving = [(k, Name(name)) for k, name in enumerate(variables) if Name(name) in present]
    slope, curvature = np.zeros(size), np.zeros((size, size))
    for i, one in moving:
        first = derivative(planner.objective, one)
        value, scale = rounding_scale(first, value_of)
        slope[i] = 0.0 if abs(value) < _ROUNDING * scale else value
        for j, other in moving:
            curvature[i, j] = evaluate(derivative(first, other), value_of)
    level = float(evaluate(planner.objective, value_of))
    if not np.isfinite(level + slope.sum() + curvature.sum()):
        raise ModelError(
            f"{planner.place}: the objective has no value or no derivative at the steady state. "
            "Look for a root, a power or a logarithm of something that is zero or negative."
        )
    return Quadratic(level, slope, curvature)


def is_polynomial(expression: Expression, variables: Sequence[str], degree: int) -> bool:
    """Whether it is at most of this degree in the variables."""
    moving = {n for n in names(expression) if n.name in variables and n.shift is not None}
    if not degree:
        return not moving
    slopes = (derivative(expression, name) for name in moving)
    return all(is_polynomial(slope, variables, degree - 1) for slope in slopes)
