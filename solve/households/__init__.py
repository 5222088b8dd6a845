"""Economies with heterogeneous households, solved to second order (Reiter 2023)."""

from .economy import GridWarning, HouseholdEconomy
from .simulation import DistributionPath
from .specification import Chain, Grid, Household, LogAR1
from .statistics import Reduction

__all__ = [
    "Chain",
    "DistributionPath",
    "Grid",
    "GridWarning",
    "Household",
    "HouseholdEconomy",
    "LogAR1",
    "Reduction",
]
