"""The built-in economy `indivisible-labor`, against Reiter (2023)."""

import numpy as np
import pandas as pd

from ...numerics.hp_filter import hp_cycle
from ...solve import LinearSolution, QuadraticSolution
from ...solve.economies.reiter import indivisible_labor
from ...solve.households import Grid
from ..checks import Check, Exhibit, Outcome
from ..papers.reiter import OURS, SOURCE, Study, paper_rows, ratio_checks, ratio_finding

_TABLE_2 = [("CEA", 0), ("MOM", 2), ("PCA", 2), ("CEA", 2)]
_SERIES = ["Y", "C", "I", "H", "L"]
_FRISCH = 1.5  # of the representative household whose wedge is measured
# By column: linear with noise of 0.01, 0.03 and 0.05, and quadratic with 0.05.
_TABLE_6 = {
    ("Y",): (1.20, 1.19, 1.18, 1.18),
    ("H",): (0.54, 0.53, 0.52, 0.52),
    ("wedge",): (0.19, 0.17, 0.16, 0.16),
    ("C",): (0.33, 0.33, 0.33, 0.33),
    ("I",): (3.09, 3.08, 3.07, 3.15),
    ("L",): (0.39, 0.37, 0.37, 0.37),
    ("Y/H",): (0.50, 0.51, 0.51, 0.51),
    ("H", "wedge"): (0.97, 0.98, 0.98, 0.98),
    ("H", "Y/H"): (0.85, 0.88, 0.88, 0.88),
    ("Y", "C"): (0.90, 0.90, 0.90, 0.90),
    ("Y", "I"): (0.99, 0.99, 0.99, 0.97),
    ("Y", "H"): (0.97, 0.97, 0.97, 0.97),
    ("Y", "L"): (0.97, 0.97, 0.98, 0.98),
    ("Y", "Y/H"): (0.96, 0.97, 0.97, 0.97),
}


def _cycle_covariance(solution: LinearSolution | QuadraticSolution) -> pd.DataFrame:
    """Of the logarithms' HP cycles: exact at first order, and simulated at second."""
    if isinstance(solution, QuadraticSolution):
        logs = np.log(solution.simulate(20_000, seed=0, burn=500)[_SERIES].to_numpy())
        return pd.DataFrame(np.cov([hp_cycle(each, 1600.0) for each in logs.T]), _SERIES, _SERIES)
    chosen = solution.select(_SERIES)
    return chosen.moments(1600.0).covariance.div(np.outer(chosen.ybar, chosen.ybar))


def _statistics(solution: LinearSolution | QuadraticSolution) -> list[float]:
    mix = pd.DataFrame(np.eye(len(_SERIES)), _SERIES, _SERIES)
    mix["Y/H"] = mix["Y"] - mix["H"]
    mix["wedge"] = mix["C"] + mix["H"] / _FRISCH - mix["Y/H"]
    covariance = mix.T @ _cycle_covariance(solution) @ mix
    sd = pd.Series(np.sqrt(np.diag(covariance)), covariance.index)
    correlation, relative = covariance / np.outer(sd, sd), sd / sd["Y"]
    relative["Y"] = 100.0 * sd["Y"]
    return [
        float(relative[names[0]] if len(names) == 1 else correlation[names[0]][names[1]])
        for names in _TABLE_6
    ]


def _cycle_table(study: Study, full: bool) -> Exhibit:
    solutions: dict[int, LinearSolution | QuadraticSolution] = {
        column: study.economy.with_values(sigma_xi=sd).solve()
        for column, sd in enumerate((0.01, 0.03) if full else ())
    }
    columns = {}
    solutions[2], solutions[3] = study.linear, study.solution(OURS)
    for column, solution in solutions.items():
        label = ("linear 0.01", "linear 0.03", "linear 0.05", "quadratic 0.05")[column]
        columns[label] = _statistics(solution)
        columns[f"Reiter {label}"] = [row[column] for row in _TABLE_6.values()]
    labels = [f"{'sd' if len(n) == 1 else 'corr'}({', '.join(n)})" for n in _TABLE_6]
    note = (
        "HP(1600) cycles of logarithms, by the noise's standard deviation. That of Y is in "
        "percent, and the others are relative to it. The wedge is log C + log H / 1.5 - log(Y/H)."
    )
    frame = pd.DataFrame(columns, pd.Index(labels, name="statistic"))
    return Exhibit("table_6", "Table 6: business-cycle statistics", frame, note, ".2f")


def run(full: bool) -> Outcome:
    # The windfall must reach from one grid point to the next near the borrowing limit.
    coarse = indivisible_labor(Grid(80, 0.002, 20, 0.05), 13).with_values(windfall=0.6)
    study = Study(indivisible_labor() if full else coarse)
    cycles, large = _cycle_table(study, full), study.ratios(10, 10, ("CEA", 2))
    ratios = cycles.frame["linear 0.05"] / cycles.frame["Reiter linear 0.05"]
    reason = "relative, as for the responses"
    checks = [
        # The paper's grid resolves the sawtooth near the borrowing limit, so only small shocks
        # see a smooth economy. A finding gives the power for large ones.
        *(study.checks(0.3, 0.1, (4, 6, 8, 10)) if full else study.checks(10, 3, (4, 6))),
        study.size_check(10, 10),
        Check.worst("business-cycle statistics", ratios, 1.0, 0.15, SOURCE.format(6), reason),
        *(ratio_checks(large, 10, 1.25) if full else ()),
    ]
    exhibits = [
        study.error_table(2, 10, _TABLE_2, source=10),
        study.precaution_table(0.0068, -0.0080),
        study.reduction_table((8500, 316, 1700, 136)),
        cycles,
    ]
    findings = [ratio_finding(large, 10)]
    if full:
        exhibits += [study.error_table(n, size, paper_rows(n)) for n, size in ((9, 1), (10, 10))]
        findings.append(
            f"From 1 to 10 s.d. the default's errors grow with a power of the shock as low as "
            f"{study.power(1, 10):.1f}, not 3: the discretised economy is rough on that scale."
        )
    return Outcome("indivisible-labor", checks, exhibits, study.measurements(10), findings)
