"""The maximum of a likelihood or a posterior, from several starts, and its curvature."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from ...numerics.arrays import Array
from ..parallel.progress import Progress, silent
from ..parallel.runner import Runner
from ..posterior import Posterior

SAME_MODE = 1e-2  # in log density
_RIVAL, _MOST_RIVALS = 8.0, 3  # a mode this much lower may still hold some of the posterior
_PATIENCE = 12  # steps
_GAIN = 1e-4  # the most that a Newton step may still promise
_STEP = 0.02  # of a conditional standard deviation, for second differences
_FINER = 0.01  # of that, for differences of the gradient


@dataclass(frozen=True, eq=False)
class Mode:
    """`covariance` is the inverse of minus the Hessian over the `free` parameters, those that are
    not at a bound, or None if that is not positive definite. `ends` are all the starts' end
    points and values, best first."""

    point: Array
    value: float
    converged: bool
    free: NDArray[np.bool_]
    covariance: Array | None
    ends: list[tuple[Array, float]]
    information: Array | None = None  # minus the Hessian itself

    @property
    def standard_errors(self) -> Array:
        errors = np.full(len(self.point), np.nan)
        if self.covariance is not None:
            errors[self.free] = np.sqrt(np.diag(self.covariance))
        return errors

    def errors_holding(self, held: NDArray[np.bool_]) -> Array:
        """The standard errors if these parameters had been fixed at their estimates."""
        errors, kept = np.full(len(self.point), np.nan), ~held[self.free]
        if self.information is not None:
            with suppress(np.linalg.LinAlgError):
                inverse = np.linalg.inv(np.linalg.cholesky(self.information[np.ix_(kept, kept)]))
                errors[self.free & ~held] = np.linalg.norm(inverse, axis=0)
        return errors


def _stiffness(posterior: Posterior, z: Array, level: float, step: float = 1e-3) -> Array:
    """Each coordinate's curvature, or its slope if that is larger."""

    def rises(sign: float) -> Array:
        points = posterior.natural(z + sign * step * np.eye(len(z)))
        return posterior.values(points, Counter()) - level

    up = rises(1.0)
    slopes = posterior.ascent(z)[1] if posterior.has_gradient else (up - rises(-1.0)) / (2.0 * step)
    stiffness = np.maximum(np.abs(2.0 * (up / step - slopes) / step), np.abs(slopes))
    return np.asarray(np.maximum(np.nan_to_num(stiffness, nan=1e6, posinf=1e6), 1.0))


def _ascend(posterior: Posterior, z: Array) -> tuple[Array, float]:
    """BFGS in unbounded coordinates."""

    def loss(z: Array) -> tuple[float, Array]:
        level, slopes = posterior.ascent(z)
        return min(-level, 1e15), -slopes

    def stop_if_stalled(intermediate_result: Any) -> None:
        recent.append(intermediate_result.fun)
        if len(recent) > _PATIENCE and recent[-_PATIENCE] - recent[-1] < _GAIN:
            raise StopIteration

    best = posterior(posterior.natural(z))
    # Far from the top the curvature soon goes stale, so the first legs are short.
    for most in (10, 20, *[40 * len(z)] * 4):
        recent: list[float] = []
        with np.errstate(all="ignore"):
            stiffness = _stiffness(posterior, z, best)
            options = {"gtol": 2e-3, "maxiter": most, "hess_inv0": np.diag(1.0 / stiffness)}
            found = minimize(  # type: ignore[call-overload]
                loss, z, jac=True, method="BFGS", options=options, callback=stop_if_stalled
            )
        gain, z, best = -found.fun - best, found.x, -found.fun
        if found.success or gain < 10.0 * _GAIN:
            break
    return posterior.natural(z), float(best)


def _starts(posterior: Posterior, count: int, rng: np.random.Generator) -> list[Array]:
    """The given start; then in turn draws from the middle of the prior, and from around the start.

    One at which the model has no solution is drawn again, nearer the start.
    """
    space = posterior.space
    first, starts = space.unbounded(space.start, margin=1e-2), []
    for number in range(count):
        for reach in np.append([0.0] * (number == 0), 0.9 ** np.arange(80)):
            move = 0.7 * rng.standard_normal(len(first))
            if number % 2 and not space.without_prior:
                drawn = [
                    p.prior.quantile(rng.uniform(0.1, 0.9)) for p in space.parameters if p.prior
                ]
                move = space.unbounded(np.array(drawn), margin=1e-2) - first
            if posterior(posterior.natural(first + reach * move)) > -np.inf:
                starts.append(first + reach * move)
                break
    return starts or [space.unbounded(space.start, margin=1e-12)]


def _steps(posterior: Posterior, x: Array, value: float) -> tuple[Array, NDArray[np.bool_]]:
    """A step for each parameter that lowers the value a little; and whether it has room for one."""
    space = posterior.space
    room, steps = np.minimum(x - space.lower, space.upper - x), 1e-3 * space.typical
    inward = np.where(x - space.lower < space.upper - x, 1.0, -1.0)
    for _ in range(3):
        near, far = (posterior.values(x + np.diag(k * inward * steps), Counter()) for k in (1, 2))
        with np.errstate(all="ignore"):
            fall = np.nan_to_num(
                np.maximum(np.abs(value - 2.0 * near + far), np.abs(value - near)), nan=np.inf
            )
            steps = np.minimum(
                steps * np.clip(_STEP / np.sqrt(fall), 0.05, 20.0), 0.05 * space.typical
            )
    return steps, room > 2.0 * steps


