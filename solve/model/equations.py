"""Read the statements of a model block."""

import re
from collections.abc import Collection
from dataclasses import replace

from ..errors import spelling_hint
from . import limits
from .declarations import NAME, Declarations, read_options, split_assignment, unquoted
from .expression import Expression, Name, Number, moved, substitute
from .source import Piece
from .specification import Bound, Equation
from .syntax import parse_expression

_UNSUPPORTED_TAGS = ("static", "dynamic", "bind", "relax")


class EquationReader:
    def __init__(self, declared: Declarations) -> None:
        self._declared = declared
        self._equations: list[Equation] = []
        self._locals: dict[str, Expression] = {}
        self._terms = 0

    def read(self, piece: Piece) -> None:
        tags: dict[str, Piece] = {}
        while piece.text.startswith("["):
            inside, piece = piece.bracketed()
            tags |= read_options(inside)
            for tag in set(tags).intersection(_UNSUPPORTED_TAGS):
                raise inside.error(f"the equation tag '{tag}' is not supported.")
        if piece.text.startswith("#"):
            name, definition = split_assignment(piece.part(1))
            if name in self._declared.kinds or name in self._locals:
                raise piece.error(f"the model-local variable '{name}' is already defined.")
            self._locals[name] = self._side(definition)
            return
        equals = re.search(r"(?<![<>=!~])=(?!=)", piece.text)
        left = self._side(piece.part(0, equals.start()) if equals else piece)
        right = self._side(piece.part(equals.end())) if equals else Number(0.0)
        bound = self._bound(tags.pop("mcp")) if "mcp" in tags else None
        texts = {key: unquoted(value) for key, value in tags.items()}
        self._equations.append(Equation(left, right, texts, bound, piece.place, piece.text))

    def finish(self, predetermined: Collection[str]) -> tuple[Equation, ...]:
        """The equations, with each stock dated in the period in which it is chosen."""

        def dated(name: Name) -> Name:
            return moved(name, -1) if name.name in predetermined else name

        return tuple(
            replace(each, left=substitute(each.left, dated), right=substitute(each.right, dated))
            if predetermined
            else each
            for each in self._equations
        )

    def _side(self, piece: Piece) -> Expression:
        expression = substitute(parse_expression(piece), lambda name: self._resolve(name, piece))
        self._terms += expression.size
        if self._terms > limits.MODEL_TERMS or expression.depth > limits.EXPRESSION_DEPTH:
            raise piece.error(
                f"with model-local variables written out, the model passes the limit of "
                f"{limits.MODEL_TERMS:,} terms or {limits.EXPRESSION_DEPTH} levels of nesting."
            )
        return expression

    def _resolve(self, name: Name, piece: Piece) -> Expression:
        kinds = self._declared.kinds
        if name.name in self._locals:
            local = self._locals[name.name]
            if name.shift is None and local.size < limits.MODEL_TERMS - self._terms:
                self._terms += local.size  # it is copied, where otherwise it is shared
                return substitute(local, lambda x: self._resolve(Name(x.name, None), piece))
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
