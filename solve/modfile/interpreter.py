"""Run a .mod file: its statements in order, over one workspace."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import ModelError, listing
from ..model.expression import Number
from ..model.script import Workspace
from ..model.specification import (
    Assign,
    Command,
    Computed,
    History,
    Homotopy,
    Rerun,
    Scheduled,
    Shocks,
    Specification,
    Steady,
    Step,
    Values,
    names_read,
    stated_pairs,
)
from ..model.system import Structure
from . import blocks, commands, estimates, structs
from .declarations import split_options, unquoted
from .estimation_blocks import PlanReader
from .matlab.faults import Fault, Unsupported
from .matlab.machine import Jump
from .matlab.statements import Foreign, Simple, walk
from .matlab.values import Handle, Value, dynare_struct, text
from .model_block import require_balanced_growth
from .program import NOTICE, PARAMETER, SOLVING, Program
from .routines import Call, SteadyStateFile, column
from .shape import check_shape
from .source import Piece
from .workspace import FileWorkspace

Result = Mapping[str, Any]  # as `solve` and `estimate` give it in JSON
_ON_ESTIMATES = ("estim_params_", "set_all_parameters", "get_posterior_parameters")
_MOVING = ("method_of_moments", "identification", "dynare_sensitivity", "sensitivity")


class Turn(NamedTuple):
    """A command that is reached. `specification` is the model with the values then in force."""

    word: str
    place: str
    specification: Callable[[], Specification]
    can_be_estimated: bool
    is_last: bool


Perform = Callable[[Turn], Result | None]  # None if it is not run


class Reached(Exception):
    """To stop the file at a command."""

    def __init__(self, specification: Specification) -> None:
        self.specification = specification


@dataclass(frozen=True, eq=False)
class _Again:
    """The steps at one command, for other values. Earlier commands give what they gave."""

    program: Program
    estimates: bool
    results: tuple[Result | None, ...]

    def __call__(self, overrides: Mapping[str, float]) -> tuple[Step, ...]:
        results = list(self.results)

        def perform(turn: Turn) -> Result | None:
            if not results:
                raise Reached(turn.specification())
            return results.pop(0)

        return Interpreter(self.program, perform, self.estimates, overrides).finish().steps


class Interpreter(FileWorkspace):
    """Without `estimates`, the blocks for an estimation are not read."""

    def __init__(
        self,
        program: Program,
        perform: Perform,
        estimates: bool,
        overrides: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(program, overrides or {}, self._find_steady_state)
        self._perform, self._estimates = perform, estimates
        self._structure, self._notices = Structure(program.base), list(program.base.notices)
        self._command, self._plan = Command(), PlanReader(self.declared, program.files.folder)
        self._observed: tuple[str, ...] = ()
        self._homotopy: Homotopy | None = None
        self._results: list[Result | None] = []
        self._latest: Result = {}  # of the estimations
        self._unread: list[Foreign] = []
        self._setup: int | None = None  # how many steps came before perfect_foresight_setup
        self._occbin_setup = 0  # and before occbin_setup
        self._extended: dict[str, Piece] = {}  # the options of extended_path
        self._is_last = self._was_spoilt = False

    def finish(self) -> Specification:
        """The model at the command where `perform` stops the file, or else at its end."""
        statements = self.program.statements
        last = max(
            (k for k, each in enumerate(statements) if _may_solve(each)), default=len(statements)
        )
        try:
            for number, statement in enumerate(statements):
                self._is_last = number == len(statements) - 1 and not self.program.fault
                word = statement.word if isinstance(statement, Foreign) else ""
                if number > last and any(self._results) and word not in commands.OTHER_TASKS:
                    self._notices += ["What follows the last command changes no result."]
                elif isinstance(statement, Foreign):
                    self.foreign(statement)
                else:
                    self.run_line(statement)
            if self.program.fault:
                raise self.program.fault
        except Reached as reached:
            return reached.specification
        except Jump:
            self.from_matlab()
        if self.spoilt and self._results and not self._was_spoilt:  # it came after the last command
            self._notices += [self.spoilt] * (not any(self._results))
            self.spoilt = ""
        return self._specification()

    def foreign(self, statement: Foreign) -> None:
        is_inside = self.has_the_word
        self.from_matlab()
        self._is_last &= not is_inside
        word, piece = statement.word, statement.piece
        self.place = piece.place
        self.budget.spend(len(piece.text) / 20 + 2 * len(statement.inside) if is_inside else 0)
        if word == PARAMETER:
            self.set_parameter(piece)
        elif word == NOTICE:
            self._notices.append(f"{piece.place}: {piece.text}")
        elif word in commands.OTHER_TASKS:
            after = " In Dynare it changes the parameters." * (word in _MOVING)
            self._notices.append(
                f"{piece.place}: '{word}' is not run, so it changes no value.{after}"
            )
        elif word.startswith(PlanReader.WORDS):
            if self._estimates:
                self._notices += self._plan.read(statement, self.options)
            elif word == "estimated_params":
                self._unread.append(statement)
        elif word not in commands.WITHOUT_EFFECT | commands.OTHER_BLOCKS:
            (self._block if word in commands.BLOCKS else self._statement)(statement)
        if is_inside:
            self.ledger.rely()
            self.to_matlab()

    def call(
        self, target: str | Handle, arguments: Sequence[Value], wanted: int = 1
    ) -> list[Value]:
        """With those of Dynare's own functions that files call. Loops call stoch_simul so, under
        the options in force."""
        if target in _ON_ESTIMATES:
            return [self._on_estimates(str(target), arguments)]
        if target != "stoch_simul":
            return super().call(target, arguments, wanted)
        self.from_matlab()
        self._is_last = False
        self._solve("stoch_simul", self._command.reported, Piece.alone("", self.place))
        self.to_matlab()
        return [0.0, *(self.scopes[0][name] for name in ("oo_", "options_", "M_"))][
            : max(wanted, 1)
        ]

    def _on_estimates(self, function: str, arguments: Sequence[Value]) -> Value:
        if function == "estim_params_":
            return dynare_struct(function)
        reader = PlanReader(self.program.declared, None) if self._unread else self._plan
        for statement in self._unread:
            reader.read(statement, {})
        names = estimates.in_dynares_order(
            (e.name for e in reader.plan.estimated), self.program.base
        )
        if function == "set_all_parameters":
            held = [each.names for each in stated_pairs(self.ledger.steps, "var")]
            return estimates.set_all_parameters(names, arguments[0], arguments[2], held=held)
        kind = "mean" if self._latest.get("method") == "mcmc" else "mode"
        if not self._latest or text(arguments[0]) != kind:
            raise Unsupported(
                "this estimate is not available. `saddlepath run` gives an estimation's mode, "
                "or after MCMC its mean."
            )
        return column([self._latest["parameters"][name] for name in names])

    def _block(self, statement: Foreign) -> None:
        word, pieces, declared = statement.word, iter(statement.inside), self.declared
        if word == "homotopy_setup":
            self._homotopy = blocks.read_homotopy(pieces, declared)
        elif word == "histval":
            self.ledger.add(blocks.read_history(pieces, declared))
        elif word in ("initval", "endval"):
            self.ledger.add(blocks.read_values(word == "endval", pieces, declared))
        else:
            entries = [
                replace(each, relative=True)
                if word == "mshocks" and isinstance(each, Scheduled)
                else each
                for each in blocks.read_shocks(pieces, declared)
            ]
            options = _options(statement)[0]
            if "surprise" in options and not all(isinstance(e, Scheduled) for e in entries):
                raise statement.piece.error("surprises are given with periods and values.")
            self.ledger.add(Shocks(tuple(entries), "overwrite" in options, "surprise" in options))

    def _statement(self, statement: Foreign) -> None:
        word, piece = statement.word, statement.piece
        rest = piece.part(len(word))
        if word == "varobs":
            self._observed += self.declared.listed(rest, "variable")
        elif word == "sigma_e":
            self.ledger.add(
                blocks.read_covariances(piece, self.program.random_shocks, self.declared)
            )
        elif word == "periods":
            self.options[word] = rest.part(rest.text.startswith("="))
        elif word == "load_params_and_steady_state":
            self._load(rest.bracketed()[0] if rest.text.startswith("(") else rest)
        elif word == "resid":
            self._owe()
        else:
            self._command_with_options(statement)

    def _command_with_options(self, statement: Foreign) -> None:
        word, piece, (options, after) = statement.word, statement.piece, _options(statement)
        if word != "estimation" or self._estimates:
            commands.refuse_other_options(options, piece, word)
        if after.text and word not in ("stoch_simul", "estimation"):
            raise after.error("syntax error: is a ';' missing before this?")
        if word == "estimation":
            self.options["order"] = Piece.alone("1", piece.place)
        if word == "extended_path":  # its order is not that of stoch_simul
            self._extended |= structs.extended_path_options(self.shown("options_"), piece) | options
        else:
            self.options |= options
        if word == "steady":
            self._steady()
        elif word == "occbin_setup":
            self._occbin_setup = len(self.ledger.steps)
        elif word == "estimation":
            self._estimate(piece)
        else:
            self._solve(word, self.declared.listed(after, "variable"), piece)

    def _owe(self) -> None:
        """The command evaluates the closed form, which may set parameters."""
        self.ledger.owed = self._set_by_closed_form()
        self.ledger.leave_twins(self.ledger.owed)

    def _set_by_closed_form(self) -> set[str]:
        program, parameters = self.program, set(self.program.base.parameters)
        formulas = {each.name for each in program.closed_form if isinstance(each, Assign)}
        has_code = any(isinstance(each, Piece) for each in program.closed_form)
        has_file = program.steady_state_file and not program.closed_form
        return parameters if has_code or has_file else formulas & parameters

    def _steady(self) -> None:
        step: Step = Steady()
        if self._homotopy and commands.is_on(self.options, "homotopy_mode"):
            stages = self.options.get("homotopy_steps")
            count = commands.number("homotopy_steps", stages, 0, 1e9, whole=True) if stages else 10
            step = replace(self._homotopy, stages=int(min(max(count, 1), 200)))
            self.ledger.leave_twins(entry.name for entry in step.ends)
        self._prepare_closed_form()
        self.ledger.leave_twins(self._set_by_closed_form())
        self.ledger.add(step)

    def _prepare_closed_form(self) -> None:
        own: set[str] = set()
        for entry in self.program.closed_form:
            if isinstance(entry, Assign):
                self.ledger.bring_in((n for n in names_read(entry) if n not in own), entry.place)
                own.add(entry.name)
        for constant in self.program.parts.constants:
            self.ledger.add(constant)

    def _load(self, name: Piece) -> None:
        given = unquoted(name)
        path = self.files.find(given, (Path(given).suffix.lower(),), self.folders)
        if path is None:
            raise name.error(f"there is no file '{given[:80]}'.")
        try:
            values = {key: Number(float(value)) for key, value in self.files.lines(path)}
        except (Fault, ValueError):
            raise name.error(f"{path.name} must have a name and a number on each line.") from None
        entries = [
            Assign(key, value, path.name)
            for key, value in values.items()
            if key in self.declared.kinds
        ]
        for entry in (entry for entry in entries if entry.name in self.program.base.parameters):
            self.ledger.add(entry)
        self.ledger.add(
            Values(False, tuple(e for e in entries if e.name not in self.program.base.parameters))
        )

    def _solve(self, word: str, reported: tuple[str, ...], piece: Piece) -> None:
        if word == "stoch_simul":
            self._command, notices = commands.read_stoch_simul(self.options, reported, piece)
            self._notices += notices * (not self._estimates)
            for name in self._command.reporting.irf_shocks:
                self.declared.require(name, ["shock"], piece)
        elif word == "occbin_solver":
            if not self.program.base.regimes:
                raise piece.error("occbin_solver needs an occbin_constraints block.")
            self._command = commands.read_occbin(self.options, piece)
        elif word == "extended_path":
            self._command = commands.read_extended_path(self._extended, piece)
        else:
            self._command = commands.read_perfect_foresight(self.options, Command(), piece)
            if self.options.pop("endval_steady", None) is not None:
                self._steady()
            if word != "perfect_foresight_solver":
                self._setup, self.path_edits = len(self.ledger.steps), []
                self.horizon = self._command.periods or 0
                self.awaits_path = word == "perfect_foresight_setup" and bool(self.horizon)
        if word == "perfect_foresight_setup":
            return
        result, self.awaits_path = self._turn(word, piece), False
        self.show_unknown(f"{piece.place}: the results of {word} are not available here.")
        if result:
            self.show_result(result, reported)
        if word == "stoch_simul":
            self._owe()

    def _estimate(self, piece: Piece) -> None:
        if self._estimates:
            self._plan.close(self.options, piece)
        if not (result := self._turn("estimation", piece)):
            self._notices.append(
                f"{piece.place}: 'estimation' is not run, so it changes no value. `saddlepath run` "
                "goes on from its estimates, as Dynare does."
            )
            return
        self._latest = result
        base, earlier = self.program.base, list(self.ledger.steps)
        for step in estimates.steps_of_estimates(result["parameters"], base, earlier, piece.place):
            self.ledger.add(step)
        self._owe()

    def _turn(self, word: str, piece: Piece) -> Result | None:
        is_ready = bool(self._plan.plan.estimated and self._observed)
        result = self._perform(
            Turn(word, piece.place, partial(self._specification, word), is_ready, self._is_last)
        )
        self._results.append(result)
        self._was_spoilt = bool(self.spoilt)
        return result

    def _find_steady_state(
        self, space: Workspace, levels: dict[str, float]
    ) -> tuple[dict[str, float], list[str]]:
        self._structure = self._structure.sharing(self._model())
        return self._structure.find_steady_state(space, levels)

    def _model(self) -> Specification:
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

    def _specification(self, word: str = "") -> Specification:
        if self.spoilt:
            raise ModelError(self.spoilt)
        model, notices, command = self._model(), list(self._matlab_notices()), self._command
        self._prepare_closed_form()
        if self.program.parts.trending:
            self.ledger.catch_up()
            require_balanced_growth(self.program.parts, self.ledger.follower.space.numbers)
        steps = self.ledger.steps
        if command.kind == "perfect_foresight" and word != "estimation" and self._setup is not None:
            late = [
                each
                for each in steps[self._setup :]
                if isinstance(each, Values | History | Shocks | Steady)
            ]
            steps = (
                steps[: self._setup]
                + [s for s in steps[self._setup :] if isinstance(s, Assign)]
                + self.path_edits
            )
            if any(not isinstance(each, Steady) for each in late):
                notices.append(
                    "Blocks between perfect_foresight_setup and the solver do not change the "
                    "path, as in Dynare."
                )
        if word == "occbin_solver":
            late = [s for s in steps[self._occbin_setup :] if isinstance(s, Shocks) and s.surprise]
            steps = [step for step in steps if not any(step is each for each in late)]
            notices += [
                "Surprises count only once occbin_setup follows them, as in Dynare."
            ] * bool(late)
        if word == "estimation" and (cutoff := self.options.get("qz_criterium")):
            command = replace(
                command, cutoff=commands.number("qz_criterium", cutoff, 0.5, 2, whole=False)
            )
        depends = self.ledger.depends()
        return replace(
            model,
            steps=tuple(steps),
            command=command,
            observed=self._observed,
            plan=self._plan.plan,
            notices=tuple(dict.fromkeys([*self._notices, *notices])),
            rerun=Rerun(depends, _Again(self.program, self._estimates, tuple(self._results)))
            if depends
            else None,
        )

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


def _options(statement: Foreign) -> tuple[dict[str, Piece], Piece]:
    return split_options(statement.piece.part(len(statement.word)))


def _may_solve(statement: Any) -> bool:
    return any(
        each.word in (*SOLVING, "estimation") or "stoch_simul" in each.piece.text
        for each in walk([statement])
    )


def _lines(places: Mapping[str, object]) -> str:
    by_file: dict[str, list[str]] = {}
    for place in places:
        file, _, line = place.rpartition(", line ")
        by_file.setdefault(file, []).append(line)
    return "; ".join(f"{file}, line(s) {listing(lines)}" for file, lines in by_file.items())
