"""Linear Gaussian state-space systems: the Kalman filter, the smoother and the exact score."""

from .filtering import Filtered, Smoothed, kalman_filter, kalman_smoother
from .state_space import Start, StateSpace

__all__ = ["Filtered", "Smoothed", "Start", "StateSpace", "kalman_filter", "kalman_smoother"]
