"""saddlepath solve, for a model of equations."""

from typing import TYPE_CHECKING, Any

from .. import console
from ..output import Output
from .shared import FOR_CONTRACTS, FOR_HOUSEHOLDS, NOT_OF_A_PATH, completed, deliver_path, refuse

if TYPE_CHECKING:
    from ...solve import Model

_WIDEST_TABLE = 9  # columns, in the terminal


def run(model: "Model", given: dict[str, Any], output: Output) -> None:
    refuse(given, model.name, *FOR_HOUSEHOLDS)
    refuse(given, "a model of equations", *FOR_CONTRACTS)
    is_path = model.specification.command.kind == "perfect_foresight" and not given["order"]
    if given["method"] == "perfect-foresight" or (is_path and not given["method"]):
        refuse(given, "perfect foresight", "order", "hp_filter", "simulate", "draw")
        output.claim([given["name"]], [*NOT_OF_A_PATH, "distribution.csv"])
        _path(model, given, output)
    else:
        refuse(given, "a perturbation", "horizon")
        output.claim([given["name"]], ["path.csv", "distribution.csv"])
        _perturbation(model, given, output)


def _path(model: "Model", given: dict[str, Any], output: Output) -> None:
    from ...solve.foresight.path import default_horizon, solve_perfect_foresight

    horizon = given["horizon"] or max(default_horizon(model), given["periods"] or 0)
    path = solve_perfect_foresight(model, horizon)
    deliver_path(model, path, given, output, path.notices)


def _perturbation(model: "Model", given: dict[str, Any], output: Output) -> None:
    from ...report.solution import analysis_report, analysis_tables, analysis_to_dict
    from ...solve import solve_first_order, solve_second_order
    from ...solve.analysis import analyse, require_reportable
    from ...solve.linear import PERIODS, positions

    command, notices = model.specification.command, list[str]()
    shown = list(dict.fromkeys(given["variables"] or command.reported or model.variables))
    positions(shown, model.variables, "variable")
    positions(given["draw"], model.shocks, "shock")
    if given["draw"] and output.folder is None:
        raise console.UsageError("--draw needs --out DIR.")
    if not console.chosen(given, "order", "method") and command.order > 2:
        notices.append(
            f"The file asks for order {command.order}, which is not supported. This is order 2."
        )
    if any(equation.bound for equation in model.specification.equations):
        notices.append(
            "A perturbation cannot impose the mcp bounds. `saddlepath accuracy` shows what that "
            "costs."
        )
    own = (
        console.chosen(vars(command), "periods", "hp_filter")
        if command.kind == "stoch_simul"
        else {}
    )
    method = given["method"] or "qz"
    order = given["order"] or (command.order if method == "qz" else 1)
    if order > 1 and method != "qz":
        raise console.UsageError(f"--method {method} is of first order only.")
    options = own | console.chosen(given, "periods", "hp_filter", "seed")
    sizes = len(model.variables), len(model.shocks), min(order, 2)
    require_reportable(*sizes, options.get("periods", PERIODS), given["simulate"])
    solution = solve_first_order(model, method) if order == 1 else solve_second_order(model)
    notices = [*model.at_rest.notices, *notices]
    if model.at_rest.scheduled:
        notices.append("Shocks given with periods and values apply only to perfect foresight.")
    analysis = analyse(solution, simulated=given["simulate"], **options).without_curvature()
    del solution
    for shock in set(given["draw"]).difference(analysis.linear.active_shocks):
        raise console.UsageError(f"--draw: '{shock}' has no variance of its own, so no response.")
    result = completed(analysis_to_dict(analysis), model, given, notices)

    def summarise() -> None:
        console.say(f"{model.name}, solved to order {analysis.order} by {method}")
        for table in analysis_tables(analysis, shown):
            fits = table.frame.shape[1] <= _WIDEST_TABLE
            console.say(f"\n{table.to_text()}" if fits else f"\n{table.title}: too wide to show.")
        console.say("\nFor the responses and every table, add --out DIR or --json.")

    output.deliver(
        result,
        lambda: analysis_report(model.name, analysis, shown, result, given["draw"]),
        summarise,
    )
