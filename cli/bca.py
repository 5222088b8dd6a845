"""saddlepath bca"""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click import option

from . import console, reading, sampling
from .output import Output

if TYPE_CHECKING:
    from ..data import Accounts
    from ..data.study import Study
    from ..estimate.bca import Accounting, Options

_PASSED_ON = (
    *("sample", "base", "window", "trough", "counterfactual", "preset", "published", "detrended"),
    *("government", "gaps", "exclude", "objective", "max_radius", "box", "starts", "seed"),
    *("prior", "robustness", "quick", "mcmc", *sampling.GOAL),
)


@click.command()
@click.argument("files", metavar="[DATA]...", nargs=-1)
@option("--sample", metavar="A:B", help="The periods to use.")
@option("--base", metavar="DATE", help="Where wedges and paths are 1.")
@option("--window", metavar="A:B", help="The episode. By default 2008Q1:2011Q3.")
@option("--trough", metavar="DATE", help="The end of the peak-to-trough table.")
@option(
    "--counterfactual",
    metavar="METHOD",
    help="nonlinear (default), own-capital, additive or authors.",
)
@option(
    "--robustness",
    is_flag=True,
    default=None,
    help="Repeat the episode under other samples, trends, costs, bounds and methods.",
)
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
@option("--prior", metavar="NAME", help="tight (default), or flat for plain maximum likelihood.")
@option(
    "--box", type=float, help="A flat prior, with the steady state within this factor of the means."
)
@option("--starts", type=int, help="Starting points. By default 32.")
@option("--mcmc", is_flag=True, default=None, help="Sample the posterior to convergence.")
@option("--quick", is_flag=True, default=None, help="Leave out the bands and the short check.")
@sampling.sampling_options
@reading.data_options
@console.seed_option
@console.output_options
@console.explaining_errors()
def bca(**given: Any) -> None:
    """Business cycle accounting: which wedge drove a recession.

    DATA are files to join, a study file, pwt:CODE, or pwt:all for a table of ten
    countries. By default the US, 1959Q1-2019Q4.
    """
    console.one_thread()
    from ..data.bundled import ALL_COUNTRIES
    from ..report.bca import accounting_report

    output = Output(given)
    choices = console.chosen(given, *_PASSED_ON) | {"calibration": console.numbers(given["values"])}
    is_earlier = False
    if given["theta"]:
        choices["theta"], is_earlier = _stored_theta(given["theta"])
    study = reading.gather_study(given, choices, given["theta"] if is_earlier else None)
    folder = sampling.chain_folder(given, is_sampling=bool(study.bca.get("mcmc")))
    is_many = [name.lower() for name in study.files] == [ALL_COUNTRIES]
    accounts = None if is_many else _read(study)
    _claim(output, given, study)
    with sampling.open_runner(given) as runner:
        if is_many:
            return _countries(study, given, output, runner=runner, folder=folder)
        result = run_study(study, accounts, runner=runner, folder=folder)
    result = replace(result, notes=(*result.notes, *study.notices))
    files = _study_file(study.recording(result.provenance["options"]), output)
    files |= sampling.chain_files(given, result.chain)
    output.deliver(
        result.to_dict(),
        lambda: accounting_report(result),
        lambda: _summarise(result, study),
        files,
    )
    if result.chain and not result.chain.converged:
        raise SystemExit(1)


def _claim(output: Output, given: dict[str, Any], study: "Study") -> None:
    """A study that is run as it stands may be in --out: it describes the results, and is kept."""
    from ..report.output import same_file

    unchanging = ("files", "out", "as_json", "figures", "arviz", "workers", "scheduler")
    changes = console.chosen(given, *given.keys() - {*unchanging, *sampling.GOAL})
    files = [Path(name) for name in given["files"]]
    is_kept = bool(output.folder and files and not changes) and same_file(
        files[0], given["out"] / "study.toml"
    )
    inputs = [*(() if is_kept else files), *study.files, given["theta"]]
    output.claim(inputs, kept=["study.toml"] * is_kept)


