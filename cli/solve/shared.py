"""What every kind of solution needs: its options checked, and its result recorded."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import console
from ..output import Output

if TYPE_CHECKING:
    from ...solve import Economy, ForesightPath, Model

FOR_CONTRACTS = ("knots", "lags", "paper", "engine", "agents", "device")
FOR_HOUSEHOLDS = ("statistics", "count", "reduced", "distribution", "size")
NOT_OF_A_PATH = ("irf.csv", "irf_second_order.csv")


def refuse(given: dict[str, Any], what: str, *names: str) -> None:
    for name in console.chosen(given, *names):
        raise console.UsageError(f"--{name.replace('_', '-')} does not apply to {what}.")


def completed(
    result: dict[str, Any],
    model: "Model | Economy",
    given: dict[str, Any],
    notices: Sequence[str],
) -> dict[str, Any]:
    from ...estimate.plain import plain, release
    from ...report.solution import FORMAT_VERSION, model_fingerprint
    from ...solve import Model

    for notice in notices:
        console.tell(f"Notice: {notice}")
    provenance = {
        "version": release(),
        "seed": given["seed"] or 0,
        "model": given["name"],
        "model_sha256": model_fingerprint(model),
        "options": console.chosen(
            given,
            "order",
            "method",
            "values",
            "defines",
            "periods",
            "horizon",
            *FOR_CONTRACTS,
            *FOR_HOUSEHOLDS,
        ),
    }
    every_notice = [*(model.specification.notices if isinstance(model, Model) else ()), *notices]
    extras = {"parameters": model.parameters, "notices": every_notice, "provenance": provenance}
    return dict(plain({"format_version": FORMAT_VERSION, **result, **extras}))


def deliver_path(
    model: "Model | Economy",
    path: "ForesightPath",
    given: dict[str, Any],
    output: Output,
    notices: Sequence[str],
) -> None:
    from ...report.solution import path_report, path_table, path_to_dict

    periods = given["periods"]
    result = completed(path_to_dict(path, periods), model, given, notices)
    output.deliver(
        result,
        lambda: path_report(model.name, path, periods, result),
        lambda: console.say(path_table(path).to_text()),
    )
