"""saddlepath accuracy"""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click import option

from ..solve.built_in import ECONOMIES, SUITES
from . import console, models
from .output import Output

if TYPE_CHECKING:
    from ..accuracy import Outcome
    from ..solve import Solvable

_LONGEST_TABLE = 32  # rows, in the terminal
_BASELINE = rb'"format_version":\s*\d+,\s*"(full|suites)":'
_PIECEWISE = "piecewise"
_FOR_MODELS = ("max_error", "sizes", "periods", "variables", "order")


@click.command(epilog=f"The built-in suites are {', '.join(SUITES)}.")
@click.argument("names", metavar="[SUITE]...", nargs=-1)
@option("--baseline", type=Path, metavar="FILE", help="Exit 1 if an error has grown since this.")
@option("--save-baseline", type=Path, metavar="FILE", help="Store the errors, if all checks pass.")
@option("--junit", type=Path, metavar="FILE", help="Write JUnit XML here. --out writes it too.")
@option("--full", is_flag=True, help="Run the papers' sizes and longer simulations.")
@option("--max-error", type=float, help="The verdict's error, as a share of the response: 0.01.")
@option("--size", "sizes", type=float, multiple=True, help="Sizes of shock, in s.d.: 1, 3 and 10.")
@option(
    "--require",
    multiple=True,
    metavar="ORDER=SD",
    help="Exit 1 unless this order is within --max-error at this size, as in 2=3. For OccBin, "
    "piecewise=1 asks it of the path after 1 times the file's surprises.",
)
@option("--periods", type=int, help="Periods of each response to compare. By default 40.")
@option(
    "--order",
    type=click.IntRange(1),
    help="The highest to judge. By default 3 if the file asks for it or it is quick, or else 2.",
)
@models.model_options
@console.seed_option
@console.output_options
@console.explaining_errors()
def accuracy(**given: Any) -> None:
    """Measure how accurate a model's solutions are.

    Each SUITE is a .mod file or my_file.py:name, which gets the verdict, or a built-in suite; by
    default, all of those. With an option such as --set, a built-in economy gets the verdict too.
    """
    console.one_thread()
    from ..accuracy.baseline import against_baseline, baseline_text, read_baseline
    from ..estimate.results.serialisation import package_version
    from ..report import accuracy as report
    from ..report.output import write_file

    output, full = Output(given), given["full"]
    stored = read_baseline(given["baseline"], full=full) if given["baseline"] else None
    output.claim([*given["names"], given["baseline"]])
    _require_replaceable(given)
    measured, fingerprints = _measure(given)
    outcomes = measured if stored is None else against_baseline(measured, stored)
    passed = all(outcome.passed for outcome in outcomes)
    options = console.chosen(
        given, *_FOR_MODELS, "values", "defines", "require", "full", "baseline"
    )
    provenance = {
        "version": package_version(),
        "seed": given["seed"] or 0,
        "model_sha256": fingerprints,
    }
    result, junit = (
        report.to_dict(outcomes, provenance | {"options": options}),
        report.junit(outcomes),
    )
    if given["junit"]:
        write_file(given["junit"], junit)
    if given["save_baseline"] and passed:
        write_file(given["save_baseline"], baseline_text(measured, full=full).encode())
    elif given["save_baseline"]:
        console.tell(f"{given['save_baseline']} is not written, because a check failed.")
    output.deliver(
        result,
        lambda: report.accuracy_report(outcomes, result),
        lambda: _summarise(outcomes),
        {"junit.xml": junit},
    )
    if not passed:
        raise SystemExit(1)


def _require_replaceable(given: dict[str, Any]) -> None:
    """--junit and --save-baseline replace only an empty file, or an earlier one of their kind."""
    marks = {"junit": rb'<testsuites name="saddlepath accuracy"', "save_baseline": _BASELINE}
    for name, mark in marks.items():
        if (path := given[name]) is None or not os.path.lexists(path):
            continue
        if path.is_file():
            with path.open("rb") as file:
                if not (start := file.read(200)) or re.search(mark, start):
                    continue
        flag = f"--{name.replace('_', '-')}"
        raise console.UsageError(
            f"{flag}: {path} exists, and is not what {flag} writes. Move it, or give another name."
        )
    if given["junit"] and given["junit"].resolve() == (given["save_baseline"] or Path()).resolve():
        raise console.UsageError("--junit and --save-baseline need a file each.")


