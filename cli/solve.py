"""saddlepath solve"""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click
from click import option

from . import console, models

if TYPE_CHECKING:
    from ..solve import ContractEconomy, Economy, ForesightPath, Model
    from ..solve.households import HouseholdEconomy

_COUNT = click.IntRange(1, 100_000)
_WIDEST_TABLE = 9  # columns, in the terminal
_FOR_CONTRACTS = ("knots", "lags", "paper", "engine", "agents", "device")
_FOR_HOUSEHOLDS = ("statistics", "count", "reduced", "distribution", "size")


@click.command()
@click.argument("name", metavar="MODEL")
@option("--order", type=click.IntRange(1, 2), help="Of the perturbation. By default the file's.")
@option(
    "--method",
    type=click.Choice(["qz", "undetermined", "riccati", "vaughan", "perfect-foresight"]),
    help="By default the file's.",
)
@option("--periods", type=_COUNT, metavar="N", help="To report. By default the file's, or 40.")
@option("--horizon", type=_COUNT, metavar="N", help="Of a perfect-foresight path.")
@option("--hp-filter", type=float, metavar="LAMBDA", help="Also give moments of HP cycles.")
@option("--simulate", type=_COUNT, metavar="N", help="Simulate so many periods, with pruning.")
@option("--knots", type=int, metavar="N", help="Of a contract's splines.")
@option("--lags", type=int, metavar="N", help="Periods of a contract's history to keep.")
@option("--paper", is_flag=True, default=None, help="Veracierto's 20 knots, 273 lags and bounds.")
@option("--engine", type=click.Choice(["adjoint", "panel"]), help="For the history's derivatives.")
@option("--agents", type=int, metavar="N", help="In the panel. By default 2^23.")
@option("--device", type=click.Choice(["cpu", "cuda"]), help="Where the panel is simulated.")
@option(
    "--statistics",
    type=click.Choice(["cea", "pca", "mom", "coh"]),
    help="Of households' distribution, for the quadratic terms. By default cea.",
)
@option("--count", type=click.IntRange(0, 100), metavar="N", help="Of those. By default 8.")
@option("--reduced", is_flag=True, default=None, help="Reduce the linear part to them as well.")
@option("--distribution", type=_COUNT, metavar="N", help="Simulate it for so many periods.")
@option("--size", type=float, metavar="SD", help="Of e, on households' perfect-foresight path.")
@models.model_options
@console.seed_option
@console.output_options
@console.explaining_errors()
def solve(**given: Any) -> None:
    """Solve a model: responses and moments, or a perfect-foresight path.

    MODEL is a .mod file, or growth, rbc, prototype, news, liquidity, mirrlees,
    unemployment-insurance, divisible-labor, indivisible-labor or olg.
    """
    console.one_thread()
    from ..solve import ContractEconomy, Model

    output, model = console.Output(given), models.open_economy(given["name"], given)
    if not isinstance(model, Model | ContractEconomy):
        _refuse(given, f"{model.name}, whose grid is set with -D", "horizon", *_FOR_CONTRACTS)
        # The notices are told once, with the result.
        with console.announcing_compilation(), warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always")
            (_households if given["method"] in (None, "qz") else _household_path)(
                model, given, output, raised
            )
        return
    _refuse(given, model.name, *_FOR_HOUSEHOLDS)
    if not isinstance(model, Model):
        _refuse(given, model.name, "method", "horizon")
        _contracts(model, given, output)
        return
    _refuse(given, "a model of equations", *_FOR_CONTRACTS)
    is_path = model.specification.command.kind == "perfect_foresight" and not given["order"]
    if given["method"] == "perfect-foresight" or (is_path and not given["method"]):
        _refuse(given, "perfect foresight", "order", "hp_filter", "simulate")
        _path(model, given, output)
    else:
        _refuse(given, "a perturbation", "horizon")
        _perturbation(model, given, output)


