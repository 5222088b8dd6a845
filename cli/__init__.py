"""The `saddlepath` command. Each subcommand imports its numerical libraries only when it runs."""

import gc
from typing import Annotated

import typer

from .accuracy import accuracy
from .bca import bca
from .data import data
from .solve import solve


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"saddlepath {version('saddlepath')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Solve business-cycle models, estimate them, and account for recessions."""


def application() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
    )
    app.callback()(_root)
    for command in (bca, solve, accuracy, data):
        app.command()(command)
    return app


def main() -> None:
    # Importing the numerical libraries makes a million objects and no garbage. Sweeping them
    # again and again, and once more at exit, would take a fifth of a short run.
    gc.set_threshold(200_000)
    try:
        application()(prog_name="saddlepath")
    finally:
        gc.freeze()
