"""The `saddlepath` command. Each subcommand imports its numerical libraries only when it runs."""

import gc

import click

from .accuracy import accuracy
from .bca import bca
from .compare import compare
from .console import ARGUMENTS
from .data import data
from .estimate import estimate
from .interruption import enforce_interruption
from .run import run
from .solve import solve
from .wedges import wedges
from .welfare import welfare


class _Application(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[ARGUMENTS] = tuple(args)
        return super().parse_args(ctx, args)


@click.group(
    cls=_Application,
    commands=[accuracy, bca, compare, data, estimate, run, solve, wedges, welfare],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="saddlepath")
def application() -> None:
    """Solve business-cycle models, estimate them, and account for recessions."""


def main() -> None:
    # Importing the numerical libraries makes a million objects and no garbage. Sweeping them
    # again and again, and once more at exit, would take a fifth of a short run.
    gc.set_threshold(200_000)
    enforce_interruption()
    try:
        application(prog_name="saddlepath")
    finally:
        gc.freeze()
