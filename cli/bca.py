"""saddlepath bca"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import console, reading

if TYPE_CHECKING:
    from ..estimate.bca import Accounting


def _episode(**settings: Any) -> Any:
    return typer.Option(rich_help_panel="The episode", show_default=False, **settings)


def _fit(*names: str, **settings: Any) -> Any:
    return typer.Option(
        *names, rich_help_panel="The model and its estimation", show_default=False, **settings
    )


def bca(
    files: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[DATA]...",
            help="Data files, a study file or pwt:CODE. By default the US, 1959Q1-2019Q4.",
            show_default=False,
        ),
    ] = None,
    sample: Annotated[str | None, _episode(metavar="A:B", help="The periods to use.")] = None,
    base: Annotated[
        str | None, _episode(metavar="DATE", help="Where wedges and paths are 1.")
    ] = None,
    window: Annotated[
        str | None,
        _episode(metavar="A:B", help="The episode to account for. By default 2008Q1:2011Q3."),
    ] = None,
    trough: Annotated[
        str | None, _episode(metavar="DATE", help="The end of the peak-to-trough table.")
    ] = None,
    counterfactual: Annotated[
        str | None,
        _episode(metavar="METHOD", help="own-capital (the default), additive or authors."),
    ] = None,
    preset: Annotated[
        str | None, _fit(metavar="NAME", help="ckm2007 or bckm2016: that paper's conventions.")
    ] = None,
    published: Annotated[
        bool, _fit("--published", help="Use the preset's published estimates.")
    ] = False,
    theta: Annotated[
        Path | None,
        _fit(metavar="FILE", help="Use the theta in this JSON file, such as a result.json."),
    ] = None,
    detrended: Annotated[bool, _fit("--detrended", help="The data are already detrended.")] = False,
    values: Annotated[
        list[str] | None,
        _fit(
            "--set",
            metavar="NAME=VALUE",
            help="Set alpha, beta, delta, psi, sigma, gn, gz or a, for one period of the data.",
        ),
    ] = None,
    government: Annotated[
        str | None, _fit(metavar="FORM", help="logs, or levels where g is zero or negative.")
    ] = None,
    gaps: Annotated[
        bool, _fit("--gaps", help="Bridge missing values with the Kalman filter.")
    ] = False,
    exclude: Annotated[
        list[str] | None,
        _fit(metavar="A:B", help="Treat these periods, such as 2020, as missing in estimation."),
    ] = None,
    objective: Annotated[
        str | None, _fit(metavar="NAME", help="exact (the default) or authors.")
    ] = None,
    max_radius: Annotated[
        float | None, _fit(help="The bound on P's spectral radius. By default 0.995.")
    ] = None,
    box: Annotated[
        float | None,
        _fit(help="Keep the steady state within this factor of the sample means. By default 2."),
    ] = None,
    starts: Annotated[int | None, _fit(help="Starting points. By default 32.")] = None,
    mapping: reading.Map = None,
    where: reading.Where = None,
    dates: reading.Dates = None,
    first_period: reading.FirstPeriod = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    per_capita: reading.PerCapita = None,
    hours_endowment: reading.HoursEndowment = None,
    mean_hours: reading.MeanHours = None,
    durables: reading.Durables = None,
    public_investment: reading.PublicInvestment = False,
    seed: console.Seed = None,
    as_json: console.Json = False,
    out: console.Out = None,
) -> None:
    """Business cycle accounting: which wedge drove a recession."""
    options = dict(locals())
    console.one_thread()
    from ..data import ReadOptions, Recipe, read_accounts
    from ..estimate.bca import Options, WedgeProcess, account
    from ..report.bca import accounting_report

    with console.explaining_errors():
        console.check_folder(out)
        plain = ["sample", "base", "window", "trough", "counterfactual", "preset", "government"]
        plain += ["exclude", "objective", "max_radius", "box", "starts", "seed"]
        choices = console.given(**{name: options[name] for name in plain})
        choices |= {name: True for name in ("published", "detrended", "gaps") if options[name]}
        choices |= console.given(
            calibration=console.numbers(values), theta=theta and _stored_theta(theta)
        )
        study = reading.gather_study(files, options, choices)
        fixed = study.bca.get("theta")
        process = fixed and WedgeProcess(*(fixed.get(name) for name in ("sbar", "P", "Q")))
        settings = Options(**{**study.bca, "theta": process or None})
        accounts = read_accounts(study.files, ReadOptions(**study.data), Recipe(**study.recipe))
        with console.announcing_compilation():
            result = account(accounts, settings, progress=console.ProgressLine())
        again = {"study.toml": study.to_toml(out).encode()} if out else {}
        console.deliver(
            result.to_dict(),
            lambda: accounting_report(result),
            lambda: _summarise(result),
            as_json,
            out,
            again,
        )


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
