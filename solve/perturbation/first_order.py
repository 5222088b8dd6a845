"""First-order perturbation of a `Model`."""

from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Array, Indices, read_only
from ...numerics.tensors import flat
from ..classical.linear_quadratic import solve_linear_quadratic
from ..classical.program import Program
from ..errors import ModelError
from ..linear import LinearSolution
from ..model.canonical import LAG, LEAD, NOW, SHOCK, CanonicalForm
from ..model.system import EquationSystem
from ..policy.discretion import solve_discretion
from .basis import Basis, working_basis
from .diagnosis import explain
from .information import with_information
from .qz import Failure, LinearSystem, Rules, solve_system
from .refinement import refined
from .undetermined import match_coefficients

METHODS = ("qz", "undetermined", "riccati", "vaughan")


@dataclass(frozen=True)
class Expansion:
    """A first-order solution in all the canonical form's variables, and where it was taken.

    With a `basis`, the solution's states are combinations of the model's.
    """

    form: CanonicalForm
    point: Array
    system: LinearSystem
    solution: LinearSolution
    basis: Basis | None = None

    def in_working_basis(self, order: int) -> "Expansion":
        if (basis := working_basis(self.solution, order)) is None:
            return self
        return replace(self, solution=basis.applied(self.solution), basis=basis)

    def impact(self) -> Array:
        """The equations' derivative in this period's variables, when the next follow the rules."""
        return self.system.impact(
            self.solution.C @ self.basis.from_own if self.basis else self.solution.C
        )

    def moves(self) -> dict[int, Array]:
        """The slopes, in the states and shocks, of the variables at each date and the shocks."""
        linear, (n, m) = self.solution, self.solution.B.shape
        on_lag = np.zeros((len(linear.C), n + m))
        on_lag[self.form.states, :n] = self.basis.to_own if self.basis else np.eye(n)
        return {
            LAG: on_lag,
            NOW: np.hstack([linear.C, linear.D]),
            LEAD: linear.C @ np.hstack([linear.A, linear.B]),
            SHOCK: np.eye(m, n + m, n),
        }

    def of_states(self, terms: Array) -> Array:
        """The states' terms, from those of all the variables."""
        if not self.basis:
            return read_only(terms.take(self.form.states, axis=0))
        weights = self.basis.from_own @ np.eye(len(terms))[self.form.states]
        found = np.empty((len(weights), *terms.shape[1:]))
        np.matmul(weights, flat(terms), out=flat(found))
        return read_only(found)


def solve_first_order(model: EquationSystem, method: str = "qz") -> LinearSolution:
    """Linearise at the steady state, and solve by one of `METHODS`.

    "riccati" and "vaughan" solve the maximisation that the model's tags state, and do not use its
    first-order conditions: see `Program`.

    Raises
    ------
    SteadyStateError, IndeterminacyError, NoStableSolutionError, RankError, InformationError,
    ConcavityError
    """
    if method not in METHODS:
        raise ModelError(f"The methods are {', '.join(METHODS)}; not '{method}'.")
    if method in ("riccati", "vaughan"):
        return solve_linear_quadratic(Program.from_model(model), method)
    return expand(model, method).solution.select(model.variables)


def expand_once(model: EquationSystem) -> LinearSolution:
    return expand(model).solution


def expand(model: EquationSystem, method: str = "qz") -> Expansion:
    form, setting = model.structure.canonical, model.at_steady_state
    levels = form.levels(setting.parameters | setting.levels)
    point = form.derivatives.point(levels)
    system = LinearSystem(*form.jacobians(point), form.states, form.jumps)
    slopes = np.hstack([system.lag, system.now, system.lead, system.shock])
    require_finite(model, np.flatnonzero(~np.isfinite(slopes).all(axis=1)), "derivative")
    shocks = len(model.shocks)
    covariance = setting.covariance[:shocks, :shocks]
    if model.specification.policy == "discretion":
        rules, method = solve_discretion(model.specification, form, levels).rules, "discretion"
    else:
        rules = _stable_rules(model, system, covariance, method)
    on_states, on_shocks = rules.on_states + 0.0, rules.on_shocks + 0.0
    solution = LinearSolution(
        variables=form.variables,
        states=tuple(form.variables[i] for i in form.states),
        shocks=model.shocks,
        ybar=np.array([levels[name] for name in form.variables]),
        A=on_states[form.states],
        B=on_shocks[form.states],
        C=on_states,
        D=on_shocks,
        covariance=covariance,
        method=method,
    )
    return Expansion(form, point, system, solution)


def _stable_rules(
    model: EquationSystem, system: LinearSystem, covariance: Array, method: str
) -> Rules:
    (scaled, units), own = system.equilibrated(), model.specification
    try:
        if method == "qz":
            rules = refined(scaled, solve_system(scaled, own.command.cutoff))
        else:
            rules = match_coefficients(scaled, own.command.cutoff)
    except Failure as failure:
        raise explain(failure, scaled, model.structure.canonical, own) from None
    rules = with_information(rules, scaled, covariance, own)
    on_states = rules.on_states * np.outer(units, 1.0 / units[system.states])
    return Rules(on_states, rules.on_shocks * units[:, None])


def require_finite(model: EquationSystem, broken: Indices, what: str) -> None:
    if broken.size:
        raise ModelError(
            f"{model.name}: {model.structure.canonical.describe(broken[0])} has no {what} at the "
            "steady state. Look for a root, a power or a logarithm of something that is zero."
        )
