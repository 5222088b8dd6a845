"""The table of built-in economies. Every list of their names comes from it.

It imports nothing, so that `--help` can read it.
"""

from types import MappingProxyType
from typing import Literal, NamedTuple


class BuiltIn(NamedTuple):
    """`source` is a .mod file in `economies`, or there a function of the name and the defines.

    With `periods_a_year` it is estimated on national accounts, and with it the `estimated`
    parameters besides those of the shock. `suite` is by default its own name.
    """

    kind: Literal["equations", "contracts", "households"]
    source: str
    periods_a_year: int | None = None
    estimated: tuple[str, ...] = ()
    suite: str | None = None


ECONOMIES = MappingProxyType(
    {
        "growth": BuiltIn("equations", "growth.mod"),
        "rbc": BuiltIn("equations", "rbc.mod"),
        "prototype": BuiltIn("equations", "prototype.mod", suite="bca"),
        "news": BuiltIn("equations", "news.mod"),
        "liquidity": BuiltIn("equations", "liquidity.mod"),
        "mirrlees": BuiltIn(
            "contracts", "mirrlees:Mirrlees.from_defines", 1, ("alpha_low", "alpha_high")
        ),
        "unemployment-insurance": BuiltIn(
            "contracts",
            "unemployment_insurance:UnemploymentInsurance.from_defines",
            1,
            ("separation",),
        ),
        "divisible-labor": BuiltIn("households", "reiter:household_economy", 4),
        "indivisible-labor": BuiltIn("households", "reiter:household_economy", 4),
        "olg": BuiltIn("households", "reiter:household_economy", 1),
    }
)
BUILT_IN, CONTRACT_ECONOMIES, HOUSEHOLD_ECONOMIES = (
    tuple(name for name, row in ECONOMIES.items() if row.kind == kind)
    for kind in ("equations", "contracts", "households")
)
SUITES = (*(row.suite or name for name, row in ECONOMIES.items()), "methods", "information")
