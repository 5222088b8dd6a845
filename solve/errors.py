"""Errors that reading and solving a model raise. Each message gives the cause and a remedy."""

import difflib
from collections.abc import Iterable


class ModelError(ValueError):
    """The model cannot be read or solved as it stands."""


class SteadyStateError(ModelError):
    """No steady state was found, or the one given fails an equation."""


class PathError(ModelError):
    """No perfect-foresight path was found."""


class DeterminacyError(ModelError):
    """The linearised model does not have exactly one stable solution."""


class IndeterminacyError(DeterminacyError):
    """There are many stable solutions."""


class NoStableSolutionError(DeterminacyError):
    """There is no stable solution."""


class RankError(DeterminacyError):
    """The equations do not determine every variable, whatever the count of roots."""


class InformationError(DeterminacyError):
    """With what each decision maker has seen, there is no solution or there are many."""


class ConcavityError(ModelError):
    """The return function has no maximum at the steady state."""


def spelling_hint(word: str, known: Iterable[str]) -> str:
    """A sentence that proposes the nearest known name, or nothing."""
    by_lower_case = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.6)
    return f" Did you mean '{by_lower_case[near[0]]}'?" if near else ""


def listing(names: Iterable[str], most: int = 20) -> str:
    """Names for a message, cut short where there are many."""
    every = list(names)
    more = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more if every else "none"
