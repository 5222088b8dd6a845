"""Measure how accurate a solution is, and gate it in CI."""

from .assessment.piecewise import PiecewiseComparison, assess_piecewise_linear
from .assessment.verdict import Assessment, assess
from .checks import AccuracyError, Check, Exhibit, Outcome
from .suites import SUITES, run_suite

__all__ = [
    "SUITES",
    "AccuracyError",
    "Assessment",
    "Check",
    "Exhibit",
    "Outcome",
    "PiecewiseComparison",
    "assess",
    "assess_piecewise_linear",
    "run_suite",
]
