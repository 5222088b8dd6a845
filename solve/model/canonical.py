"""Rewrite a model as E_t F(y_t+1, y_t, y_t-1, e_t) = 0, by adding variables."""

from collections.abc import Mapping

import numpy as np

from ...numerics.arrays import Array, Indices
from ..errors import ModelError
from . import limits
from .expression import Apply, Expression, Name, difference, evaluate, moved, names, substitute
from .expression_text import format_expression
from .specification import Specification
from .symbolic import Derivatives

LAG, NOW, LEAD, SHOCK, CONSTANT = range(5)


class CanonicalForm:
    """A model with leads and lags of one period at most, and only current shocks.

    The declared variables and equations come first. An added variable is named after what it
    holds, as `k(-1)` or `[e]`, and `definitions` gives that. For each slot of `derivatives`,
    `dates` says which argument of F it is in, and `owners` which variable or shock it is.
    """

    def __init__(self, specification: Specification, original: Derivatives) -> None:
        self._specification = specification
        self._constant = set(specification.parameters)
        self.definitions: dict[str, Expression] = {}
        self._added: list[Expression] = []
        self.residuals = [equation.residual for equation in specification.equations]
        shocks = specification.shocks
        longest = max(abs(slot.shift or 0) for slot in original.slots)
        if longest > 1 or any(slot.shift and slot.name in shocks for slot in original.slots):
            self.residuals = [*map(self._rewritten, self.residuals), *self._added]
            self.derivatives = Derivatives(self.residuals, specification.parameters)
        else:
            self.derivatives = original
        self.variables = (*specification.variables, *self.definitions)

        position = {name: i for group in (self.variables, shocks) for i, name in enumerate(group)}
        slots = self.derivatives.slots
        self.owners = np.array([position[slot.name] for slot in slots])
        self.dates = np.array(
            [
                CONSTANT if s.shift is None else SHOCK if s.name in shocks else NOW + s.shift
                for s in slots
            ]
        )
        self.states: Indices = np.unique(self.owners[self.dates == LAG])
        self.jumps: Indices = np.unique(self.owners[self.dates == LEAD])

    def levels(self, values: Mapping[str, float]) -> dict[str, float]:
        """Steady-state `values`, with those of the added variables."""
        levels = dict(values)
        for name, definition in self.definitions.items():
            levels[name] = float(evaluate(definition, lambda each: levels[each.name]))
        return levels

    def jacobians(self, point: Array) -> tuple[Array, Array, Array, Array]:
        """F's derivatives in last period's, this period's and next period's y, and in e."""
        derivatives, size = self.derivatives, len(self.variables)
        shocks = len(self._specification.shocks)
        blocks = np.zeros((5, size, max(size, shocks)))
        slots = derivatives.columns
        blocks[self.dates[slots], derivatives.rows, self.owners[slots]] = derivatives.slopes(point)
        lag, now, lead = blocks[:SHOCK, :, :size]
        return lag, now, lead, blocks[SHOCK, :, :shocks]

    def describe(self, row: int) -> str:
        equations = self._specification.equations
        if row < len(equations):
            return equations[row].describe()
        return f"the definition of {self.variables[row]}"

    def _rewritten(self, residual: Expression) -> Expression:
        def without_dated_shock(name: Name) -> Name:
            if name.shift and name.name in self._specification.shocks:
                return Name(self._define(f"[{name.name}]", Name(name.name)), name.shift)
            return name

        return self._short_lags(self._short_leads(substitute(residual, without_dated_shock)))

    def _define(self, name: str, definition: Expression) -> str:
        if name not in self.definitions:
            if len(self._specification.variables) + len(self.definitions) >= limits.VARIABLES:
                raise ModelError(
                    f"With its long leads and lags {self._specification.origin} has more than "
                    f"the limit of {limits.VARIABLES:,} variables."
                )
            self.definitions[name] = definition
            self._added.append(difference(Name(name), definition))
        return name

    def _short_lags(self, node: Expression) -> Expression:
        def shortened(name: Name) -> Name:
            if name.shift is None or name.shift >= -1:
                return name
            holder = name.name
            for lag in range(1, -name.shift):
                holder = self._define(f"{name.name}(-{lag})", Name(holder, -1))
            return Name(holder, -1)

        return substitute(node, shortened)

    def _short_leads(self, node: Expression) -> Expression:
        """The added variable holds the expectation of a whole term, never of one variable in
        it: E f(x) is not f(E x) at second order."""
        lead = _lead(node)
        if lead <= 1:
            return node
        if isinstance(node, Apply):
            ahead = [_lead(part) > 0 for part in node.arguments]
            is_linear = (
                node.operation in ("+", "-")
                or (node.operation == "*" and sum(ahead) == 1)
                or (node.operation == "/" and not ahead[1])
            )
            if is_linear:
                return Apply(node.operation, tuple(map(self._short_leads, node.arguments)))

        def earlier(name: Name) -> Name:
            if name.name in self._constant or name.shift is None:
                return name
            if name.name in self._specification.shocks:
                name = Name(self._define(f"[{name.name}]", name))
            return moved(name, 1 - lead)

        term = substitute(node, earlier)
        text = format_expression(term)
        holder = self._define(f"E[{text}]", self._short_lags(term))
        for more in range(1, lead - 1):
            holder = self._define(f"E[{text}](+{more})", Name(holder, 1))
        return Name(holder, 1)


def _lead(node: Expression) -> int:
    return max((name.shift or 0 for name in names(node)), default=0)
