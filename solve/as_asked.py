"""A solution's analysis under the options of its file's stoch_simul."""

from dataclasses import replace
from typing import Any

import numpy as np

from .analysis import Analysis, analyse, simulated_length
from .economy import Solvable
from .errors import listing
from .linear import Perturbation
from .logarithms import in_logs


def as_asked(
    economy: Solvable,
    solution: Perturbation,
    notices: list[str],
    *,
    pruning: bool = False,
    **options: Any,
) -> tuple[Analysis, Analysis]:
    """In the variables' own units, and as the file wants it printed. They are one
    unless it says loglinear or relative_irf. `options` go to `analyse`."""
    asked, model, states = economy.instructions.reporting, economy.equations, solution.linear.states
    asked = replace(asked, pruning=asked.pruning or pruning)
    is_ours = model is not None and set(states) <= set(model.structure.canonical.variables)
    history = model.at_steady_state.history if model and is_ours else {}
    start = model.state_deviations(states, history, 0.0) if model and history else None
    length = simulated_length(asked, len(economy.variables))
    if length != asked.periods:
        notices.append(
            f"The simulation for moments has {length:,} periods, where the file asks for "
            f"{asked.periods:,} less the {asked.drop:,} that it drops."
        )
    if asked.one_sided_hp_filter and not length:
        notices.append("one_sided_hp_filter applies only to a simulation. Add periods.")
    rest = solution.linear.steady_state
    if model and asked.loglinear and (bad := list(rest.index[~(rest > 0.0)])):
        asked = replace(asked, loglinear=False)
        notices.append(
            f"{model.specification.command.place}: the option loglinear is not applied, since the "
            f"steady state of {listing(bad)} is not positive."
        )
    own = replace(asked, loglinear=False, relative_irf=False)
    plain = analyse(solution, reporting=own, start=start, **options)
    used = [key for key in ("loglinear", "relative_irf") if getattr(asked, key)]
    if not (used and model):
        return plain, plain
    if asked.loglinear:
        levels = model.state_levels(states)
        solution, units = in_logs(solution, levels), np.where(levels > 0.0, levels, 1.0)
        start = None if start is None else start / units
    if not model.specification.as_dynare:
        notices.append(
            f"Tables and figures follow {' and '.join(used)}. In JSON they are under as_printed, "
            "and irf and moments stay in the variables' own units unless --as-dynare is given."
        )
    return plain, analyse(solution, reporting=asked, start=start, **options)
