"""saddlepath wedges"""

from typing import Any

import click
from click import option

from . import console, models, reading
from .output import Output


@click.command(epilog=models.HELP)
@click.argument("name", metavar="MODEL")
@click.argument("files", metavar="[DATA]...", nargs=-1)
@option("--role", multiple=True, metavar="ROLE=NAME", help="The model's y, x, h or c.")
@option("--logs", is_flag=True, help="Those variables are logarithms.")
@option("--prototype", multiple=True, metavar="NAME=VALUE", help="Calibrate the prototype.")
@option("--periods", type=int, metavar="N", help="To simulate. By default 20,000.")
@models.value_options
@reading.data_options
@console.seed_option
@console.output_options
@console.explaining_errors()
def wedges(**given: Any) -> None:
    """Show which wedges a model's frictions appear as, beside real data's.

    DATA is as for bca, at the model's frequency.
    """
    console.one_thread()
    from ..estimate.bca import wedges_of_model
    from ..report.signature import conventions, signature_report, signature_tables
    from .bca import run_study

    def summarise() -> None:
        console.prose(*found.findings())
        console.say("".join(f"\n{table.to_text()}\n" for table in signature_tables(found)))
        console.prose(conventions(found))

    output, model = Output(given), models.open_economy(given["name"], given)
    options = console.chosen(given, "logs", "periods", "seed")
    options["roles"] = console.pairs(given["role"], "--role")
    options["prototype"] = console.numbers(given["prototype"], "--prototype")
    study = reading.gather_study(given, console.chosen(given, "seed") | {"quick": True})
    output.claim([given["name"], *given["files"], *study.files])
    data = run_study(study)
    found = wedges_of_model(model, data, **options)
    provenance = {
        **data.to_dict()["provenance"],
        "model_sha256": model.fingerprint(),
        "simulation": options,
    }
    result = found.to_dict() | {"provenance": provenance}
    output.deliver(result, lambda: signature_report(found, result), summarise)
