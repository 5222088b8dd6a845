"""The options that choose a model and its values."""

from typing import TYPE_CHECKING, Annotated

import typer

from . import console

if TYPE_CHECKING:
    from ..solve import Model

Values = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Set a parameter, or a shock's standard deviation.",
        show_default=False,
    ),
]
Defines = Annotated[
    list[str] | None,
    typer.Option(
        "--define",
        "-D",
        metavar="NAME=VALUE",
        help="Define a macro variable, as Dynare's -D does.",
        show_default=False,
    ),
]
Variables = Annotated[
    list[str] | None,
    typer.Option(
        "--variable",
        metavar="NAME",
        help="Report these variables. By default those that stoch_simul lists, or all.",
        show_default=False,
    ),
]


def open_model(name: str, values: list[str] | None, defines: list[str] | None) -> "Model":
    from ..solve import load_model

    model = load_model(name, defines=console.pairs(defines, "--define"))
    for notice in model.specification.notices:
        console.tell(f"Notice: {notice}")
    return model.with_values(console.numbers(values))
