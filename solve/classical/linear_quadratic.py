"""Linear-quadratic approximation of a `Program`, by the Riccati equation or Vaughan's method.

The state is z_t = (x_t-1, e_t), so its transition matrix is always singular; neither method
inverts it. With u the choices and lambda the costate, the first-order conditions reduce to

    z' = A z - G lambda',      lambda = Q z + F lambda'.

Without aggregates F = beta A' and Q is symmetric. With them the agent's conditions are taken
first and the aggregates set equal to its own choices after (McGrattan 1994). Either way
lambda = P z, where P = Q + F P (I + G P)^-1 A.
"""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array
from ...numerics.riccati import Hamiltonian, riccati, vaughan
from ..errors import (
    ConcavityError,
    IndeterminacyError,
    ModelError,
    NoStableSolutionError,
    RankError,
    listing,
)
from ..linear import LinearSolution
from ..model.expression import AGGREGATE, Name
from .program import Program

_CUTOFF = 1.0 + 1e-6


@dataclass(frozen=True)
class Approximation:
    """In w = (z, u). `private` is the agent's own Hessian and `A`, `B` its own law of motion.

    `hessian` and `motion` also count how w moves the aggregates, and `outputs` gives every
    variable in equilibrium.
    """

    states: list[int]
    private: Array
    A: Array
    B: Array
    hessian: Array
    motion: Array
    outputs: Array
    discount: float

    def choice_rule(self) -> tuple[Array, Array]:
        """u = -on_state z - on_costate lambda'."""
        n = len(self.A)
        right = np.hstack([self.hessian[n:, :n], self.discount * self.B.T])
        solved = np.asarray(np.linalg.solve(self.hessian[n:, n:], right), dtype=float)
        return solved[:, :n], solved[:, n:]

    def hamiltonian(self) -> Hamiltonian:
        n, (on_state, on_costate) = len(self.A), self.choice_rule()
        B, W = self.motion[:, n:], self.hessian[:n, n:]
        return Hamiltonian(
            self.motion[:, :n] - B @ on_state,
            B @ on_costate,
            self.hessian[:n, :n] - W @ on_state,
            self.discount * self.A.T - W @ on_costate,
        )


def approximate(program: Program) -> Approximation:
    now, lag = program.dated(0), program.dated(-1)
    all_now, all_lag = now + program.dated(0, AGGREGATE), lag + program.dated(-1, AGGREGATE)
    states = np.flatnonzero(all_lag.any(axis=0)).tolist()
    rest = [j for j in range(len(program.variables)) if j not in program.choices]
    shocks, constraints = (
        program.select([Name(name) for name in program.shocks]),
        program.slopes()[1:],
    )

    def through_constraints(current: Array, lagged: Array) -> tuple[Array, Array]:
        """The slots and the variables in terms of w."""
        given = np.hstack([lagged[:, states], shocks, current[:, program.choices]])
        variables = np.zeros((len(program.variables), given.shape[1]))
        variables[program.choices, -len(program.choices) :] = np.eye(len(program.choices))
        try:
            variables[rest] = -np.linalg.solve(constraints @ current[:, rest], constraints @ given)
        except np.linalg.LinAlgError:
            others = listing(program.variables[j] for j in rest)
            raise RankError(
                f"{program.name}: given the choices, the constraints do not determine {others}."
            ) from None
        return given + current[:, rest] @ variables[rest], variables

    def motion(variables: Array) -> Array:
        return np.vstack([variables[states], np.zeros((len(program.shocks), variables.shape[1]))])

    (own_slots, own), (all_slots, outputs) = (
        through_constraints(now, lag),
        through_constraints(all_now, all_lag),
    )
    weighted, n = own_slots.T @ program.curvature(), len(states) + len(program.shocks)
    if not n:
        raise ModelError(f"{program.name} has neither a lagged variable nor a shock.")
    return Approximation(
        states,
        weighted @ own_slots,
        motion(own)[:, :n],
        motion(own)[:, n:],
        weighted @ all_slots,
        motion(outputs),
        outputs,
        program.discount,
    )


def _require_concave(matrix: Array, names: list[str], program: Program, *, strictly: bool) -> None:
    scale = np.sqrt(np.where(np.diag(matrix) != 0.0, np.abs(np.diag(matrix)), 1.0))
    if np.isfinite(matrix).all():
        bends, directions = np.linalg.eigh(0.5 * (matrix + matrix.T) / np.outer(scale, scale))
        if bends[-1] < (-1e-11 if strictly else 1e-9):
            return
        names = [
            name for name, part in zip(names, directions[:, -1], strict=True) if abs(part) > 0.05
        ]
    raise ConcavityError(
        f"{program.name}: the return function is not {'strictly ' * strictly}concave in "
        f"{listing(names)} at the steady state, so its first-order conditions give no maximum. "
        "Check the reward's sign and its curvature parameters."
    )


def solve_linear_quadratic(program: Program, method: str = "riccati") -> LinearSolution:
    """`method` is "riccati" or "vaughan". Both take distorted economies too."""
    if method not in ("riccati", "vaughan"):
        raise ModelError(f"The linear-quadratic methods are riccati and vaughan; not '{method}'.")
    problem = approximate(program)
    n, count = len(problem.A), len(problem.states)
    choices = [program.variables[j] for j in program.choices]
    _require_concave(problem.private[n:, n:], choices, program, strictly=True)
    # The states that a choice moves, at once or later. Convexity in the others is harmless.
    moved = np.abs(problem.B).sum(axis=1) > 1e-12 * np.abs(problem.B).max()
    for _ in range(count):
        moved |= np.abs(problem.A[:, moved]).sum(axis=1) > 1e-12
    joint = np.flatnonzero(np.append(moved, [True] * len(choices)))
    lagged = [
        f"{program.variables[j]}(-1)" for j in np.array(problem.states, dtype=int)[moved[:count]]
    ]
    _require_concave(
        problem.private[np.ix_(joint, joint)], [*lagged, *choices], program, strictly=False
    )

    try:
        with np.errstate(all="ignore"):
            system, (on_state, on_costate) = problem.hamiltonian(), problem.choice_rule()
            P = riccati(system) if method == "riccati" else vaughan(system)
            inverse = np.linalg.inv(np.eye(n) + system.G @ P)
            forward = system.F @ (np.eye(n) - P @ inverse @ system.G)
            largest, other = (
                np.abs(np.linalg.eigvals(m)).max() for m in (inverse @ system.A, forward)
            )
    except np.linalg.LinAlgError:
        raise RankError(
            f"{program.name}: the {method} method found no unique stable solution."
        ) from None
    if largest >= _CUTOFF:
        raise NoStableSolutionError(
            f"{program.name}: no stable solution. The best rule has a root of {largest:.6g}."
        )
    if other * _CUTOFF >= 1.0:
        raise IndeterminacyError(
            f"{program.name}: indeterminacy. One root too many is stable, at {1.0 / other:.6g}."
        )
    rules = problem.outputs @ np.vstack(
        [np.eye(n), -on_state - on_costate @ P @ inverse @ system.A]
    )
    C, D = rules[:, :count], rules[:, count:]
    states = tuple(program.variables[j] for j in problem.states)
    return LinearSolution(
        program.variables,
        states,
        program.shocks,
        program.steady_state,
        C[problem.states],
        D[problem.states],
        C,
        D,
        program.covariance,
        method,
    )
