"""saddlepath solve"""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click import option

from . import console, models
from .global_methods import METHODS, solve_globally
from .output import Claims, Output
from .solving import Found, given_shocks
from .surprises import SURPRISE_METHODS, solve_with_surprises

if TYPE_CHECKING:
    from ..solve import Solvable

_COUNT = click.IntRange(1, 100_000)
_WIDEST_TABLE = 9  # columns, in the terminal
_NOTABLE_MEGABYTES = 100
# These go to the economy, which refuses those that are not for its kind of solver.
_OF_CONTRACTS = ("knots", "lags", "paper", "engine", "agents", "device")
_OWN = (*_OF_CONTRACTS, "statistics", "count", "reduced", "distribution")
_RECORDED = ("order", "method", "values", "defines", "periods", "horizon", "size", "shock", *_OWN)
_PATHS = ("perfect-foresight", "transition")


@click.command(epilog=models.HELP)
@click.argument("name", metavar="MODEL")
@option("--order", type=click.IntRange(1), help="Of the perturbation. By default the file's.")
@option(
    "--method",
    type=click.Choice(
        ["qz", "undetermined", "riccati", "vaughan", *_PATHS, *SURPRISE_METHODS, *METHODS]
    ),
    help="By default the file's.",
)
@option("--periods", type=_COUNT, metavar="N", help="To report. By default the file's, or 40.")
@option("--horizon", type=_COUNT, metavar="N", help="How far ahead a path is solved.")
@option("--hp-filter", type=float, metavar="LAMBDA", help="Also give moments of HP cycles.")
@option("--simulate", type=_COUNT, metavar="N", help="Simulate so many periods of random shocks.")
@option("--shocks", type=Path, metavar="FILE", help="Simulate these: a column for each shock.")
@option("--pruning", is_flag=True, default=None, help="At order 2, add pruned paths' moments.")
@option(
    "--draw",
    multiple=True,
    metavar="SHOCK",
    help="With --out, draw the responses to this shock. By default all, or the first 2 of over 20.",
)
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
@option("--size", type=float, metavar="SD", help="Of one shock, on a path.")
@option("--shock", metavar="NAME", help="That shock. By default e, or the first.")
@option("--initial", multiple=True, metavar="NAME=VALUE", help="A state before a transition.")
@option("--degree", type=int, metavar="N", help="Of a global solution's polynomials.")
@option("--spread", type=float, metavar="SD", help="How far out a global solution is fitted.")
@models.model_options
@console.seed_option
@console.output_options
@console.explaining_errors()
def solve(**given: Any) -> None:
    """Solve a model: impulse responses and moments, a nonlinear path, or a global solution."""
    console.one_thread()
    output = Output(given)
    found = solved(models.open_economy(given["name"], given), given, output)
    for notice in found.notices:
        console.tell(f"Notice: {notice}")
    output.deliver(
        found.result, partial(found.report, found.result), lambda: console.say(found.summary())
    )


def solved(economy: "Solvable", given: dict[str, Any], output: Claims) -> Found:
    """With the whole result, and the notices that solving adds to the economy's own."""
    from ..estimate.results.serialisation import jsonable, package_version
    from ..report.solution import FORMAT_VERSION
    from ..solve.economy import refuse_options

    seed = given["seed"] or 0
    economy = economy.with_options(console.chosen(given, *_OWN), seed)
    method = given["method"] or ("qz" if given["order"] else economy.instructions.method)
    unused = ["degree", "spread"] * (method not in METHODS) + ["initial"] * (method != "transition")
    refuse_options(console.chosen(given, *unused), f"--method {method}")
    if given["shocks"] and (other := console.chosen(given, "simulate", "size", "shock")):
        refuse_options(other, "a simulation of --shocks")
    if method in METHODS:
        refuse_options(console.chosen(given, "shocks", "pruning"), f"--method {method}")
    route = solve_globally if method in METHODS else _path if method in _PATHS else _perturbation
    route = solve_with_surprises if method in SURPRISE_METHODS else route
    with console.solving() as warned:
        found = route(economy, given, output)
    notices = list(dict.fromkeys([*found.notices, *warned]))
    provenance: dict[str, Any] = {
        "version": package_version(),
        "seed": seed,
        "model": given["name"],
        "model_sha256": economy.fingerprint(),
        "options": console.chosen(given, *_RECORDED, "initial", "degree", "spread"),
    }
    if given["shocks"]:
        provenance["options"]["shocks"] = str(given["shocks"])
    if given["as_dynare"]:
        provenance["as_dynare"] = True
    said = [*economy.instructions.notices, *notices]
    extras = {"parameters": economy.parameters, "notices": said, "provenance": provenance}
    result = jsonable({"format_version": FORMAT_VERSION, **found.result, **extras})
    return found._replace(result=result, notices=notices)


