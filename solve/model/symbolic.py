"""Exact derivatives of a system of equations, to third order, by SymEngine.

SymEngine gets trees built node by node, never text, and its evaluator generates no source code.
"""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, reduce
from types import MappingProxyType
from typing import Any

import numpy as np
import symengine as se

from ...numerics.arrays import Array, Indices
from .expression import OPERATIONS, Apply, Expression, Name, Number, evaluate, names


def _either(condition: Any, then: Any, otherwise: Any) -> Any:
    return se.Piecewise((then, condition), (otherwise, True))


def _test(relation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda left, right: _either(relation(left, right), 1.0, 0.0)


ZERO = se.Symbol("zero")  # the last input of every `Evaluator`
_NOTHING = (0.0,)
_SAME = ("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
_SYMBOLIC: Mapping[str, Callable[..., Any]] = MappingProxyType(
    {
        **{name: getattr(se, name) for name in (*_SAME, "erf", "erfc")},
        "+": se.Add,
        "*": lambda *factors: reduce(operator.mul, factors),
        "-": operator.neg,
        "/": operator.truediv,
        "<": _test(se.Lt),
        "<=": _test(se.Le),
        ">": _test(se.Gt),
        ">=": _test(se.Ge),
        "==": _test(se.Eq),
        "!=": _test(se.Ne),
        "log10": lambda x: se.log(x) / math.log(10.0),
        "abs": lambda x: _either(se.Gt(x, 0), x, _either(se.Lt(x, 0), -x, ZERO * x)),
        "sign": lambda x: _either(se.Gt(x, 0), 1.0, _either(se.Lt(x, 0), -1.0, 0.0)),
        "max": lambda x, y: _either(se.Gt(x, y), x, y),
        "min": lambda x, y: _either(se.Lt(x, y), x, y),
        "normcdf": lambda x: 0.5 * se.erfc(-x / math.sqrt(2.0)),
        "normpdf": lambda x: se.exp(-0.5 * x * x) / math.sqrt(2.0 * math.pi),
    }
)


class Evaluator:
    """Evaluates many expressions at once, at one point or at a row of points."""

    def __init__(self, inputs: list[Any], outputs: list[Any], *, takes_limits: bool = True) -> None:
        self._count, self._takes_limits = len(outputs), takes_limits
        if outputs:
            self._function = se.Lambdify(inputs, outputs, backend="lambda", real=True, cse=True)

    def __call__(self, points: Array) -> Array:
        shape = (*points.shape[:-1], self._count)
        if points.ndim == 1 and self._count:  # estimation comes here millions of times
            values = np.empty(self._count)
            self._function.unsafe_real(np.concatenate((points, _NOTHING)), values)
            if not (self._takes_limits and np.isnan(values).any()):
                return values
        if not self._count:
            return np.empty(shape)
        padded = np.concatenate([points, np.zeros((*points.shape[:-1], 1))], axis=-1)
        values = np.asarray(self._function(padded), dtype=float).reshape(shape)
        if self._takes_limits and np.isnan(values).any():
            # At x = 0 and p = 1, the derivative p (p-1) x^(p-2) is 0 times inf. Its limit is 0.
            padded[..., -1] = 1e-150
            values = np.where(np.isnan(values), self._function(padded).reshape(shape), values)
        return values


class Derivatives:
    """Residuals and their derivatives, as functions of a point.

    A point lists a value for each of `slots`, the dated variables and shocks, and then for each
    of `parameters`. Points may be stacked as rows. Only derivatives that are not identically
    zero are returned: the k-th is that of equation `rows[k]` in slot `columns[k]`.
    """

    def __init__(self, residuals: Sequence[Expression], parameters: Sequence[str]) -> None:
        constant = {Name(name) for name in parameters}
        seen = [dict.fromkeys(names(residual)) for residual in residuals]
        everywhere = dict.fromkeys(name for its_names in seen for name in its_names)
        self.slots = tuple(name for name in everywhere if name not in constant)
        self.parameters = tuple(name for name in parameters if Name(name) in everywhere)
        order = [*self.slots, *map(Name, self.parameters)]
        self._symbols = {name: se.Symbol(f"v{i}") for i, name in enumerate(order)}
        self._inputs = [*self._symbols.values(), ZERO]
        self._residuals = [se.sympify(convert(residual, self._symbols)) for residual in residuals]

        position = {name: i for i, name in enumerate(self.slots)}
        self._slots_of = [[position[n] for n in found if n in position] for found in seen]
        self._first = [
            (row, column, slope)
            for row, residual in enumerate(self._residuals)
            for column in self._slots_of[row]
            if (slope := residual.diff(self._inputs[column])) != 0
        ]
        self.rows: Indices = np.array([entry[0] for entry in self._first], dtype=np.intp)
        self.columns: Indices = np.array([entry[1] for entry in self._first], dtype=np.intp)
        self.residuals = Evaluator(self._inputs, self._residuals, takes_limits=False)
        self.slopes = Evaluator(self._inputs, [entry[2] for entry in self._first])

    def point(self, values: Mapping[str, float]) -> Array:
        """The point at which each name has the same value at every date."""
        return np.array([values[name.name] for name in self._symbols], dtype=float)

    @property
    def symbolic(self) -> tuple[list[Any], list[Any], list[Any]]:
        """In SymEngine's terms: the entries of a point, the residuals, and the slopes."""
        return self._inputs[:-1], self._residuals, [entry[2] for entry in self._first]

    def _deeper(self, entries: Sequence[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
        """From rows (equation, slots..., derivative) to those of the next order."""
        return [
            (*where, other, deeper)
            for *where, derivative in entries
            for other in self._slots_of[where[0]]
            if other >= where[-1] and (deeper := derivative.diff(self._inputs[other])) != 0
        ]

    def _listed(self, entries: Sequence[tuple[Any, ...]], order: int) -> tuple[Indices, Evaluator]:
        where = np.array([entry[:-1] for entry in entries], dtype=np.intp).reshape(-1, order + 1)
        return where, Evaluator(self._inputs, [entry[-1] for entry in entries])

    @cached_property
    def _second(self) -> list[tuple[Any, ...]]:
        return self._deeper(self._first)

    @cached_property
    def second(self) -> tuple[Indices, Evaluator]:
        """The rows (equation, slot, slot) of the second derivatives, each pair once; and those."""
        return self._listed(self._second, 2)

    @cached_property
    def third(self) -> tuple[Indices, Evaluator]:
        """The same for the third, with each row's slots in rising order."""
        return self._listed(self._deeper(self._second), 3)


def to_symengine(node: Expression, symbols: Mapping[Name, Any]) -> Any:
    """For a caller that differentiates and compiles for itself."""
    return se.sympify(convert(node, symbols)).xreplace({ZERO: 0})


def convert(node: Expression, symbols: Mapping[Name, Any]) -> Any:
    """A SymEngine expression, or a float for a constant."""
    if isinstance(node, Number):
        return node.value
    if isinstance(node, Name):
        return symbols[node]
    operation = node.operation
    arguments = _with_logs_joined(node.arguments) if operation == "+" else node.arguments
    parts = [convert(part, symbols) for part in arguments]
    if all(isinstance(part, float) for part in parts):
        constants = Apply(operation, tuple(map(Number, parts)))
        return float(evaluate(constants, lambda name: math.nan))
    if operation == "/" and isinstance(parts[1], float):
        with np.errstate(all="ignore"):
            return parts[0] * float(OPERATIONS["/"](1.0, parts[1]))
    if operation == "cbrt":
        return _SYMBOLIC["sign"](parts[0]) * _power(_SYMBOLIC["abs"](parts[0]), 1.0 / 3.0)
    if operation in ("^", "sqrt"):
        return _power(parts[0], parts[1] if operation == "^" else 0.5)
    result = _SYMBOLIC[operation](*parts)
    if result.is_Number:  # as in x - x
        return float(result) if result.is_real else math.nan
    return result


def _with_logs_joined(terms: Sequence[Expression]) -> Sequence[Expression]:
    """log(a) - log(b) as log(a/b). Files have it with both negative, which Dynare's complex
    arithmetic lets pass."""

    def inside(node: Expression | None, operation: str) -> Expression | None:
        is_it = isinstance(node, Apply) and node.operation == operation
        return node.arguments[0] if is_it and isinstance(node, Apply) else None

    added = [(k, a) for k, term in enumerate(terms) if (a := inside(term, "log"))]
    if not added:
        return terms
    taken = [(k, b) for k, term in enumerate(terms) if (b := inside(inside(term, "-"), "log"))]
    joined = dict(enumerate(terms))
    for (k, a), (other, b) in zip(added, taken, strict=False):
        joined[k] = Apply("log", (Apply("/", (a, b)),))
        del joined[other]
    return list(joined.values())


def _power(base: Any, exponent: Any) -> Any:
    # SymEngine splits the power of a product, whose derivative is then 0/0 where a factor
    # is zero. Adding a symbol that is always zero keeps the base whole, and real.
    if isinstance(base, float) and base > 0.0:  # it crashes on products such as 2.0^a 2.0^(1 - a)
        return se.exp(math.log(base) * exponent) if base != 1.0 else 1.0
    plain = not isinstance(base, float) and base.is_Symbol and isinstance(exponent, float)
    return (base if plain else base + ZERO) ** exponent


def compile_assignments(
    inputs: Sequence[str], steps: Sequence[tuple[str, Expression]], outputs: Sequence[Expression]
) -> Callable[[Array], Array]:
    """The outputs as one function of the inputs, after each step has set its name in turn."""
    arguments = [se.Symbol(f"v{i}") for i in range(len(inputs))]
    symbols = dict(zip(map(Name, inputs), arguments, strict=True))
    for name, expression in steps:
        symbols[Name(name)] = convert(expression, symbols)
    results = [se.sympify(convert(output, symbols)) for output in outputs]
    return Evaluator([*arguments, ZERO], results, takes_limits=False)
