"""The built-in economy `divisible-labor`, against Reiter (2023)."""

from importlib.util import find_spec

from ...solve.economies.reiter import divisible_labor
from ...solve.households import Grid
from ..checks import Check, Outcome
from ..households import Study, paper_rows, ratio_checks, ratio_finding

_TABLE_2 = [("CEA", 0), ("MOM", 2), ("PCA", 2), ("CEA", 2)]


def _against_sequence_jacobian(study: Study) -> list[Check]:
    from ..sequence_space import SequenceSpace, first_order_gap

    source, points = "the package sequence-jacobian", study.economy.linearised.block.grid.points
    peer = SequenceSpace(study.economy.parameters, points, 7, 7)
    peer.solve()
    ours = study.path(-10) - study.linear.steady_state
    theirs = peer.path(-10)[: len(ours)]
    gap = ((ours - theirs).abs().max() / theirs.abs().max()).max()
    same = first_order_gap(Grid(200, 0.005, 50), 7, 5, 400)
    return [
        Check("responses on the same discretisation", same, 0.0, 1e-4, source, "of each peak"),
        Check(
            "the path after -10 s.d., each on its own discretisation",
            gap,
            0.0,
            2e-3,
            source,
            "twice what refining our grid changes",
        ),
    ]


def run(full: bool) -> Outcome:
    study = Study(divisible_labor(None if full else Grid(60, 0.005, 20)))
    large = study.ratios(10, 8, ("CEA", 2))
    checks = [
        *study.checks(10, 1, (4, 6, 8, 10) if full else (4, 6)),
        study.size_check(1, 7),
        study.size_check(10, 8),
        *ratio_checks(study.ratios(1, 7, ("CEA", 2)), 1, 1.0 / 3.0),
        *ratio_checks(large, 10, 1.25),
    ]
    exhibits = [
        study.error_table(2, 1, _TABLE_2, source=7),
        study.error_table(2, 10, _TABLE_2, source=8),
        study.precaution_table(0.0078, -0.0086),
        study.reduction_table((1400, 188, 350, 97)),
    ]
    findings = [ratio_finding(large, 10)]
    if full and find_spec("sequence_jacobian"):
        checks += _against_sequence_jacobian(study)
    elif full:
        findings.append("The package sequence-jacobian is absent, so it is not compared with.")
    if full:
        exhibits += [study.error_table(n, size, paper_rows(n)) for n, size in ((7, 1), (8, 10))]
    return Outcome("divisible-labor", checks, exhibits, study.measurements(10), findings)
