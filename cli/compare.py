"""saddlepath compare"""

from pathlib import Path
from typing import Any

import click

from . import console
from .output import Output


@click.command()
@click.argument("results", metavar="RESULT...", nargs=-1, required=True)
@console.output_options
@console.explaining_errors()
def compare(**given: Any) -> None:
    """Put estimations side by side.

    Each RESULT is a folder that `estimate --out` wrote, or a file of its JSON.
    """
    from ..estimate.results.comparison import compare as side_by_side
    from ..report.comparison import comparison_report, comparison_table

    def summarise() -> None:
        console.say(comparison_table(found).to_text())
        console.prose(*found.warnings, label="Warning: ")

    output = Output(given)
    output.claim([*given["results"], *(Path(name, "result.json") for name in given["results"])])
    found = side_by_side({name.rstrip("/\\") or name: name for name in given["results"]})
    output.deliver(found.to_dict(), lambda: comparison_report(found), summarise)
