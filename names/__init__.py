"""How public names are found: on first use, and under their released spellings."""

from .lazy import on_first_use
from .released import released_members, released_names

__all__ = ["on_first_use", "released_members", "released_names"]
