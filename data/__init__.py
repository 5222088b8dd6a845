"""Read national accounts as they were downloaded or saved, and build observables from them."""

from .accounts import Accounts, Recipe, build_accounts, read_accounts
from .bundled import COUNTRIES
from .errors import DataError
from .options import ReadOptions
from .reader import Dataset, fingerprint, read_data

__all__ = [
    "COUNTRIES",
    "Accounts",
    "DataError",
    "Dataset",
    "ReadOptions",
    "Recipe",
    "build_accounts",
    "fingerprint",
    "read_accounts",
    "read_data",
]
