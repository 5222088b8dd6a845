"""Assemble the `Specification` that a running file stands for at one of its commands."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from ..errors import ModelError, listing
from ..model.script import Workspace
from ..model.specification import (
    Assign,
    Command,
    Computed,
    History,
    Rerun,
    Shocks,
    Specification,
    Step,
    Values,
    names_read,
)
from ..model.system import Structure
from . import commands
from .estimation_blocks import PlanReader
from .matlab.statements import Simple
from .model_block import require_balanced_growth
from .program import Program
from .routines import Call, SteadyStateFile
from .shape import check_shape
from .workspace import FileWorkspace


class Assembly(FileWorkspace):
    """What the statements so far have set. `path_setup` and `occbin_setup` count the steps that
    came before those commands."""

    def __init__(self, program: Program, overrides: Mapping[str, float]) -> None:
        super().__init__(program, overrides, self._find_steady_state)
        self._structure, self.notices = Structure(program.base), list(program.base.notices)
        self.command, self.plan = Command(), PlanReader(self.declared, program.files.folder)
        self.observed: tuple[str, ...] = ()
        self.path_setup: int | None = None
        self.occbin_setup: int | None = None

    def prepare_closed_form(self) -> None:
        own: set[str] = set()
        for entry in self.program.closed_form:
            if isinstance(entry, Assign):
                self.ledger.bring_in((n for n in names_read(entry) if n not in own), entry.place)
                own.add(entry.name)
        for constant in self.program.parts.constants:
            self.ledger.add(constant)

    def _find_steady_state(
        self, space: Workspace, levels: dict[str, float]
    ) -> tuple[dict[str, float], list[str]]:
        self._structure = self._structure.sharing(self.model())
        return self._structure.find_steady_state(space, levels)

    def model(self) -> Specification:
        program, closed_form = self.program, list[Assign | Computed]()
        for entry in program.closed_form:
            if isinstance(entry, Assign):
                closed_form.append(entry)
            else:
                call = Call(Simple(entry), self.surroundings())
                closed_form.append(Computed(call, entry.text, entry.place))
        if (path := program.steady_state_file) and not closed_form:
            closed_form.append(
                Computed(SteadyStateFile(path, self.surroundings()), self.digest(path), path.name)
            )
        closed_form += program.parts.constants * bool(closed_form)
        is_checked = not any(
            commands.is_on(self.options, key) for key in ("nocheck", "diffuse_filter")
        )
        return check_shape(
            replace(program.base, closed_form=tuple(closed_form), checked=is_checked)
        )

    def assembled(
        self, word: str, rerun: Callable[[Mapping[str, float]], tuple[Step, ...]]
    ) -> Specification:
        """For the command `word`. `rerun` gives the steps at other values."""
        if self.spoilt:
            raise ModelError(self.spoilt)
        model, notices, command = self.model(), list(self._matlab_notices()), self.command
        self.prepare_closed_form()
        if self.program.parts.trending:
            self.ledger.catch_up()
            require_balanced_growth(self.program.parts, self.ledger.follower.space.numbers)
        steps = self.ledger.steps
        if command.kind == "perfect_foresight" and word != "estimation":
            steps = self._steps_of_path(notices)
        elif word == "occbin_solver":
            steps = self._steps_of_occbin(notices)
        if word == "estimation" and (cutoff := self.options.get("qz_criterium")):
            command = replace(
                command, cutoff=commands.number("qz_criterium", cutoff, 0.5, 2, whole=False)
            )
        depends = self.ledger.depends()
        return replace(
            model,
            steps=tuple(steps),
            command=command,
            observed=self.observed,
            plan=self.plan.plan,
            notices=tuple(dict.fromkeys([*self.notices, *notices])),
            rerun=Rerun(depends, rerun) if depends else None,
        )

    def _steps_of_path(self, notices: list[str]) -> list[Step]:
        if self.path_setup is None:
            return self.ledger.steps
        early, late = self.ledger.steps[: self.path_setup], self.ledger.steps[self.path_setup :]
        if any(isinstance(each, Values | History | Shocks) for each in late):
            notices.append(
                "Blocks between perfect_foresight_setup and the solver do not change the path, as "
                "in Dynare."
            )
        return early + [each for each in late if isinstance(each, Assign)] + self.path_edits

    def _steps_of_occbin(self, notices: list[str]) -> list[Step]:
        count = self.occbin_setup or 0
        early, late = self.ledger.steps[:count], self.ledger.steps[count:]
        kept = [each for each in late if not (isinstance(each, Shocks) and each.surprise)]
        if len(kept) < len(late):
            notices.append("Surprises count only once occbin_setup follows them, as in Dynare.")
        return early + kept

    def _matlab_notices(self) -> Iterator[str]:
        if self.passed_over:
            yield (
                "MATLAB code that prints, draws or writes is passed over: "
                f"{_lines(self.passed_over)}."
            )
        if self.failed:
            yield (
                f"MATLAB code could not be evaluated, and what it sets is not used: "
                f"{_lines(self.failed)}. The first is {next(iter(self.failed.values()))}"
            )
        if stray := self.stray_twins():
            yield (
                f"{next(iter(stray.values()))}: MATLAB code sets its own {listing(stray)}, and not "
                "the parameter, as in Dynare. set_param_value changes a parameter."
            )


def _lines(places: Mapping[str, object]) -> str:
    by_file: dict[str, list[str]] = {}
    for place in places:
        file, _, line = place.rpartition(", line ")
        by_file.setdefault(file, []).append(line)
    return "; ".join(f"{file}, line(s) {listing(lines)}" for file, lines in by_file.items())
