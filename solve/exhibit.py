"""`Exhibit`: a table or a figure, as data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd


@dataclass(frozen=True, eq=False)
class Exhibit:
    """A table or, with `plot`, a figure of its columns against its index.

    In a figure, columns with two levels make a panel for each value of the first. "Panels" makes
    one for each column, and "side by side" puts those on one scale.
    """

    name: str
    title: str
    frame: pd.DataFrame
    note: str = ""
    digits: str | Mapping[str, str] = ".2e"
    plot: Literal["lines", "log-log", "panels", "side by side"] | None = None
