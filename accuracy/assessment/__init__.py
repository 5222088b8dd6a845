"""The verdict on any economy: impulse responses against nonlinear paths, and Euler errors."""

from ...names import released_names

__getattr__ = released_names(__name__)
