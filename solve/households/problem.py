"""A household's period problem: its text checked, differentiated and compiled."""

import ctypes
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import symengine as se

from ...numerics.arrays import Array
from ..errors import ModelError, listing, spelling_hint
from ..model.expression import Apply, Expression, Name, Number, evaluate, names, substitute
from ..model.symbolic import to_symengine
from ..modfile.declarations import NAME
from ..modfile.source import Piece
from ..modfile.syntax import RESERVED, parse_expression, whole_number
from .chains import type_names
from .specification import Household, LogAR1, Value

_NO_NOISE = "(noise)"


class Compiled:
    """Expressions as machine code, for rows of points or, by `address`, for a kernel."""

    def __init__(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> None:
        backend = "llvm" if se.have_llvm else "lambda"
        self._function = se.Lambdify(inputs, outputs, backend=backend, real=True, cse=True)
        self._count = len(outputs)
        entry, data = self._function.as_ctypes()
        self.address = (int(ctypes.cast(entry, ctypes.c_void_p).value or 0), int(data.value))

    def __call__(self, points: Array) -> Array:
        if not len(points):
            return np.empty((0, self._count))
        return np.asarray(self._function(points), dtype=float).reshape(len(points), self._count)


class Table:
    """An array of expressions, of which only those that are not zero are evaluated."""

    def __init__(self, inputs: Sequence[Any], expressions: Any) -> None:
        entries = np.array(expressions, dtype=object)
        self._shape = entries.shape
        distinct = {each: i for i, each in enumerate(dict.fromkeys([se.S.Zero, *entries.flat]))}
        self._where = np.array([distinct[each] for each in entries.flat], dtype=np.intp)
        self._compiled = Compiled(inputs, list(distinct))

    def __call__(self, points: Array) -> Array:
        return self._compiled(points).take(self._where, axis=1).reshape(len(points), *self._shape)


class Problem:
    """max over y of G = reward / discount + W(y_0), where W is the expected value of assets.

    A point lists the choices y, the noise, the prices, the assets held, the type's values, the
    option's values and the parameters. Prices are the aggregate variables that households see.
    The results at a point are G - W, the marginal value of the assets held, and each total's term.
    """

    def __init__(
        self, household: Household, aggregates: Sequence[str], parameters: Sequence[str]
    ) -> None:
        self.household, self._arguments = household, (household, aggregates, parameters)
        self.choices, self.totals = tuple(household.choices), tuple(household.totals)
        self.types = tuple(name for chain in household.types for name in type_names(chain))
        self.options = tuple(household.options[0]) if household.options else ()
        self.noise = household.noise[0] if household.noise else _NO_NOISE
        _check_parts(household, self.options)
        own = [*self.choices, *self.types, *self.options, *(household.noise or ())[:1]]
        _check_names([*map(str, own), *household.definitions], [*aggregates, *parameters])

        meanings: dict[Name, Expression] = {
            Name(str(name)): Name(str(name)) for name in (*own, *aggregates, *parameters)
        }
        held = Name(self.choices[0], -1)
        meanings[held] = held
        for name, text in household.definitions.items():
            meanings[Name(name)] = _read(text, f"the definition of {name}", meanings)
        reward = _read(household.reward, "the reward", meanings)
        discount = _read(household.discount, "the discount", meanings)
        terms = [_read(text, f"the total {n}", meanings) for n, text in household.totals.items()]
        _check_dependence(reward, discount, self.choices, self.noise)
        self._trees = [reward, discount, *terms]

        used = {name.name for tree in self._trees for name in names(tree)}
        self.prices = tuple(name for name in aggregates if name in used)
        self.parameters = tuple(name for name in parameters if name in used)
        moving = [*map(Name, (*self.choices, self.noise, *self.prices))]
        self._order = [*moving, held, *map(Name, (*self.types, *self.options, *self.parameters))]
        self._inputs = [se.Symbol(f"v{i}") for i in range(len(self._order))]
        self._moving = self._inputs[: len(moving)]

        known: dict[Name, Expression] = {Name(name): Name(name) for name in parameters}
        self._constants = {
            text: _read(text, "a household's constant", known)
            for text in _values(household)
            if isinstance(text, str)
        }
        used |= {name.name for tree in self._constants.values() for name in names(tree)}
        self.depends_on = tuple(name for name in parameters if name in used)

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, self._arguments  # machine code does not pickle

    def number(self, value: Value, parameters: Mapping[str, float]) -> float:
        tree = self._constants[value] if isinstance(value, str) else Number(value)
        result = float(evaluate(tree, lambda name: parameters[name.name]))
        if np.isnan(result):
            raise ModelError(f"'{value}' is not a number at these parameters.")
        return result

    def _symbolic(self, trees: Sequence[Expression]) -> list[Any]:
        symbols = dict(zip(self._order, self._inputs, strict=True))
        return [to_symengine(tree, symbols) for tree in trees]

    @cached_property
    def _results(self) -> list[Any]:
        reward, discount, *terms = self._symbolic(self._trees)
        return [reward / discount, reward.diff(self._inputs[len(self._moving)]), *terms]

    @cached_property
    def _gradient(self) -> list[Any]:
        return [self._results[0].diff(y) for y in self._moving[: len(self.choices)]]

    @cached_property
    def conditions(self) -> Compiled:
        """A number that is not negative inside the reward's domain, then the gradient and the
        Hessian of G - W in y."""
        choices = self._moving[: len(self.choices)]
        margins = self._symbolic([Number(1.0), *_margins(self._trees[0], self.choices)])
        hessian = [slope.diff(y) for slope in self._gradient for y in choices]
        return Compiled(self._inputs, [se.Min(*margins), *self._gradient, *hessian])

    @cached_property
    def results(self) -> Compiled:
        """With the slope of G in the noise after its level. Only options need those two."""
        level = self._results[0] if self.options else se.S.Zero
        slope = level.diff(self._moving[len(self.choices)])
        return Compiled(self._inputs, [level, slope, *self._results[1:]])

    @cached_property
    def _slopes(self) -> list[list[Any]]:
        return [[f.diff(v) for v in self._moving] for f in (*self._gradient, *self._results)]

    @cached_property
    def slopes(self) -> Table:
        """The gradient's and then the results' derivatives in y, the noise and the prices."""
        return Table(self._inputs, self._slopes)

    @cached_property
    def curvatures(self) -> Table:
        """Their second derivatives."""
        span, moving = range(len(self._moving)), self._moving
        hessians = [
            [[row[min(i, j)].diff(moving[max(i, j)]) for j in span] for i in span]
            for row in self._slopes
        ]
        return Table(self._inputs, hessians)


def _read(text: Value, role: str, meanings: Mapping[Name, Expression]) -> Expression:
    if not isinstance(text, str):
        return Number(float(text))
    piece = Piece.alone(text, role)

    def meaning(name: Name) -> Expression:
        if name in meanings:
            return meanings[name]
        if Name(name.name) in meanings:
            fault = (
                f"'{name.name}' cannot have a lead or lag here. Only the asset has a lag; for an "
                "aggregate, add a variable that holds it."
            )
        else:
            hint = spelling_hint(name.name, [known.name for known in meanings])
            fault = f"'{name.name}' is not defined before this.{hint}"
        raise piece.error_at_word(fault, name.name)

    return substitute(parse_expression(piece), meaning)


def _values(household: Household) -> Iterator[Value]:
    """Every bound, option, and number of a type or of the noise."""
    rows: list[Iterable[Value]] = [*household.choices.values(), (household.noise or ())[1:]]
    rows += [option.values() for option in household.options]
    for chain in household.types:
        if isinstance(chain, LogAR1):
            rows.append((chain.persistence, chain.sd))
        else:
            rows += [*chain.values.values(), *chain.transition]
            rows += [] if chain.survival is None else list(chain.survival)
    return (value for row in rows for value in row)


def _margins(node: Expression, choices: Sequence[str]) -> Iterator[Expression]:
    """What must not be negative: choices under a logarithm, a root, a power or a division."""
    if not isinstance(node, Apply):
        return
    for part in node.arguments:
        yield from _margins(part, choices)
    is_power = node.operation == "^" and (whole_number(node.arguments[1]) or -1) < 0
    if is_power or node.operation in ("log", "log10", "sqrt", "/"):
        limited = node.arguments[node.operation == "/"]
        if any(name.name in choices for name in names(limited)):
            yield limited


def _check_parts(household: Household, options: tuple[str, ...]) -> None:
    if not (household.choices and household.totals):
        raise ModelError("A household needs an asset among its choices, and at least one total.")
    for name, bounds in household.choices.items():
        if isinstance(bounds, str) or np.shape(bounds) != (2,):
            raise ModelError(f"The choice '{name}' needs a pair (lower bound, upper bound).")
    if household.noise is not None and np.shape(household.noise) != (2,):
        raise ModelError("The noise is a pair (name, standard deviation).")
    if household.options and (len(household.options) < 2 or not options):
        raise ModelError("A discrete choice needs at least two options that give values to names.")
    if any(set(option) != set(options) for option in household.options):
        raise ModelError(f"Every option must give values to the same names: {listing(options)}.")


def _check_names(own: Sequence[str], others: Sequence[str]) -> None:
    for i, name in enumerate(own):
        if not re.fullmatch(NAME, name) or name.lower() in RESERVED:
            raise ModelError(f"{name!r} cannot be a name: use letters and digits, and no function.")
        if name in others or name in own[:i]:
            raise ModelError(f"'{name}' names two things in the economy. Rename one.")


def _check_dependence(
    reward: Expression, discount: Expression, choices: Sequence[str], noise: str
) -> None:
    used = set(names(reward))
    for name in (*map(Name, choices), Name(choices[0], -1)):
        if name not in used:
            shown = f"{name.name}(-1)" if name.shift else name.name
            raise ModelError(
                f"The reward does not depend on {shown}. Define consumption by the budget, as in "
                f"c = (1+r)*{choices[0]}(-1) + income - {choices[0]}."
            )
    for name in names(discount):
        if name.name in (*choices, noise):
            raise ModelError(f"The discount cannot depend on '{name.name}'.")
