"""The error that reading data raises."""

import difflib
from collections.abc import Iterable, Sequence


class DataError(ValueError):
    """The data cannot be read, or can be read in more than one way. The message says which.

    `remedy` holds options that would settle it, as words of a command line.
    """

    def __init__(self, *message: object, remedy: Sequence[str] = ()) -> None:
        super().__init__(*message)
        self.remedy = tuple(remedy)


class NoTableError(DataError):
    """A file or sheet holds nothing that looks like a table of series."""


def some(names: Iterable[object], most: int = 12) -> str:
    """A short list for a message."""
    every = [shown(name) for name in names]
    rest = f", ... ({len(every)} in all)" if len(every) > most else ""
    return ", ".join(every[:most]) + rest


def shown(cell: object) -> str:
    """A user's text, short and with no control characters."""
    text = "".join(c if c.isprintable() else " " for c in str(cell)[:61])
    return text if len(text) <= 60 else text[:57] + "..."


def nearest(word: str, known: Iterable[str]) -> str:
    spellings = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), list(spellings)[:5000], n=1)
    return f" The nearest is '{shown(spellings[near[0]])}'." if near else ""
