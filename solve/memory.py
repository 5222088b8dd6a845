"""Refuse work that cannot fit in memory, before any of it is allocated."""

import os
from contextlib import suppress
from pathlib import Path

from .errors import ModelError

_UNKNOWN = 16 * 2**30


def available() -> float:
    """Bytes: the least of the machine's memory, a container's limit and `ulimit -v`."""
    size = float(_UNKNOWN)
    with suppress(AttributeError, ValueError, OSError):
        size = float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):
        size = min(size, float(Path("/sys/fs/cgroup/memory.max").read_text(encoding="ascii")))
    with suppress(ImportError):
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            size = min(size, cap)
    return size


def require_room(numbers: float, what: str, remedy: str) -> None:
    if 8.0 * numbers > (room := available()):
        raise ModelError(
            f"{what} would need about {8.0 * numbers / 2**30:,.1f} GB, and this machine has "
            f"{room / 2**30:,.1f} GB. {remedy}"
        )
