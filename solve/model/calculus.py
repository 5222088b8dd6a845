"""The derivative of an expression tree, as another tree that can be an equation of a model."""

import math
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType

from .expression import COMPARISONS, Apply, Expression, Name, Number

ZERO, ONE = Number(0.0), Number(1.0)


def added(terms: Iterable[Expression]) -> Expression:
    kept = tuple(term for term in terms if term != ZERO)
    return Apply("+", kept) if kept[1:] else kept[0] if kept else ZERO


def multiplied(*factors: Expression) -> Expression:
    kept = tuple(factor for factor in factors if factor != ONE)
    if ZERO in kept:
        return ZERO
    return Apply("*", kept) if kept[1:] else kept[0] if kept else ONE


def negated(node: Expression) -> Expression:
    return Number(0.0 - node.value) if isinstance(node, Number) else Apply("-", (node,))


def _over(top: Expression, bottom: Expression) -> Expression:
    return ZERO if top == ZERO else Apply("/", (top, bottom))


def power(base: Expression, exponent: Expression | float) -> Expression:
    exponent = exponent if isinstance(exponent, Expression) else Number(float(exponent))
    return ONE if exponent == ZERO else base if exponent == ONE else Apply("^", (base, exponent))


def _of(function: str, *arguments: Expression) -> Expression:
    return Apply(function, arguments)


def _one_less_square(x: Expression) -> Expression:
    return added([ONE, negated(power(x, 2))])


def _bell(x: Expression) -> Expression:
    return multiplied(Number(2.0 / math.sqrt(math.pi)), _of("exp", negated(power(x, 2))))


_SLOPES: Mapping[str, Callable[[Expression], Expression]] = MappingProxyType(
    {
        "exp": lambda x: _of("exp", x),
        "log": lambda x: _over(ONE, x),
        "log10": lambda x: _over(Number(1.0 / math.log(10.0)), x),
        "sqrt": lambda x: _over(Number(0.5), _of("sqrt", x)),
        "cbrt": lambda x: _over(Number(1.0 / 3.0), power(_of("cbrt", x), 2)),
        "abs": lambda x: _of("sign", x),
        "sin": lambda x: _of("cos", x),
        "cos": lambda x: negated(_of("sin", x)),
        "tan": lambda x: power(_of("cos", x), -2),
        "asin": lambda x: power(_one_less_square(x), -0.5),
        "acos": lambda x: negated(power(_one_less_square(x), -0.5)),
        "atan": lambda x: _over(ONE, added([ONE, power(x, 2)])),
        "sinh": lambda x: _of("cosh", x),
        "cosh": lambda x: _of("sinh", x),
        "tanh": lambda x: _one_less_square(_of("tanh", x)),
        "erf": _bell,
        "erfc": lambda x: negated(_bell(x)),
        "normcdf": lambda x: _of("normpdf", x),
        "normpdf": lambda x: negated(multiplied(x, _of("normpdf", x))),
    }
)


def derivative(node: Expression, of: Name) -> Expression:
    """In one variable at one date. At a tie, max and min follow their second argument."""
    if not isinstance(node, Apply):
        return ONE if node == of else ZERO
    operation, parts = node.operation, node.arguments
    slopes = [derivative(part, of) for part in parts]
    if operation in (*COMPARISONS, "sign") or all(slope == ZERO for slope in slopes):
        return ZERO
    if operation == "+":
        return added(slopes)
    if operation == "-":
        return negated(slopes[0])
    if operation == "*":
        moving = ((k, slope) for k, slope in enumerate(slopes) if slope != ZERO)
        return added(multiplied(*parts[:k], slope, *parts[k + 1 :]) for k, slope in moving)
    if operation in _SLOPES:
        return multiplied(_SLOPES[operation](parts[0]), slopes[0])
    (a, b), (da, db) = parts, slopes
    if operation == "/":
        return added([_over(da, b), negated(_over(multiplied(a, db), power(b, 2)))])
    if operation == "^":
        lower = Number(b.value - 1.0) if isinstance(b, Number) else added([b, Number(-1.0)])
        return added([multiplied(b, power(a, lower), da), multiplied(node, _of("log", a), db)])
    first, second = {"max": (">", "<="), "min": ("<", ">=")}[operation]
    return added([multiplied(_of(first, a, b), da), multiplied(_of(second, a, b), db)])
