"""Estimations side by side."""

from ..estimate.results.comparison import Comparison
from .document import Report
from .tables import Table


def comparison_table(comparison: Comparison) -> Table:
    note = "In brackets, standard errors, or after MCMC posterior standard deviations."
    return Table("comparison", "Estimates", comparison.table(), note)


def comparison_report(comparison: Comparison) -> Report:
    return Report(
        "Estimations compared",
        ", ".join(comparison.methods),
        [],
        {"Side by side": [comparison_table(comparison)]},
        comparison.to_dict(),
        {"estimates": comparison.estimates, "standard_errors": comparison.standard_errors},
        comparison.warnings,
    )
