"""A solution in the logarithms of its variables, as Dynare's loglinear asks."""

from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array
from ..numerics.tensors import in_three_ways
from .cubic import CubicSolution
from .linear import LinearSolution, Perturbation
from .quadratic import QuadraticSolution, Working


def in_logs(solution: Perturbation, states: Array) -> Perturbation:
    """For positive variables. Each state becomes a share of its steady state, in `states`, if that
    is positive. With d = dy/ybar, log y = log ybar + d - d^2/2 + d^3/3."""
    units = np.where(states > 0.0, states, 1.0)
    if isinstance(solution, CubicSolution):
        return _cubic(solution, units)
    if isinstance(solution, QuadraticSolution):
        return _quadratic(solution, units)
    return _linear(solution.linear, units)


def _linear(own: LinearSolution, units: Array) -> LinearSolution:
    x, y = units[:, None], own.ybar[:, None]
    return replace(
        own,
        ybar=np.log(own.ybar),
        A=own.A * units / x,
        B=own.B / x,
        C=own.C * units / y,
        D=own.D / y,
    )


def _quadratic(own: QuadraticSolution, units: Array) -> QuadraticSolution:
    linear, ybar = _linear(own.linear, units), own.linear.ybar
    z, slopes = np.append(units, np.ones(len(linear.shocks))), np.hstack([linear.C, linear.D])
    y_zz = own.y_zz * np.outer(z, z) / ybar[:, None, None] - slopes[:, :, None] * slopes[:, None]
    x_zz = own.x_zz * np.outer(z, z) / units[:, None, None]
    working = own.working and Working(
        _quadratic(own.working.quadratic, np.ones(len(units))), own.working.from_own * units
    )
    return QuadraticSolution(
        linear, y_zz, own.y_risk / ybar, x_zz, own.x_risk / units, None, working
    )


def _cubic(own: CubicSolution, units: Array) -> CubicSolution:
    """The cubic terms keep their states, as working ones."""
    working = own.quadratic.working or Working(own.quadratic, np.eye(len(units)))
    quadratic = _quadratic(replace(own.quadratic, working=working), units)
    second, ybar = quadratic.in_working_states, own.linear.ybar[:, None]
    slopes, y_zzz = np.hstack([second.linear.C, second.linear.D]), own.y_zzz / ybar[:, None, None]
    for cube, slope, bend in zip(y_zzz, slopes, second.y_zz, strict=True):
        cube -= in_three_ways(np.multiply.outer(slope, bend + np.outer(slope, slope) / 3.0))
    return replace(
        own,
        quadratic=quadratic,
        y_zzz=y_zzz,
        y_risk_z=own.y_risk_z / ybar - slopes * second.y_risk[:, None],
    )