def _measure(given: dict[str, Any]) -> tuple[list["Outcome"], dict[str, str]]:
    """Each suite's outcome, and each model's hash. Every file is read before anything is run."""
    names = list(dict.fromkeys(given["names"] or SUITES))
    judged = [name for name in names if name not in SUITES]
    if not judged and console.chosen(given, *_FOR_MODELS, "values", "defines", "require"):
        judged = names
        if not ECONOMIES.keys() >= set(names):
            raise console.UsageError("The built-in suites take no options for a model. Name one.")
    opened = {name: _open(name, given) for name in judged}
    demands = console.numbers(given["require"], "--require")
    for economy in opened.values():
        orders = [*map(str, economy.orders), *[_PIECEWISE] * _has_regimes(economy)]
        if not all(order in orders and 0.0 < size <= 1e3 for order, size in demands.items()):
            raise console.UsageError(
                f"--require takes order {' or '.join(orders)} and a positive size, as in 1=3."
            )
    if given["order"] and any(k != _PIECEWISE and int(k) > given["order"] for k in demands):
        raise console.UsageError("--require names an order above --order.")
    options = console.chosen(given, *_FOR_MODELS, "seed")
    options["simulated"] = 10_000 if given["full"] else 1000
    outcomes = [
        _assess(opened[name], name, options, demands)
        if name in opened
        else _run(name, given["full"])
        for name in names
    ]
    return outcomes, {name: model.fingerprint() for name, model in opened.items()}


def _open(name: str, given: dict[str, Any]) -> "Solvable":
    from ..solve.economies import source_file
    from ..solve.errors import spelling_hint

    if not (name in ECONOMIES or name.endswith(".mod") or source_file(name)):
        hint = spelling_hint(name, SUITES)
        raise console.UsageError(
            f"'{name}' is neither a .mod file nor one of the suites {', '.join(SUITES)}.{hint}"
        )
    return models.open_economy(name, given)


def _run(name: str, full: bool) -> "Outcome":
    from ..accuracy import run_suite

    console.tell(f"Running the suite {name}")
    with console.announcing_compilation():
        return run_suite(name, full=full)


def _has_regimes(economy: "Solvable") -> bool:
    return bool(economy.equations and economy.equations.specification.regimes)


def _assess(
    economy: "Solvable", name: str, options: dict[str, Any], demands: dict[str, float]
) -> "Outcome":
    """An OccBin file has its path judged, and its perturbations if a shock has a size."""
    from ..accuracy import Check, assess_piecewise_linear

    orders = {order: size for order, size in demands.items() if order != _PIECEWISE}
    if not (_has_regimes(economy) and (model := economy.equations)):
        return _assess_orders(economy, name, options, orders)
    own = console.chosen(options, "max_error", "variables", "periods", "seed")
    found = assess_piecewise_linear(model, **own)
    outcome = found.outcome(Path(name).as_posix())
    if size := demands.get(_PIECEWISE):
        if size != 1.0:
            found = assess_piecewise_linear(model, size * found.piecewise.shocks.to_numpy(), **own)
        what, source = f"piecewise-linear at {size:g} times the shocks", "the extended path"
        check = Check(what, found.error, 0.0, found.max_error, source, "--max-error")
        outcome = replace(outcome, checks=[*outcome.checks, check])
    if orders or console.chosen(options, "order", "sizes") or model.shock_covariance.any().any():
        return outcome.joined(_assess_orders(economy, name, options, orders))
    return outcome


def _assess_orders(
    model: "Solvable", name: str, options: dict[str, Any], demands: dict[str, float]
) -> "Outcome":
    from ..accuracy import Check, assess
    from ..accuracy.assessment.verdict import third_order_is_quick

    with console.solving() as warned:
        if "order" not in options and ("3" in demands or third_order_is_quick(model)):
            options = options | {"order": 3}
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
    return replace(
        outcome, checks=[*outcome.checks, *required], findings=[*outcome.findings, *warned[:2]]
    )


def _summarise(outcomes: Sequence["Outcome"]) -> None:
    from ..report.accuracy import checks_table, tally
    from ..report.exhibits import exhibit_table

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
