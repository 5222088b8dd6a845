"""MATLAB's side of a running .mod file: its lines, and what they do to the model."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import ModelError
from ..model import limits
from ..model.expression import COMPARISONS, Apply, Expression, Number, names
from ..model.script import Follower, SteadyStateFinder
from ..model.specification import Assign, Step, Values
from . import commands, structs
from .commands import CHANGE_NO_STEP
from .declarations import NAME, Declarations, split_assignment
from .ledger import EVERYTHING, Ledger
from .matlab import effects, library
from .matlab.faults import Fault, PastLimit, Stopped, Unsupported
from .matlab.library import are_equal
from .matlab.library.workspace import DYNARE_STRUCTS
from .matlab.machine import Machine
from .matlab.parser import parse_expression
from .matlab.statements import Block, Foreign, Simple, Statement, functions_of, walk
from .matlab.values import Struct, Unknown, Value, real, scalar, shape
from .program import NOTICE, PARAMETER, Program
from .routines import Surroundings, is_for_matlab
from .source import Piece

_SETTER = re.compile(r"""set_param_value\s*\(\s*['"](\w+)['"]\s*,(.*)\)""", re.DOTALL)
_NAMED_SETTER = re.compile(r"""\bset_param_value\s*\(\s*['"](\w+)['"]\s*,""")
_FIELD_SETTER = re.compile(r"(?m)^\s*(M_|oo_|options_)\.(\w+)[^=\n]*=(?!=)")
_PLAIN = re.compile(rf"({NAME})\s*=(?!=)(.*)", re.DOTALL)
_STRUCTURE = re.compile(r"\w+_(names\w*|nbr)|[fd]name|maximum_\w+")
_INERT = commands.WITHOUT_EFFECT | commands.OTHER_TASKS | commands.OTHER_BLOCKS | {NOTICE}
_MOST_FAILURES = 300  # inside one statement, after which all of it counts as not evaluated


class _TooManyFailuresError(Exception):
    pass


def _compares(node: Expression) -> bool:
    """MATLAB ranks comparisons otherwise than Dynare."""
    return isinstance(node, Apply) and (
        node.operation in COMPARISONS or any(map(_compares, node.arguments))
    )


class _Names(Declarations):
    """Declarations whose values may come from MATLAB."""

    def __init__(self, declared: Declarations, workspace: "FileWorkspace") -> None:
        vars(self).update(vars(declared))
        self._workspace = workspace

    def given(self, piece: Piece, earlier: Sequence[Assign] = ()) -> Expression:
        try:
            found = self._workspace.expression(piece, earlier)
            return found if isinstance(found, Expression) else Number(scalar(found))
        except Fault as fault:
            raise piece.error(f"this cannot be evaluated. {fault}") from None

    def series(self, piece: Piece) -> list[Expression]:
        try:
            found = self._workspace.expression(piece)
            return (
                [found]
                if isinstance(found, Expression)
                else list(map(Number, real(found).ravel("F").tolist()))
            )
        except Fault as fault:
            raise piece.error(f"this cannot be evaluated. {fault}") from None


class FileWorkspace(Machine):
    """`path_edits` are for the next perfect-foresight solver alone, and `horizon` is that of the
    last setup. `spoilt` is why no later command can be trusted."""

    def __init__(
        self, program: Program, overrides: Mapping[str, float], find_steady_state: SteadyStateFinder
    ) -> None:
        super().__init__(program.files)
        self.program, self.declared = program, _Names(program.declared, self)
        self.ledger = Ledger(program.base, overrides, find_steady_state, self.scope)
        self.options: dict[str, Piece] = {}
        self.path_edits: list[Step] = []
        self.awaits_path, self._failures = False, 0
        self.horizon, self.spoilt, self.place = 0, "", program.base.origin
        self.scope.functions = functions_of(program.statements)
        self.scope.global_names.update(DYNARE_STRUCTS)
        self._shown: dict[str, Struct] = {}
        self._before: dict[str, Value] | None = None  # MATLAB's variables, while it has the word
        self.stray: dict[str, str] = {}  # twins that code has set, and where

    def run_line(self, statement: Simple | Block) -> None:
        """One that stands outside any block."""
        if isinstance(statement, Simple) and self._is_done_without_matlab(statement):
            return
        self.place = statement.piece.place
        self.to_matlab()
        self._failures = 0
        try:
            self.run([statement])
        except _TooManyFailuresError as last:
            self._failures = 0
            self.taint(statement, last.args[0])
        except Fault as fault:
            if isinstance(fault, PastLimit | Stopped):
                raise (fault.piece or statement.piece).error(fault.message) from None
            self.taint(statement, fault)
        self.from_matlab()
        inside = (each.word for each in walk([statement]) if isinstance(each, Foreign))
        if not CHANGE_NO_STEP.issuperset(inside):
            self.ledger.rely()

    def _is_function(self, name: str) -> bool:
        return name in library.NAMES or name in self.scope.functions or bool(self.file_of(name))

    def _is_done_without_matlab(self, statement: Simple) -> bool:
        piece, kinds = statement.piece, self.declared.kinds
        is_ours = statement.word in self.ledger.traced or statement.word in self.scope
        if statement.word in effects.SILENT and not (
            is_ours or effects.assigned_names([statement])
        ):
            self.passed_over[piece.place] = None
            return True
        setter = _SETTER.fullmatch(piece.text)
        if not (found := setter or _PLAIN.fullmatch(piece.text)):
            return piece.text == "end"
        if setter:
            self.declared.require(found[1], ["parameter"], piece)
        elif kinds.get(found[1]) == "parameter" or found[1] in DYNARE_STRUCTS:
            return False
        try:
            value = self.declared.undated(piece.part(*found.span(2)))
        except ModelError:
            return False
        hidden = any(word in self.scope for word in re.findall(rf"({NAME})\s*\(", found[2]))
        if (
            hidden
            or _compares(value)
            or not self.ledger.can_state(value, self._is_function, in_matlab=True)
        ):
            return False
        self.ledger.bring_in((name.name for name in names(value)), piece.place)
        self.ledger.add(Assign(found[1], value, piece.place), twin=not setter)
        self.stray.pop(found[1], None)
        return True

    def set_parameter(self, piece: Piece) -> None:
        if found := re.match(rf"{NAME}\s*\.\s*(\w+)", piece.text):
            raise piece.error(f"'.{found[1]}' is not supported. Use an estimated_params block.")
        (name, text), reason = split_assignment(piece), ""
        try:
            value = self.expression(text)
            value = value if isinstance(value, Expression) else Number(scalar(value))
        except PastLimit as fault:
            raise piece.error(fault.message) from None
        except Fault as fault:
            value, reason = None, str(fault) if fault.piece else f"{piece.place}: {fault}"
        self.ledger.add(Assign(name, value, piece.place, reason), twin=True)
        self.stray.pop(name, None)

    def expression(self, piece: Piece, earlier: Sequence[Assign] = ()) -> Expression | Value:
        """In one of Dynare's statements: a formula, or else MATLAB's value."""
        try:
            formula = self.declared.undated(piece)
        except ModelError:
            if not is_for_matlab(piece.text) and not re.search(
                r"['\[]", piece.text.partition("=")[0]
            ):
                raise
        else:
            if self.ledger.can_state(formula, self._is_function, in_matlab=False):
                self.ledger.bring_in((name.name for name in names(formula)), piece.place)
                return formula
        self.to_matlab()
        follower = copy(self.ledger.follower)
        follower.take(Values(False, tuple(earlier)))
        own = {
            n: self._own_value(n, follower)
            for n in self.declared.kinds.keys() & re.findall(NAME, piece.text)
        }
        kept, self.scope.variables = self.scope.variables, self.scope.variables | own
        try:
            return self.evaluated(parse_expression(piece.text))
        finally:
            self.scope.variables = kept
            self.from_matlab()
            self.ledger.note(own)
            self.ledger.rely()

    def _own_value(self, name: str, follower: Follower) -> Value:
        if name not in follower.levels:
            return self.ledger.value(name)
        return Unknown(self.ledger.fault) if self.ledger.fault else follower.levels[name]

    def show(self, owner: str, fields: Mapping[str, Value]) -> None:
        self._shown = self._shown or structs.first_structs(self.program)
        for field, value in fields.items():
            self._shown[owner] = self._shown[owner].having(field, value)

    def shown(self, owner: str) -> Struct:
        self.show(owner, {})
        return self._shown[owner]

    def show_result(self, result: Mapping[str, Any], reported: Sequence[str]) -> None:
        self.show("oo_", {})
        fields, series = structs.shown_results(result, reported, self._shown["M_"])
        self.show("oo_", fields)
        self.scopes[0].variables.update(series)
        self.ledger.note([EVERYTHING], series)

    def show_unknown(self, reason: str) -> None:
        """A command has made the earlier results stale."""
        if self._shown:
            stale = self._shown["oo_"].keys() - {"steady_state", "exo_steady_state"}
            self.show("oo_", dict.fromkeys(stale & structs.RESULTS, Unknown(reason)))

    def to_matlab(self) -> None:
        """Bring MATLAB's variables up to date with the steps."""
        ledger = self.ledger
        self.show("options_", structs.shown_options(self.options))
        ledger.pay()
        if ledger.catch_up() or "params" not in self._shown["M_"]:
            try:
                if ledger.fault:
                    raise ModelError(ledger.fault)
                shown = structs.shown_values(self.program, ledger.follower.setting())
            except ModelError as error:
                shown = {
                    owner: dict.fromkeys(fields[:2], Unknown(str(error)))
                    for owner, fields in structs.FOLLOWED.items()
                }
            for owner, fields in shown.items():
                self.show(owner, fields)
        if (
            self.awaits_path
            and not ledger.fault
            and self.horizon * len(ledger.follower.levels) <= limits.MATLAB_CELLS
        ):
            setting, self.awaits_path = ledger.follower.setting(), False
            self.show(
                "oo_", structs.shown_path(self.program, setting, self._shown["M_"], self.horizon)
            )
        self.scopes[0].shared.update(self._shown)
        self._before = self.scopes[0].variables | self.scopes[0].shared

    @property
    def has_the_word(self) -> bool:
        """Whether MATLAB code is running."""
        return self._before is not None

    def digest(self, path: Path) -> str:
        """Of the code in a file, and in those that it names."""
        code = effects.code_text([Simple(Piece.alone(path.stem, path.name))], self.text_of_file)
        return f"{path.name}, {hashlib.sha256(code.encode(errors='replace')).hexdigest()[:16]}"

    def from_matlab(self) -> None:
        """Make steps of what MATLAB code has changed."""
        if (before := self._before) is None:
            return
        scope, ledger, self._before = self.scopes[0], self.ledger, None
        now = scope.variables | scope.shared
        changed = {name for name, value in now.items() if value is not before.get(name)}
        read = {name for name in self.reads if "." not in name} - ledger.split
        fields = (name.partition(".") for name in self.reads)
        if any(o in structs.FOLLOWED and not _STRUCTURE.fullmatch(field) for o, _, field in fields):
            read.add(EVERYTHING)
        ledger.note(read - set(DYNARE_STRUCTS), changed)
        self.reads.clear()
        for name in changed & ledger.follower.space.fixed.keys():
            scope[name] = ledger.follower.space.fixed[name]
        for name in changed & ledger.split:
            self.stray[name] = self.place
        for owner in changed.intersection(DYNARE_STRUCTS):
            try:
                self._follow_edits(owner, now[owner])
            except Fault as fault:
                self.spoilt = self.spoilt or f"{self.place}: {fault}"

    def _follow_edits(self, owner: str, after: Value) -> None:
        if not isinstance(after, Struct):
            raise Unsupported(f"{owner} is replaced.")
        before = self._shown[owner]
        edited = {field: value for field, value in after.items() if value is not before.get(field)}
        self.show(owner, edited)
        if owner == "options_":  # an option is unset by [], or by putting back a saved struct
            for field in {f for f, v in edited.items() if 0 in shape(v)} | (
                before.keys() - after.keys()
            ):
                self.options.pop(field, None)
                edited.pop(field, None)
            self._shown[owner] = after
        if edited.keys() & {"exo_simul", "endo_simul"} and "exo_simul" in before and self.horizon:
            self.path_edits += structs.steps_of_path(
                self.program, before, after, self._shown["M_"], self.place
            )
            edited = {field: value for field, value in edited.items() if "simul" not in field}
            self.ledger.rely()
        is_terminal = any(
            isinstance(step, Values) and step.terminal
            for step in self.ledger.steps
            if owner == "oo_"
        )
        for field, value in edited.items():
            if (
                owner == "options_"
                and are_equal(before.get(field, ""), value)
                and "policy" in field
            ):
                continue  # old files repeat what ramsey_model has set
            if owner == "options_":
                self.options |= structs.options_of_edit(field, value, self.place)
            elif field in structs.FOLLOWED[owner]:
                for step in structs.steps_of_edit(
                    self.program,
                    f"{owner}.{field}",
                    before.get(field),
                    value,
                    self.place,
                    is_terminal,
                ):
                    self.ledger.add(step)
                self.ledger.rely()

    def taint(self, statement: Statement, fault: Fault) -> None:
        self._failures += 1
        if self._failures > _MOST_FAILURES:
            raise _TooManyFailuresError(fault)
        base = self.scopes[0]
        kept = {name: base.peek(name) for name in DYNARE_STRUCTS}
        super().taint(statement, fault)
        base.shared.update(kept)
        reason = self.failed[statement.piece.place]
        code = effects.code_text([statement], self.text_of_file)
        inside = [
            each
            for each in walk([statement])
            if isinstance(each, Foreign) and each.word not in _INERT
        ]
        parameters = [split_assignment(each.piece)[0] for each in inside if each.word == PARAMETER]
        is_known = len(parameters) == len(inside) and not self.calls_unknown(statement)
        parameters += _NAMED_SETTER.findall(code)
        for owner, field in _FIELD_SETTER.findall(code):
            is_known &= (
                structs.is_harmless_option(field)
                if owner == "options_"
                else field not in structs.FOLLOWED[owner]
            )
        if not is_known or effects.may_change_model(
            _FIELD_SETTER.sub("", _NAMED_SETTER.sub("", code))
        ):
            self.spoilt = (
                self.spoilt
                or f"{statement.piece.place}: this may change the model, and cannot be "
                f"evaluated. {reason} If it changes nothing, comment it out."
            )
        self.from_matlab()
        for name in (name for name in parameters if self.declared.kinds.get(name) == "parameter"):
            self.ledger.add(Assign(name, None, statement.piece.place, reason), twin=True)
        for owner, field in _FIELD_SETTER.findall(code):
            self.show(owner, {field: Unknown(reason)})
        self.to_matlab()

    def surroundings(self) -> Surroundings:
        if not self._shown:
            self.show("M_", {})
        base, scope = self.program.base, self.scopes[0]
        own = base.declared_variables
        return Surroundings(
            self.files,
            tuple(self.folders),
            dict(scope.variables),
            scope.shared | self._shown,
            frozenset(self.ledger.traced - self.ledger.split),
            (own, tuple(self.program.random_shocks), base.parameters),
        )

    def stray_twins(self) -> dict[str, str]:
        """Those that code has set to other values than their parameters have."""
        scope, ledger = self.scopes[0], self.ledger
        if self.stray:
            self.to_matlab()
            self.from_matlab()
        return {
            name: place
            for name, place in self.stray.items()
            if isinstance(twin := scope.peek(name), float)
            and not np.isclose(twin, ledger.parameter(name), 1e-14, 0.0)
        }
