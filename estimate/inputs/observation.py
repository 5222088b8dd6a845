"""An economy as the accounts see it: under their names, by the year, or in growth rates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...numerics.arrays import Array
from ...solve import LinearSolution, Solvable
from ...solve.economy import Adapter
from ...solve.linear import positions
from ...solve.solved import Adjoint, Evaluator, Solved, with_errors
from ..errors import EstimationError


def _then(found: Solved, back: Callable[[Adjoint], Adjoint], **changes: Any) -> Solved:
    earlier = found.pullback
    return found._replace(**changes, pullback=earlier and (lambda bar: earlier(back(bar))))


def _by_year(found: Solved) -> Solved:
    """The state is that of the year's end, and there is a set of shocks for each quarter."""
    (states, shocks), count = found.B.shape, 4
    quarterly = np.block([[found.A, found.B], [found.C, found.D]])
    motion, inputs = np.eye(states, states + count * shocks), []
    mean = np.zeros((len(found.C), motion.shape[1]))
    for quarter in range(count):
        hit = np.eye(shocks, motion.shape[1], states + quarter * shocks)
        inputs.append(np.vstack([motion, hit]))
        motion, seen = np.vsplit(quarterly @ inputs[-1], [states])
        mean += seen / count

    def back(bar: Adjoint) -> Adjoint:
        (later, seen), total = np.vsplit(bar.motion, [states]), np.zeros_like(quarterly)
        for each in reversed(inputs):
            outputs = np.vstack([later, seen / count])
            total, later = total + outputs @ each.T, quarterly[:, :states].T @ outputs
        blocks = bar.covariance.reshape(count, shocks, count, shocks)
        return bar._replace(motion=total, covariance=np.trace(blocks, axis1=0, axis2=2))

    (A, B), (C, D) = np.hsplit(motion, [states]), np.hsplit(mean, [states])
    return _then(
        found, back, A=A, B=B, C=C, D=D, covariance=np.kron(np.eye(count), found.covariance)
    )


def _growing(found: Solved, rows: Sequence[int], names: Sequence[str]) -> Solved:
    """With these rows as differences of logs, whose past values join the state."""
    n, added, levels = len(found.A), len(rows), found.ybar[rows, None]
    C, D, ybar = np.pad(found.C, ((0, 0), (0, added))), found.D.copy(), found.ybar.copy()
    C[rows], D[rows], ybar[rows] = C[rows] / levels, D[rows] / levels, 0.0
    A = np.vstack([np.pad(found.A, ((0, 0), (0, added))), C[rows]])
    C[rows, n:] = -np.eye(added)

    def back(bar: Adjoint) -> Adjoint:
        own, past, seen = np.vsplit(np.delete(bar.motion, slice(n, n + added), 1), [n, n + added])
        seen[rows], ybar = (seen[rows] + past) / levels, bar.ybar.copy()
        ybar[rows] = -(seen * np.hstack([found.C, found.D])).sum(axis=1)[rows] / levels[:, 0]
        return bar._replace(ybar=ybar, motion=np.vstack([own, seen]))

    states, B = [*found.states, *(f"log {name}" for name in names)], np.vstack([found.B, D[rows]])
    return _then(found, back, ybar=ybar, A=A, B=B, C=C, D=D, states=states)


def _without_errors(found: Solved) -> Solved:
    """Nor anything else that the model's own file says of its observables."""
    count = found.B.shape[1]

    def back(bar: Adjoint) -> Adjoint:
        return bar._replace(
            covariance=np.pad(bar.covariance, (0, len(found.covariance) - count)),
            state_levels=0.0 * found.state_levels,
            offsets=0.0 * found.offsets,
        )

    covariance, nothing = found.covariance[:count, :count], np.zeros(0)
    return _then(found, back, covariance=covariance, state_levels=nothing, offsets=nothing)


@dataclass(frozen=True, eq=False)
class OnAccounts(Adapter):
    """`sources` gives the economy's own variable for each series of the accounts that it has."""

    economy: Solvable
    sources: Mapping[str, str] = field(default_factory=dict)
    yearly: bool = False
    growth: bool = False

    @property
    def shocks(self) -> tuple[str, ...]:
        return self.economy.shocks

    def statement(self) -> str:
        how = self.errors, self.sources, self.yearly, self.growth
        return self.economy.statement() + repr(how)

    def _seen(self, found: Solved, rows: Sequence[int]) -> Solved:
        for name in (n for n, row in zip(self.observed, rows, strict=True) if found.ybar[row] <= 0):
            raise EstimationError(
                f"The accounts are in logs, and the steady state of {self.sources[name]} has none."
            )
        found = _by_year(found) if self.yearly else found
        return _growing(found, rows, self.observed) if self.growth else found

    def solve(self) -> LinearSolution:
        own = self.economy.solve()
        names = {name: name for name in own.variables} | dict(self.sources)
        rows = positions(list(names.values()), own.variables, "variable")
        found = Solved(
            own.ybar[rows], own.A, own.B, own.C[rows], own.D[rows], own.covariance, own.states
        )
        seen = self._seen(found, positions(self.observed, list(names), "variable"))
        shocks = [f"{s} in Q{q}" for q in "1234" for s in own.shocks] if self.yearly else own.shocks
        return LinearSolution(
            tuple(names), tuple(seen.states), tuple(shocks), *seen[:6], own.method
        )

    def evaluator(self, free: Sequence[str], observed: Sequence[str]) -> Evaluator | None:
        inner = [name for name in free if name not in observed]
        quick = self.economy.evaluator(inner, [self.sources[name] for name in observed])
        if quick is None:
            return None

        def seen(x: Array) -> Solved | None:
            found = quick(x)
            return found and self._seen(_without_errors(found), list(range(len(observed))))

        return with_errors(seen, free, observed, self.errors)
