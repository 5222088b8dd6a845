"""The built-in economies."""

from collections.abc import Mapping
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ..contracts.economy import ContractEconomy
from ..errors import ModelError, listing, spelling_hint
from ..model.model import Model
from .mirrlees import Mirrlees
from .unemployment_insurance import UnemploymentInsurance

if TYPE_CHECKING:
    from ..households import HouseholdEconomy

BUILT_IN = ("growth", "rbc", "prototype", "news", "liquidity")
CONTRACT_ECONOMIES = ("mirrlees", "unemployment-insurance")
HOUSEHOLD_ECONOMIES = ("divisible-labor", "indivisible-labor", "olg")


def load_model(name: str | PathLike[str], *, defines: Mapping[str, str] | None = None) -> Model:
    """A built-in economy by name, or a .mod file by path."""
    if name in BUILT_IN:
        text = files(__name__).joinpath(f"{name}.mod").read_text(encoding="utf-8")
        return Model.from_text(text, name=str(name), defines=defines)
    path = Path(name)
    for candidate in (path, Path(f"{path}.mod")):
        if candidate.is_file():
            return Model.from_file(candidate, defines=defines)
    if name in (*CONTRACT_ECONOMIES, *HOUSEHOLD_ECONOMIES):
        raise ModelError(
            f"{name} is not a list of equations, which this needs. `saddlepath solve` and "
            "`load_economy` take it."
        )
    known = (*BUILT_IN, *CONTRACT_ECONOMIES, *HOUSEHOLD_ECONOMIES)
    nearby = [other.name for other in path.parent.glob("*.mod")]
    hint = spelling_hint(path.name, [*known, *nearby])
    raise ModelError(
        f"There is no file '{name}', and the built-in models are {listing(known)}.{hint}"
    )


def load_economy(
    name: str | PathLike[str], defines: Mapping[str, str] | None = None
) -> "Model | ContractEconomy | HouseholdEconomy":
    """As `load_model`, and also the economies that bring their own solver.

    Those with contracts take one definition: `information`, which is `private` or `full`. Those
    with households take the counts `points`, `knots`, `panels` and `states`.
    """
    if name in HOUSEHOLD_ECONOMIES:
        from .reiter import household_economy  # it brings in Numba

        return household_economy(str(name), defines or {})
    if name not in CONTRACT_ECONOMIES:
        return load_model(name, defines=defines)
    given = dict(defines or {})
    information = given.pop("information", "private").strip("\"'")
    if given:
        raise ModelError(f"{name} can define only information, not {listing(given)}.")
    return (Mirrlees if name == "mirrlees" else UnemploymentInsurance)(information=information)
