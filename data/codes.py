"""Which series play which role, by the standard codes of each publisher and by plain names."""

import re
from dataclasses import dataclass, field
from types import MappingProxyType

ROLES = MappingProxyType(
    {
        "y": "output",
        "c": "consumption",
        "x": "investment",
        "g": "government spending plus net exports",
        "h": "hours",
        "pop": "population",
        "ny": "output at current prices",
        "durables": "spending on durables",
        "public_investment": "public investment",
    }
)
MONEY = ("y", "c", "x", "g", "ny", "durables", "public_investment")
_PLACES = "ref area|geo|location|country|country code|countrycode|isocode|iso3|iso|area"
AREAS = frozenset(_PLACES.split("|"))


@dataclass(frozen=True)
class Convention:
    """For each role, formulas in order of preference. It applies if `needs` are all there."""

    formulas: dict[str, tuple[str, ...]]
    needs: tuple[str, ...] = field(default=())


def _convention(*needs: str, **formulas: str) -> Convention:
    return Convention({role: tuple(text.split("|")) for role, text in formulas.items()}, needs)


# 0.00344 is a mean week of 34.4 hours in 2012 (the index's 100), in an endowment of 100 hours.
FRED_HOURS = "PRS85006023*CE16OV*0.00344"
HOURS_INDEXES = ("HOANBS", "HOABS")
_FRED = {
    "y": "GDPC1|GDPCA",
    "h": f"{FRED_HOURS}|AWHAETP*CE16OV*0.01|HOANBS|HOABS",
    "pop": "CNP16OV|B230RC0Q173SBEA|POPTHM|LFWA64TTUSQ647S",
}
_PWT = "rgdpna*csh_{0}*pl_{0}/pl_gdpo"

PLAIN = _convention(
    y="y|output|real gdp|rgdp|real gross domestic product|gdp|gross domestic product|"
    "gross domestic product at market prices",
    c="c|consumption|cons|private consumption|personal consumption expenditures",
    x="x|investment|inv|invest|gross private domestic investment|gross capital formation",
    g="g|government|government spending|gov|govt",
    h="h|hours|hours worked|total hours",
    pop="pop|population",
    ny="ny|nominal gdp|ngdp",
    durables="durables|durable goods",
    public_investment="public_investment",
)
CONVENTIONS = (
    # Chained components do not add up, so shares at current prices are preferred.
    _convention(
        *("GDPC1", "GDP", "GPDI"),
        **_FRED,
        ny="GDP",
        x="GPDI",
        c="PCEC|PCE",
        g="GCE+NETEXP",
        durables="PCDG|PCEDG",
        public_investment="A782RC1Q027SBEA|DGI+NDGI+SLINV",
    ),
    _convention(
        **_FRED,
        x="GPDIC1|GPDICA",
        c="PCECC96|PCECCA|PCEC96",
        durables="PCDGCC96|PCDGx",
        public_investment="A782RX1Q020SBEA",
    ),
    _convention(
        "rgdpna",
        y="rgdpna",
        x=_PWT.format("i"),
        c=_PWT.format("c"),
        h="emp*avh",
        pop="pop",
    ),
    _convention(
        "B1GQ",
        y="B1GQ",
        c="P31_S14_S15|P31_S14|P3[SECTOR=S1M]|P3[SECTOR=S14]|P31[SECTOR=S1M]",
        x="P5G|P5|P51G",
        h="EMP[UNIT_MEASURE=H]|EMP_DC[unit=THS_HW]",
        pop="POP_NC|POP",
        durables="P311_S14|P311",
    ),
    _convention(y="B1_GE", c="P31S14_S15", x="P5|P51"),  # OECD.Stat
    *(  # the World Bank's, in constant local currency and then in constant dollars
        _convention(
            y=f"NY.GDP.MKTP.{u}", c=f"NE.CON.PRVT.{u}", x=f"NE.GDI.TOTL.{u}", pop="SP.POP.TOTL"
        )
        for u in ("KN", "KD")
    ),
)
# Where a code that the user maps names several series, its role may say which is meant.
QUALIFIERS = MappingProxyType(
    {
        "c": ("SECTOR=S1M", "SECTOR=S14"),
        "x": ("SECTOR=S1",),
        "h": ("UNIT_MEASURE=H", "unit=THS_HW"),
    }
)
KNOWN_NAMES = frozenset(
    name.replace("_", " ").casefold()
    for convention in (PLAIN, *CONVENTIONS)
    for formulas in convention.formulas.values()
    for formula in formulas
    for name in re.split(r"[*/+]", formula)
)
