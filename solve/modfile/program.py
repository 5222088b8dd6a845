"""A .mod file as a program: what it declares, and the statements that run."""

import difflib
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

from ..errors import ModelError
from ..model.specification import DISCOUNT, Assign, Specification
from ..policy.commitment import with_planner
from . import blocks, commands
from .declarations import NAME, Declarations, split_options, unquoted
from .macros import expand_macros
from .matlab import effects, library
from .matlab.files import Files
from .matlab.statements import Foreign, Statement, nest
from .model_block import ModelParts, ModelText, read_model
from .policy import KINDS, read_planner
from .routines import is_for_matlab, written_out
from .scanner import Scanner
from .source import Piece, Source, split_lines

PARAMETER, NOTICE = "=", "!"  # in place of a keyword
SOLVING = (
    *("stoch_simul", "perfect_foresight_solver", "simul", "occbin_solver", "extended_path"),
    *("ramsey_policy", "discretionary_policy", "osr", "evaluate_planner_objective"),
)
_KINDS = {"var": "variable", "varexo": "shock", "varexo_det": "shock", "parameters": "parameter"}
_KINDS |= {"trend_var": "trend", "log_trend_var": "trend"}
_VALUE_BLOCKS = (
    "model",
    "steady_state_model",
    "initval",
    "endval",
    "histval",
    "shocks",
    "verbatim",
)
_OFTEN_MISSPELT = (
    *("var", "varexo", "parameters", "predetermined_variables", "varobs", "steady", "periods"),
    *(*_VALUE_BLOCKS, *SOLVING[:3], "perfect_foresight_setup"),
    *("planner_objective", "ramsey_model", "ramsey_policy", "discretionary_policy"),
    *("occbin_setup", "occbin_solver", "extended_path"),
)
# Dynare applies these to the whole file, wherever they stand.
_REWRITING = ("change_type", "model_replace", "model_remove", "model_options", "var_remove")
_DATA = re.compile(rf"data\s*\(\s*{NAME}\s*=(?!=)", re.IGNORECASE)
_ASSIGNED = re.compile(rf"({NAME})\s*=(?!=)")
DIFFERS = "--as-dynare does as Dynare does."


@dataclass(frozen=True, eq=False)
class Program:
    """`base` has no steps and no closed form. A piece in `closed_form` is one for MATLAB. `fault`
    is why the text after the last statement could not be read. `in_order` are the statements
    before they are nested."""

    base: Specification
    parts: ModelParts
    closed_form: tuple[Assign | Piece, ...]
    statements: list[Statement]
    deterministic: frozenset[str]
    files: Files
    steady_state_file: Path | None
    has_estimation: bool
    fault: ModelError | None
    in_order: list[Piece | Foreign]

    @property
    def declared(self) -> Declarations:
        return self.parts.declared

    @property
    def set_by_closed_form(self) -> set[str]:
        """The parameters that it may set."""
        formulas = [each for each in self.closed_form if isinstance(each, Assign)]
        is_file = bool(self.steady_state_file and not self.closed_form)
        has_code = is_file or len(formulas) < len(self.closed_form)
        return self.base.parameters_set_by(formulas, has_code=has_code)

    @property
    def random_shocks(self) -> list[str]:
        return [name for name in self.base.shocks if name not in self.deterministic]


def read_program(
    text: str, origin: str, folder: Path | None, defines: Mapping[str, str], *, as_dynare: bool
) -> Program:
    lines, echoes = expand_macros(split_lines(text, origin), folder, defines)
    reader = _Reader(Scanner(Source(lines), as_dynare=as_dynare), Files(folder))
    statements, fault = reader.read(as_dynare)
    parts = read_model(reader.model, reader.declared)
    declared, variables = parts.declared, parts.declared.of_kind("variable")
    base = Specification(
        variables=variables,
        shocks=declared.of_kind("shock"),
        parameters=declared.of_kind("parameter"),
        equations=parts.equations,
        long_names=declared.long_names,
        origin=origin,
        notices=tuple(echoes),
        static=parts.static,
        auxiliary=parts.auxiliary,
        locals=tuple(each.name for each in parts.constants),
        flat_ends=variables if reader.flat_ends is None else reader.flat_ends,
        declared_linear=reader.is_linear,
        as_dynare=as_dynare,
        regimes=parts.regimes,
    )
    foreign = [each for each in reader.items if isinstance(each, Foreign)]
    if planner := read_planner(foreign, declared, reader.model.predetermined):
        base = with_planner(base, planner)
        declared.kinds |= dict.fromkeys(base.variables, "variable")
    own = folder and reader.files.find(f"{Path(origin).stem}_steadystate", (".m",), [folder])
    return Program(
        base,
        parts,
        tuple(reader.closed_form),
        statements,
        frozenset(reader.deterministic),
        reader.files,
        own,
        any(isinstance(each, Foreign) and each.word == "estimation" for each in reader.items),
        fault,
        reader.items,
    )


