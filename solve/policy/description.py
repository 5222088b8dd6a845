"""What a planner or an optimal simple rule adds to the report of a solution."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..economy import Description
from ..errors import ModelError
from ..exhibit import Exhibit
from ..foresight.path import ForesightPath
from ..linear import Perturbation
from ..model.system import EquationSystem
from .discretion import discretion_notices
from .simple_rule import RuleSearch
from .welfare import Welfare, welfare_on_path, welfare_under


def with_policy(
    own: Description, model: EquationSystem | None, solution: Perturbation
) -> Description:
    if model and model.specification.simple_rule:
        own = _with_rule(own, model)
    if model and model.specification.planner:
        own = _with_welfare(own, model, lambda: welfare_under(model, solution))
        notices = _about_history(model, solution, own.results["welfare"])
        notices += discretion_notices(
            model.specification, model.structure.canonical, model.at_steady_state
        )
        own = _joined(own, Description(notices))
    return own


def policy_on_path(model: EquationSystem | None, path: ForesightPath) -> Description:
    if not (model and model.specification.planner):
        return Description()
    end = {str(name): value for name, value in path.terminal.items()}
    return _with_welfare(Description(), model, lambda: welfare_on_path(model, path.levels, end))


def _about_history(
    model: EquationSystem, solution: Perturbation, found: Mapping[str, float] | None
) -> list[str]:
    if not (found and model.at_steady_state.history):
        return []
    theirs = welfare_under(model.restated(as_dynare=True), solution).conditional
    return [
        "For welfare, the lags that only the planner's conditions hold start at the steady state. "
        "Dynare puts zero for those that histval leaves out, and so does --as-dynare."
    ] * (not np.isclose(theirs, found["conditional"], rtol=1e-12, atol=0.0))


def _joined(own: Description, more: Description) -> Description:
    return replace(
        own,
        notices=[*own.notices, *more.notices],
        results={**own.results, **more.results},
        exhibits=[*own.exhibits, *more.exhibits],
    )


def _with_rule(own: Description, model: EquationSystem) -> Description:
    rule, search = model.specification.simple_rule, RuleSearch(model)
    assert rule
    values = {name: model.parameters[name] for name, _, _ in rule.parameters}
    loss, frame = search.loss(search.start), pd.Series(values).rename_axis("parameter")
    note = f"The weighted sum of covariances is {loss:.8g}."
    table = Exhibit("simple_rule", "The optimal simple rule", frame.to_frame("value"), note, ".6g")
    results = {"osr": {"parameters": values, "loss": loss}}
    return _joined(own, Description(search.doubts(), results=results, exhibits=[table]))


def _with_welfare(
    own: Description, model: EquationSystem, find: Callable[[], Welfare]
) -> Description:
    policy = model.specification.policy
    try:
        found = find()
    except ModelError as error:  # the solution stands without it
        return _joined(own, Description([str(error)], results={"regime": policy, "welfare": None}))
    note = {
        0: "Along the path, whose last period lasts for ever.",
        1: "To first order, which ignores risk. For that use --order 2, or `saddlepath welfare`.",
        2: "To second order.",
    }[found.order]
    notices = ["A unit root reaches the objective, so it has no unconditional mean."]
    title = "The discounted objective, under " + policy.replace("rule", "the model's rule")
    return _joined(
        own,
        Description(
            notices * bool(np.isnan(found.unconditional)),
            results={"regime": policy, "welfare": found.to_dict()},
            exhibits=[Exhibit("welfare", title, found.table(), note, ".8g")],
        ),
    )
