"""saddlepath solve"""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import console, models

if TYPE_CHECKING:
    from ..solve import Model

_METHODS = ("qz", "perfect-foresight")
_MOST_PERIODS = 100_000
_WIDEST_TABLE = 9  # columns, in the terminal


def _count(description: str) -> Any:
    return typer.Option(min=1, max=_MOST_PERIODS, metavar="N", help=description, show_default=False)


def solve(
    name: Annotated[
        str, typer.Argument(metavar="MODEL", help="A .mod file, or growth, rbc or prototype.")
    ],
    order: Annotated[
        int | None,
        typer.Option(
            min=1, max=2, help="Of the perturbation. By default the file's.", show_default=False
        ),
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="qz or perfect-foresight. By default the file's.",
            show_default=False,
        ),
    ] = None,
    values: models.Values = None,
    defines: models.Defines = None,
    variables: models.Variables = None,
    periods: Annotated[
        int | None, _count("Periods to report. By default the file's, or 40.")
    ] = None,
    horizon: Annotated[
        int | None, _count("Periods that a perfect-foresight path is solved over.")
    ] = None,
    hp_filter: Annotated[
        float | None,
        typer.Option(metavar="LAMBDA", help="Also give moments of HP cycles.", show_default=False),
    ] = None,
    simulate: Annotated[
        int | None, _count("Simulate this many periods, with pruning at order 2.")
    ] = None,
    seed: console.Seed = None,
    as_json: console.Json = False,
    out: console.Out = None,
) -> None:
    """Solve a model: steady state, responses and moments, or a perfect-foresight path."""
    console.one_thread()
    from ..estimate.plain import plain, release
    from ..report.solution import FORMAT_VERSION, model_fingerprint

    def completed(result: dict[str, Any], notices: list[str]) -> dict[str, Any]:
        for notice in notices:
            console.tell(f"Notice: {notice}")
        options = console.given(
            order=order, method=method, set=values, define=defines, periods=periods, horizon=horizon
        )
        provenance = {
            "version": release(),
            "seed": seed or 0,
            "model": name,
            "model_sha256": model_fingerprint(model),
            "options": options,
        }
        extras = {
            "parameters": model.parameters,
            "notices": [*model.specification.notices, *notices],
            "provenance": provenance,
        }
        return dict(plain({"format_version": FORMAT_VERSION, **result, **extras}))

    with console.explaining_errors():
        console.check_folder(out)
        if method not in (None, *_METHODS):
            raise console.UsageError(f"--method takes {', '.join(_METHODS)}; not '{method}'.")
        model = models.open_model(name, values, defines)
        is_path = model.specification.command.kind == "perfect_foresight" and order is None
        if method == "perfect-foresight" or (is_path and method is None):
            _refuse("perfect foresight", order=order, hp_filter=hp_filter, simulate=simulate)
            _path(model, periods, horizon, completed, as_json, out)
        else:
            _refuse("a perturbation", horizon=horizon)
            options = {
                "periods": periods,
                "hp_filter": hp_filter,
                "simulated": simulate,
                "seed": seed,
            }
            _perturbation(
                model, order, variables, console.given(**options), completed, as_json, out
            )


Completer = Callable[[dict[str, Any], list[str]], dict[str, Any]]


def _refuse(what: str, **options: object) -> None:
    for option in console.given(**options):
        raise console.UsageError(f"--{option.replace('_', '-')} does not apply to {what}.")


def _path(
    model: "Model",
    periods: int | None,
    horizon: int | None,
    completed: Completer,
    as_json: bool,
    out: Path | None,
) -> None:
    from ..report.solution import path_report, path_table, path_to_dict
    from ..solve.foresight.path import default_horizon, solve_perfect_foresight

    path = solve_perfect_foresight(model, horizon or max(default_horizon(model), periods or 0))
    result = completed(path_to_dict(path, periods), list(path.notices))
    console.deliver(
        result,
        lambda: path_report(model.name, path, periods, result),
        lambda: console.say(path_table(path).to_text()),
        as_json,
        out,
    )


def _perturbation(
    model: "Model",
    order: int | None,
    variables: list[str] | None,
    options: dict[str, Any],
    completed: Completer,
    as_json: bool,
    out: Path | None,
) -> None:
    from ..report.solution import analysis_report, analysis_tables, analysis_to_dict
    from ..solve import solve_first_order, solve_second_order
    from ..solve.analysis import analyse
    from ..solve.linear import positions

    command, notices = model.specification.command, list(model.at_rest.notices)
    shown = list(dict.fromkeys(variables or command.reported or model.variables))
    positions(shown, model.variables, "variable")
    if order is None and command.order > 2:
        notices.append(
            f"The file asks for order {command.order}, which is not supported. This is order 2."
        )
    if any(equation.bound for equation in model.specification.equations):
        notices.append(
            "A perturbation cannot impose the mcp bounds. `saddlepath accuracy` shows where they "
            "bind."
        )
    if model.at_rest.scheduled:
        notices.append("Shocks given with periods and values apply only to perfect foresight.")
    own = (
        console.given(periods=command.periods, hp_filter=command.hp_filter)
        if command.kind == "stoch_simul"
        else {}
    )
    solution = (
        solve_first_order(model) if (order or command.order) == 1 else solve_second_order(model)
    )
    analysis = analyse(solution, **(own | options))
    result = completed(analysis_to_dict(analysis), notices)

    def summarise() -> None:
        console.say(f"{model.name}, solved to order {analysis.order}")
        for table in analysis_tables(analysis, shown):
            fits = table.frame.shape[1] <= _WIDEST_TABLE
            console.say(
                f"\n{table.to_text()}" if fits else f"\n{table.title}: too wide to show here."
            )
        console.say("\nFor the responses and every table, add --out DIR or --json.")

    console.deliver(
        result,
        lambda: analysis_report(model.name, analysis, shown, result),
        summarise,
        as_json,
        out,
    )
