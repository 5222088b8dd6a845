"""Third-order perturbation of a `Model`, for shocks that are symmetric about zero."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from ...numerics.arrays import Array, Indices, read_only
from ...numerics.sylvester import sylvester_in_place
from ...numerics.tensors import along_each, flat, in_three_ways
from ..cubic import CubicSolution
from ..errors import ModelError
from ..memory import require_room
from ..model import limits
from ..model.canonical import LEAD, NOW
from ..model.specification import require_full_information
from ..model.system import EquationSystem
from ..quadratic import QuadraticSolution
from .first_order import Expansion, expand, require_finite
from .second_order import by_slot, second_order_about

_COLUMNS_AT_ONCE = 4096


def solve_third_order(model: EquationSystem) -> CubicSolution:
    """The cubic terms, and the effect of risk on the slopes, from exact third derivatives."""
    return expand_thrice(model).select(model.variables)


def third_order_terms(model: EquationSystem) -> int:
    form = model.structure.canonical
    return len(form.variables) * (len(form.states) + len(model.shocks)) ** 3


def third_order_numbers(model: EquationSystem) -> int:
    """How many numbers the solver holds at its peak. This needs no solution."""
    form = model.structure.canonical
    size, n, jumps = len(form.variables), len(form.states), len(form.jumps)
    k = n + len(model.shocks)
    passing = max(3 * jumps * n**3, jumps * (n**3 + k**3), n * k**3)
    return (size + 4) * k**3 + passing + (3 * size + n + len(form.dates)) * k**2


def require_third_order_room(model: EquationSystem) -> None:
    numbers, what = third_order_numbers(model), f"{model.name} at third order"
    if (terms := third_order_terms(model)) > limits.THIRD_ORDER_TERMS:
        raise ModelError(
            f"{what} has {terms:,} terms, past the limit of {limits.THIRD_ORDER_TERMS:,}, and "
            f"would need about {8 * numbers / 2**30:,.1f} GB. Use --order 2."
        )
    require_room(numbers, what, "Use --order 2.")


def expand_thrice(model: EquationSystem) -> CubicSolution:
    """The solution in all the canonical form's variables. In the terms of second order,

        impact g_zzz + lead g_xxx (h_z, h_z, h_z) + known terms = 0
        impact g_zss + lead g_xss h_z + known terms = 0

    where s scales the shocks that are yet to come.
    """
    require_full_information(model.specification, "Third order")
    require_third_order_room(model)
    own = expand(model)
    expansion = own.in_working_basis(3)
    second = second_order_about(model, own, expansion)
    forcing = _Forcing(model, expansion, second.in_working_states)
    g_zzz = _solved(model, expansion, forcing.of_cubic_terms())
    for cube in g_zzz:  # as at second order, the rounding of the copies of a term then cancels
        cube[:] = in_three_ways(cube + cube.swapaxes(1, 2)) / 6.0
    risk = _solved(model, expansion, forcing.of_risk_terms(g_zzz))
    return CubicSolution(second, read_only(g_zzz), risk, *map(expansion.of_states, (g_zzz, risk)))


def _solved(model: EquationSystem, expansion: Expansion, forcing: Array) -> Array:
    """`forcing`, overwritten by the G of impact G + lead G_x (h_z, ..., h_z) + forcing = 0."""
    linear, system, jumps = expansion.solution, expansion.system, expansion.form.jumps
    impact = expansion.impact()
    rows = 1.0 / np.abs(impact).max(axis=1, keepdims=True)
    factors, columns = lu_factor(rows * impact), flat(forcing)
    through = -lu_solve(factors, rows * system.lead[:, jumps])
    parts = [slice(j, j + _COLUMNS_AT_ONCE) for j in range(0, columns.shape[1], _COLUMNS_AT_ONCE)]
    for part in parts:
        columns[:, part] = -lu_solve(factors, rows * columns[:, part])
    ahead = forcing[np.ix_(jumps, *[np.arange(len(linear.A))] * (forcing.ndim - 1))]
    if not sylvester_in_place(through[jumps], ahead, linear.A):
        raise ModelError(
            f"{model.name} has no stable third-order solution: the cube of its largest stable "
            "root is not below its smallest unstable one."
        )
    ahead = flat(along_each(ahead, np.hstack([linear.A, linear.B])))
    for part in parts:
        columns[:, part] += through @ ahead[:, part]
    return forcing


class _Forcing:
    """The terms of F's third derivatives that the lower orders give. v lists F's arguments."""

    def __init__(
        self, model: EquationSystem, expansion: Expansion, second: QuadraticSolution
    ) -> None:
        self._form, self._lead, self._second = expansion.form, expansion.system.lead, second
        self._h_z = np.hstack([second.linear.A, second.linear.B])
        self._v_z = by_slot(self._form, expansion.moves())
        derivatives, self._entries = self._form.derivatives, []
        for name, (where, evaluator) in {
            "second": derivatives.second,
            "third": derivatives.third,
        }.items():
            values = evaluator(expansion.point)
            require_finite(model, where[~np.isfinite(values), 0], f"{name} derivative")
            self._entries.append(_in_every_order(where[values != 0.0], values[values != 0.0]))

    def _by_equation(self) -> Iterator[tuple[int, Indices, Array, Indices, Array]]:
        """For each curved equation: its slots, its Hessian in those, and its third derivatives
        as rows (place among those slots, slot, slot) with their values."""
        (pairs, curvatures), (triples, thirds) = self._entries
        for i in np.union1d(pairs[:, 0], triples[:, 0]):
            two, three = pairs[:, 0] == i, triples[:, 0] == i
            slots = np.union1d(pairs[two, 1], triples[three, 1])
            hessian, own = np.zeros((len(slots), len(slots))), triples[three, 1:]
            hessian[tuple(np.searchsorted(slots, pairs[two, 1:]).T)] = curvatures[two]
            own[:, 0] = np.searchsorted(slots, own[:, 0])
            yield i, slots, hessian, own, thirds[three]

    def of_cubic_terms(self) -> Array:
        """F'''(v_z, v_z, v_z) + 3 F''(v_z, v_zz) + 3 lead g_xx (h_z, h_zz), made symmetric."""
        second, h_z, v_z = self._second, self._h_z, self._v_z
        (n, k), g_xx = h_z.shape, second.y_zz[:, : len(h_z), : len(h_z)]
        later = along_each(g_xx, h_z) + np.tensordot(second.linear.C, second.x_zz, axes=1)
        v_zz = by_slot(self._form, {NOW: second.y_zz, LEAD: later})
        forcing = np.zeros((len(g_xx), k, k, k))
        for i in map(int, np.flatnonzero(self._lead.any(axis=1)) if n else ()):
            bend = h_z.T @ np.tensordot(self._lead[i], g_xx, axes=1)
            forcing[i] = np.tensordot(bend, second.x_zz, axes=1)
        for i, slots, hessian, where, values in self._by_equation():
            inner = np.tensordot(hessian, v_zz[slots], axes=1)
            for place in np.unique(where[:, 0]):
                own = where[:, 0] == place
                inner[place] += v_z[where[own, 1]].T * (values[own] / 3.0) @ v_z[where[own, 2]]
            forcing[i] += np.tensordot(v_z[slots].T, inner, axes=1)
        for cube in forcing:
            cube[:] = in_three_ways(cube)
        return forcing

    def of_risk_terms(self, g_zzz: Array) -> Array:
        """Half the derivative in z of E F_ss. Next period's shocks u move only its variables."""
        second, h_z, v_z, form = self._second, self._h_z, self._v_z, self._form
        linear, g_zz, n = second.linear, second.y_zz, len(h_z)
        variance, root = linear.covariance, linear.impulses
        later = second.y_risk + linear.C @ second.x_risk
        later += 0.5 * np.tensordot(g_zz[:, n:, n:], variance)
        drift = by_slot(form, {NOW: second.y_risk, LEAD: later})
        v_u = by_slot(form, {LEAD: linear.D @ root})
        v_uz = by_slot(form, {LEAD: root.T @ g_zz[:, n:, :n] @ h_z})
        ahead = 0.5 * np.einsum("ixuv,uv->ix", g_zzz[:, :n, n:, n:], variance)
        forcing = self._lead @ (ahead + g_zz[:, :n, :n] @ second.x_risk) @ h_z
        for i, slots, hessian, where, values in self._by_equation():
            spread = values * (v_u[where[:, 1]] * v_u[where[:, 2]]).sum(axis=1)
            weights = hessian @ drift[slots] + 0.5 * np.bincount(where[:, 0], spread, len(slots))
            forcing[i] += weights @ v_z[slots] + np.tensordot(hessian @ v_u[slots], v_uz[slots])
        return np.asarray(forcing)


def _in_every_order(where: Indices, values: Array) -> tuple[Indices, Array]:
    """Rows (equation, slots...) that list each set of slots once, for each order of the slots."""
    orders = list(permutations(range(1, where.shape[1])))
    every = np.vstack([where[:, (0, *order)] for order in orders])
    distinct, kept = np.unique(every, axis=0, return_index=True)
    return distinct, np.tile(values, len(orders))[kept]
