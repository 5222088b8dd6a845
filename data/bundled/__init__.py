"""The data sets that come with the package: `us`, and `pwt:CODE` for ten countries."""

from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType

from ..errors import DataError, shown

COUNTRIES = MappingProxyType(
    {
        "ARG": "Argentina",
        "CAN": "Canada",
        "DEU": "Germany",
        "ESP": "Spain",
        "FRA": "France",
        "GBR": "United Kingdom",
        "ITA": "Italy",
        "JPN": "Japan",
        "SWE": "Sweden",
        "USA": "United States",
    }
)
ALL_COUNTRIES = "pwt:all"
# Where the survey took up a new census, and CNP16OV steps up by over 0.5%.
US_POPULATION_BREAKS = ("1953Q1", "1972Q1", "1990Q1", "2000Q1", "2012Q1")
US_CREDIT = (
    "Data: US Bureau of Economic Analysis, Bureau of Labor Statistics and Federal Reserve Board, "
    "through FRED (Federal Reserve Bank of St. Louis), October 2022 vintage, as shipped in gretl "
    "2022c."
)
_PWT_CREDIT = (
    "Data: a subset of Penn World Table 9.1 (CC BY 4.0). Feenstra, Inklaar and Timmer (2015), "
    "American Economic Review 105(10), 3150-3182."
)


@dataclass(frozen=True)
class Bundled:
    path: Path
    title: str
    credit: str
    where: tuple[str, ...] = ()


def is_bundled(name: str) -> bool:
    return name.lower() == ALL_COUNTRIES or bundled(name) is not None


def bundled(name: str) -> Bundled | None:
    """The data set of this name, unless a file has the name."""
    folder, (kind, _, code) = Path(__file__).parent, name.partition(":")
    if kind.lower() not in ("us", "pwt") or Path(name).is_file():
        return None
    if name.lower() == "us":
        return Bundled(folder / "us_quarterly.csv", "United States", US_CREDIT)
    if kind.lower() == "pwt" and code.upper() in COUNTRIES:
        where = (f"isocode={code.upper()}",)
        return Bundled(folder / "pwt91_annual.csv", COUNTRIES[code.upper()], _PWT_CREDIT, where)
    raise DataError(
        f"'{shown(name)}' is not bundled. There are 'us', and pwt:CODE for {', '.join(COUNTRIES)}. "
        "For another country, download the Penn World Table and add --where country=CODE."
    )
