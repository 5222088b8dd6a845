"""saddlepath data"""

from typing import Annotated

import typer

from . import console, reading


def data(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...", help="Data files to join, a study file, 'us' or pwt:CODE."
        ),
    ],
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
    as_json: console.Json = False,
    out: console.Out = None,
) -> None:
    """Show how data files are read, and warn of likely mistakes."""
    options = dict(locals())
    from ..data import ReadOptions, Recipe, read_data
    from ..data.inspection import inspect
    from ..report.data import columns_table, data_report, sparklines

    def summarise() -> None:
        console.prose(found.dataset.origin, found.summary())
        console.say(f"\n{columns_table(found).to_text()}\n\n{sparklines(found.dataset.series)}\n")
        console.prose(*found.notes, label="Note: ")
        console.prose(*found.warnings, label="Warning: ")

    with console.explaining_errors():
        console.check_folder(out)
        study = reading.gather_study(files, options, {})
        found = inspect(read_data(study.files, ReadOptions(**study.data)), Recipe(**study.recipe))
        console.deliver(found.to_dict(), lambda: data_report(found), summarise, as_json, out)
