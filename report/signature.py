"""The wedges of a model, beside those of real data."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..estimate.bca.signature import Signature
from .document import Report
from .panels import panel_chart
from .tables import Table


def signature_tables(signature: Signature) -> list[Table]:
    note = "HP cycles. The government wedge is spending as a share of steady-state output."
    return [
        Table(
            "volatility", "The wedges' volatility relative to output", signature.volatility, note
        ),
        Table("correlation", "The wedges' correlation with output", signature.correlation),
        Table(
            "phi", "Output's phi over the whole sample", signature.phi, "By the additive method."
        ),
    ]


def conventions(signature: Signature) -> str:
    roles = ", ".join(f"{role} is {name}" for role, name in signature.roles.items())
    values = ", ".join(
        f"{name} {value:.4g}" for name, value in signature.calibration.to_dict().items()
    )
    return (
        f"In the model, {roles} (else give --role). The prototype has {values} (else give "
        "--prototype)."
    )


def signature_report(signature: Signature, result: Mapping[str, Any]) -> Report:
    responses = 100.0 * pd.concat(signature.responses, axis=1)
    chart = panel_chart(
        "responses", "The wedges after one standard deviation of each shock", responses, "Percent."
    )
    return Report(
        "Wedges of a model",
        signature.name,
        signature.findings(),
        {"Which wedges move": [chart, *signature_tables(signature), conventions(signature)]},
        result,
        {"responses": responses},
    )
