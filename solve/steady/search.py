"""Which search finds a model's steady state."""

from collections.abc import Callable

from ..model.script import Workspace
from ..model.specification import Specification
from ..model.symbolic import Derivatives
from .commitment import ramsey_steady_state
from .discretion import discretionary_steady_state
from .equilibrium import equilibrium_steady_state


def find_steady_state(
    specification: Specification,
    derivatives: Derivatives,
    space: Workspace,
    levels: dict[str, float],
    *,
    patient: bool = True,
    is_determinate: Callable[[dict[str, float]], bool] | None = None,
) -> tuple[dict[str, float], list[str]]:
    """Levels that satisfy every equation, and notices. The closed form may set parameters."""
    if specification.policy == "commitment":
        return ramsey_steady_state(specification, derivatives, space, levels, patient=patient)
    if specification.policy == "discretion":
        return discretionary_steady_state(specification, derivatives, space, levels)
    return equilibrium_steady_state(
        specification, derivatives, space, levels, patient=patient, is_determinate=is_determinate
    )
