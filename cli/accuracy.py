"""saddlepath accuracy"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import console, models

if TYPE_CHECKING:
    from ..accuracy import Outcome
    from ..solve import Model

_LONGEST_TABLE = 24  # rows, in the terminal


def _option(*names: str, **settings: Any) -> Any:
    return typer.Option(*names, show_default=False, **settings)


def accuracy(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SUITE]...",
            help="Built-in suites (growth, rbc, bca) or .mod files. By default every suite.",
            show_default=False,
        ),
    ] = None,
    baseline: Annotated[
        Path | None,
        _option(metavar="FILE", help="Exit 1 if an error has grown since this was saved."),
    ] = None,
    save_baseline: Annotated[
        Path | None, _option(metavar="FILE", help="Store the errors here, if every check passes.")
    ] = None,
    junit: Annotated[
        Path | None, _option(metavar="FILE", help="Write JUnit XML here. --out writes it too.")
    ] = None,
    full: Annotated[
        bool, _option("--full", help="Run the papers' sizes and longer simulations.")
    ] = False,
    max_error: Annotated[
        float | None,
        _option(
            metavar="SHARE",
            help="The verdict's error, as a share of the response. By default 0.01.",
        ),
    ] = None,
    sizes: Annotated[
        list[float] | None,
        _option("--size", metavar="SD", help="Sizes of shock to try. By default 1, 3 and 10."),
    ] = None,
    require: Annotated[
        list[str] | None,
        _option(
            metavar="ORDER=SD",
            help="Exit 1 unless this order is within --max-error at this size, as in 2=3.",
        ),
    ] = None,
    periods: Annotated[
        int | None, _option(metavar="N", help="Periods of each response to compare. By default 40.")
    ] = None,
    values: models.Values = None,
    defines: models.Defines = None,
    variables: models.Variables = None,
    seed: console.Seed = None,
    as_json: console.Json = False,
    out: console.Out = None,
) -> None:
    """Measure how accurate a model's solutions are, or run the built-in checks."""
    console.one_thread()
    from ..accuracy import SUITES
    from ..accuracy.baseline import against_baseline, baseline_text, read_baseline
    from ..estimate.plain import release
    from ..report import accuracy as report
    from ..report.output import write_file
    from ..report.solution import model_fingerprint

    with console.explaining_errors():
        console.check_folder(out)
        stored = read_baseline(baseline, full=full) if baseline else None
        names = list(dict.fromkeys(names or SUITES))
        opened = {name: _open(name, values, defines) for name in names if name not in SUITES}
        options = console.given(
            max_error=max_error, sizes=sizes, periods=periods, variables=variables, seed=seed
        )
        if not opened and (options.keys() - {"seed"} or values or defines or require):
            raise console.UsageError(
                "The built-in suites take no options for a model. Give a .mod file."
            )
        demands = console.numbers(require, "--require")
        if not (
            demands.keys() <= {"1", "2"} and all(0.0 < size <= 1000.0 for size in demands.values())
        ):
            raise console.UsageError(
                "--require takes ORDER=SD, with order 1 or 2 and a positive size, as in 2=3."
            )
        measured = [
            _assess(opened[name], name, options | {"simulated": 10_000 if full else 1000}, demands)
            if name in opened
            else _run(name, full)
            for name in names
        ]
        outcomes = measured if stored is None else against_baseline(measured, stored)
        passed = all(outcome.passed for outcome in outcomes)
        provenance = {
            "version": release(),
            "seed": seed or 0,
            "model_sha256": {name: model_fingerprint(model) for name, model in opened.items()},
            "options": options
            | console.given(full=full, set=values, define=defines, baseline=baseline),
        }
        result = report.to_dict(outcomes, provenance)
        if junit:
            write_file(junit, report.junit(outcomes))
        if save_baseline and passed:
            write_file(save_baseline, baseline_text(measured, full=full).encode())
        elif save_baseline:
            console.tell(f"{save_baseline} is not written, because a check failed.")
        files = {"junit.xml": report.junit(outcomes)}
        console.deliver(
            result,
            lambda: report.accuracy_report(outcomes, result),
            lambda: _summarise(outcomes),
            as_json,
            out,
            files,
        )
    raise typer.Exit(0 if passed else 1)


def _open(name: str, values: list[str] | None, defines: list[str] | None) -> "Model":
    from ..accuracy import SUITES
    from ..solve import BUILT_IN
    from ..solve.errors import spelling_hint

    if not (
        name in BUILT_IN
        or name.endswith(".mod")
        or Path(name).exists()
        or Path(f"{name}.mod").exists()
    ):
        hint = spelling_hint(name, SUITES)
        raise console.UsageError(
            f"'{name}' is neither a .mod file nor one of the suites {', '.join(SUITES)}.{hint}"
        )
    return models.open_model(name, values, defines)


def _run(name: str, full: bool) -> "Outcome":
    from ..accuracy import run_suite

    console.tell(f"Running the suite {name}")
    with console.announcing_compilation():
        return run_suite(name, full=full)


def _assess(
    model: "Model", name: str, options: dict[str, Any], demands: dict[str, float]
) -> "Outcome":
    from ..accuracy import Check, assess

    found = assess(model, progress=console.ProgressLine(), **options)
    source = "nonlinear perfect-foresight paths"
    required = [
        Check(
            f"order {order} at {size:g} s.d.",
            found.error(int(order), size),
            0.0,
            found.max_error,
            source,
            "--max-error",
        )
        for order, size in demands.items()
    ]
    outcome = found.outcome(Path(name).as_posix())
    return replace(outcome, checks=[*outcome.checks, *required])


def _summarise(outcomes: Sequence["Outcome"]) -> None:
    from ..report.accuracy import checks_table, exhibit_table, tally

    for outcome in outcomes:
        console.say(f"== {outcome.suite}\n")
        for exhibit in outcome.exhibits:
            if not exhibit.plot and (outcome.is_model or len(outcomes) == 1):
                fits = len(exhibit.frame) <= _LONGEST_TABLE
                console.say(
                    f"{exhibit_table(exhibit).to_text()}\n"
                    if fits
                    else f"{exhibit.title}: see --out DIR.\n"
                )
        console.say(f"{checks_table(outcome, brief=True).to_text()}\n")
        console.prose(
            *(check.describe() for check in outcome.checks if not check.passed), label="FAILED "
        )
        if outcome.findings:
            console.prose(*outcome.findings, "")
    console.say(tally(outcomes))
