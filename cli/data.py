"""saddlepath data"""

from pathlib import Path
from typing import Any

import click

from . import console, reading
from .output import Output


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@reading.data_options
@console.output_options
@console.explaining_errors()
def data(**given: Any) -> None:
    """Show how data files are read, and warn of likely mistakes.

    Give files to join, a study file, us, or pwt:CODE.
    """
    from ..data import ReadOptions, Recipe, read_data
    from ..data.inspection import inspect
    from ..data.study import read_study
    from ..report.data import columns_table, data_report, sparklines

    def summarise() -> None:
        console.prose(*found.warnings, label="Warning: ")
        console.prose(found.dataset.origin, found.summary())
        console.say(f"\n{columns_table(found).to_text()}\n\n{sparklines(found.dataset.series)}\n")
        console.prose(*found.notes, label="Note: ")

    output, study = Output(given), reading.gather_study(given, {})
    if (
        study.files == ["us"]
        and given["files"][0].lower().endswith(".toml")
        and not read_study(Path(given["files"][0])).files
    ):
        raise console.UsageError(f"{given['files'][0]} names no data. List its files under [data].")
    output.claim([*given["files"], *study.files])
    found = inspect(read_data(study.files, ReadOptions(**study.data)), Recipe(**study.recipe))
    output.deliver(found.to_dict(), lambda: data_report(found), summarise)
