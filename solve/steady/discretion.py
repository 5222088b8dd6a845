"""The steady state under discretion."""

from dataclasses import replace

import numpy as np

from ..errors import ModelError, SteadyStateError, listing
from ..model.calculus import ZERO, added, derivative, multiplied
from ..model.canonical import CanonicalForm
from ..model.expression import Name, Number
from ..model.script import Workspace
from ..model.specification import DISCOUNT, Equation, Specification
from ..model.symbolic import Derivatives
from ..perturbation.qz import LinearSystem
from ..policy.discretion import solve_discretion
from ..policy.objective import expanded, is_polynomial
from .equilibrium import closed_form, closed_form_name, equilibrium_steady_state
from .planner_values import required_by_planner
from .roots import descend
from .static import StaticSystem


def discretionary_steady_state(
    specification: Specification,
    derivatives: Derivatives,
    space: Workspace,
    levels: dict[str, float],
) -> tuple[dict[str, float], list[str]]:
    """Where the objective is at its peak, the planner has nothing to gain, and the expansion is
    valid for any model. Elsewhere only a linear-quadratic problem is solved, and exactly."""
    planner, variables = specification.planner, specification.variables
    assert planner
    given = closed_form(specification, space, levels)
    values = levels | space.auxiliary(levels | given) | given
    values |= required_by_planner(specification, space, derivatives)
    system = StaticSystem(specification, derivatives, values)
    y = system.cleaned(np.array([values[name] for name in variables]))
    if not system.holds(y) and (free := ~np.isin(variables, list(given))).any():
        with np.errstate(all="ignore"):
            y = system.cleaned(descend(system, y, free))
    found = dict(zip(variables, y.tolist(), strict=True))
    slope = expanded(planner, variables, values | found).slope if system.holds(y) else None
    if slope is not None and not slope.any():
        return levels | found, []
    dated = (*variables, *specification.shocks)
    if is_polynomial(planner.objective, variables, 2) and all(
        is_polynomial(each.residual, dated, 1) for each in specification.equations
    ):
        biased, notices = _with_bias(specification, derivatives, space, values)
        if moved := [n for n in given if not np.isclose(given[n], biased[n], atol=1e-9)]:
            notices.append(
                f"The values of {listing(moved, 8)} in {closed_form_name(specification)} are not "
                "used: the planner would move away from them. Dynare takes the objective to be in "
                "deviations from them."
            )
        return levels | {name: biased[name] for name in variables}, notices
    if slope is None:
        raise SteadyStateError(
            f"{specification.origin}: no steady state was found for policy under discretion. At "
            f"the best point tried:\n{system.worst(y)}\nGive it in a steady_state_model block."
        )
    raise ModelError(
        f"{planner.place}: at the steady state the objective still changes with "
        f"{listing(np.array(variables)[slope != 0.0])}. Under discretion that needs a linear model "
        "and a quadratic objective. Write the objective in deviations from the steady state, and "
        "give that in a steady_state_model block."
    )


def _with_bias(
    specification: Specification,
    derivatives: Derivatives,
    space: Workspace,
    values: dict[str, float],
) -> tuple[dict[str, float], list[str]]:
    """U_y + (now + lead H + beta lag)' m = 0, where the rule H does not depend on the levels."""
    planner, form = specification.planner, CanonicalForm(specification, derivatives)
    assert planner
    values = form.levels(values)
    system = LinearSystem(*form.jacobians(form.derivatives.point(values)), form.states, form.jumps)
    rule = solve_discretion(specification, form, values).rules.on_states
    slopes = (system.impact(rule) + values[DISCOUNT] * system.lag)[: len(form.residuals)]
    slopes[np.abs(slopes) < 1e-13 * np.abs(slopes).max(axis=1, keepdims=True)] = 0.0
    prices = [f"the multiplier of equation {k + 1}" for k in range(len(slopes))]
    equations = [*specification.equations]
    equations += [Equation(each, ZERO) for each in form.residuals[len(equations) :]]
    for name, column in zip(form.variables, slopes.T.tolist(), strict=True):
        terms = (multiplied(Number(x), Name(m)) for x, m in zip(column, prices, strict=True))
        left = added([derivative(planner.objective, Name(name)), *terms])
        tags = {"name": f"the planner's condition for {name}"}
        equations.append(Equation(left, ZERO, tags, place=planner.place))
    closed = replace(
        specification,
        variables=(*form.variables, *prices),
        equations=tuple(equations),
        closed_form=(),
    )
    own = Derivatives([each.residual for each in equations], specification.parameters)
    guess = values | dict.fromkeys(prices, 0.0)
    return equilibrium_steady_state(closed, own, space, guess, patient=False)
