"""The options that choose a model and its values."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from click import option

from . import console

if TYPE_CHECKING:
    from ..solve import ContractEconomy, Model
    from ..solve.households import HouseholdEconomy

value_options = console.options(
    option(
        "--set",
        "values",
        multiple=True,
        metavar="NAME=VALUE",
        help="Set a parameter, or a shock's standard deviation.",
    ),
    option(
        "--define",
        "-D",
        "defines",
        multiple=True,
        metavar="NAME=VALUE",
        help="Define a macro variable.",
    ),
)
model_options = console.options(
    value_options,
    option(
        "--variable",
        "variables",
        multiple=True,
        metavar="NAME",
        help="Report these variables. By default those that stoch_simul lists, or all.",
    ),
)


def open_model(name: str, given: Mapping[str, Any]) -> "Model":
    from ..solve import load_model

    model = load_model(name, defines=console.pairs(given["defines"], "--define"))
    for notice in model.specification.notices:
        console.tell(f"Notice: {notice}")
    return model.with_values(console.numbers(given["values"]))


def open_economy(
    name: str, given: Mapping[str, Any]
) -> "Model | ContractEconomy | HouseholdEconomy":
    """As `open_model`, and also the economies that bring their own solver."""
    from ..solve import CONTRACT_ECONOMIES, HOUSEHOLD_ECONOMIES, load_economy

    if name not in (*CONTRACT_ECONOMIES, *HOUSEHOLD_ECONOMIES):
        return open_model(name, given)
    economy = load_economy(name, console.pairs(given["defines"], "--define"))
    return economy.with_values(console.numbers(given["values"]))
