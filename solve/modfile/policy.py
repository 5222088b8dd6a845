"""Read the statements of optimal policy: a planner's problem, and a simple rule's."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

from ..model.expression import Expression, Name, Number, names
from ..model.specification import (
    Assign,
    Bound,
    Equation,
    Planner,
    Policy,
    SimpleRule,
    Specification,
)
from .declarations import NAME, Declarations, split_options
from .equations import EquationReader
from .matlab.statements import Foreign
from .source import Piece

KINDS: dict[str, Policy] = {"ramsey_model": "commitment", "ramsey_policy": "commitment"}
KINDS |= {"discretionary_policy": "discretion"}
OWN_OPTIONS = ("planner_discount", "instruments")


def read_planner(
    statements: Sequence[Foreign], declared: Declarations, predetermined: Iterable[str]
) -> Planner | None:
    """As in Dynare, these statements hold for the whole file, wherever they stand."""
    stated = [
        each.piece.part(len(each.word)) for each in statements if each.word == "planner_objective"
    ]
    choosing = [each for each in statements if each.word in KINDS]
    blocks = [each for each in statements if each.word == "ramsey_constraints"]
    kind: Policy = KINDS[choosing[0].word] if choosing else "rule"
    if blocks and kind != "commitment":
        raise blocks[0].piece.error("ramsey_constraints needs ramsey_model.")
    if not stated:
        if choosing:
            raise choosing[0].piece.error(f"{choosing[0].word} needs a planner_objective.")
        return None
    objective, *others = (read_objective(each, declared, predetermined) for each in stated)
    if any(other != objective for other in others):
        raise stated[-1].error("a file can have only one planner_objective.")
    instruments: tuple[str, ...] = ()
    for each in choosing:
        if KINDS[each.word] != kind:
            raise each.piece.error(
                "a file has either commitment or discretion. `saddlepath welfare` compares them."
            )
        if listed := split_options(each.piece.part(len(each.word)))[0].get("instruments"):
            inside = listed.bracketed()[0] if listed.text.startswith("(") else listed
            instruments = tuple(dict.fromkeys(declared.listed(inside, "variable")))
    bounds = _read_bounds([piece for each in blocks for piece in each.inside], declared)
    return Planner(kind, objective, instruments, bounds, place=stated[0].place)


def read_objective(
    piece: Piece, declared: Declarations, predetermined: Iterable[str] = ()
) -> Expression:
    objective = EquationReader(declared).side(piece)
    read = [n for n in names(objective) if declared.kinds.get(n.name) != "parameter"]
    for name in read:
        if name.shift or name.name in predetermined or declared.kinds.get(name.name) != "variable":
            raise piece.error_at_word(
                "the objective may hold only parameters and this period's variables. Define a "
                f"variable that equals this '{name.name}'.",
                name.name,
            )
    if not any(name.shift == 0 for name in read):
        raise piece.error("the objective has no variable in it.")
    return objective


def declarations_of(specification: Specification) -> Declarations:
    """For text that is read beside a finished model."""
    own, declared = specification, Declarations()
    groups = {"variable": own.variables, "shock": own.shocks, "parameter": own.parameters}
    declared.kinds = {name: kind for kind, listed in groups.items() for name in listed}
    return declared


def read_rule(text: str, declared: Declarations) -> tuple[Equation, ...]:
    """Equations with ';' between them."""
    reader = EquationReader(declared)
    for piece in Piece.alone(text, "the rule").split(";"):
        if piece.text:
            reader.read(piece)
    return reader.finish(())


def _read_bounds(pieces: Iterable[Piece], declared: Declarations) -> tuple[Bound, ...]:
    bounds: dict[tuple[str, bool], Bound] = {}
    for piece in pieces:
        if not (found := re.match(rf"({NAME})\s*([<>])=?", piece.text)):
            raise piece.error("write a constraint as name > value or name < value.")
        key = declared.require(found[1], ["variable"], piece), found[2] == ">"
        value = declared.undated(piece.part(found.end()))
        for name in names(value):
            declared.require(name.name, ["parameter"], piece)
        if key in bounds:
            raise piece.error(f"'{found[1]}' already has a bound on this side.")
        bounds[key] = Bound(*key, value)
    return tuple(bounds.values())


class RuleReader:
    """Gathers osr_params, optim_weights and osr_params_bounds. A value is that of its own line, so
    it is kept under a name of its own by a step, which goes to `add`."""

    WORDS = ("osr_params", "optim_weights", "osr_params_bounds")

    def __init__(self, declared: Declarations, add: Callable[[Assign], None]) -> None:
        self._declared, self._add, self._count = declared, add, 0
        self._names: tuple[str, ...] = ()
        self._weights: dict[tuple[str, str], Expression] = {}
        self._bounds: dict[str, tuple[Expression, Expression]] = {}

    def _held(self, piece: Piece) -> Expression:
        if isinstance(value := self._declared.given(piece), Number):
            return value
        self._count += 1
        self._add(Assign(name := f"OSR_VALUE_{self._count}", value, piece.place))
        return Name(name)

    def read(self, statement: Foreign) -> None:
        declared = self._declared
        if statement.word == "osr_params":
            listed = declared.listed(statement.piece.part(len(statement.word)), "parameter")
            self._names = tuple(dict.fromkeys(listed))
        elif statement.word == "optim_weights":
            self._weights = {}
            for piece in statement.inside:
                if not (found := re.match(rf"({NAME})\s*(?:,\s*({NAME}))?", piece.text)):
                    raise piece.error("write a weight as y 1; or, for a covariance, y, pi 0.5;")
                a, b = (
                    declared.require(n or found[1], ["variable"], piece) for n in found.groups()
                )
                self._weights[a, b] = self._held(piece.part(found.end()))
        else:
            self._bounds = {}
            for piece in statement.inside:
                if len(fields := piece.split()) != 3:
                    raise piece.error("write a bound as name, lower, upper;")
                name = declared.require(fields[0].text, ["parameter"], piece)
                self._bounds[name] = self._held(fields[1]), self._held(fields[2])

    def rule(self, command: Piece) -> SimpleRule:
        if not (self._names and self._weights):
            raise command.error("osr needs osr_params and an optim_weights block before it.")
        free = Number(-math.inf), Number(math.inf)
        return SimpleRule(
            tuple((name, *self._bounds.get(name, free)) for name in self._names),
            tuple((*pair, weight) for pair, weight in self._weights.items()),
            command.place,
        )
