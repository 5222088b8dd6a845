"""Whether a model has one equation for each variable."""

from ..errors import ModelError, listing
from ..model import limits
from ..model.expression import names
from ..model.specification import Specification


def check_shape(specification: Specification) -> Specification:
    """Refuse a model whose equations cannot determine its variables."""
    origin, variables = specification.origin, specification.variables
    equations = specification.equations
    if not equations:
        raise ModelError(f"{origin} has no equations. They go between 'model;' and 'end;'.")
    if len(variables) > limits.VARIABLES:
        raise ModelError(f"{origin} has more than the limit of {limits.VARIABLES:,} variables.")
    used = [{n.name for n in names(each.residual) if n.shift is not None} for each in equations]
    anywhere = set().union(*used)
    absent = [name for name in variables if name not in anywhere]
    faults = [f"These are in no equation: {listing(absent)}."] if absent else []
    if len(equations) != len(variables) and specification.policy != "discretion":
        faults.insert(0, f"It has {len(equations)} equation(s) for {len(variables)} variable(s).")
    for equation, its_names in zip(equations, used, strict=True):
        if its_names.isdisjoint(variables):
            faults.append(f"The equation {equation.describe()} has no variable in it.")
    if faults:
        raise ModelError(f"{origin} needs one equation for each variable. " + " ".join(faults[:9]))
    return specification
