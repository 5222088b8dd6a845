"""What `saddlepath solve` reports of a perturbation solution, gathered in one result."""

from dataclasses import dataclass

import pandas as pd

from .linear import PERIODS, LinearSolution
from .moments import Moments
from .quadratic import QuadraticSolution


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