def _refuse(given: dict[str, Any], what: str, *names: str) -> None:
    for name in console.chosen(given, *names):
        raise console.UsageError(f"--{name.replace('_', '-')} does not apply to {what}.")


def _completed(
    result: dict[str, Any],
    model: "Model | Economy",
    given: dict[str, Any],
    notices: Sequence[str],
) -> dict[str, Any]:
    from ..estimate.plain import plain, release
    from ..report.solution import FORMAT_VERSION, model_fingerprint
    from ..solve import Model

    for notice in notices:
        console.tell(f"Notice: {notice}")
    provenance = {
        "version": release(),
        "seed": given["seed"] or 0,
        "model": given["name"],
        "model_sha256": model_fingerprint(model),
        "options": console.chosen(
            given,
            "order",
            "method",
            "values",
            "defines",
            "periods",
            "horizon",
            *_FOR_CONTRACTS,
            *_FOR_HOUSEHOLDS,
        ),
    }
    every_notice = [*(model.specification.notices if isinstance(model, Model) else ()), *notices]
    extras = {"parameters": model.parameters, "notices": every_notice, "provenance": provenance}
    return dict(plain({"format_version": FORMAT_VERSION, **result, **extras}))


def _contracts(economy: "ContractEconomy", given: dict[str, Any], output: console.Output) -> None:
    from ..report.contracts import contracts_report, contracts_tables, contracts_to_dict
    from ..solve.analysis import analyse
    from ..solve.contracts.system import VARIABLES
    from ..solve.linear import positions

    if given["order"] == 2:
        raise console.UsageError(f"{economy.name} is solved to first order only.")
    shown = list(dict.fromkeys(given["variables"] or VARIABLES))
    positions(shown, VARIABLES, "variable")
    settings = console.chosen(given, *_FOR_CONTRACTS, "seed")
    if "agents" in settings or "device" in settings:
        settings.setdefault("engine", "panel")
    if "agents" in settings and settings["engine"] != "panel":
        raise console.UsageError("--agents does not apply to the adjoint engine.")
    economy = economy.with_settings(**settings)
    solution = economy.solve_contracts()
    options = console.chosen(given, "periods", "hp_filter", "seed")
    analysis = analyse(solution.linear, simulated=given["simulate"], **options)
    result = _completed(contracts_to_dict(solution, analysis), economy, given, solution.warnings)

    def summarise() -> None:
        console.say(f"{economy.name}, {economy.information} information, by spline histories")
        for table in contracts_tables(solution, analysis, shown):
            console.say(f"\n{table.to_text()}")
        console.say("\nFor the responses and the contract, add --out DIR or --json.")

    output.deliver(
        result, lambda: contracts_report(economy.name, solution, analysis, shown, result), summarise
    )


def _households(
    economy: "HouseholdEconomy",
    given: dict[str, Any],
    output: console.Output,
    raised: Sequence[warnings.WarningMessage],
) -> None:
    from ..report.households import households_report, households_tables, households_to_dict
    from ..solve.analysis import analyse
    from ..solve.households import Reduction
    from ..solve.linear import positions

    _refuse(given, "a perturbation", "size")
    if given["order"] != 2:
        _refuse(given, "first order; add --order 2", *_FOR_HOUSEHOLDS)
    shown = list(dict.fromkeys(given["variables"] or economy.variables))
    positions(shown, economy.variables, "variable")
    reduction = Reduction(
        given["statistics"] or "cea",
        lossless=not given["reduced"],
        **console.chosen(given, "count"),
    )
    solution = economy.solve_second_order(reduction) if given["order"] == 2 else economy.solve()
    options = console.chosen(given, "periods", "hp_filter", "seed")
    analysis, simulated = analyse(solution, simulated=given["simulate"], **options), None
    if periods := given["distribution"]:
        simulated = economy.simulate_distribution(
            periods, seed=given["seed"] or 0, reduction=reduction
        )
    found = households_to_dict(economy, analysis, simulated)
    result = _completed(found, economy, given, [str(each.message) for each in raised])

    def summarise() -> None:
        console.say(f"{economy.name}, solved to order {analysis.order}")
        for table in households_tables(analysis, shown, simulated):
            console.say(f"\n{table.to_text()}")
        console.say("\nFor the responses and the distribution, add --out DIR or --json.")

    output.deliver(
        result, lambda: households_report(economy, analysis, shown, simulated, result), summarise
    )


