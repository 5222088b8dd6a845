"""Markov chain Monte Carlo on emcee, in independent ensembles that run until they agree."""

from .chain import Chain, Goal
from .rounds import Target
from .sampler import Shape, sample

__all__ = ["Chain", "Goal", "Shape", "Target", "sample"]
