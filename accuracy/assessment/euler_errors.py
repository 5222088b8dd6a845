"""Unit-free errors in a model's equations, along a simulation of a perturbation solution.

The equations are evaluated from their trees by NumPy, and expectations by quadrature, so nothing
here shares a derivative with the solver.
"""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from ...numerics.arrays import Array, Indices
from ...numerics.quadrature import normal_quadrature
from ...solve import GlobalSolution, Perturbation
from ...solve.model.expression import Name, evaluate, names, terms
from ...solve.model.system import EquationSystem

_BURN = 100
_ROWS = 20_000  # periods times nodes, at a time


def equation_errors(
    model: EquationSystem, solution: Perturbation | GlobalSolution, periods: int, seed: int
) -> pd.DataFrame:
    """|E_t residual| over the mean size of the equation's largest term; a column an equation.

    `solution` covers the canonical form's variables. For 1/c = beta E[R/c'] the error is the
    share by which consumption is off. It is nan where the solution leaves an equation's domain.
    """
    form, linear = model.structure.canonical, solution.linear
    shocks = linear.draw_shocks(_BURN + periods + 1, seed)
    parts: tuple[Array, ...] = solution.state_paths(shocks)
    variables: Callable[..., Array] = solution.levels
    levels = variables(*parts, shocks)
    impulses = linear.impulses[:, linear.impulses.any(axis=0)]
    nodes, weights = normal_quadrature(impulses.shape[1])
    column = {name: j for j, name in enumerate(form.variables)}
    constants = model.at_steady_state.parameters | model.at_steady_state.levels
    residuals = form.residuals[: len(model.variables)]

    def in_periods(t: Indices) -> Array:
        later = np.repeat(t + 1, len(nodes))
        ahead = variables(
            *(part[later] for part in parts), np.tile(nodes @ impulses.T, (len(t), 1))
        )
        dated = {
            -1: levels[t - 1, None],
            0: levels[t, None],
            1: ahead.reshape(len(t), len(nodes), -1),
        }

        def value_of(name: Name) -> Array | float:
            if name.shift is not None and name.name in column:
                return dated[name.shift][:, :, column[name.name]]
            if name.shift is not None and name.name in model.shocks:
                return constants[name.name] + shocks[t, model.shocks.index(name.name), None]
            return constants[name.name]

        def expected(values: Array | float) -> Array:
            return np.asarray(np.broadcast_to(values, (len(t), len(nodes))) @ weights)

        with np.errstate(all="ignore"):
            gaps = [expected(evaluate(residual, value_of)) for residual in residuals]
            sizes = [
                np.max([abs(expected(evaluate(part, value_of))) for part in terms(r)], axis=0)
                for r in residuals
            ]
        return np.array([np.abs(gaps), sizes], dtype=float)

    batches = np.array_split(
        np.arange(_BURN, _BURN + periods), min(periods, 1 + periods * len(nodes) // _ROWS)
    )
    gaps, sizes = (
        pd.DataFrame(part.T) for part in np.concatenate(list(map(in_periods, batches)), axis=2)
    )
    # An equation whose terms are all zero, up to rounding, has no size to measure against.
    errors = gaps / sizes.replace(np.inf, np.nan).mean().clip(lower=1e-6)
    return pd.DataFrame(errors.replace(np.inf, np.nan))


def error_table(
    model: EquationSystem, solutions: Mapping[int, Perturbation], periods: int, seed: int
) -> pd.DataFrame:
    """The mean and the largest error of each equation, at each order."""
    equations = model.specification.equations
    table = pd.DataFrame(
        {"has a lead": [any((n.shift or 0) > 0 for n in names(e.residual)) for e in equations]}
    )
    for order, solution in solutions.items():
        errors = equation_errors(model, solution, periods, seed)
        table[f"order {order} mean"] = errors.mean(skipna=False)
        table[f"order {order} max"] = errors.max(skipna=False)
    return table.set_axis(pd.Index([equation.label for equation in equations], name="equation"))
