"""Write any result from Python, as a command's --out would."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from .document import Report
from .output import write_files

if TYPE_CHECKING:
    from ..accuracy import Assessment, Outcome
    from ..estimate import Comparison, Fit
    from ..estimate.bca import Accounting, CrossCountry, Signature

    Result = Accounting | CrossCountry | Signature | Fit | Comparison | Assessment | Outcome


def write_report(
    result: "Result", folder: str | PathLike[str], *, figures: Sequence[str] = ()
) -> Path:
    """Write the page, tables, figures, series and JSON, all or none; give the page's path.

    Figures are in SVG, and in each of `figures`, such as "pdf".
    """
    formats = [figures] if isinstance(figures, str) else figures
    write_files(Path(folder), _report(result).files(formats))
    return Path(folder, "report.html")


def _report(result: "Result") -> Report:
    # Every command imports this package, and most need few of these.
    from ..accuracy import Assessment, Outcome
    from ..estimate import Comparison, Fit
    from ..estimate.bca import Accounting, CrossCountry, Signature
    from ..estimate.results.serialisation import package_version
    from . import accuracy, bca, bca_countries, comparison, estimation, signature

    match result:
        case Accounting():
            return bca.accounting_report(result)
        case CrossCountry():
            return bca_countries.countries_report(result)
        case Signature():
            return signature.signature_report(result, result.to_dict())
        case Fit():
            return estimation.estimation_report(result, result.to_dict())
        case Comparison():
            return comparison.comparison_report(result)
        case Assessment():
            return _report(result.outcome(result.model.name))
        case Outcome():
            stored = accuracy.to_dict([result], {"version": package_version()})
            return accuracy.accuracy_report([result], stored)
    raise TypeError(f"There is no report for a {type(result).__name__}.")