class _Reader:
    def __init__(self, scanner: Scanner, files: Files) -> None:
        self._scanner, self.files = scanner, files
        self.declared, self.model = Declarations(), ModelText()
        self.closed_form: list[Assign | Piece] = []
        self.deterministic: list[str] = []
        self.flat_ends: tuple[str, ...] | None = ()
        self.is_linear = False
        self.items: list[Piece | Foreign] = []
        self._verbatim: set[int] = set()
        self._after_commands: list[int] = []
        self._assigned: set[str] = set()

    def read(self, as_dynare: bool) -> tuple[list[Statement], ModelError | None]:
        """A fault after a command is kept until the file has run that far."""
        fault = None
        try:
            while self._more():
                self._next()
        except ModelError as error:
            fault = error
        for item in self.items:
            if isinstance(item, Foreign) and item.word in _REWRITING:
                raise item.piece.error(f"'{item.word}' is not supported.")
        ends = [len(self.items)] * (not fault) + self._after_commands[::-1][:20]
        for end in ends:
            try:
                return nest(self._statements(end, as_dynare)), fault
            except ModelError as error:
                fault = fault or error
        assert fault
        raise fault

    def _statements(self, end: int, as_dynare: bool) -> Iterator[Piece | Foreign]:
        for number, item in enumerate(self.items[:end]):
            found = isinstance(item, Piece) and _ASSIGNED.match(item.text)
            is_parameter = found and self.declared.kinds.get(found[1]) == "parameter"
            if not (found and is_parameter) or as_dynare or number in self._verbatim:
                yield item
                continue
            assert isinstance(item, Piece)
            yield _notice(
                item,
                f"this sets the parameter '{found[1]}'. Dynare leaves it as it was, since the "
                f"line starts with MATLAB code or comes before the declaration. {DIFFERS}",
            )
            yield Foreign(PARAMETER, item)

    def _more(self) -> bool:
        has_more, hidden = self._scanner.more(), self._scanner.hidden
        for piece in hidden:
            if re.search(r"(?m)^[^%/\n]*;", piece.text):
                text = f"what stands between %{{ and %}} is a comment. Dynare runs it. {DIFFERS}"
                self.items.append(_notice(piece, text))
        hidden.clear()
        return has_more

    def _next(self) -> None:
        scanner, last = self._scanner, self.items[-1] if self.items else None
        word, assigned = scanner.peek()
        is_keyword = word.lower() in commands.KEYWORDS and not assigned
        if word.lower() == "data":
            is_keyword = scanner.looking_at(_DATA)
        follows_matlab = isinstance(last, Piece) and scanner.is_on_line_of(last)
        if assigned and self.declared.kinds.get(word) == "parameter" and not follows_matlab:
            self.items.append(Foreign(PARAMETER, scanner.statement()))
        elif word == "Sigma_e" and assigned and self.declared.of_kind("shock"):
            piece = scanner.matlab()
            is_matrix = re.fullmatch(r"Sigma_e\s*=\s*\[.*\]", piece.text, re.DOTALL)
            self.items.append(Foreign("sigma_e", piece) if is_matrix else piece)
        elif is_keyword:
            piece = scanner.statement()
            self._statement(word.lower(), piece.part(len(word)), piece)
        else:
            self.items.append(piece := scanner.matlab())
            if assigned:
                self._assigned.add(word)
            else:
                self._suspect_spelling(word, piece)

    def _suspect_spelling(self, word: str, piece: Piece) -> None:
        """A misspelt keyword would otherwise pass as MATLAB code."""
        folders = [self.files.folder] if self.files.folder else []
        if word in library.NAMES or word in effects.SILENT or word in self._assigned:
            return
        near = _keywords_like(word.lower())
        is_indexed = re.match(rf"{NAME}\s*[({{][^=]*[)}}]\s*=(?!=)", piece.text)
        if near and not is_indexed and not self.files.find(word, (".m",), folders):
            raise piece.error(f"syntax error: unknown word '{word}'. Did you mean '{near[0]}'?")

    def _statement(self, word: str, rest: Piece, piece: Piece) -> None:
        if word in _KINDS:
            self._declare(word, rest, piece)
        elif word == "predetermined_variables":
            self.model.predetermined.update(self.declared.listed(rest, "variable"))
        elif word == "external_function":
            commands.refuse_other_options(options := split_options(rest)[0], piece, word)
            if "name" not in options:
                raise piece.error("write external_function(name=..., nargs=...).")
            name = unquoted(options["name"])
            self.model.functions[name] = partial(written_out, self.files, name)
        elif word in commands.BLOCKS and word not in commands.UNSUPPORTED:
            self._block(word, rest, piece)
        else:
            self.items.append(Foreign(word, piece))
            if word in KINDS:
                self.declared.declare("parameter", Piece.alone(DISCOUNT, piece.place))
            if word in (*SOLVING, "estimation"):
                self._after_commands.append(len(self.items))
            if word in commands.UNSUPPORTED and word not in _REWRITING:
                raise piece.error(f"'{word}' is not supported.")

    def _declare(self, word: str, rest: Piece, piece: Piece) -> None:
        options, listed = split_options(rest)
        for key in options.keys() - commands.options_of(word, "done"):
            raise piece.error_at_word(f"the option '{key}' is not supported.", key)
        names = self.declared.declare(_KINDS[word], listed)
        self.deterministic += names * (word == "varexo_det")
        self.model.logged += names * (options.pop("log", None) is not None)
        trends = self.model.deflators if word == "var" else self.model.growth
        for key, expression in options.items():
            trends |= dict.fromkeys(names, (key.startswith("log_"), expression))
        if _KINDS[word] == "trend" and not options:
            raise piece.error(f"{word} needs its growth factor in parentheses.")

    def _block(self, word: str, rest: Piece, header: Piece) -> None:
        options, after = split_options(rest)
        if after.text:
            raise after.error(f"syntax error: a ';' is missing after '{word}'.")
        if word not in commands.OTHER_BLOCKS:
            commands.refuse_other_options(options, header, word)
        scanner, pieces = self._scanner, self._until_next_block(self._scanner.block(header))
        if word == "model":
            self.is_linear |= "linear" in options
            if (flat := options.get("differentiate_forward_vars")) is not None:
                inside = flat.bracketed()[0] if flat.text.startswith("(") else flat
                self.flat_ends = self.declared.listed(inside, "variable") or None
            self.model.pieces += pieces
        elif word == "occbin_constraints":
            self.model.constraints += pieces
        elif word == "steady_state_model":
            self.closed_form += map(self._formula, pieces)
        elif word == "verbatim":
            while scanner.more() and not scanner.at_block_end():
                self._verbatim.add(len(self.items))
                self.items.append(scanner.matlab())
            list(pieces if scanner.more() else ())  # as in Dynare, the file's end closes it too
        else:
            self.items.append(Foreign(word, header, tuple(pieces)))

    def _formula(self, piece: Piece) -> Assign | Piece:
        is_call = is_for_matlab(piece.text.partition("=")[2])
        with suppress(*[ModelError] * is_call):
            return blocks.read_assignment(piece, self.declared)
        return piece

    def _until_next_block(self, pieces: Iterator[Piece]) -> Iterator[Piece]:
        for piece in pieces:
            if piece.text in _VALUE_BLOCKS and piece.text not in self.declared.kinds:
                raise piece.error(f"syntax error: 'end;' is missing before '{piece.text}'.")
            yield piece


@lru_cache(maxsize=1024)
def _keywords_like(word: str) -> list[str]:
    near = difflib.get_close_matches(word, _OFTEN_MISSPELT, n=1, cutoff=0.8)
    return near + [keyword for keyword in _OFTEN_MISSPELT if sorted(keyword) == sorted(word)]


def _notice(piece: Piece, text: str) -> Foreign:
    return Foreign(NOTICE, Piece(text, piece.source, piece.offset))
