"""How long work tells its caller where it has got to."""

from collections.abc import Callable

# Takes what is being done, how many steps are done, and how many there are.
Progress = Callable[[str, int, int], None]


def silent(task: str, done: int, total: int) -> None:
    """Report nothing."""
