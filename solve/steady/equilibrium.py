"""The steady state: from the closed form where there is one, numerically for the rest."""

import math
from collections.abc import Callable

import numpy as np

from ...numerics.arrays import Array
from ..errors import ModelError, SteadyStateError, listing
from ..model.script import Workspace
from ..model.specification import Computed, Specification
from ..model.symbolic import Derivatives
from .roots import Mask, candidates, descend
from .static import StaticSystem

# A closed form written with rounded numbers is refined, if its relative errors are below this.
_NEARLY = 1e-5


def equilibrium_steady_state(
    specification: Specification,
    derivatives: Derivatives,
    space: Workspace,
    levels: dict[str, float],
    *,
    patient: bool = True,
    is_determinate: Callable[[dict[str, float]], bool] | None = None,
) -> tuple[dict[str, float], list[str]]:
    """Levels that satisfy every equation, and notices. The closed form may set parameters.

    With no guess at all, a steady state that `is_determinate` is preferred to any other.
    """
    variables = specification.variables
    given = closed_form(specification, space, levels)
    added = space.auxiliary(levels | given)
    if given.keys() | added.keys() >= set(variables):
        given |= added
    values = {**levels, **added, **given, **space.required(derivatives.parameters)}
    system = StaticSystem(specification, derivatives, values)
    y = system.cleaned(np.array([values[name] for name in variables]))
    notices = []
    if not (system.holds(y) and (given or system.is_smooth(y))):
        free = np.array([name not in given for name in variables])
        is_blind = free.all() and not y.any() and not system.is_linear(y)

        def suits(root: Array) -> bool:
            found = dict(zip(variables, root.tolist(), strict=True))
            return not (is_determinate and is_blind) or is_determinate(values | found)

        try:
            with np.errstate(all="ignore"):
                y, refined = _search(system, y, free, patient, suits)
        except SteadyStateError:
            if specification.checked or not given:
                raise
            refined, free = False, np.zeros_like(free)
            notices.append(
                f"With nocheck, the values in {closed_form_name(specification)} are used though "
                f"they are not a steady state:\n{system.worst(y, 3)}"
            )
        if refined:
            notices.append(
                f"{closed_form_name(specification)} was only nearly right, and has been refined."
            )
        notices += open_directions(system, y, free)
    return levels | dict(zip(variables, y.tolist(), strict=True)), notices


def open_directions(system: StaticSystem, y: Array, free: Mask) -> list[str]:
    """A notice, if there are any."""
    loose = system.undetermined(y, free)
    return [
        f"The steady state is not unique: the equations leave {listing(loose, 8)} open, as with a "
        "unit root. This is the one nearest the guess; choose with initval."
    ] * bool(loose)


def closed_form_name(specification: Specification) -> str:
    first = specification.closed_form[0].place
    return first if first.endswith("_steadystate.m") else "steady_state_model"


def closed_form(
    specification: Specification, space: Workspace, levels: dict[str, float]
) -> dict[str, float]:
    """The variables that it sets. It may read the shocks, and a planner's instruments."""
    instruments = specification.planner.instruments if specification.planner else ()
    local = {name: levels[name] for name in (*specification.shocks, *instruments)}
    stated = set[str]()
    parameters = set(specification.parameters)
    for step in specification.closed_form:
        if isinstance(step, Computed):
            found = step.compute(levels | space.numbers | local)
        elif step.name in specification.shocks:
            raise ModelError(f"{step.place}: set the shock '{step.name}' in an initval block.")
        else:
            assert step.expression is not None  # a formula
            found = {step.name: space.value(step.expression, step.place, local)}
        for name, value in found.items():
            if not math.isfinite(value):
                raise SteadyStateError(
                    f"{step.place}: {closed_form_name(specification)} gives {name} = {value}. "
                    "Look for a division by zero, or a root or logarithm of a negative number."
                )
            if name in parameters and not math.isclose(space.fixed.get(name, value), value):
                raise ModelError(
                    f"'{name}' cannot be set: {step.place} computes it. Set the parameters that "
                    "it is computed from."
                )
            (space.numbers if name in parameters else local)[name] = value
        stated.update(found)
    return {name: local[name] for name in specification.variables if name in stated}


def _search(
    system: StaticSystem, guess: Array, free: Mask, patient: bool, suits: Callable[[Array], bool]
) -> tuple[Array, bool]:
    """A root, and whether values from the closed form had to be refined to reach it."""
    best, least, others = guess, system.badness(guess), []
    for y in map(system.cleaned, candidates(system, guess, free)) if free.any() else ():
        if system.holds(y) and system.is_smooth(y):
            if suits(y):
                return y, False
            others.append(y)
        if system.badness(y) < least and system.is_smooth(y):
            best, least = y, system.badness(y)
        if not patient:
            break
    if others:
        return others[0], False
    if not free.all() and system.errors(best).max() < _NEARLY:
        y = system.cleaned(descend(system, best, np.ones_like(free)))
        if system.holds(y):
            return y, True
    if system.holds(guess):
        return guess, False
    origin, variables = system.specification.origin, np.array(system.specification.variables)
    if free.all():
        raise SteadyStateError(
            f"{origin}: no steady state was found. At the best point tried:\n{system.worst(best)}\n"
            "Check these equations, and that the model has no trend. Give guesses in an initval "
            "block, or the values that you know in a steady_state_model block."
        )
    rest = f" with any values of {listing(variables[free])}" if free.any() else ""
    raise SteadyStateError(
        f"{origin}: the values in {closed_form_name(system.specification)} are not a steady "
        f"state{rest}.\n"
        f"{system.worst(best)}\nCorrect those lines, or remove them to have the values found."
    )
