"""A solution in the logarithms of its variables, as Dynare's loglinear asks."""

from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array
from ..numerics.tensors import in_three_ways
from .cubic import CubicSolution
from .linear import Perturbation
from .quadratic import QuadraticSolution


def in_logs(solution: Perturbation, states: Array) -> Perturbation:
    """For positive variables. Each state becomes a share of its steady state, in `states`, if that
    is positive. With d = dy/ybar, log y = log ybar + d - d^2/2 + d^3/3."""
    own, units = solution.linear, np.where(states > 0.0, states, 1.0)
    x, y = units[:, None], own.ybar[:, None]
    linear = replace(
        own,
        ybar=np.log(own.ybar),
        A=own.A * units / x,
        B=own.B / x,
        C=own.C * units / y,
        D=own.D / y,
    )
    second = solution.by_order().get(2)
    if not isinstance(second, QuadraticSolution):
        return linear
    z, slopes = np.append(units, np.ones(len(own.shocks))), np.hstack([linear.C, linear.D])
    zz, y_risk = np.outer(z, z), second.y_risk / own.ybar
    shares, squares = second.y_zz * zz / y[:, None], slopes[:, :, None] * slopes[:, None]
    quadratic = QuadraticSolution(
        linear, shares - squares, y_risk, second.x_zz * zz / x[:, None], second.x_risk / units
    )
    if not isinstance(solution, CubicSolution):
        return quadratic
    zzz = np.multiply.outer(zz, z)
    y_zzz = solution.y_zzz * zzz / y[:, None, None]
    for cube, slope, bend in zip(y_zzz, slopes, shares - 2.0 / 3.0 * squares, strict=True):
        cube -= in_three_ways(np.multiply.outer(slope, bend))
    return CubicSolution(
        quadratic,
        y_zzz,
        solution.y_risk_z * z / y - slopes * y_risk[:, None],
        solution.x_zzz * zzz / x[:, None, None],
        solution.x_risk_z * z / x,
    )
