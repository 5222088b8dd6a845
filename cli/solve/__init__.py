"""saddlepath solve"""

from typing import Any

import click
from click import option

from .. import console, models
from ..output import Output
from . import contracts, equations, households

_COUNT = click.IntRange(1, 100_000)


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
    from ...solve import ContractEconomy, Model

    output, model = Output(given), models.open_economy(given["name"], given)
    if isinstance(model, Model):
        equations.run(model, given, output)
    elif isinstance(model, ContractEconomy):
        contracts.run(model, given, output)
    else:
        households.run(model, given, output)
