"""Policy under discretion: the Markov-perfect equilibrium of a linear-quadratic problem."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ...numerics.arrays import Array
from ..errors import ModelError, NoStableSolutionError, listing
from ..model.canonical import CanonicalForm
from ..model.script import Setting
from ..model.specification import DISCOUNT, Specification
from ..perturbation.qz import SINGULAR, LinearSystem, Rules
from .curvature import balanced, bends, require_optimum
from .objective import expanded

_ITERATIONS = 20_000
_WORK = 2e11  # iterations times the cube of the unknowns, which is about ten seconds
_SETTLED, _ROUNDING = 1e-14, 1e-10  # of a change in the rules
_PATIENCE = 50  # iterations with no progress, after which such rounding is accepted
_STUCK = 2_000  # such iterations, after which a larger change is given up
_EXPLODED = 1e100


class Discretion(NamedTuple):
    rules: Rules
    notices: list[str]


def solve_discretion(
    specification: Specification, form: CanonicalForm, values: Mapping[str, float]
) -> Discretion:
    """Each period's planner takes the later rule y' = H x, and its value x' P x / 2, as given:

        optimise y' W y / 2 + beta x' P x / 2
        subject to lag x(-1) + now y + lead H x + shock e = 0,

    where x are the states in y. That gives the next H and P, going back from a last period
    (Oudiz and Sachs 1985). `values` are the parameters and the canonical form's steady state.
    """
    planner, states, count = specification.planner, form.states, len(form.residuals)
    assert planner
    objective = expanded(planner, form.variables, values)
    lag, now, lead, shock = (x[:count] for x in form.jacobians(form.derivatives.point(values)))
    rows, units = balanced(np.abs(objective.curvature), np.abs(lag) + np.abs(now) + np.abs(lead))
    scale = np.outer(rows, units)
    system = LinearSystem(
        lag * scale, now * scale, lead * scale, shock * rows[:, None], states, form.jumps
    )
    weights = objective.curvature * np.outer(units, units)
    for damping in (0.0, 0.7):  # the second is for rules that overshoot
        step = _iterated(system, weights, values[DISCOUNT], damping)
        if step.is_settled:
            break
    else:
        moving = _largest(form, step.change.max(axis=1))
        concerned = (each.describe() for each in specification.equations_with(moving[:2]))
        raise ModelError(
            f"{planner.place}: the iteration for policy under discretion diverges. After "
            f"{step.number:,} steps the rules for {listing(moving, 6)} still change. Check "
            f"{listing(concerned, 4)}: there may be a state that no instrument can hold, or no "
            "time-consistent policy."
        )
    found = bends(step.hessian, np.abs(step.hessian), step.constraints, form.variables)
    notices = require_optimum(specification, found, objective)
    if damping:
        notices.append(
            "Under discretion the policy does not settle as the horizon grows. This equilibrium "
            "was found by damping the iteration, and there may be others."
        )
    if not step.is_unique:
        raise ModelError(
            f"{planner.place}: the equations and the objective do not determine every variable "
            "under discretion. Look for an equation that repeats others."
        )
    on_states, on_shocks = np.hsplit(step.rules, [len(states)])
    roots, axes = np.linalg.eig(on_states[states])
    if len(roots) and abs(roots[worst := np.abs(roots).argmax()]) > specification.command.cutoff:
        moving = [form.variables[states[j]] for j in np.argsort(-np.abs(axes[:, worst]))[:1]]
        concerned = (each.describe() for each in specification.equations_with(moving))
        raise NoStableSolutionError(
            f"{planner.place}: under discretion {moving[0]} explodes, with a root of "
            f"{abs(roots[worst]):.6g}. Check {listing(concerned, 4)}, or give it a weight in the "
            "objective."
        )
    rules = Rules(on_states * np.outer(units, 1.0 / units[states]), on_shocks * units[:, None])
    return Discretion(rules, notices)


def discretion_notices(
    specification: Specification, form: CanonicalForm, setting: Setting
) -> list[str]:
    if specification.policy != "discretion":
        return []
    values = form.levels(setting.parameters | setting.levels)
    return solve_discretion(specification, form, values).notices


class _Step(NamedTuple):
    number: int
    rules: Array
    change: Array
    hessian: Array
    constraints: Array
    is_unique: bool
    is_settled: bool


def _iterated(system: LinearSystem, weights: Array, discount: float, damping: float) -> _Step:
    (m, n), states, k = system.now.shape, system.states, len(system.states)
    given = np.vstack(
        [
            np.zeros((n, k + system.shock.shape[1])),
            -np.hstack([system.lag[:, states], system.shock]),
        ]
    )
    rules, value, conditions = np.zeros_like(given[:n]), np.zeros((k, k)), np.zeros((n + m, n + m))
    least, since, calm = np.inf, 0, 0
    for number in range(1, int(np.clip(_WORK / (n + m) ** 3, 1000, _ITERATIONS)) + 1):
        hessian, constraints = weights.copy(), system.impact(rules[:, :k])
        hessian[np.ix_(states, states)] += discount * value
        conditions[:n, :n], conditions[n:, :n], conditions[:n, n:] = (
            hessian,
            constraints,
            constraints.T,
        )
        solved, is_unique = _solved(conditions, given)
        best = solved[:n]
        change = np.abs(best - rules) / np.maximum(np.abs(best).max(axis=0), 1e-100)
        rules += (1.0 - damping) * (best - rules)
        later = best[:, :k].T @ hessian @ best[:, :k]
        value += (1.0 - damping) * (0.5 * (later + later.T) - value)
        size = change.max(initial=0.0)
        least, since = (size, 0) if size < least else (least, since + 1)
        # An effect may take a period for each state to arrive, so one calm step proves nothing.
        calm = calm + 1 if size < _SETTLED or (size < _ROUNDING and since > _PATIENCE) else 0
        step = _Step(number, best, change, hessian, constraints, is_unique, calm > k + 1)
        if (
            step.is_settled
            or since > _STUCK + k
            or not np.abs(value).sum() + np.abs(rules).sum() < _EXPLODED
        ):
            break
    return step


def _solved(matrix: Array, right: Array) -> tuple[Array, bool]:
    """Near the last period an instrument may matter to nothing. It is then left at zero."""
    sizes = np.sqrt(np.abs(matrix).max(axis=1, keepdims=True))
    sizes[sizes == 0.0] = 1.0
    matrix, right = matrix / sizes / sizes.T, right / sizes
    factors, pivots, failed = lapack.dgetrf(matrix)
    is_unique = not failed and lapack.dgecon(factors, 1.0)[0] > 1e-3 * SINGULAR
    if is_unique and right.size:
        return lapack.dgetrs(factors, pivots, right)[0] / sizes, True
    return np.linalg.lstsq(matrix, right, rcond=1e-13)[0] / sizes, bool(is_unique)


def _largest(form: CanonicalForm, sizes: Array) -> list[str]:
    sizes = np.nan_to_num(sizes, nan=np.inf)
    ranked = np.argsort(-sizes, kind="stable")
    return [form.variables[j] for j in ranked if sizes[j] >= 1e-3 * sizes.max()]
