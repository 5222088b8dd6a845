"""The built-in suites. Each is a module with `run(full) -> Outcome`, imported when it is run."""

from importlib import import_module

from ...solve.built_in import SUITES
from ..checks import AccuracyError, Outcome

__all__ = ["SUITES", "run_suite"]


def run_suite(name: str, *, full: bool = False) -> Outcome:
    """With `full`, at the papers' sizes and on wider grids of parameters."""
    if name not in SUITES:
        raise AccuracyError(f"{name!r} is not one of the suites {', '.join(SUITES)}.")
    outcome: Outcome = import_module(f".{name.replace('-', '_')}", __name__).run(full)
    return outcome
