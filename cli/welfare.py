"""saddlepath welfare"""

import math
from collections.abc import Iterable
from typing import Any

import click
from click import option

from . import console, models
from .output import Output

_RECORDED = (
    "rules",
    "variants",
    "optimise",
    "replacing",
    "objective",
    "discount",
    "is_loss",
    "consumption",
    "values",
    "defines",
)


@click.command()
@click.argument("name", metavar="FILE")
@option(
    "--rule", "rules", multiple=True, metavar="EQUATION", help="A rule to try, as 'i = 1.5*pi'."
)
@option(
    "--replace",
    "replacing",
    multiple=True,
    metavar="EQUATION",
    help="The name or number of the file's own rule, which other policies replace.",
)
@option(
    "--variant",
    "variants",
    multiple=True,
    metavar="NAME=VALUE,...",
    help="Try each rule at these values too.",
)
@option(
    "--optimise",
    multiple=True,
    metavar="NAME[=LOW:HIGH]",
    help="Try each rule at the best values of these too.",
)
@option("--objective", metavar="EXPRESSION", help="For one period. By default the file's.")
@option("--discount", metavar="EXPRESSION", help="By default the file's planner_discount.")
@option("--loss/--utility", "is_loss", default=None, help="By default as the objective bends.")
@option("--consumption", metavar="NAME", help="Also give costs in percent of this variable.")
@models.value_options
@console.output_options
@console.explaining_errors()
def welfare(**given: Any) -> None:
    """Rank commitment, discretion and simple rules by their welfare."""
    console.one_thread()
    from ..estimate.results.serialisation import jsonable, package_version
    from ..report.welfare import FORMAT_VERSION, welfare_report, welfare_tables
    from ..solve import Model
    from ..solve.policy.comparison import compare_policies

    output = Output(given)
    output.claim([given["name"]])
    if not isinstance(model := models.open_economy(given["name"], given), Model):
        raise console.UsageError(f"{given['name']} is not a list of equations, which this needs.")
    found = compare_policies(
        model,
        given["rules"],
        variants=[console.numbers(each.split(","), "--variant") for each in given["variants"]],
        optimise=_bounds(given["optimise"]),
        **console.chosen(given, "replacing", "objective", "discount", "is_loss", "consumption"),
    )
    notices = [*found.notices, *(f"No row for {n}: {why}" for n, why in found.failures.items())]
    for notice in notices:
        console.tell(f"Notice: {notice}")
    provenance = {
        "version": package_version(),
        "model": given["name"],
        "model_sha256": model.fingerprint(),
        "options": console.chosen(given, *_RECORDED),
    }
    extras = {"notices": [*model.notices, *notices], "provenance": provenance}
    result = jsonable({"format_version": FORMAT_VERSION, **found.to_dict(), **extras})
    text = "\n\n".join(table.to_text() for table in welfare_tables(found))
    output.deliver(result, lambda: welfare_report(found, result), lambda: console.say(text))


def _bounds(texts: Iterable[str]) -> dict[str, tuple[float, float]]:
    found = {}
    for text in texts:
        name, equals, ends = text.partition("=")
        try:
            lower, upper = (ends if equals else ":").split(":")
            found[name.strip()] = float(lower or -math.inf), float(upper or math.inf)
        except ValueError:
            raise console.UsageError(
                f"--optimise takes name or name=low:high, not '{text}'."
            ) from None
    return found
