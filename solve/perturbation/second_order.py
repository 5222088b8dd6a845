"""Second-order perturbation of a `Model` (Schmitt-Grohe and Uribe 2004)."""

import numpy as np
from scipy.linalg import block_diag, lu_factor, lu_solve

from ...numerics.arrays import Array, read_only
from ...numerics.sylvester import sylvester_in_place
from ...numerics.tensors import along_each
from ..errors import ModelError
from ..memory import require_room
from ..model import limits
from ..model.canonical import LEAD, CanonicalForm
from ..model.specification import require_full_information
from ..model.system import EquationSystem
from ..quadratic import QuadraticSolution, Working
from .first_order import Expansion, expand, require_finite


def solve_second_order(model: EquationSystem) -> QuadraticSolution:
    """The quadratic terms and the risk correction, from exact second derivatives."""
    return expand_twice(model).select(model.variables)


def expand_twice(model: EquationSystem) -> QuadraticSolution:
    """The solution in all the canonical form's variables."""
    require_full_information(model.specification, "Second order")
    form, m = model.structure.canonical, len(model.shocks)
    size, n = len(form.variables), len(form.states)
    if size * (n + m) ** 2 > limits.SECOND_ORDER_TERMS:
        raise ModelError(
            f"{model.name} has more than the limit of {limits.SECOND_ORDER_TERMS:,} second-order "
            "terms. Use --order 1."
        )
    require_room((size + n) * (n + m) ** 2, f"{model.name} at second order", "Use --order 1.")
    own = expand(model)
    return second_order_about(model, own, own.in_working_basis(2))


def second_order_about(
    model: EquationSystem, own: Expansion, working: Expansion
) -> QuadraticSolution:
    """In the states of `own`, though it is computed in those of `working`."""
    found = _quadratic_terms(model, working)
    if not working.basis:
        return found
    from_own, linear = working.basis.from_own, own.solution
    require_room(4 * found.y_zz.size, f"{model.name} at second order", "Use --order 1.")
    g_zz = along_each(found.y_zz, block_diag(from_own, np.eye(len(linear.shocks))))
    on_states = own.of_states(g_zz), own.of_states(found.y_risk)
    return QuadraticSolution(linear, g_zz, found.y_risk, *on_states, None, Working(found, from_own))


def _quadratic_terms(model: EquationSystem, expansion: Expansion) -> QuadraticSolution:
    """With y = g(z) and x = h(z),

        impact g_zz + lead g_xx (h_z, h_z) + F''(dv/dz, dv/dz) = 0

    where v lists F's arguments, and impact is F's derivative in y_t when y_t+1 follows g.
    """
    form, (n, m) = expansion.form, expansion.solution.B.shape
    linear, system = expansion.solution, expansion.system
    h_z, impact = np.hstack([linear.A, linear.B]), expansion.impact()
    rows = 1.0 / np.abs(impact).max(axis=1, keepdims=True)
    factors = lu_factor(rows * impact)
    through = -lu_solve(factors, rows * system.lead[:, form.jumps])
    # One array holds the forcing, then its direct effect, then g_zz, to save memory.
    g_zz = curvature_along(model, expansion.point, expansion.moves())
    for j in range(n + m):
        g_zz[:, j, j:] = g_zz[:, j:, j] = -lu_solve(factors, rows * g_zz[:, j, j:])
    # The first matrix's roots are the inverses of the model's unstable ones.
    if not sylvester_in_place(through[form.jumps], ahead := g_zz[form.jumps, :n, :n], linear.A):
        raise ModelError(
            f"{model.name} has no stable second-order solution: the square of its largest stable "
            "root is not below its smallest unstable one."
        )
    for j in range(n + m):
        g_zz[:, j] += through @ (h_z[:, j] @ ahead @ h_z)
    del ahead
    # Where large terms cancel, the two triangles' rounding does too. One triangle would not do.
    for matrix in g_zz:
        matrix[:] = 0.5 * (matrix + matrix.T)

    # Next period's shocks move only next period's variables.
    surprise = curvature_along(model, expansion.point, {LEAD: linear.D})
    exposure = np.tensordot(surprise, linear.covariance)
    exposure += system.lead @ np.einsum("ijk,jk->i", g_zz[:, n:, n:], linear.covariance)
    risk = -0.5 * np.linalg.solve(rows * (impact + system.lead), rows[:, 0] * exposure)
    h_zz, h_risk = map(expansion.of_states, (g_zz, risk))
    return QuadraticSolution(linear, read_only(g_zz), risk, h_zz, h_risk)


def by_slot(form: CanonicalForm, moves: dict[int, Array]) -> Array:
    """A row for each of F's arguments, from a row for each variable or shock at each date."""
    V = np.zeros((len(form.dates), *moves[LEAD].shape[1:]))
    for date, rows in moves.items():
        V[form.dates == date] = rows[form.owners[form.dates == date]]
    return V


def curvature_along(model: EquationSystem, point: Array, moves: dict[int, Array]) -> Array:
    """V' F_i'' V for each equation i. `moves` gives V's rows, for the slots of each date."""
    form = model.structure.canonical
    V = by_slot(form, moves)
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
