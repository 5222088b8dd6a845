"""Second-order perturbation of a `Model` (Schmitt-Grohe and Uribe 2004)."""

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from ..arrays import Array
from ..errors import ModelError
from ..model import limits
from ..model.canonical import LAG, LEAD, NOW, SHOCK
from ..model.model import Model
from ..model.specification import require_full_information
from ..quadratic import QuadraticSolution
from .first_order import expand, require_finite

_DOUBLINGS = 60


def solve_second_order(model: Model) -> QuadraticSolution:
    """The quadratic terms and the risk correction, from exact second derivatives."""
    return expand_twice(model).select(model.variables)


def expand_twice(model: Model) -> QuadraticSolution:
    """The solution in all the canonical form's variables. With y = g(z) and x = h(z),

        impact g_zz + lead g_xx (h_z, h_z) + F''(dv/dz, dv/dz) = 0

    where v lists F's arguments, and impact is F's derivative in y_t when y_t+1 follows g.
    """
    require_full_information(model.specification, "Second order")
    expansion = expand(model)
    form, linear, system = expansion.form, expansion.solution, expansion.system
    (size, n), m = linear.C.shape, len(linear.shocks)
    if size * (n + m) ** 2 > limits.SECOND_ORDER_TERMS:
        raise ModelError(
            f"{model.name} has more than the limit of {limits.SECOND_ORDER_TERMS:,} second-order "
            "terms. Use --order 1."
        )
    g_z, h_z = np.hstack([linear.C, linear.D]), np.hstack([linear.A, linear.B])
    unit, on_lag = np.eye(n + m), np.zeros((size, n + m))
    on_lag[form.states] = unit[:n]
    moves = {LAG: on_lag, NOW: g_z, LEAD: linear.C @ h_z, SHOCK: unit[n:]}

    impact = system.impact(linear.C)
    rows = 1.0 / np.abs(impact).max(axis=1, keepdims=True)
    factors = lu_factor(rows * impact)
    forcing = curvature_along(model, expansion.point, moves).reshape(size, -1)
    direct = -lu_solve(factors, rows * forcing).reshape(size, n + m, n + m)
    through = -lu_solve(factors, rows * system.lead[:, form.jumps])
    ahead = _stein(through[form.jumps], linear.A, direct[form.jumps, :n, :n], model)
    g_zz = direct + np.tensordot(through, h_z.T @ ahead @ h_z, axes=1)
    g_zz = 0.5 * (g_zz + g_zz.transpose(0, 2, 1))

    # Next period's shocks move only next period's variables.
    surprise = curvature_along(model, expansion.point, {LEAD: linear.D})
    surprise += np.tensordot(system.lead, g_zz[:, n:, n:], axes=1)
    exposure = (surprise * linear.covariance).sum(axis=(1, 2))
    risk = -0.5 * np.linalg.solve(rows * (impact + system.lead), rows[:, 0] * exposure)
    return QuadraticSolution(linear, g_zz, risk, g_zz[form.states], risk[form.states])


def curvature_along(model: Model, point: Array, moves: dict[int, Array]) -> Array:
    """V' F_i'' V for each equation i. `moves` gives V's rows, for the slots of each date."""
    form = model.structure.canonical
    V = np.zeros((len(form.dates), moves[LEAD].shape[1]))
    for date, rows in moves.items():
        V[form.dates == date] = rows[form.owners[form.dates == date]]
    where, evaluator = form.derivatives.second
    values = evaluator(point)
    equation, first, second = where.T
    require_finite(model, equation[~np.isfinite(values)], "second derivative")
    values = np.where(first == second, 0.5 * values, values)
    result = np.zeros((len(form.variables), V.shape[1], V.shape[1]))
    for i in np.unique(equation):
        own = equation == i
        half = V[first[own]].T @ (values[own, None] * V[second[own]])
        result[i] = half + half.T
    return result


def _stein(M: Array, A: Array, C: Array, model: Model) -> Array:
    """Solve X_i = C_i + sum_k M_ik A' X_k A by doubling.

    M's roots are the inverses of the model's unstable ones, so the series converges.
    """
    X = C
    for _ in range(_DOUBLINGS):
        step = np.tensordot(M, A.T @ X @ A, axes=1)
        X = X + step
        if (np.abs(step) <= 1e-17 * np.abs(X).max(axis=(1, 2), keepdims=True, initial=0.0)).all():
            return X
        if not np.abs(X).max() < 1e150:
            break
        M, A = M @ M, A @ A
    raise ModelError(
        f"{model.name} has no stable second-order solution: the square of its largest stable "
        "root is not below its smallest unstable one."
    )