def _path(economy: "Solvable", given: dict[str, Any], output: Claims) -> Found:
    from ..report.exhibits import exhibit_table
    from ..report.solution import path_report, path_table, path_to_dict
    from ..solve.economy import refuse_options
    from ..solve.linear import PERIODS
    from ..solve.policy.description import policy_on_path

    refuse_options(
        console.chosen(given, "order", "hp_filter", "simulate", "draw", "pruning"),
        "perfect foresight",
    )
    unwritten = ["irf.csv", "irf_second_order.csv", "distribution.csv", "simulation.csv"]
    output.claim([given["name"], given["shocks"]], unwritten)
    periods, asked = given["periods"], console.chosen(given, "size", "shock")
    horizon = given["horizon"] or max(economy.instructions.horizon, periods or 0) or PERIODS
    (shocks, notices), result = given_shocks(economy, given), {}
    if shocks is not None:
        horizon = given["horizon"] or max(horizon, len(shocks) + (economy.path_tail or PERIODS))
    elif asked:
        shocks = economy.impulse(**asked)
    if given["method"] == "transition":
        initial = console.numbers(given["initial"], "--initial")
        path, result = economy.transition(shocks, horizon, initial), {"method": "transition"}
    else:
        path = economy.perfect_foresight(shocks, horizon)
    own = policy_on_path(economy.equations, path)
    more = list(map(exhibit_table, own.exhibits))
    return Found(
        {**path_to_dict(path, periods), **result, **own.results},
        [*notices, *path.notices, *own.notices],
        partial(path_report, economy.name, path, periods, more=more),
        lambda: "\n\n".join(table.to_text() for table in [path_table(path), *more]),
    )


def _third_order_megabytes(economy: "Solvable") -> float | None:
    """What the solver will take. The user hears of a large amount before it is allocated."""
    from ..solve.perturbation.third_order import require_third_order_room, third_order_numbers

    if not (model := economy.equations):
        return None
    require_third_order_room(model)
    megabytes = 8.0 * third_order_numbers(model) / 2**20
    if megabytes > _NOTABLE_MEGABYTES:
        console.tell(
            f"Third order takes about {megabytes:,.0f} MB, and its moments a few times that."
        )
    return megabytes


def _perturbation(economy: "Solvable", given: dict[str, Any], output: Claims) -> Found:
    from ..report.solution import analysis_report, analysis_tables, analysis_to_dict
    from ..solve import ModelError
    from ..solve.analysis import require_reportable
    from ..solve.as_asked import as_asked
    from ..solve.economy import refuse_options
    from ..solve.linear import PERIODS, positions
    from ..solve.policy.description import with_policy

    refuse_options(console.chosen(given, "horizon", "size", "shock"), "a perturbation")
    unwritten = ["path.csv", *["distribution.csv"] * bool(economy.equations)]
    output.claim([given["name"], given["shocks"]], unwritten)
    asked, method = economy.instructions, given["method"] or "qz"
    shocks, notices = given_shocks(economy, given)
    shown = list(dict.fromkeys(given["variables"] or asked.variables or economy.variables))
    positions(shown, economy.variables, "variable")
    positions(given["draw"], economy.shocks, "shock")
    if given["draw"] and output.folder is None:
        raise console.UsageError("--draw needs --out DIR.")
    order = given["order"] or (min(asked.order, max(economy.orders)) if method == "qz" else 1)
    if asked.order > order and not console.chosen(given, "order", "method"):
        notices.append(
            f"The file asks for order {asked.order}, which is not supported. This is order {order}."
        )
    try:
        megabytes = _third_order_megabytes(economy) if order == 3 and method == "qz" else None
    except ModelError as error:
        if given["order"]:
            raise
        order, megabytes = 2, None
        notices.append(f"This is order 2. {str(error).removesuffix(' Use --order 2.')}")
    options = console.chosen(asked._asdict(), "periods", "hp_filter")
    options |= console.chosen(given, "periods", "hp_filter", "seed", "pruning")
    periods = options.get("periods", PERIODS)
    length = given["simulate"] if shocks is None else len(shocks)
    require_reportable(len(economy.variables), len(economy.shocks), order, periods, length)
    solution = economy.perturb(order, method)
    options |= {"simulated": given["simulate"], "given": shocks}
    plain, analysis = as_asked(economy, solution, notices, **options)
    for shock in set(given["draw"]).difference(analysis.linear.active_shocks):
        raise console.UsageError(f"--draw: '{shock}' has no variance of its own, so no response.")
    own = with_policy(economy.describe(periods), economy.equations, solution)

    def summary() -> str:
        tables = [
            table.to_text()
            if table.frame.shape[1] <= _WIDEST_TABLE
            else f"{table.title}: too wide to show."
            for table in analysis_tables(analysis, own, shown)
        ]
        heading = f"{economy.name}, solved to order {order} by {own.method or method}"
        return "\n\n".join(
            [heading, *tables, "For the responses and every table, add --out DIR or --json."]
        )

    drawn = given["draw"] or asked.reporting.irf_shocks
    report = partial(analysis_report, economy.name, analysis, own, shown, drawn=drawn)
    result = analysis_to_dict(plain, own)
    if megabytes is not None:
        result["third_order_megabytes"] = megabytes
    if analysis is not plain:
        result["as_printed"] = analysis_to_dict(analysis, own)
    if given["as_dynare"]:
        result |= result.get("as_printed", {}) | {"steady_state": result["steady_state"]}
        result["moments"] = result.get("pruned_moments", result["moments"])
    return Found(result, [*own.notices, *notices], report, summary)
