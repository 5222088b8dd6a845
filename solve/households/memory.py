"""Refuse work that cannot fit in memory, before any of it is allocated."""

import os
from contextlib import suppress
from pathlib import Path

from ..errors import ModelError

_UNKNOWN = 16 * 2**30


def available() -> float:
    """Bytes: the machine's memory, or a container's limit if that is less."""
    size = float(_UNKNOWN)
    with suppress(AttributeError, ValueError, OSError):
        size = float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):
        size = min(size, float(Path("/sys/fs/cgroup/memory.max").read_text(encoding="ascii")))
    return size


def require_room(numbers: float, what: str, remedy: str) -> None:
    if 8.0 * numbers > (room := available()):
        raise ModelError(
            f"{what} would need about {8.0 * numbers / 2**30:,.0f} GB, and this machine has "
            f"{room / 2**30:,.0f} GB. {remedy}"
        )


def require_room_for_grid(points: int, types: int, panels: int) -> None:
    """The reduction holds some 2,000 numbers a cell, and the derivatives 500 a panel. The sparse
    factors' band is as wide as savings jump, which is about a tenth of the grid."""
    cells = float(points) * types
    require_room(
        cells * (2000.0 + 500.0 * panels + 0.1 * cells + 20.0 * types),
        f"A grid of {points:,} points for {types:,} types",
        "Use fewer points or types.",
    )
