"""Read a .mod file, as far as its first solve command, into a `Specification`."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from ..errors import ModelError, listing
from ..model import limits
from ..model.expression import names
from ..model.specification import (
    Assign,
    Command,
    Estimated,
    EstimationPlan,
    Shocks,
    Specification,
    Steady,
    Step,
)
from . import blocks, commands
from .declarations import NAME, Declarations, split_assignment, split_options
from .equations import EquationReader
from .estimation_blocks import amend, read_estimated, read_estimation
from .macros import expand_macros
from .matlab import MatlabLines
from .scanner import Scanner
from .source import Piece, Source, split_lines
from .syntax import RESERVED, fewest_terms

_KINDS = {"var": "variable", "varexo": "shock", "parameters": "parameter"}
_BLOCKS = ("model", "steady_state_model", "initval", "endval", "histval", "shocks", "verbatim")
_PERFECT_FORESIGHT = ("perfect_foresight_setup", "perfect_foresight_solver", "simul")
_READ = (
    *_KINDS,
    *_BLOCKS,
    *_PERFECT_FORESIGHT,
    *("predetermined_variables", "varobs", "steady", "stoch_simul", "periods"),
)
_KEYWORDS = frozenset(_READ).union(
    commands.WITHOUT_EFFECT, commands.OTHER_TASKS, commands.OTHER_BLOCKS, commands.UNSUPPORTED
)


def read_specification(
    text: str,
    origin: str,
    folder: Path | None,
    defines: Mapping[str, str],
    *,
    for_estimation: bool = False,
) -> Specification:
    """`for_estimation` reads on to the estimation command, and keeps what that needs."""
    lines, echoes = expand_macros(split_lines(text, origin), folder, defines)
    source = Source(lines)
    reader = _Reader(Scanner(source), echoes)
    if for_estimation:
        reader.plan = EstimationPlan(folder=folder)
        reader.has_estimation = bool(re.search(r"(?im)^\s*estimation\s*[(;]", source.text))
    reader.read()
    return reader.specification(origin)


def check_shape(specification: Specification) -> Specification:
    """Refuse a model whose equations cannot determine its variables."""
    origin, variables = specification.origin, specification.variables
    equations = specification.equations
    if not equations:
        raise ModelError(f"{origin} has no equations. They go between 'model;' and 'end;'.")
    if len(variables) > limits.VARIABLES:
        raise ModelError(f"{origin} has more than the limit of {limits.VARIABLES:,} variables.")
    used = [{n.name for n in names(each.residual) if n.shift is not None} for each in equations]
    anywhere = set().union(*used)
    absent = [name for name in variables if name not in anywhere]
    faults = [f"These are in no equation: {listing(absent)}."] if absent else []
    if len(equations) != len(variables):
        faults.insert(0, f"It has {len(equations)} equation(s) for {len(variables)} variable(s).")
    for equation, its_names in zip(equations, used, strict=True):
        if its_names.isdisjoint(variables):
            faults.append(f"The equation {equation.describe()} has no variable in it.")
    if faults:
        raise ModelError(f"{origin} needs one equation for each variable. " + " ".join(faults[:9]))
    return specification


class _Reader:
    def __init__(self, scanner: Scanner, notices: list[str]) -> None:
        self._scanner, self._notices = scanner, notices
        self._declared = Declarations()
        self._equations = EquationReader(self._declared)
        self._matlab = MatlabLines(self._declared)
        self._steps: list[Step] = []
        self._closed_form: list[Assign] = []
        self._predetermined: set[str] = set()
        self._observed: tuple[str, ...] = ()
        self._command = Command()
        self._solved = self.has_estimation = False
        self.plan: EstimationPlan | None = None
        self._estimated: dict[str, Estimated] = {}

    def read(self) -> None:
        scanner = self._scanner
        while not self._solved and scanner.more():
            word, assigned = scanner.peek()
            if assigned and self._declared.kinds.get(word) == "parameter":
                self._steps.append(self._matlab.note(self._parameter(scanner.statement())))
            elif word.lower() in _KEYWORDS and not assigned:
                piece = scanner.statement()
                self._statement(word.lower(), piece.part(len(word)), piece)
            else:
                piece = scanner.matlab()
                if not assigned:
                    self._suspect_spelling(word, piece)
                self._steps += self._matlab.read(piece)
        if skipped := self._matlab.skipped:
            numbers = dict.fromkeys(piece.place.rpartition(" ")[2] for piece in skipped)
            self._notices.append(f"MATLAB code is not run: skipped line(s) {listing(numbers)}.")
        if self._solved and scanner.more():
            self._notices.append("What follows the first solve or estimation command is not run.")

    def specification(self, origin: str) -> Specification:
        declared = self._declared
        return check_shape(
            Specification(
                variables=declared.of_kind("variable"),
                shocks=declared.of_kind("shock"),
                parameters=declared.of_kind("parameter"),
                equations=self._equations.finish(self._predetermined),
                closed_form=tuple(self._closed_form),
                steps=tuple(self._steps),
                command=self._command,
                observed=self._observed,
                long_names=declared.long_names,
                plan=replace(
                    self.plan or EstimationPlan(), estimated=tuple(self._estimated.values())
                ),
                origin=origin,
                notices=tuple(self._notices),
            )
        )

    def _parameter(self, piece: Piece) -> Assign:
        """Dynare passes a call such as mean(x) on to MATLAB, so that is no syntax error."""
        name, value = split_assignment(piece)
        try:
            return Assign(name, self._declared.undated(value), piece.place)
        except ModelError:
            called = re.findall(rf"\b({NAME})\s*(?:\(|\.[^\W\d])", value.text)
            if "=" in value.text or all(word.lower() in RESERVED for word in called):
                raise
            self._matlab.skipped.append(piece)
            return Assign(name, None, piece.place)

    def _suspect_spelling(self, word: str, piece: Piece) -> None:
        """A misspelt keyword would otherwise pass as MATLAB code."""
        near = difflib.get_close_matches(word.lower(), _READ, n=1, cutoff=0.8)
        near += [keyword for keyword in _READ if sorted(keyword) == sorted(word.lower())]
        if near:
            raise piece.error(f"syntax error: unknown word '{word}'. Did you mean '{near[0]}'?")

    def _statement(self, word: str, rest: Piece, piece: Piece) -> None:
        declared = self._declared
        if word in commands.UNSUPPORTED:
            raise piece.error(f"'{word}' is not supported.")
        if word in _KINDS:
            declared.declare(_KINDS[word], rest)
        elif word == "predetermined_variables":
            self._predetermined.update(declared.listed(rest, "variable"))
        elif word == "varobs":
            self._observed += declared.listed(rest, "variable")
        elif word in _BLOCKS:
            self._block(word, rest, piece)
        elif self.plan and word.startswith(("estimat", "observation_trends")):
            self._estimation(self.plan, word, rest, piece)
        elif word in commands.OTHER_BLOCKS:
            list(self._scanner.block(piece))
        elif word in commands.OTHER_TASKS:
            self._notices.append(f"{piece.place}: '{word}' is not run, so it changes no value.")
        elif word == "periods":
            self._command = commands.read_perfect_foresight({word: rest}, self._command, piece)
        elif word not in commands.WITHOUT_EFFECT:
            self._solve_command(word, rest, piece)

    def _solve_command(self, word: str, rest: Piece, piece: Piece) -> None:
        options, after = split_options(rest)
        if word == "stoch_simul":
            reported = self._declared.listed(after, "variable")
            self._command, notices = commands.read_stoch_simul(options, reported, piece)
            self._notices += [] if self.plan else notices
        elif after.text:
            raise after.error("syntax error: is a ';' missing before this?")
        elif word == "steady":
            commands.refuse_other_options(options, piece)
            self._steps.append(Steady())
        else:
            self._command = commands.read_perfect_foresight(options, self._command, piece)
        awaits = self.plan and (self.has_estimation or not (self._estimated and self._observed))
        self._solved = word not in ("steady", "perfect_foresight_setup") and not awaits

    def _estimation(self, plan: EstimationPlan, word: str, rest: Piece, piece: Piece) -> None:
        options, pieces = split_options(rest)[0], self._scanner.block(piece)
        if word == "observation_trends":
            raise piece.error("'observation_trends' is not supported. Detrend the data.")
        if word == "estimation":
            self.plan, self._solved = replace(plan, options=read_estimation(options, piece)), True
        elif word == "estimated_params":
            for line in pieces:
                entry = read_estimated(line, self._declared)
                if self._estimated.setdefault(entry.name, entry) is not entry:
                    raise line.error(f"'{entry.name}' is estimated twice.")
        else:
            self.plan = replace(
                plan, use_calibration=plan.use_calibration or "use_calibration" in options
            )
            amend(self._estimated, pieces, self._declared, bounds=word.endswith("bounds"))

    def _block(self, word: str, rest: Piece, header: Piece) -> None:
        options, after = split_options(rest)
        if after.text:
            raise after.error(f"syntax error: a ';' is missing after '{word}'.")
        overwrite = options.pop("overwrite", None) is not None
        options.pop("all_values_required", None)
        commands.refuse_other_options(options, header)
        declared, pieces = self._declared, self._scanner.block(header)
        if word == "model":
            equations: Iterable[Piece] = self._until_next_block(pieces)
            if len(header.source.text) > limits.MODEL_TERMS:  # so long that parsing takes a while
                equations = list(equations)
                if sum(fewest_terms(each.text) for each in equations) > limits.MODEL_TERMS:
                    raise header.error(
                        f"the model passes the limit of {limits.MODEL_TERMS:,} terms."
                    )
            for piece in equations:
                self._equations.read(piece)
        elif word == "steady_state_model":
            for piece in self._until_next_block(pieces):
                self._closed_form.append(blocks.read_assignment(piece, declared))
        elif word == "verbatim":
            while self._scanner.more() and not self._scanner.at_block_end():
                self._steps += self._matlab.read(self._scanner.matlab(), verbatim=True)
            list(pieces)
        else:
            self._matlab.note_block(header)
            if word == "shocks":
                self._steps.append(Shocks(tuple(blocks.read_shocks(pieces, declared)), overwrite))
            elif word == "histval":
                self._steps.append(blocks.read_history(pieces, declared))
            else:
                self._steps.append(blocks.read_values(word == "endval", pieces, declared))

    def _until_next_block(self, pieces: Iterator[Piece]) -> Iterator[Piece]:
        for piece in pieces:
            if piece.text in _BLOCKS and piece.text not in self._declared.kinds:
                raise piece.error(f"syntax error: 'end;' is missing before '{piece.text}'.")
            yield piece
