"""`Economy`: a model that is not a list of equations, and brings its own solver."""

from collections.abc import Mapping
from typing import Protocol, Self, runtime_checkable

from .linear import LinearSolution


@runtime_checkable
class Economy(Protocol):
    """Immutable and picklable. Anything of this shape can be estimated."""

    @property
    def name(self) -> str: ...

    @property
    def parameters(self) -> dict[str, float]:
        """Every value that `with_values` takes, with each shock's standard deviation."""

    def with_values(self, values: Mapping[str, float] | None = None, /, **more: float) -> Self:
        """The same economy at other values, or `ModelError`."""

    def solve(self) -> LinearSolution:
        """The first-order solution, or `ModelError`."""
