"""Economies with private information, by Veracierto's spline-history method."""

from .economy import ContractEconomy
from .problem import Branch, Contract, Prices, Technology
from .settings import Settings
from .solution import ContractSolution

__all__ = [
    "Branch",
    "Contract",
    "ContractEconomy",
    "ContractSolution",
    "Prices",
    "Settings",
    "Technology",
]