def _study_file(study: "Study", output: Output) -> dict[str, bytes]:
    return {"study.toml": study.to_toml(output.folder).encode()} if output.folder else {}


def _options(study: "Study") -> "Options":
    from ..estimate.bca import Options, WedgeProcess

    fixed = study.bca.get("theta")
    theta = WedgeProcess(*(fixed.get(name) for name in ("sbar", "P", "Q"))) if fixed else None
    return Options(**{**study.bca, "theta": theta})


def _read(study: "Study") -> "Accounts":
    """The data, checked against the options."""
    from ..data import ReadOptions, Recipe, read_accounts
    from ..estimate.bca.preparation import prepare, with_usual_sample

    settings = _options(study)
    accounts = read_accounts(study.files, ReadOptions(**study.data), Recipe(**study.recipe))
    prepare(accounts, with_usual_sample(accounts, settings))
    return accounts


def run_study(study: "Study", accounts: "Accounts | None" = None, **where: Any) -> "Accounting":
    from ..estimate.bca import account

    accounts = accounts or _read(study)
    with console.announcing_compilation():
        return account(accounts, _options(study), progress=console.ProgressLine(), **where)


def _countries(study: "Study", given: dict[str, Any], output: Output, **where: Any) -> None:
    from ..data import ReadOptions, Recipe
    from ..estimate.bca import account_countries
    from ..report.bca_countries import countries_report, country_table, robustness_by_country

    def summarise() -> None:
        console.prose(*found.findings())
        console.say(f"\n{country_table(found).to_text()}\n")
        if found.options.robustness:
            console.say(f"{robustness_by_country(found).to_text()}\n")
        console.prose(*found.warnings, label="Warning: ")

    with console.announcing_compilation():
        found = account_countries(
            options=_options(study),
            reading=ReadOptions(**study.data),
            recipe=Recipe(**study.recipe),
            progress=console.ProgressLine(),
            **where,
        )
    if not found.results:
        raise console.UsageError(f"No country gave a result. {found.findings()[0]}")
    # Each country has its own dates and calibration, so those are recorded only as given.
    in_force = next(iter(found.results.values())).options.to_dict()
    files = _study_file(study.recording(in_force), output)
    chains = {name: result.chain for name, result in found.results.items() if result.chain}
    for name, chain in chains.items():
        files |= {f"{name}_{n}": data for n, data in sampling.chain_files(given, chain).items()}
    output.deliver(found.to_dict(), lambda: countries_report(found), summarise, files)
    if found.failures or not all(chain.converged for chain in chains.values()):
        raise SystemExit(1)


def _stored_theta(path: Path) -> tuple[dict[str, Any], bool]:
    """Theta, and whether it is in a result that was stored before there was a choice of prior."""
    try:
        stored = json.loads(path.read_bytes())
        theta = {name: stored.get("theta", stored)[name] for name in ("sbar", "P", "Q")}
        options = stored.get("provenance", {}).get("options")
        return theta, bool(options) and "prior" not in options
    except (ValueError, KeyError, AttributeError, TypeError, RecursionError):
        raise console.UsageError(f"--theta: {path} must be JSON with sbar, P and Q.") from None


def _summarise(result: "Accounting", study: "Study") -> None:
    from ..report.bca import phi_table
    from ..report.bca_bands import posterior_phi_table
    from ..report.bca_robustness import robustness_table

    console.say(f"Business cycle accounting: {result.heading()}\n")
    console.prose(*result.data_warnings, label="Warning: ")
    console.prose(*result.findings())
    console.say(f"\n{phi_table(result).to_text()}\n")
    if result.bands and result.chain:
        console.say(f"{posterior_phi_table(result.bands).to_text()}\n")
    if result.robustness and result.robustness.is_full:
        console.say(f"{robustness_table(result.robustness).to_text()}\n")
    console.prose(result.estimation())
    console.prose(*(note for note in result.notes if note not in study.notices), label="Note: ")
    console.prose(*result.warnings[len(result.data_warnings) :], label="Warning: ")
