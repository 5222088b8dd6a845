"""What `saddlepath solve` reports of a perturbation solution, gathered in one result."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from .errors import ModelError
from .linear import PERIODS, LinearSolution
from .memory import require_room
from .model import limits
from .moments import Moments
from .quadratic import QuadraticSolution

_WORDS_A_NUMBER = 7.0  # in its array, as a Python float, and in the lists that become JSON


@dataclass(frozen=True, eq=False)
class Analysis:
    """`responses` are to one standard deviation of each shock, by order of approximation."""

    linear: LinearSolution
    quadratic: QuadraticSolution | None
    responses: dict[int, dict[str, pd.DataFrame]]
    moments: Moments
    cycles: Moments | None
    simulation: pd.DataFrame | None

    @property
    def order(self) -> int:
        return max(self.responses)

    def without_curvature(self) -> Self:
        """All that is reported. In a large model the curvatures are most of the memory."""
        if not self.quadratic:
            return self
        y_zz, x_zz = (np.zeros((len(each), 0, 0)) for each in (self.linear.C, self.linear.A))
        none = np.zeros((0, sum(self.linear.B.shape)))
        return replace(
            self, quadratic=replace(self.quadratic, y_zz=y_zz, x_zz=x_zz, arguments=none)
        )


def require_reportable(
    variables: int, shocks: int, order: int, periods: int = PERIODS, simulated: int | None = None
) -> None:
    """Refuse an analysis that is too large to report. This needs no solution."""
    numbers = variables * (shocks * order * periods + (simulated or 0))
    what = f"Responses of {variables:,} variables to {shocks:,} shock(s) over {periods:,} periods"
    what += f", with {simulated:,} simulated periods," if simulated else ""
    remedy = f"Lower --periods{' or --simulate' if simulated else ''}."
    if numbers > limits.REPORTED_NUMBERS:
        raise ModelError(
            f"{what} are {numbers:,} numbers, past the limit of {limits.REPORTED_NUMBERS:,}. "
            + remedy
        )
    require_room(_WORDS_A_NUMBER * numbers, what, remedy)


def analyse(
    solution: LinearSolution | QuadraticSolution,
    *,
    periods: int = PERIODS,
    hp_filter: float | None = None,
    simulated: int | None = None,
    seed: int = 0,
) -> Analysis:
    quadratic = solution if isinstance(solution, QuadraticSolution) else None
    linear = solution.linear if isinstance(solution, QuadraticSolution) else solution
    responses = {1: {shock: linear.irf(shock, periods) for shock in linear.shocks}}
    if quadratic:
        responses[2] = quadratic.irfs(linear.shocks, periods)
    return Analysis(
        linear,
        quadratic,
        responses,
        solution.moments(),
        solution.moments(hp_filter) if hp_filter else None,
        solution.simulate(simulated, seed=seed) if simulated else None,
    )
