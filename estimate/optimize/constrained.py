"""Find a constrained local maximum, and verify that it is one.

SLSQP does the walking. It starts from a unit Hessian and trusts its own step sizes to say when it
is done, which fails on the ridges of a macro likelihood. So between short runs the parameters are
rescaled by the true curvature, and only the first- and second-order conditions end the search.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import minimize, nnls

from ...numerics.arrays import Array

# Lengths below are in units of the curvature, that is, in standard errors.
_GAIN_TOLERANCE = 1e-7  # the most that a Newton step may still add to the objective
_ACTIVE_DISTANCE = 1e-4
_DIFFERENCE_STEP = 1e-4
_FLAT_CURVATURE = 1e-6
_LARGEST_RESCALING = 100.0
_STEPS_A_ROUND = 40
_ROUNDS = 25


class Problem(Protocol):
    """A function to maximise, where some smooth functions are not negative."""

    def objective(self, point: Array) -> tuple[float, Array]:
        """The value, which is -inf where it is not defined, and its gradient."""

    def constraints(self, point: Array) -> tuple[Array, Array]:
        """The constraints' values, and their gradients as rows."""


@dataclass(frozen=True)
class LocalMaximum:
    """Where a search ended.

    `binding` indexes the constraints that hold the point back. When it converged,
    `scale @ scale.T` is the inverse of minus the Lagrangian's Hessian, within the directions that
    those constraints leave free.
    """

    point: Array
    value: float
    converged: bool
    binding: tuple[int, ...]
    scale: Array


def maximise(problem: Problem, start: Array, scale: Array) -> LocalMaximum:
    """Maximise from a feasible `start`. The columns of `scale` are steps of a natural size."""
    point, stalls = start, 0
    value = problem.objective(point)[0]
    for _ in range(_ROUNDS):
        scale, curvature = _rescale(problem, point, scale)
        multipliers, gain = _multipliers(problem, point, scale)
        binding = np.flatnonzero(multipliers > np.sqrt(_GAIN_TOLERANCE))
        origin = point
        if gain < _GAIN_TOLERANCE:
            distances, normals = _distances(problem, point, scale)
            free = null_space(normals[binding]) if binding.size else np.eye(len(point))
            curvatures, directions = np.linalg.eigh(free.T @ curvature @ free)
            if curvatures[0] > _FLAT_CURVATURE and distances.min(initial=0.0) > -_GAIN_TOLERANCE:
                if binding.size:
                    scale = scale @ free @ directions / np.sqrt(curvatures)
                return LocalMaximum(point, value, True, tuple(binding.tolist()), scale)
            if curvatures[0] < 0.0:  # a saddle: step off it
                origin = point + 0.01 * scale @ free @ directions[:, 0]
        reached = _walk(problem, origin, scale)
        reached_value = problem.objective(reached)[0]
        if np.isfinite(reached_value):
            stalls += abs(reached_value - value) < _GAIN_TOLERANCE
            point, value = reached, reached_value
        else:
            stalls += 1
        if stalls > 2:
            break
    return LocalMaximum(point, value, False, (), scale)


def _distances(problem: Problem, point: Array, scale: Array) -> tuple[Array, Array]:
    """How far off each constraint is, to first order, and its unit normal."""
    values, slopes = problem.constraints(point)
    slopes = slopes @ scale
    norms = _norms(slopes)
    return values / norms, slopes / norms[:, None]


def _norms(rows: Array) -> Array:
    norms: Array = np.linalg.norm(rows, axis=1)
    return np.where(norms > 0.0, norms, 1.0)


def _multipliers(problem: Problem, point: Array, scale: Array) -> tuple[Array, float]:
    """The multipliers of the unit normals, and the gain that the gradient still promises."""
    gradient = problem.objective(point)[1] @ scale
    distances, normals = _distances(problem, point, scale)
    multipliers = np.zeros(len(distances))
    near = distances < _ACTIVE_DISTANCE
    if near.any():
        multipliers[near] = nnls(normals[near].T, -gradient)[0]
    residual = gradient + multipliers @ normals
    return multipliers, float(0.5 * residual @ residual + multipliers @ np.abs(distances))


def _rescale(problem: Problem, point: Array, scale: Array) -> tuple[Array, Array]:
    """A scale in which the Lagrangian has unit curvature, and minus its Hessian in that scale."""
    weights = _multipliers(problem, point, scale)[0] / _norms(problem.constraints(point)[1] @ scale)
    constrained = weights.any()

    def gradient(at: Array) -> Array:
        value, slope = problem.objective(at)
        if not np.isfinite(value):
            return np.full_like(slope, np.nan)
        return slope + weights @ problem.constraints(at)[1] if constrained else slope

    changes = [
        gradient(point - step) - gradient(point + step) for step in _DIFFERENCE_STEP * scale.T
    ]
    hessian = np.array(changes) @ scale / (2.0 * _DIFFERENCE_STEP)
    if not np.isfinite(hessian).all():  # the steps leave the domain
        return scale / _LARGEST_RESCALING, np.zeros_like(hessian)
    curvatures, directions = np.linalg.eigh(0.5 * (hessian + hessian.T))
    stretch = 1.0 / np.sqrt(np.maximum(np.abs(curvatures), _LARGEST_RESCALING**-2))
    return scale @ directions * stretch, np.diag(curvatures * stretch**2)


def _walk(problem: Problem, origin: Array, scale: Array) -> Array:
    """A short run of SLSQP in the scaled coordinates."""
    level = problem.objective(origin)[0]
    if not np.isfinite(level):
        return origin
    norms = _norms(problem.constraints(origin)[1] @ scale)

    def loss(steps: Array) -> tuple[float, Array]:
        value, gradient = problem.objective(origin + scale @ steps)
        if not np.isfinite(value):
            return 1e10, np.zeros_like(steps)  # the line search backs away
        return level - value, -gradient @ scale

    def slack(steps: Array) -> Array:
        return problem.constraints(origin + scale @ steps)[0] / norms

    def slack_slopes(steps: Array) -> Array:
        return problem.constraints(origin + scale @ steps)[1] @ scale / norms[:, None]

    settings: dict[str, Any] = {
        "constraints": {"type": "ineq", "fun": slack, "jac": slack_slopes},
        "options": {"maxiter": _STEPS_A_ROUND, "ftol": 0.01 * _GAIN_TOLERANCE},
    }
    found = minimize(loss, np.zeros(len(origin)), jac=True, method="SLSQP", **settings)
    return np.asarray(origin + scale @ found.x)
