"""Likelihoods and estimation. Business cycle accounting is in `saddlepath.estimate.bca`."""

from .errors import EstimationError
from .kalman import Filtered, Smoothed, Start, StateSpace, kalman_filter, kalman_smoother

__all__ = [
    "EstimationError",
    "Filtered",
    "Smoothed",
    "Start",
    "StateSpace",
    "kalman_filter",
    "kalman_smoother",
]
