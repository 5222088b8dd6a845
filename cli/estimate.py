"""saddlepath estimate"""

from typing import TYPE_CHECKING, Any

import click
from click import option

from . import console, models, reading, sampling
from .output import Output

if TYPE_CHECKING:
    from ..estimate import Estimation

_SAMPLE = ("first_obs", "nobs", "presample", "prefilter", "lik_init")
_COUNT = click.IntRange(1, 100_000)
_HORIZON = click.IntRange(1, 400)


@click.command(epilog=models.HELP)
@click.argument("name", metavar="MODEL")
@click.argument("files", metavar="[DATA]...", nargs=-1)
@option(
    "--method",
    type=click.Choice(["evaluate", "mle", "mode", "mcmc"]),
    help="By default what the file's estimation command does.",
)
@option("--observe", multiple=True, metavar="NAMES", help="The observables. By default varobs.")
@option("--estimate", "lines", multiple=True, metavar="LINE", help="Add to estimated_params.")
@option("--fix", multiple=True, metavar="NAMES", help="Hold these at their starting values.")
@models.model_options
@option("--first-obs", type=int, metavar="N", help="The first row to use, counted from 1.")
@option("--nobs", type=int, metavar="N", help="How many rows to use.")
@option("--presample", type=int, metavar="N", help="Leave so many out of the likelihood.")
@option("--prefilter/--no-prefilter", default=None, help="Remove the means.")
@option("--lik-init", type=int, metavar="1|2|3", help="A stationary, wide or diffuse start.")
@option("--starts", type=_COUNT, metavar="N", help="Of the search: 8, or for MCMC 16.")
@option("--periods", type=_HORIZON, default=40, metavar="N", help="Of responses. By default 40.")
@option("--forecast", type=_HORIZON, default=12, metavar="N", help="Periods ahead. By default 12.")
@option("--replications", type=_COUNT, metavar="N", help="Estimate again on N simulated samples.")
@sampling.sampling_options
@reading.preparation_options
@console.seed_option
@console.output_options
@console.explaining_errors()
def estimate(**given: Any) -> None:
    """Estimate a model by maximum likelihood or MCMC.

    DATA are files with a column for each observable: by default the model's datafile. For a
    built-in economy, or with --detrend, they are national accounts: by default the US.
    """
    console.one_thread()
    from ..estimate import Goal
    from ..estimate.posterior import differences_notice
    from ..report.estimation import estimation_report, fit_tables

    def summarise() -> None:
        console.say("".join(f"{table.to_text()}\n\n" for table in fit_tables(fit, again)).rstrip())
        console.say()
        console.prose(*fit.findings())
        console.prose(*(text for text in fit.warnings if text not in estimation.warnings))

    output, progress, seed = Output(given), console.ProgressLine(), given["seed"] or 0
    goal = Goal(**console.chosen(given, *sampling.GOAL))
    with console.announcing_compilation(), sampling.open_runner(given) as runner:
        estimation = _estimation(given)
        method = given["method"] or estimation.usual_method
        folder = sampling.chain_folder(given, is_sampling=method == "mcmc")
        inputs = [given["name"], *given["files"], estimation.datafile]
        output.claim(inputs, ["draws.csv"] * (method != "mcmc"))
        shown = estimation.variables(console.names(given["variables"]))
        for warning in estimation.warnings:
            console.tell(f"Warning: {warning}")
        for notice in differences_notice(estimation.differenced if method != "evaluate" else ()):
            console.tell(f"Notice: {notice} That is slower.")
        fit = estimation.fit(
            method,
            seed=seed,
            goal=goal,
            runner=runner,
            folder=folder,
            progress=progress,
            **console.chosen(given, "starts"),
        )
        again, result = None, fit.to_dict()
        if given["replications"] and fit.has_result:
            again = fit.replicate(
                given["replications"], seed=seed, runner=runner, progress=progress
            )
            result["replications"] = again.to_dict()
        output.deliver(
            result,
            lambda: estimation_report(
                fit, result, again, shown, given["periods"], given["forecast"]
            ),
            summarise,
            sampling.chain_files(given, fit.chain),
        )
    if not fit.has_result:
        console.tell("The chain has not converged.")
        raise SystemExit(1)


def _estimation(given: dict[str, Any]) -> "Estimation":
    from ..data import ReadOptions
    from ..estimate import Estimation

    return Estimation(
        models.open_economy(given["name"], given, for_estimation=True),
        list(given["files"]) or None,
        given["lines"],
        observed=console.names(given["observe"]),
        values=console.numbers(given["values"]),
        fixed=console.names(given["fix"]),
        reading=ReadOptions(**reading.file_choices(given)),
        preparation=reading.preparation(given),
        as_dynare=given["as_dynare"],
        **console.chosen(given, *_SAMPLE),
    )
