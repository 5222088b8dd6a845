"""The spline-history method on the Mirrlees economy, against Veracierto (2019, 2025)."""

import numpy as np
import pandas as pd

from ...solve.economies.mirrlees import TYPES, Mirrlees, MirrleesContract
from ..checks import Check, Exhibit, Outcome
from ..papers.mirrlees import figures, in_logs
from ..references.mirrlees import ParetoWeights, log_closed_form

_PERIODS = 40
_AGGREGATES = ["Y", "C", "I", "K", "H"]
_TOLERANCE, _REASON = 1e-8, "relative: the reductions stop at 1e-10"
_CLOSED_FORM = "closed forms of Veracierto (2019), Lemmas 6 and 7"
_WEIGHTS = "a solution in the Pareto weight"
# Hours in Table 1 of the 2019 paper, private and full, by curvature of consumption and leisure.
_TABLE_1 = {
    (1, 1): (0.30999, 0.31074),
    (1, 2): (0.25441, 0.25444),
    (2, 1): (0.44474, 0.44483),
    (2, 2): (0.38010, 0.38029),
}


def _gap(ours: object, theirs: object) -> float:
    """The largest error, as a share of the reference's peak."""
    a, b = np.asarray(ours, dtype=float), np.asarray(theirs, dtype=float)
    return float(abs(a.T - b).max() / abs(b).max())


def log_errors(economy: Mirrlees) -> dict[str, float]:
    """Relative errors in what is known under log utility, on the middle half of the knots."""
    solution, contract = economy.solve_contracts(), MirrleesContract(economy)
    steady, exact = log_closed_form(economy.parameters, _PERIODS + 1)
    now, ahead, b = exact.iloc[:-1], exact["v_shift"].to_numpy(), steady["slope_b"]
    unit, quarter = float(contract.value_slope(0.0)), len(contract.knots) // 4
    middle = slice(quarter, len(contract.knots) - quarter)
    rules, moves = solution.rules.iloc[middle], solution.rule_responses(_PERIODS)
    young, across = solution.newborn_responses(_PERIODS), solution.cross_section_responses(_PERIODS)
    means = {"log_c": now["C"], "log_l": now["C"] - now["q"], "v": now["v_shift"]}
    # Promises are in the contract's unit, and are dated from the period before the shock.
    of_young = {"log_c": means["log_c"], "log_l": means["log_l"], "promise": ahead[1:] / unit}
    of_old = {"log_c": now["pi"], "log_l": now["pi"] - now["q"], "promise": np.diff(ahead) / unit}
    slopes = {"log_c": b * unit, "log_l": b * unit, "promise": 1.0}
    each = [(name, f"{name}_{s}") for name in slopes for s in TYPES]
    levels, spacing, logs = solution.linear.steady_state, np.diff(rules.index), in_logs(solution)
    return {
        "steady state": max(_gap(levels[k], steady[k]) for k in [*_AGGREGATES, "q"]),
        "Property 1: the young shift alike": max(
            _gap(young[rule].iloc[1:], of_young[name]) for name, rule in each
        ),
        "Property 2: rules are straight and parallel": max(
            _gap(np.diff(rules[rule]) / spacing, slopes[name]) for name, rule in each
        ),
        "Property 3, Lemma 6: rules shift in parallel": max(
            _gap(moves[rule].to_numpy()[1:, middle], of_old[name]) for name, rule in each
        ),
        "Lemma 6: promises move on impact": max(
            _gap(moves[f"promise_{s}"].to_numpy()[0, middle], ahead[0] / unit) for s in TYPES
        ),
        "Property 4: dispersion is constant": max(
            float(abs(across["sd", k]).max() / abs(means[k]).max()) for k in means
        ),
        "Lemma 7: distributions shift": max(_gap(across["mean", k], means[k]) for k in means),
        "Property 5: a representative agent": max(_gap(logs[k], now[k]) for k in _AGGREGATES),
    }


def _table_1() -> tuple[list[Check], Exhibit]:
    checks, rows = [], {}
    for (c, leisure), printed in _TABLE_1.items():
        private, full = (
            Mirrlees(curvature_c=c, curvature_l=leisure, information=information)
            for information in ("private", "full")
        )
        label, reference = f"curvatures {c} and {leisure}", ParetoWeights(private.parameters).hours
        hours = [economy.solve().steady_state["H"] for economy in (private, full)]
        reason = "the splines' error"
        checks.append(Check(f"hours at {label}", hours[0], reference, 1e-8, _WEIGHTS, reason))
        rows[label] = [hours[0], reference, printed[0], hours[1], printed[1]]
    columns = ["private", "in the Pareto weight", "printed", "full", "printed, full"]
    note = (
        "The printed full-information hours at 1 and 1 contradict Property 5. The printed rows "
        "with a leisure curvature of 2 do not follow from the paper's parameters by either method."
    )
    frame = pd.DataFrame(rows, columns).T
    return checks, Exhibit("table_1", "Steady-state hours (2019, Table 1)", frame, note, ".6f")


def _crra_paths(full: bool) -> tuple[list[Check], Exhibit]:
    economy = Mirrlees(curvature_c=2.0, curvature_l=2.0)
    solution, weights = economy.solve(), ParetoWeights(economy.parameters)
    linear, rest = solution.irf("e", _PERIODS)[_AGGREGATES], solution.steady_state[_AGGREGATES]
    up, down = (weights.path(size * economy.e).iloc[:_PERIODS] for size in (0.01, -0.01))
    slope = (up - down) / 0.02
    reason = "share of the peak: a central difference over 0.01 s.d."
    checks = [
        Check(f"CRRA response of {k}", _gap(linear[k], slope[k]), 0.0, 1e-6, _WEIGHTS, reason)
        for k in _AGGREGATES
    ]
    lines = {"spline histories": linear}
    for size in (1, 10, -10) if full else (1,):
        path = weights.path(size * economy.e).iloc[:_PERIODS]
        lines[f"nonlinear, {size} s.d."] = (path - rest) / size
    title = "Curvatures 2 and 2: responses per s.d., beside perfect foresight in the Pareto weight"
    return checks, Exhibit("crra", title, pd.concat(lines, axis=1).swaplevel(axis=1), plot="lines")


def run(full: bool) -> Outcome:
    economy = Mirrlees()
    errors = {
        "default": log_errors(economy),
        "theta 0.97": log_errors(economy.with_values(theta=0.97)),
        "paper's settings": log_errors(economy.with_settings(paper=True)),
        "promises held on impact": log_errors(economy.with_settings(contingent=False)),
    }
    if full:
        errors["paper's panel"] = log_errors(economy.with_settings(paper=True, engine="panel"))
    checks = [
        Check(name + suffix, error, 0.0, _TOLERANCE, _CLOSED_FORM, _REASON)
        for case, suffix in (("default", ""), ("theta 0.97", ", theta 0.97"))
        for name, error in errors[case].items()
    ]
    wrong = errors["promises held on impact"]["Property 5: a representative agent"]
    reason = "the mistake must be visible"
    checks.append(Check("holding promises is wrong", wrong, 0.1, 0.0, _CLOSED_FORM, reason, True))
    (hours, table), (paths, figure) = _table_1(), _crra_paths(full)
    title = "Errors under log utility, as shares of the peak"
    exhibits = [Exhibit("errors", title, pd.DataFrame(errors)), table, *figures(economy), figure]
    measured = {f"paper's settings: {k}": error for k, error in errors["paper's settings"].items()}
    return Outcome("mirrlees", checks + hours + paths, exhibits, measured)
