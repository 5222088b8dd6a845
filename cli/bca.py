"""saddlepath bca"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click import option

from . import console, reading

if TYPE_CHECKING:
    from ..data.study import Study
    from ..estimate.bca import Accounting

_PASSED_ON = (
    *("sample", "base", "window", "trough", "counterfactual", "preset", "published", "detrended"),
    *("government", "gaps", "exclude", "objective", "max_radius", "box", "starts", "seed"),
)


@click.command()
@click.argument("files", metavar="[DATA]...", nargs=-1)
@option("--sample", metavar="A:B", help="The periods to use.")
@option("--base", metavar="DATE", help="Where wedges and paths are 1.")
@option("--window", metavar="A:B", help="The episode. By default 2008Q1:2011Q3.")
@option("--trough", metavar="DATE", help="The end of the peak-to-trough table.")
@option("--counterfactual", metavar="METHOD", help="own-capital (default), additive or authors.")
@option("--preset", metavar="NAME", help="ckm2007 or bckm2016: that paper's conventions.")
@option("--published", is_flag=True, default=None, help="Use the preset's published estimates.")
@option("--theta", type=Path, metavar="FILE", help="Use the theta in this result.json.")
@option("--detrended", is_flag=True, default=None, help="The data are already detrended.")
@option(
    "--set",
    "values",
    multiple=True,
    metavar="NAME=VALUE",
    help="Set alpha, beta, delta, psi, sigma, gn, gz or a, for one period of the data.",
)
@option("--government", metavar="FORM", help="logs, or levels where g is zero or negative.")
@option("--gaps", is_flag=True, default=None, help="Bridge missing values with the Kalman filter.")
@option("--exclude", multiple=True, metavar="A:B", help="Leave these periods out of estimation.")
@option("--objective", metavar="NAME", help="exact (default) or authors.")
@option("--max-radius", type=float, help="The bound on P's spectral radius. By default 0.995.")
@option("--box", type=float, help="Keep the steady state within this factor of the means: 2.")
@option("--starts", type=int, help="Starting points. By default 32.")
@reading.data_options
@console.seed_option
@console.output_options
@console.explaining_errors()
def bca(**given: Any) -> None:
    """Business cycle accounting: which wedge drove a recession.

    DATA are files to join, a study file, or pwt:CODE. By default the US, 1959Q1-2019Q4.
    """
    console.one_thread()
    from ..report.bca import accounting_report

    output = console.Output(given)
    choices = console.chosen(given, *_PASSED_ON) | {"calibration": console.numbers(given["values"])}
    if given["theta"]:
        choices["theta"] = _stored_theta(given["theta"])
    study = reading.gather_study(given, choices)
    result = run_study(study)
    again = {"study.toml": study.to_toml(output.folder).encode()} if output.folder else {}
    output.deliver(
        result.to_dict(), lambda: accounting_report(result), lambda: _summarise(result), again
    )


def run_study(study: "Study") -> "Accounting":
    from ..data import ReadOptions, Recipe, read_accounts
    from ..estimate.bca import Options, WedgeProcess, account

    fixed = study.bca.get("theta")
    theta = WedgeProcess(*(fixed.get(name) for name in ("sbar", "P", "Q"))) if fixed else None
    settings = Options(**{**study.bca, "theta": theta})
    accounts = read_accounts(study.files, ReadOptions(**study.data), Recipe(**study.recipe))
    with console.announcing_compilation():
        return account(accounts, settings, progress=console.ProgressLine())


def _stored_theta(path: Path) -> dict[str, Any]:
    try:
        stored = json.loads(path.read_bytes())
        return {name: stored.get("theta", stored)[name] for name in ("sbar", "P", "Q")}
    except (ValueError, KeyError, AttributeError, TypeError, RecursionError):
        raise console.UsageError(f"--theta: {path} must be JSON with sbar, P and Q.") from None


def _summarise(result: "Accounting") -> None:
    from ..report.bca import phi_table

    console.say(f"Business cycle accounting: {result.heading()}\n")
    console.prose(*result.findings())
    console.say(f"\n{phi_table(result).to_text()}\n")
    console.prose(result.estimation())
    console.prose(*result.notes, label="Note: ")
    console.prose(*result.warnings, label="Warning: ")