def _curvature(posterior: Posterior, x: Array, moves: Array) -> tuple[Array, Array]:
    """The gradient and minus the Hessian, in units of `moves`, by central differences."""
    if posterior.has_gradient:  # of the exact gradient
        slopes = posterior.gradients(
            np.vstack([x, x + _FINER * moves, x - _FINER * moves]), Counter()
        )[1]
        if np.isfinite(slopes).all():
            up, down = np.split(slopes[1:] @ moves.T / (2.0 * _FINER), 2)
            return moves @ slopes[0], 0.5 * (down - up + (down - up).T)
    size, value = len(moves), posterior(x)
    pairs = np.array(list(combinations(range(size), 2)), dtype=int).reshape(-1, 2).T
    offsets = np.vstack([moves, moves[pairs[0]] + moves[pairs[1]]])
    up, down = (posterior.values(x + sign * offsets, Counter()) for sign in (1.0, -1.0))
    with np.errstate(invalid="ignore"):
        curvatures = 2.0 * value - up - down
        matrix = np.diag(curvatures[:size])
        matrix[*pairs] = matrix[*pairs[::-1]] = 0.5 * (
            curvatures[size:] - curvatures[pairs[0]] - curvatures[pairs[1]]
        )
        return 0.5 * (up - down)[:size], matrix


def find_mode(
    posterior: Posterior, *, starts: int, seed: int, runner: Runner, progress: Progress = silent
) -> Mode:
    points = _starts(posterior, starts, np.random.default_rng(seed))
    progress("Climbing", 0, len(points))
    ends = runner.map(
        _ascend, posterior, points, done=lambda count: progress("Climbing", count, len(points))
    )
    return _polished(posterior, sorted(ends, key=lambda end: -end[1]))


def _polished(posterior: Posterior, ends: list[tuple[Array, float]]) -> Mode:
    """Newton's steps from the first end point."""
    (x, value), converged, covariance = ends[0], False, None
    steps, free = _steps(posterior, x, value)
    moves, information = np.diag(steps)[free], None
    for _ in range(3):
        gradient, matrix = _curvature(posterior, x, moves)
        if not np.isfinite(matrix).all():  # the maximum is at the edge of where there is a solution
            break
        curvatures, directions = np.linalg.eigh(matrix)
        information = matrix / np.outer(steps[free], steps[free])
        curved = curvatures > 1e-6 * _STEP**2
        inverse = directions[:, curved] / curvatures[curved] @ directions[:, curved].T
        covariance = inverse * np.outer(steps[free], steps[free]) if curved.all() else None
        converged = bool(
            0.5 * gradient @ inverse @ gradient < _GAIN
            and curvatures.min(initial=0.0) > -1e-2 * _STEP**2
        )
        trials = x + np.outer([1.0, 0.3, 0.1], inverse @ gradient @ moves)
        values = posterior.values(trials, Counter())
        improved = values.max() > value
        if improved:
            x, value = trials[values.argmax()], float(values.max())
        if converged or not improved:
            break
    return Mode(x, value, converged, free, covariance, [(x, value), *ends[1:]], information)


def proposal_centres(posterior: Posterior, best: Mode) -> list[tuple[Array, Array]]:
    """The best mode and its rivals in unbounded coordinates, each with a factor of its covariance.

    The curvature, where there is any, only saves warm-up.
    """
    space, modes = posterior.space, [best]
    for point, value in best.ends[1:]:
        distances = [np.abs((point - mode.point) / space.typical).max() for mode in modes]
        is_new = modes[-1].value - value > SAME_MODE or min(distances) > 0.5
        if best.value - value < _RIVAL and is_new and len(modes) <= _MOST_RIVALS:
            modes.append(_polished(posterior, [(point, value)]))
    found = []
    for mode in modes:
        z = space.unbounded(mode.point, margin=0.02)
        factor = 0.1 * np.eye(len(z))
        if mode.covariance is not None:
            slopes = (space.bounded(z + 1e-6)[0] - space.bounded(z)[0]) / 1e-6
            rows = np.linalg.cholesky(mode.covariance) / slopes[mode.free, None]
            rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1.0)
            factor[np.ix_(mode.free, mode.free)] = rows
        found.append(_settled(posterior, z, factor) if posterior.has_gradient else (z, factor))
    return found


def _settled(posterior: Posterior, z: Array, factor: Array) -> tuple[Array, Array]:
    """The top of the sampler's own density, which is never at a bound, and its curvature there."""

    def loss(white: Array) -> tuple[float, Array]:
        (value,), (slopes,) = posterior.log_density_gradients((z + factor @ white)[None], Counter())
        return min(-value, 1e15), -np.nan_to_num(slopes) @ factor

    with np.errstate(all="ignore"):
        options = {"gtol": 0.02, "maxiter": 4 * len(z) + 20}
        top = minimize(loss, 0.0 * z, jac=True, method="BFGS", options=options).x  # type: ignore[call-overload]
    centre = z + factor @ top
    moved = np.vstack([centre, centre + 1e-3 * factor.T])
    slopes = posterior.log_density_gradients(moved, Counter())[1] @ factor
    if not np.isfinite(slopes).all():  # the top is at the edge of where there is a solution
        return z, factor
    matrix = (slopes[0] - slopes[1:]) / 1e-3
    # No coordinate is much wider than its prior.
    curvatures, axes = np.linalg.eigh(0.5 * (matrix + matrix.T))
    floors = np.square(factor @ axes).sum(axis=0) / 4.0
    return centre, factor @ axes / np.sqrt(np.maximum(np.abs(curvatures), floors))
