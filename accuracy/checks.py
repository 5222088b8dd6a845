"""A check is a value, an independent reference with its source, and a tolerance with its reason."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..solve.exhibit import Exhibit as Exhibit
from .errors import AccuracyError as AccuracyError


@dataclass(frozen=True)
class Check:
    """It passes if |value - reference| <= tolerance. A value of nan fails.

    With `at_least`, only a shortfall below the reference counts as error.
    """

    name: str
    value: float
    reference: float
    tolerance: float
    source: str
    reason: str
    at_least: bool = False

    def __post_init__(self) -> None:
        for name in ("value", "reference", "tolerance"):
            object.__setattr__(self, name, float(getattr(self, name)))
        if not (0.0 <= self.tolerance < math.inf and math.isfinite(self.reference)):
            raise AccuracyError(f"The check '{self.name}' needs a finite reference and tolerance.")
        if not (self.source.strip() and self.reason.strip()):
            raise AccuracyError(f"The check '{self.name}' needs a source and a reason.")

    @classmethod
    def worst(
        cls,
        name: str,
        values: ArrayLike,
        references: ArrayLike,
        tolerance: float,
        source: str,
        reason: str,
    ) -> Self:
        """The check of whichever entry is furthest from its reference."""
        ours, theirs = np.asarray(values, dtype=float), np.asarray(references, dtype=float)
        if not ours.size or (theirs.ndim and ours.shape != theirs.shape):
            raise AccuracyError(
                f"The check '{name}' has values of shape {ours.shape} and references of "
                f"{theirs.shape}."
            )
        theirs = np.broadcast_to(theirs, ours.shape)
        at = np.abs(ours - theirs).argmax()  # the first nan, if there is one
        return cls(name, ours.flat[at], theirs.flat[at], tolerance, source, reason)

    @property
    def error(self) -> float:
        gap = self.reference - self.value
        return 0.0 if self.at_least and gap <= 0.0 else abs(gap)

    @property
    def passed(self) -> bool:
        return self.error <= self.tolerance

    def describe(self) -> str:
        return (
            f"{self.name}: {self.value:.10g} against {self.reference:.10g} ({self.source}). "
            f"The error is {self.error:.3g} and the tolerance {self.tolerance:.3g} ({self.reason})."
        )

    def require(self) -> None:
        """For a test: raise AssertionError unless the check passes."""
        if not self.passed:
            raise AssertionError(self.describe())


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one suite found. `measurements` are errors with no pass mark; a baseline tracks them.

    `revision` rises when a built-in suite comes to measure something else under the same names.
    """

    suite: str
    checks: Sequence[Check]
    exhibits: Sequence[Exhibit] = ()
    measurements: Mapping[str, float] = field(default_factory=dict)
    findings: Sequence[str] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    is_model: bool = False
    revision: int = 1

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def joined(self, other: "Outcome") -> "Outcome":
        """With what another study of the same model found."""
        return replace(
            self,
            checks=[*self.checks, *other.checks],
            exhibits=[*self.exhibits, *other.exhibits],
            measurements={**self.measurements, **other.measurements},
            findings=[*self.findings, *other.findings],
            details={**self.details, **other.details},
        )
