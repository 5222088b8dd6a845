"""The parameters that a planner's problem needs."""

from ..errors import ModelError, SteadyStateError
from ..model.expression import names
from ..model.script import Workspace
from ..model.specification import DISCOUNT, Specification
from ..model.symbolic import Derivatives


def required_by_planner(
    specification: Specification, space: Workspace, derivatives: Derivatives
) -> dict[str, float]:
    planner = specification.planner
    assert planner
    try:
        space.get(DISCOUNT)
    except ModelError as error:
        raise SteadyStateError(
            f"{specification.origin}: {error} The planner's steady state needs it, so `steady` "
            "must come after the command that has planner_discount."
        ) from None
    read = (n.name for n in names(planner.objective) if n.name in specification.parameters)
    values = space.required(dict.fromkeys([*derivatives.parameters, *read, DISCOUNT]))
    if not 0.0 < values[DISCOUNT] <= 1.0:
        raise ModelError(
            f"{planner.place}: planner_discount is {values[DISCOUNT]:g}. It must be above 0, and "
            "at most 1."
        )
    return values
