"""Sums of products of series, such as `GCE+NETEXP` or `emp*avh`. Nothing here runs as code."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from .catalogue import Catalogue
from .errors import DataError, shown

_OPERATOR = re.compile(r"(?<![0-9][eE])([-+*/])(?![^[]*\])")
_NUMBER = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def _rejoined(parts: list[str], catalogue: Catalogue) -> Iterator[str]:
    """A sign that is inside the name of a series is no operator. The longest name is taken."""
    start = 0
    while start < len(parts):
        ends = range(min(len(parts), start + 13), start + 1, -2)
        end = next((n for n in ends if catalogue.is_named("".join(parts[start:n]))), start + 1)
        yield from ("".join(parts[start:end]), *parts[end : end + 1])
        start = end + 1


@dataclass(frozen=True)
class Formula:
    """`steps` pairs each operand, a reference to a series or a number, with the sign before it."""

    text: str
    steps: tuple[tuple[str, str | float], ...]

    @classmethod
    def parse(cls, text: str, catalogue: Catalogue, *, loosely: bool = False) -> Self:
        """A name that is in the data is taken whole, whatever signs it has in it."""
        if catalogue.candidates(text, loosely=loosely):
            return cls(text, (("+", text.strip()),))
        parts = [part.strip() for part in _rejoined(_OPERATOR.split(text), catalogue)]
        parts = parts[1:] if parts[:2] == ["", "-"] else ["+", *parts]
        if not all(parts):
            raise DataError(f"--map: '{shown(text)}' is not a series or a sum of products of them.")
        steps = tuple(
            (
                sign,
                float(name) if _NUMBER.fullmatch(name) and not catalogue.is_named(name) else name,
            )
            for sign, name in zip(parts[::2], parts[1::2], strict=True)
        )
        if all(isinstance(operand, float) for _, operand in steps):
            catalogue.find(text)
        return cls(text, steps)

    @property
    def references(self) -> list[str]:
        return [operand for _, operand in self.steps if isinstance(operand, str)]
