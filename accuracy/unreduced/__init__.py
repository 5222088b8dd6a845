"""The solvers' own linear systems with nothing reduced, to judge the reductions."""

from ...names import released_names

__getattr__ = released_names(__name__)
