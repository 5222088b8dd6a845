"""saddlepath solve, by the methods that take each period's shocks as a surprise."""

from functools import partial
from typing import TYPE_CHECKING, Any

from . import console
from .output import Claims
from .solving import Found, given_shocks

if TYPE_CHECKING:
    from ..solve import Solvable

SURPRISE_METHODS = ("piecewise-linear", "extended-path")


def solve_with_surprises(economy: "Solvable", given: dict[str, Any], output: Claims) -> Found:
    from ..report.surprises import surprise_report, surprise_tables, surprises_to_dict
    from ..solve import ModelError, solve_extended_path, solve_piecewise_linear
    from ..solve.economy import refuse_options
    from ..solve.linear import positions

    method, model = given["method"] or economy.instructions.method, economy.equations
    refuse_options(
        console.chosen(given, "order", "hp_filter", "draw", "pruning"), f"--method {method}"
    )
    if model is None:
        raise ModelError(
            f"--method {method} needs a list of equations, which {economy.name} is not."
        )
    unwritten = ["irf.csv", "irf_second_order.csv", "distribution.csv", "simulation.csv"]
    output.claim([given["name"], given["shocks"]], unwritten)
    shown = list(
        dict.fromkeys(given["variables"] or economy.instructions.variables or model.variables)
    )
    positions(shown, model.variables, "variable")
    (shocks, notices), periods = given_shocks(economy, given), given["simulate"] or given["periods"]
    if impulse := console.chosen(given, "size", "shock"):
        refuse_options(console.chosen(given, "simulate"), "the path after one shock")
        shocks, periods = economy.impulse(**impulse), periods or 40
        if not shocks.any() and impulse.get("size") != 0.0:
            raise ModelError("That shock has no standard deviation. Give one with --set NAME=0.01.")
    is_written = model.specification.command.kind != "extended_path" and (
        method == "piecewise-linear" or model.at_steady_state.surprises
    )
    is_drawn = shocks is None and bool(given["simulate"] or not is_written)
    solver = solve_piecewise_linear if method == "piecewise-linear" else solve_extended_path
    seed = (given["seed"] or 0) if is_drawn else None
    path = solver(model, shocks, periods, seed=seed, horizon=given["horizon"])
    result = surprises_to_dict(path)
    if is_drawn or given["shocks"]:
        result["simulation"] = result["path"]

    def summary() -> str:
        return "\n\n".join(table.to_text() for table in surprise_tables(path, shown))

    report = partial(surprise_report, economy.name, path, shown)
    return Found(result, [*notices, *path.notices], report, summary)
