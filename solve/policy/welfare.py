"""The discounted sum of a planner's objective, under a solution or along a path."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from ...numerics.lyapunov import lyapunov, state_variance
from ..errors import ModelError
from ..linear import LinearSolution, Perturbation
from ..model.expression import evaluate, names
from ..model.specification import DISCOUNT, Planner
from ..model.system import EquationSystem
from ..moments import System, split_roots
from ..quadratic import QuadraticSolution
from .objective import expanded

_NEGLIGIBLE = 1e-8  # a loading on a unit root, beside the terms that it is the sum of
History = Mapping[tuple[str, int], float]


@dataclass(frozen=True)
class Welfare:
    """E sum_t discount^(t-1) U_t from period 1, to this `order`; 0 stands for an exact path.

    `conditional` starts from given states, with the planner bound by the steady state's promises.
    `conditional_without_promises` starts with zero multipliers, as a new planner does.
    `unconditional` is E U / (1 - discount), and nan if a unit root reaches the objective. On a path
    it is that of the last period.
    """

    order: int
    discount: float
    steady_state: float
    unconditional: float
    conditional: float
    conditional_without_promises: float

    def to_dict(self) -> dict[str, float]:
        return asdict(self)

    def table(self) -> pd.DataFrame:
        rows = {
            "at the steady state": self.steady_state,
            "unconditional": self.unconditional,
            "conditional": self.conditional,
            "conditional, with no past promises": self.conditional_without_promises,
        }
        return pd.Series(rows).dropna().rename_axis("welfare").to_frame("value")

    def summary(self) -> str:
        return self.table().to_string(float_format="{:.8g}".format)


def _planner(model: EquationSystem, parameters: Mapping[str, float]) -> tuple[Planner, float]:
    planner = model.specification.planner
    if planner is None or DISCOUNT not in parameters:
        raise ModelError(
            f"{model.name}: welfare needs a planner_objective and a planner_discount, or else the "
            f"parameter {DISCOUNT}."
        )
    if not 0.0 < parameters[DISCOUNT] < 1.0:
        raise ModelError(
            f"{planner.place}: welfare has no finite value with a planner_discount of "
            f"{parameters[DISCOUNT]:g}."
        )
    return planner, parameters[DISCOUNT]


def welfare_on_path(
    model: EquationSystem, levels: pd.DataFrame, end: Mapping[str, float]
) -> Welfare:
    """The last period lasts for ever. `end` are the terminal values."""
    own = model.specification.command.kind == "perfect_foresight"
    parameters = (model.as_written if own else model.at_steady_state).parameters
    (planner, beta), rest = _planner(model, parameters), {**parameters, **end}
    flows = evaluate(
        planner.objective,
        lambda n: levels[n.name].to_numpy() if n.name in end and n.shift == 0 else rest[n.name],
    ) + np.zeros(len(levels))
    tail = flows[-1] / (1.0 - beta)
    total = flows @ beta ** np.arange(len(flows)) + beta ** len(flows) * tail
    steady = evaluate(planner.objective, lambda n: rest[n.name]) / (1.0 - beta)
    return Welfare(0, beta, float(steady), float(tail), float(total), math.nan)


def welfare_under(
    model: EquationSystem, solution: Perturbation, start: History | None = None
) -> Welfare:
    """From W(z) = U(z) + beta E W(z'), with z the states and this period's shocks.

    The states start from `start`, or else from the file's histval or the steady state. Shocks that
    the file schedules for period 1 count too. Third-order terms add nothing at the steady state,
    so that order is left out. Under discretion the linear rules give second order.
    """
    setting, linear = model.at_steady_state, solution.linear
    planner, beta = _planner(model, setting.parameters)
    order = 2 if planner.kind == "discretion" else min(solution.order, 2)
    second = solution.by_order().get(2) or QuadraticSolution.flat(linear)
    assert isinstance(second, QuadraticSolution)
    level, slope, curvature = expanded(
        planner, linear.variables, setting.parameters | setting.levels
    )
    n, A = len(linear.states), linear.A
    g_z, h_z = np.hstack([linear.C, linear.D]), np.hstack([A, linear.B])
    u_z, u_risk = slope @ g_z, slope @ second.y_risk
    u_zz = (order - 1) * g_z.T @ curvature @ g_z + np.tensordot(slope, second.y_zz, axes=1)

    w_x = np.linalg.solve(np.eye(n) - beta * A.T, u_z[:n])
    w_z, direct = u_z + beta * w_x @ h_z, u_zz + beta * np.tensordot(w_x, second.x_zz, axes=1)
    w_zz = direct + beta * h_z.T @ lyapunov(math.sqrt(beta) * A.T, direct[:n, :n], "bilinear") @ h_z
    risk = u_risk + beta * (w_x @ second.x_risk + 0.5 * np.sum(w_zz[n:, n:] * linear.covariance))

    def conditional(z: Array) -> float:
        return float((level + risk) / (1.0 - beta) + w_z @ z + 0.5 * z @ w_zz @ z)

    mean = 0.0 if order == 1 else _mean_deviation(second, slope, curvature)
    bound, free = _starts(model, planner, linear, start)
    return Welfare(
        order,
        beta,
        level / (1.0 - beta),
        (level + mean) / (1.0 - beta),
        conditional(bound),
        conditional(free) if planner.multipliers else math.nan,
    )


def _starts(
    model: EquationSystem, planner: Planner, linear: LinearSolution, start: History | None
) -> tuple[Array, Array]:
    """z with the multipliers at their steady state, and at zero."""
    setting, states = model.at_steady_state, linear.states
    history = setting.history if start is None else start
    x, own = model.state_deviations(states, history, None), model.specification
    if history and start is None:
        # As in Dynare, histval starts what it leaves out at zero. But no user can be expected to
        # give the lags that only the planner's conditions hold.
        read = (n for each in own.private().equations for n in names(each.residual))
        lagged = {name.name for name in read if (name.shift or 0) < 0}
        is_zeroed = [own.as_dynare or name.partition("(")[0] in lagged for name in states]
        x = np.where(is_zeroed, model.state_deviations(states, history, 0.0), x)
    given = {name: value for name, first, _, value in setting.scheduled if first == 1}
    shocks = [given[n] - setting.levels[n] if n in given else 0.0 for n in linear.shocks]
    is_promise = np.array([name.partition("(")[0] in planner.multipliers for name in states], bool)
    return (
        np.append(np.where(is_promise, 0.0, x), shocks),
        np.append(np.where(is_promise, -model.state_levels(states), x), shocks),
    )


def _mean_deviation(solution: QuadraticSolution, slope: Array, curvature: Array) -> float:
    """E U less its steady state, or nan. Unit roots that it does not feel do no harm."""
    linear, n = solution.linear, len(solution.linear.states)
    stable, lasting = split_roots(System(linear.A, np.eye(n), np.eye(n), np.zeros((n, n))))
    u_x, g_z = slope @ linear.C, np.hstack([linear.C, linear.D])
    # What a push to the states adds to U over all later periods.
    summed = u_x @ stable.C @ np.linalg.solve(np.eye(len(stable.A)) - stable.A, stable.B)

    def total(size: np.ufunc) -> Array:
        bent = np.tensordot(size(slope), size(solution.y_zz), axes=1)
        bent += np.tensordot(size(summed), size(solution.x_zz), axes=1)
        return np.asarray(size(g_z.T) @ size(curvature) @ size(g_z) + bent)

    weights, impacts = total(np.positive), linear.B @ linear.impulses
    if len(lasting.A):
        powers = (np.linalg.matrix_power(lasting.A, k) for k in range(len(lasting.A)))
        drifts = np.hstack([lasting.C @ each @ lasting.B @ impacts for each in powers])
        reach = np.vstack(
            [
                np.abs(drifts).max(axis=1, keepdims=True, initial=0.0) + np.abs(impacts),
                np.abs(linear.impulses),
            ]
        )
        felt = np.abs(weights[:, :n] @ drifts).max(initial=0.0)
        if felt > _NEGLIGIBLE * (total(np.abs) @ reach).max(initial=0.0):
            return math.nan
        sizes = np.abs(slope) @ np.abs(g_z)
        if np.abs(u_x @ lasting.C).max() > _NEGLIGIBLE * sizes.max() * np.abs(lasting.C).max():
            return math.nan
    variance = stable.C @ state_variance(stable.A, stable.B @ impacts) @ stable.C.T
    spread = np.sum(weights[:n, :n] * variance) + np.sum(weights[n:, n:] * linear.covariance)
    return float(0.5 * spread + slope @ solution.y_risk + summed @ solution.x_risk)
