"""The options that say how data files are read, and the study file that can hold them."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .console import UsageError, given, pairs

if TYPE_CHECKING:
    from ..data.study import Study


def _option(*names: str, **settings: Any) -> Any:
    return typer.Option(*names, rich_help_panel="Reading the data", show_default=False, **settings)


Map = Annotated[
    list[str] | None,
    _option(
        "--map",
        metavar="ROLE=SERIES",
        help="Say which series is y, x, c, g, h, pop or ny. Sums and products work: h=emp*avh.",
    ),
]
Where = Annotated[
    list[str] | None,
    _option(
        metavar="DIMENSION=VALUE", help="Keep one country, unit or sheet. != and lists work too."
    ),
]
Dates = Annotated[
    str | None,
    _option(
        metavar="READING", help="For ambiguous dates: start, end, day-first, month-first or stata."
    ),
]
FirstPeriod = Annotated[
    str | None, _option(metavar="DATE", help="The first row's date, for a file with none.")
]
Decimal = Annotated[str | None, _option(metavar="MARK", help="The decimal mark, . or ,")]
Encoding = Annotated[
    str | None, _option(metavar="NAME", help="For text that is neither Unicode nor Windows-1252.")
]
PerCapita = Annotated[
    bool | None,
    _option("--per-capita/--totals", help="Whether output and spending are already per person."),
]
HoursEndowment = Annotated[
    float | None,
    _option(metavar="HOURS", help="Divide hours a person by this, such as 1300 a quarter."),
]
MeanHours = Annotated[
    float | None,
    _option(metavar="SHARE", help="Scale an index of hours to this mean, such as 0.25."),
]
Durables = Annotated[
    bool | None, _option("--durables/--no-durables", help="Count durables as investment.")
]
PublicInvestment = Annotated[
    bool, _option("--public-investment", help="Count public investment as investment.")
]


def gather_study(
    files: list[str] | None, options: Mapping[str, Any], bca: Mapping[str, Any]
) -> "Study":
    """A study file's contents, if one is given, with the command line's options over them."""
    from ..data.study import Study, read_study

    files, stored = files or [], Study()
    if any(name.lower().endswith(".toml") for name in files):
        if len(files) > 1:
            raise UsageError("A study file names its own data files. Give it alone.")
        stored = read_study(Path(files[0]))
        files = list(stored.files)
    data = given(
        **{
            name: options.get(name)
            for name in ("where", "dates", "first_period", "decimal", "encoding")
        }
    )
    data["map"] = {**stored.data.get("map", {}), **pairs(options.get("mapping"), "--map")}
    recipe = given(
        **{
            name: options.get(name)
            for name in ("per_capita", "hours_endowment", "mean_hours", "durables")
        }
    )
    if options.get("public_investment"):
        recipe["public_investment"] = True
    calibration = {**stored.bca.get("calibration", {}), **bca.get("calibration", {})}
    return Study(
        files or ["us"],
        {**stored.data, **data},
        {**stored.recipe, **recipe},
        {**stored.bca, **bca, "calibration": calibration},
    )
