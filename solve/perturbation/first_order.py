"""First-order perturbation of a `Model`."""

from dataclasses import dataclass

import numpy as np

from ..errors import ModelError
from ..linear import LinearSolution
from ..model.canonical import CanonicalForm
from ..model.model import Model
from .diagnosis import explain
from .qz import Array, Failure, LinearSystem, solve_system


@dataclass(frozen=True)
class Expansion:
    """A first-order solution over the canonical form's variables, and what second order needs."""

    form: CanonicalForm
    point: Array
    system: LinearSystem
    on_states: Array
    on_shocks: Array
    solution: LinearSolution


def solve_first_order(model: Model) -> LinearSolution:
    """Linearise at the steady state, and solve by ordered QZ.

    Raises
    ------
    SteadyStateError, IndeterminacyError, NoStableSolutionError, RankError
    """
    return expand(model).solution


def expand(model: Model) -> Expansion:
    form, setting = model.structure.canonical, model.at_rest
    point = form.derivatives.point(form.levels(setting.parameters | setting.levels))
    system = LinearSystem(*form.jacobians(point), form.states, form.jumps)
    require_finite(model, np.hstack([system.lag, system.now, system.lead, system.shock]))
    scaled, units = system.equilibrated()
    try:
        rules = solve_system(scaled, model.specification.command.cutoff)
    except Failure as failure:
        raise explain(failure, scaled, form, model.specification) from None
    on_states = rules.on_states * np.outer(units, 1.0 / units[form.states]) + 0.0
    on_shocks = rules.on_shocks * units[:, None] + 0.0
    declared, shocks = len(model.variables), len(model.shocks)
    solution = LinearSolution(
        variables=model.variables,
        states=tuple(form.variables[i] for i in form.states),
        shocks=model.shocks,
        ybar=np.array([setting.levels[name] for name in model.variables]),
        A=on_states[form.states],
        B=on_shocks[form.states],
        C=on_states[:declared],
        D=on_shocks[:declared],
        covariance=setting.covariance[:shocks, :shocks],
    )
    return Expansion(form, point, system, on_states, on_shocks, solution)


def require_finite(model: Model, by_equation: Array) -> None:
    broken = np.flatnonzero(~np.isfinite(by_equation).all(axis=1))
    if broken.size:
        raise ModelError(
            f"{model.name}: {model.structure.canonical.describe(broken[0])} has no derivative at "
            "the steady state. Look for a root, a power or a logarithm of something that is zero."
        )
