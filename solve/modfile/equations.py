"""Read the statements of a model block."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

from ..errors import ModelError, spelling_hint
from ..model import limits
from ..model.expression import (
    AGGREGATE,
    Apply,
    Expression,
    Name,
    Number,
    difference,
    moved,
    names,
    substitute,
)
from ..model.specification import Assign, Bound, Equation, Information
from .declarations import NAME, Declarations, read_options, split_assignment, unquoted
from .source import Piece
from .syntax import CALL, EXPECTATION, parse_expression, whole_number

PROBLEM_TAGS = ("choice", "reward", "discount", "constraint")


def _inside(tag: Piece) -> Piece:
    return tag.part(1, -1) if unquoted(tag) != tag.text else tag


class TooManyTermsError(ModelError):
    """With its model-local variables written out."""


Function = Callable[[Sequence[Expression], Piece], Expression]
_LONG = 30  # terms


class EquationReader:
    """`functions` write external functions out. With `names_locals`, a long model-local variable
    that holds only parameters becomes one of `constants`. `added` are the variables that stand for
    expectations."""

    def __init__(
        self,
        declared: Declarations,
        functions: Mapping[str, Function] | None = None,
        *,
        names_locals: bool = False,
    ) -> None:
        self._declared, self._names_locals = declared, names_locals
        self._functions = {**(functions or {}), "expectation": self._expected}
        self.constants: list[Assign] = []
        self.added: dict[Expression, Equation] = {}
        self._equations: list[Equation] = []
        self._locals: dict[str, Expression] = {}
        self._terms = 0

    def read(self, piece: Piece) -> None:
        tags: dict[str, Piece] = {}
        while piece.text.startswith("["):
            inside, piece = piece.bracketed()
            tags |= read_options(inside)
        if piece.text.startswith("#"):
            name, definition = split_assignment(piece.part(1))
            if name in self._declared.kinds or name in self._locals:
                raise piece.error(f"the model-local variable '{name}' is already defined.")
            self._locals[name] = value = self.side(definition)
            if self._names_locals and value.size > _LONG and all(map(self._is_fixed, names(value))):
                self.constants.append(Assign(name, value, piece.place))
                self._locals[name] = Name(name)
            return
        left, right = self._sides(piece)
        if any(name.name.startswith(AGGREGATE) for name in names(difference(left, right))):
            raise piece.error("aggregate() belongs in a reward or constraint tag.")
        bound = self._bound(tags.pop("mcp")) if "mcp" in tags else None
        problem = {
            key: self.stated(key, _inside(tags.pop(key))) for key in PROBLEM_TAGS if key in tags
        }
        texts = {key: unquoted(value) for key, value in tags.items()}
        information = self._information(tags)
        self._equations.append(
            Equation(left, right, texts, bound, information, problem, piece.place, piece.text)
        )

    def stated(self, part: str, piece: Piece) -> Expression:
        """One of `PROBLEM_TAGS`. A constraint becomes its residual."""
        if part == "choice":
            return Name(self._declared.require(piece.text, ["variable"], piece))
        if part != "constraint":
            return self.side(piece)
        left, right = self._sides(piece)
        return left if right == Number(0.0) else difference(left, right)

    def finish(self, predetermined: Collection[str]) -> tuple[Equation, ...]:
        """The equations, with each stock dated in the period in which it is chosen."""

        def dated(expression: Expression) -> Expression:
            return substitute(
                expression,
                lambda n: moved(n, -1) if n.name.lstrip(AGGREGATE) in predetermined else n,
            )

        def redated(each: Equation) -> Equation:
            problem = {key: x if key == "choice" else dated(x) for key, x in each.problem.items()}
            return replace(each, left=dated(each.left), right=dated(each.right), problem=problem)

        equations = [*self._equations, *self.added.values()]
        return tuple(map(redated, equations) if predetermined else equations)

    def _is_fixed(self, name: Name) -> bool:
        return self._declared.kinds.get(name.name, "parameter") == "parameter"

    def later(self, expression: Expression, periods: int) -> Expression:
        return substitute(expression, lambda n: n if self._is_fixed(n) else moved(n, periods))

    def _expected(self, arguments: Sequence[Expression], piece: Piece) -> Expression:
        """E_t+k x_t is the value, k periods on, of a variable that equals x_t-k in expectation."""
        date = whole_number(arguments[0])
        if date is None or len(arguments) != 2 or abs(date) > limits.SHIFT:
            raise piece.error("write EXPECTATION(-1)(x), with a whole number of periods.")
        if (ahead := self.later(arguments[1], -date)) not in self.added:
            name = f"AUX_EXPECT_{len(self.added) + 1}"
            text = f"EXPECTATION in {piece.text}"
            self.added[ahead] = Equation(Name(name), ahead, place=piece.place, text=text)
            self._declared.declare("variable", Piece.alone(name, piece.place))
        return self.later(self.added[ahead].left, date)

    def _written_out(self, node: Expression, piece: Piece) -> Expression:
        if not isinstance(node, Apply):
            return node
        parts = tuple(self._written_out(part, piece) for part in node.arguments)
        if node.operation.endswith(CALL):
            return self._functions[node.operation.removesuffix(CALL)](parts, piece)
        return Apply(node.operation, parts)

    def _information(self, tags: dict[str, Piece]) -> Information | None:
        def listed(key: str, kind: str) -> tuple[str, ...]:
            return self._declared.listed(_inside(tags[key]), kind) if key in tags else ()

        unseen, signals = listed("unseen", "shock"), listed("signals", "variable")
        if signals and not unseen:
            raise tags["signals"].error(
                "signals need the tag unseen, for the shocks that they tell of."
            )
        if not unseen:
            return None
        decisions = listed("decision", "variable")
        if len(decisions) != 1:
            raise tags["unseen"].error(
                "name the one variable that is chosen so early, as decision='n'."
            )
        if any(e.information and e.information.decision in decisions for e in self._equations):
            raise tags["decision"].error(
                f"'{decisions[0]}' is already the decision of another equation."
            )
        return Information(decisions[0], unseen, signals)

    def _sides(self, piece: Piece) -> tuple[Expression, Expression]:
        equals = re.search(r"(?<![<>=!~])=(?!=)", piece.text)
        left = self.side(piece.part(0, equals.start()) if equals else piece)
        return left, self.side(piece.part(equals.end())) if equals else Number(0.0)

    def side(self, piece: Piece) -> Expression:
        has_calls = len(self._functions) > 1 or EXPECTATION.search(piece.text)
        parsed = parse_expression(piece, self._functions if has_calls else ())
        expression = substitute(parsed, lambda name: self._resolve(name, piece))
        if has_calls:
            expression = self._written_out(self._within_limits(expression, piece), piece)
        self._terms += self._within_limits(expression, piece).size
        return expression

    def _within_limits(self, expression: Expression, piece: Piece) -> Expression:
        terms = self._terms + expression.size
        if terms > limits.MODEL_TERMS or expression.depth > limits.EXPRESSION_DEPTH:
            message = (
                f"with model-local variables written out, the model passes the limit of "
                f"{limits.MODEL_TERMS:,} terms or {limits.EXPRESSION_DEPTH} levels of nesting."
            )
            raise TooManyTermsError(str(piece.error(message)))
        return expression

    def _resolve(self, name: Name, piece: Piece) -> Expression:
        kinds = self._declared.kinds
        if name.name.startswith(AGGREGATE):
            own = self._resolve(Name(name.name[1:], name.shift), piece)
            return substitute(
                own, lambda n: Name(AGGREGATE * (kinds.get(n.name) == "variable") + n.name, n.shift)
            )
        if name.name in self._locals:
            local = self._locals[name.name]
            if name.shift is None and local.size < limits.MODEL_TERMS - self._terms:
                self._terms += local.size  # it is copied, where otherwise it is shared
                return substitute(local, lambda x: x if self._is_fixed(x) else Name(x.name, None))
            if name.shift:
                message = f"the model-local variable '{name.name}' cannot have a lead or lag."
                raise piece.error_at_word(message, name.name)
            return local
        if name.name not in kinds:
            hint = spelling_hint(name.name, [*kinds, *self._locals])
            advice = hint or " Declare it with var, varexo or parameters."
            raise piece.error_at_word(f"unknown name '{name.name}'.{advice}", name.name)
        return Name(name.name) if kinds[name.name] == "parameter" else name

    def _bound(self, tag: Piece) -> Bound:
        found = re.fullmatch(rf"""['"]\s*({NAME})\s*([<>])=?(.+)['"]""", tag.text)
        if not found:
            raise tag.error("write the mcp tag as mcp='name > value' or mcp='name < value'.")
        variable = self._declared.require(found[1], ["variable"], tag)
        if any(each.bound and each.bound.variable == variable for each in self._equations):
            raise tag.error(f"'{variable}' already has an mcp bound.")
        return Bound(variable, found[2] == ">", self._declared.undated(tag.part(*found.span(3))))
