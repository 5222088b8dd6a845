"""Where many runs go, and how they report their progress."""

from ...names import released_names

__getattr__ = released_names(__name__)
