"""saddlepath compare"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click import option

from ..solve.built_in import ECONOMIES
from . import console, models, reading, sampling
from .output import Output

if TYPE_CHECKING:
    from ..estimate import Fit

_OF_ESTIMATING = ("data", "method", "observe", "starts", "workers", "scheduler")


@click.command()
@click.argument("results", metavar="RESULT_OR_MODEL...", nargs=-1, required=True)
@option("--data", multiple=True, metavar="FILE", help="The accounts for models. By default us.")
@option("--method", type=click.Choice(["evaluate", "mle", "mode", "mcmc"]), help="By default mode.")
@option("--observe", multiple=True, metavar="NAMES", help="Of Y, C, I and H. By default Y,C,H.")
@option("--starts", type=click.IntRange(1, 100_000), metavar="N", help="Of each search.")
@sampling.runner_options
@reading.preparation_options
@console.seed_option
@console.output_options
@console.explaining_errors()
def compare(**given: Any) -> None:
    """Put economies or results side by side, in a paper's table.

    A RESULT is a folder that `estimate`, `solve` or `bca` wrote with --out, or a file of its JSON.
    A MODEL is estimated here; all are on the same national accounts, by the year if one is annual.
    Posteriors of the same data get Bayes factors and probabilities.
    """
    console.one_thread()
    from ..estimate.results.comparison import compare as side_by_side
    from ..report.comparison import comparison_report, comparison_tables

    output, names = Output(given), list(dict.fromkeys(given["results"]))
    output.claim([*names, *(Path(name, "result.json") for name in names), *given["data"]])
    economies = [name for name in names if _is_economy(name)]
    if not economies and (
        unused := [
            *console.chosen(given, *_OF_ESTIMATING),
            *console.chosen(given, "detrend", "yearly", "sample"),
        ]
    ):
        raise console.UsageError(f"--{unused[0]} applies only to models, and these are results.")
    if stored := {name: name for name in names if economies and name not in economies}:
        side_by_side(stored)  # so that a damaged one is found before the work
    fits = _estimated(economies, given) if economies else {}
    found = side_by_side({name.rstrip("/\\") or name: fits.get(name, name) for name in names})
    text = "\n\n".join(table.to_text() for table in comparison_tables(found))
    output.deliver(found.to_dict(), lambda: comparison_report(found), lambda: console.say(text))


def _is_economy(name: str) -> bool:
    if Path(name, "result.json").is_file():
        return False
    return name in ECONOMIES or name.lower().endswith((".mod", ".py")) or ".py:" in name


def _estimated(names: list[str], given: dict[str, Any]) -> dict[str, "Fit"]:
    from dataclasses import replace

    from ..data import ReadOptions
    from ..estimate import Estimation, Preparation

    how = reading.preparation(given) or Preparation()
    if any(name in ECONOMIES and ECONOMIES[name].periods_a_year == 1 for name in names):
        how = replace(how, yearly=True)
    with console.announcing_compilation(), sampling.open_runner(given) as runner:
        estimations = {
            name: Estimation(
                models.open_economy(name, {"defines": ()}, for_estimation=True),
                list(given["data"]) or "us",
                observed=console.names(given["observe"]),
                reading=ReadOptions(**reading.file_choices(given)),
                preparation=how,
            )
            for name in names
        }
        fits = {}
        for name, estimation in estimations.items():
            console.tell(f"Estimating {name}")
            options = {"seed": given["seed"] or 0, "starts": given["starts"], "runner": runner}
            fits[name] = estimation.fit(given["method"], progress=console.ProgressLine(), **options)
        return fits
