"""Measure how accurate a solution is, and gate it in CI."""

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
    "assess",
    "run_suite",
]
