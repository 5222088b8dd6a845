"""The suites pass, and fail when a fault is planted in a solver."""

from dataclasses import replace

import numpy as np
import pytest

from saddlepath.accuracy import SUITES, AccuracyError, Check, assess, run_suite
from saddlepath.solve import HOUSEHOLD_ECONOMIES, LinearSolution, load_model
from saddlepath.solve.foresight import path
from saddlepath.solve.perturbation import first_order, second_order, third_order


def failures(outcome):
    return " | ".join(check.name for check in outcome.checks if not check.passed)


# The household suites are slow, so they run only once: against the baseline, in tests/cli.
@pytest.mark.parametrize("name", [name for name in SUITES if name not in HOUSEHOLD_ECONOMIES])
def test_suites_pass(name):
    outcome = run_suite(name)
    assert len(outcome.checks) >= 7
    assert failures(outcome) == ""


def test_an_unknown_suite_is_named():
    with pytest.raises(AccuracyError, match="'rcb' is not one of the suites growth, rbc"):
        run_suite("rcb")


def wrong_sign(monkeypatch):
    real = first_order.refined
    monkeypatch.setattr(
        first_order, "refined", lambda *a: real(*a)._replace(on_shocks=-real(*a).on_shocks)
    )


def dropped_term(monkeypatch):
    monkeypatch.setattr(second_order, "sylvester_in_place", lambda M, X, A: not X.fill(0.0))


def shifted_date(monkeypatch):
    real = LinearSolution.state_path
    monkeypatch.setattr(
        LinearSolution, "state_path", lambda self, e: np.roll(real(self, e), -1, axis=0)
    )


@pytest.mark.parametrize("plant", [wrong_sign, dropped_term, shifted_date])
def test_planted_faults_are_caught(plant, monkeypatch):
    plant(monkeypatch)
    assert failures(run_suite("growth"))
    assert failures(run_suite("rbc"))
    # On a user's model there is no reference figure, and the nonlinear paths must catch it.
    assert "order 2 converges" in failures(assess(load_model("growth")).outcome("own"))


def test_a_dropped_risk_correction_is_caught(monkeypatch):
    real = second_order.QuadraticSolution
    monkeypatch.setattr(
        second_order, "QuadraticSolution", lambda a, b, c, d, e: real(a, b, 0 * c, d, 0 * e)
    )
    assert failures(run_suite("growth")) == (
        "asset price, risk correction | asset price, effect of risk on the slope"
    )
    assert "precautionary effect on L" in failures(run_suite("rbc"))


def test_a_dropped_cubic_term_is_caught(monkeypatch):
    monkeypatch.setattr(third_order, "sylvester_in_place", lambda M, X, A: not X.fill(0.0))
    assert "asset price, third derivative" in failures(run_suite("growth"))
    assert failures(assess(load_model("growth"), order=3).outcome("own")) == "order 3 converges"


def test_a_shifted_date_in_the_nonlinear_path_is_caught(monkeypatch):
    real = path._scenario
    monkeypatch.setattr(
        path, "_scenario", lambda *a: replace(real(*a), values=np.roll(real(*a).values, 1, axis=0))
    )
    assert "perfect-foresight path" in failures(run_suite("growth"))


def test_checks():
    check = Check.worst("c", [1.0, 2.5, 3.0], [1.0, 2.0, 3.1], 0.2, "a table", "rounding")
    assert (check.value, check.reference, check.error, check.passed) == (2.5, 2.0, 0.5, False)
    with pytest.raises(AssertionError, match="a table"):
        check.require()
    assert not Check.worst("c", [0.0, np.nan], 0.0, 1.0, "s", "r").passed
    assert not Check("c", np.nan, 2, 1, "s", "r", at_least=True).passed
    for arguments in (
        ([], 0, 1, "s", "r"),
        ([1], [1, 1], 1, "s", "r"),
        (1, 1, np.inf, "s", "r"),
        (1, 1, 1, "", "r"),
    ):
        with pytest.raises(AccuracyError):
            Check.worst("c", *arguments)