def _household_path(
    economy: "HouseholdEconomy",
    given: dict[str, Any],
    output: console.Output,
    raised: Sequence[warnings.WarningMessage],
) -> None:
    if given["method"] != "perfect-foresight":
        raise console.UsageError(f"--method {given['method']} does not apply to {economy.name}.")
    _refuse(given, "perfect foresight", "order", "hp_filter", "simulate", *_FOR_HOUSEHOLDS[:-1])
    size = 1.0 if given["size"] is None else given["size"]
    shocks = [size * economy.parameters[name] * (name == "e") for name in economy.shocks]
    path = economy.perfect_foresight([shocks], **console.chosen(given, "periods"))
    _deliver_path(economy, path, given, output, [str(each.message) for each in raised])


def _path(model: "Model", given: dict[str, Any], output: console.Output) -> None:
    from ..solve.foresight.path import default_horizon, solve_perfect_foresight

    horizon = given["horizon"] or max(default_horizon(model), given["periods"] or 0)
    path = solve_perfect_foresight(model, horizon)
    _deliver_path(model, path, given, output, path.notices)


def _deliver_path(
    model: "Model | Economy",
    path: "ForesightPath",
    given: dict[str, Any],
    output: console.Output,
    notices: Sequence[str],
) -> None:
    from ..report.solution import path_report, path_table, path_to_dict

    periods = given["periods"]
    result = _completed(path_to_dict(path, periods), model, given, notices)
    output.deliver(
        result,
        lambda: path_report(model.name, path, periods, result),
        lambda: console.say(path_table(path).to_text()),
    )


def _perturbation(model: "Model", given: dict[str, Any], output: console.Output) -> None:
    from ..report.solution import analysis_report, analysis_tables, analysis_to_dict
    from ..solve import solve_first_order, solve_second_order
    from ..solve.analysis import analyse
    from ..solve.linear import positions

    command, notices = model.specification.command, list(model.at_rest.notices)
    shown = list(dict.fromkeys(given["variables"] or command.reported or model.variables))
    positions(shown, model.variables, "variable")
    if not console.chosen(given, "order", "method") and command.order > 2:
        notices.append(
            f"The file asks for order {command.order}, which is not supported. This is order 2."
        )
    if any(equation.bound for equation in model.specification.equations):
        notices.append(
            "A perturbation cannot impose the mcp bounds. `saddlepath accuracy` shows what that "
            "costs."
        )
    if model.at_rest.scheduled:
        notices.append("Shocks given with periods and values apply only to perfect foresight.")
    own = (
        console.chosen(vars(command), "periods", "hp_filter")
        if command.kind == "stoch_simul"
        else {}
    )
    method = given["method"] or "qz"
    order = given["order"] or (command.order if method == "qz" else 1)
    if order > 1 and method != "qz":
        raise console.UsageError(f"--method {method} is of first order only.")
    solution = solve_first_order(model, method) if order == 1 else solve_second_order(model)
    options = own | console.chosen(given, "periods", "hp_filter", "seed")
    analysis = analyse(solution, simulated=given["simulate"], **options)
    result = _completed(analysis_to_dict(analysis), model, given, notices)

    def summarise() -> None:
        console.say(f"{model.name}, solved to order {analysis.order} by {method}")
        for table in analysis_tables(analysis, shown):
            fits = table.frame.shape[1] <= _WIDEST_TABLE
            console.say(f"\n{table.to_text()}" if fits else f"\n{table.title}: too wide to show.")
        console.say("\nFor the responses and every table, add --out DIR or --json.")

    output.deliver(result, lambda: analysis_report(model.name, analysis, shown, result), summarise)
