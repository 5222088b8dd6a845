"""Evaluate the expressions of Dynare's macro language: numbers, booleans, strings and arrays."""

import math
import operator
from collections.abc import Callable
from functools import cache
from types import MappingProxyType
from typing import Any

from lark import Lark, Token, Tree, UnexpectedInput

from ..errors import spelling_hint
from ..model import limits
from ..model.expression import COMPARISONS

Value = bool | float | str | tuple["Value", ...]

_FUNCTIONS: MappingProxyType[str, Callable[..., Any]] = MappingProxyType(
    {
        "length": len,
        "isempty": lambda value: len(value) == 0,
        "sum": sum,
        "min": min,
        "max": max,
        "mod": math.fmod,
        "abs": abs,
        "floor": math.floor,
        "ceil": math.ceil,
        "trunc": math.trunc,
        "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
        "sqrt": math.sqrt,
        "exp": math.exp,
        "log": math.log,
        "ln": math.log,
    }
)
_ARITHMETIC: MappingProxyType[str, Callable[[float, float], float]] = MappingProxyType(
    {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow}
)


class MacroFault(Exception):
    """Something is wrong in a macro; the caller knows the line."""


@cache
def _parser() -> Lark:
    return Lark.open("macro.lark", rel_to=__file__, parser="lalr", lexer="basic")


def as_text(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return "[" + ", ".join(map(as_text, value)) + "]"
    return value if isinstance(value, str) else f"{value:.15g}"


def as_truth(value: Value) -> bool:
    if isinstance(value, str | tuple):
        raise MacroFault("a condition must be a number, true or false.")
    return bool(value)


class MacroScope:
    """The macro variables, and the work that their expansion may still do."""

    def __init__(self) -> None:
        self.values: dict[str, Value] = {}
        self._steps = 0
        self._trees: dict[str, Tree[Token]] = {}

    def spend(self, steps: float) -> None:
        if not self._steps + steps <= limits.MACRO_STEPS:
            raise MacroFault(
                f"the macros take more than the limit of {limits.MACRO_STEPS:,} steps."
            )
        self._steps += int(steps)

    def evaluate(self, text: str) -> Value:
        try:
            if text not in self._trees:
                self.spend(len(text) // 4)
                self._trees[text] = _parser().parse(text)
            return self._value(self._trees[text], 0)
        except UnexpectedInput:
            raise MacroFault(f"syntax error in the macro expression '{text[:60]}'.") from None
        except (ArithmeticError, TypeError, ValueError):
            raise MacroFault(f"the macro expression '{text[:60]}' has no value.") from None

    def _value(self, tree: Any, depth: int) -> Value:
        if depth > limits.EXPRESSION_DEPTH:
            raise MacroFault(f"nested deeper than the limit of {limits.EXPRESSION_DEPTH} levels.")
        self.spend(1)
        kind, parts = tree.data, tree.children
        if kind in ("either", "both"):  # lazily, for `defined(a) && a > 0`
            left = as_truth(self._value(parts[0], depth + 1))
            return (
                left if left == (kind == "either") else as_truth(self._value(parts[1], depth + 1))
            )
        if kind == "call" and parts[0] == "defined":
            return parts[1].children[0] in self.values
        values: list[Any] = [
            str(part) if isinstance(part, Token) else self._value(part, depth + 1) for part in parts
        ]
        result = self._combine(kind, values)
        if isinstance(result, str | tuple):
            self.spend(len(result) // 20)
        return result

    def _combine(self, kind: str, values: list[Any]) -> Value:
        match kind, values:
            case "number", [text]:
                return float(text)
            case "string", [text]:
                return str(text[1:-1])
            case "name", [name]:
                known = {"true": True, "false": False} | self.values
                if name not in known:
                    hint = spelling_hint(name, self.values)
                    raise MacroFault(f"the macro variable '{name}' is not defined.{hint}")
                return known[name]
            case "array", _:
                if any(isinstance(item, tuple) for item in values):
                    if len(values) == 1:  # [1:3]
                        return tuple(values[0])
                    raise MacroFault("arrays inside arrays are not supported in macros.")
                return tuple(values)
            case "span", [first, *middle, last]:
                step = middle[0] if middle else 1.0
                count = max(0, math.floor((last - first) / step + 1e-10) + 1)
                self.spend(count)
                return tuple(first + i * step for i in range(count))
            case "member", [item, array]:
                return item in array
            case "index", [whole, where]:
                return _pick(whole, where)
            case "unary", [sign, operand]:
                return not as_truth(operand) if sign == "!" else float(sign + "1") * operand
            case "call", [name, *arguments] if name in _FUNCTIONS:
                result = _FUNCTIONS[name](*arguments)
                return result if isinstance(result, bool) else float(result)
            case "binary", [left, sign, right]:
                return _binary(left, sign, right)
        raise MacroFault(f"the macro function '{values[0]}' is not supported.")


def _pick(whole: Any, where: Any) -> Value:
    positions = where if isinstance(where, tuple) else (where,)
    if not all(1 <= position <= len(whole) and position % 1 == 0 for position in positions):
        raise MacroFault(f"the index {as_text(where)[:60]} is outside 1 to {len(whole)}.")
    items: tuple[Any, ...] = tuple(whole[int(position) - 1] for position in positions)
    if isinstance(whole, str):
        return "".join(items)
    return items if isinstance(where, tuple) else items[0]


def _binary(left: Any, sign: str, right: Any) -> Value:
    if sign in COMPARISONS:
        return bool(COMPARISONS[sign](left, right))
    if isinstance(left, str | tuple) or isinstance(right, str | tuple):
        if sign == "-" and isinstance(left, tuple) and isinstance(right, tuple):
            unwanted = set(right)
            return tuple(item for item in left if item not in unwanted)
        if sign != "+":
            raise TypeError
    return _ARITHMETIC[sign](left, right)
