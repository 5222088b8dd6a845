"""The built-in economy `olg`, beside Reiter (2023).

The economy as printed does not have the paper's responses, so their sizes are shown and are not
pass marks. docs/households.md gives the evidence.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...solve import LinearSolution
from ...solve.economies.reiter import olg
from ...solve.households import Grid
from ..checks import Exhibit, Outcome
from ..papers.reiter import (
    CELLS,
    OURS,
    RESPONSE,
    Row,
    Study,
    beside,
    paper_rows,
    printed,
    ratio_checks,
    ratio_finding,
)

_TABLE_2 = [("CEA", 0), ("COH", 5), ("PCA", 4), ("CEA", 6)]
_TOTALS = ["L", "C", "K"]


def _risk_table(study: Study, rows: Sequence[Row]) -> Exhibit:
    levels, figures = study.linear.steady_state[_TOTALS], []
    for row in rows:
        effects = study.solution(row).risk_correction[_TOTALS]
        figures.append(
            [*effects, *study.simulations[row].table()["root mean square"][_TOTALS] * levels]
        )
    columns = [f"{what} {name}" for what in ("precaution", "RMSE") for name in _TOTALS]
    index = pd.MultiIndex.from_tuples(rows, names=["reduction", "statistics"])
    frame = beside(pd.DataFrame(figures, index, columns), printed(13))
    note = "In the variables' own units. Residuals are of market clearing, in a simulation."
    return Exhibit("table_13", "Table 13: precautionary effects and residuals", frame, note)


def _figure(study: Study, rows: Sequence[Row]) -> Exhibit:
    panels = {}
    for row in (row for row in rows if row[1]):
        errors = dict(zip(CELLS, study.errors(row, 3), strict=True))
        residuals, effects = study.simulations[row].table()["largest"], study.precaution(row).abs()
        panels[row] = {
            "Error in L at 3 s.d.": errors["labor Neg"],
            "Largest residual in L": residuals["L"],
            "Precaution in L, %": effects["L"],
            "Error in K at 3 s.d.": errors["capital Neg"],
            "Largest residual in C": residuals["C"],
            "Precaution in C, %": effects["C"],
        }
    frame = pd.DataFrame(panels).T.unstack(0).rename_axis("statistics added")
    assert isinstance(frame, pd.DataFrame)
    note = "Errors and residuals are shares of the steady state. Precaution is without its sign."
    return Exhibit("figure_1", "Figure 1: results by state vector", frame, note, plot="log-log")


def _output_finding(linear: LinearSolution) -> str:
    variances = {shock: (linear.irf(shock, 1000)["Y"] ** 2).sum() for shock in linear.shocks}
    total = sum(variances.values())
    return (
        f"Output has a standard deviation of {total**0.5 / linear.steady_state['Y']:.2%}, and "
        f"{variances['e_A'] / total:.0%} of its variance is from e_A and "
        f"{variances['e_delta'] / total:.0%} from e_delta. The paper has 4.77%, about 20% and "
        "about a third."
    )


def run(full: bool) -> Outcome:
    economy = olg() if full else olg(Grid(50, 0.005, 20, 0.001), 2)
    # The paper's negative shock is "contractionary", and it says that A reduces productivity.
    study = Study(economy, 300 if full else 20, adverse=("e_A", "e_delta"))
    ratios = study.ratios(3, 11, ("CEA", 6))
    rows = [OURS, *(paper_rows(11) if full else [*_TABLE_2, ("CEA", 8)])]
    checks = study.checks(3, 1, (6, 8, 10, 15, 20) if full else (6, 8))
    checks += ratio_checks(ratios, 3, 1.25) if full else []
    exhibits = [
        study.error_table(2, 3, _TABLE_2, source=11),
        study.precaution_table(0.0430, -0.0333),
        study.reduction_table((16800, 244, 3360, 183)),
    ]
    if full:
        exhibits.insert(1, study.error_table(2, 10, [("CEA", 6)], source=12))
        exhibits += [study.error_table(n, size, paper_rows(n)) for n, size in ((11, 3), (12, 10))]
    exhibits += [_risk_table(study, rows), _figure(study, rows)]
    sizes = study.errors(RESPONSE, 3) / np.asarray(printed(11).loc[[RESPONSE]])[0]
    shown = ", ".join(f"{cell} {size:.2f}" for cell, size in zip(CELLS, sizes, strict=True))
    findings = [
        f"The responses to 3 s.d. are these multiples of those in Table 2: {shown}.",
        _output_finding(study.linear),
        ratio_finding(ratios, 3),
    ]
    return Outcome("olg", checks, exhibits, study.measurements(3), findings)
