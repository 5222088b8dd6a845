"""Run a .mod file as far as the first command that suits, or through all of them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from ..errors import ModelError
from ..model.specification import Specification
from .first_release import first_released_steps
from .interpreter import NO_OCCBIN_ESTIMATION, Interpreter, Reached, Result, Turn
from .program import read_program
from .shape import check_shape as check_shape
from .source import Piece

_RELAXED = "With no occbin_setup, the estimation ignores the occbin_constraints, as in Dynare."
_MORE = "What follows the first solve or estimation command is not run. `saddlepath run` runs it."


def read_specification(
    text: str,
    origin: str,
    folder: Path | None,
    defines: Mapping[str, str],
    *,
    for_estimation: bool = False,
    as_dynare: bool = False,
) -> Specification:
    """The model at the first solve command or, `for_estimation`, at the estimation command."""
    program = read_program(text, origin, folder, defines, as_dynare=as_dynare)

    def stop_if_it_suits(turn: Turn) -> None:
        is_estimation = turn.word == "estimation"
        stands_in = turn.can_be_estimated and not program.has_estimation
        if (is_estimation or stands_in) if for_estimation else not is_estimation:
            found = turn.specification()
            raise Reached(replace(found, notices=found.notices + (_MORE,) * (not turn.is_last)))

    found = Interpreter(program, stop_if_it_suits, for_estimation).finish()
    if for_estimation and found.regimes:
        if found.command.kind == "occbin":
            raise ModelError(f"{origin}: {NO_OCCBIN_ESTIMATION}")
        found = replace(found, notices=(*found.notices, _RELAXED))
    if for_estimation and any(isinstance(item, Piece) for item in program.in_order):
        return replace(
            found, first_released=first_released_steps(program.in_order, program.declared)
        )
    return found


def carry_out(
    text: str,
    origin: str,
    folder: Path | None,
    defines: Mapping[str, str],
    perform: Callable[[Turn], Result | None],
    *,
    overrides: Mapping[str, float],
    as_dynare: bool = False,
) -> Specification:
    """Hand every command to `perform`, and give the model as the file leaves it."""
    program = read_program(text, origin, folder, defines, as_dynare=as_dynare)
    return Interpreter(program, perform, True, overrides).finish()
