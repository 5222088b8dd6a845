"""What `saddlepath solve` reports of a perturbation solution, gathered in one result."""

from dataclasses import dataclass

import pandas as pd

from .errors import ModelError
from .linear import PERIODS, LinearSolution, Perturbation
from .memory import require_room
from .model import limits
from .moments import Moments

_WORDS_A_NUMBER = 7.0  # in its array, as a Python float, and in the lists that become JSON


@dataclass(frozen=True, eq=False)
class Analysis:
    """`responses` are to one standard deviation of each shock, by order of approximation.

    It holds no curvatures, which in a large model are most of the memory.
    """

    linear: LinearSolution
    risk_correction: "pd.Series[float] | None"
    responses: dict[int, dict[str, pd.DataFrame]]
    moments: Moments
    cycles: Moments | None
    simulation: pd.DataFrame | None

    @property
    def order(self) -> int:
        return max(self.responses)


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
    solution: Perturbation,
    *,
    periods: int = PERIODS,
    hp_filter: float | None = None,
    simulated: int | None = None,
    seed: int = 0,
) -> Analysis:
    linear, orders = solution.linear, solution.by_order()
    return Analysis(
        linear,
        solution.risk_correction if solution.order > 1 else None,
        {order: each.irfs(linear.shocks, periods) for order, each in orders.items()},
        solution.moments(),
        solution.moments(hp_filter) if hp_filter else None,
        solution.simulate(simulated, seed=seed) if simulated else None,
    )
