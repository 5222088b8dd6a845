"""The chain rule in reverse, through compiled expressions."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import symengine as se

from ...numerics.arrays import Array, Indices
from ...numerics.jit import kernel
from ..model.expression import Expression, Name
from ..model.symbolic import ZERO, Evaluator, convert


class Partials:
    """The nonzero derivatives of `expressions` in those `inputs` whose positions are `wanted`."""

    def __init__(
        self, expressions: Sequence[Any], inputs: Sequence[Any], wanted: Collection[int]
    ) -> None:
        position = {inputs[j]: j for j in wanted}
        entries = [
            (i, j, slope)
            for i, expression in enumerate(expressions)
            for j in sorted(position[s] for s in expression.free_symbols if s in position)
            if (slope := expression.diff(inputs[j])) != 0
        ]
        self.rows: Indices = np.array([entry[0] for entry in entries], dtype=np.intp)
        self.columns: Indices = np.array([entry[1] for entry in entries], dtype=np.intp)
        self.at = Evaluator([*inputs, ZERO], [entry[2] for entry in entries])

    def pull(self, point: Array, weights: Array, into: Array) -> None:
        """Add the derivatives of weights . expressions to `into`."""
        _sweep(self.rows, self.columns, self.at(point), weights, into)


@kernel
def _sweep(rows: Indices, columns: Indices, slopes: Array, weights: Array, into: Array) -> None:
    """From the last row to the first, so that `weights` may be a part of `into`."""
    for k in range(len(rows) - 1, -1, -1):
        if weights[rows[k]] != 0.0:  # what does not matter may have no derivative
            into[columns[k]] += weights[rows[k]] * slopes[k]


class AssignmentChain:
    """The reverse sweep of `compile_assignments`. Each step is differentiated in the names that it
    reads, so the work does not grow with the number of inputs.

    `varying` says which outputs depend on an input.
    """

    def __init__(
        self,
        inputs: Sequence[str],
        steps: Sequence[tuple[str, Expression]],
        outputs: Sequence[Expression],
    ) -> None:
        nodes = [se.Symbol(f"v{i}") for i in range(len(inputs))]
        local = dict(zip(map(Name, inputs), nodes, strict=True))
        whole, formulas, values = dict(local), [], list(nodes)
        ends = [(f"output {k}", output) for k, output in enumerate(outputs)]
        for name, expression in (*steps, *ends):
            formula, value = convert(expression, local), convert(expression, whole)
            if not (isinstance(formula, float) or formula.is_Symbol):
                formulas.append(formula)
                values.append(se.sympify(value))
                nodes.append(formula := se.Symbol(f"v{len(nodes)}"))
            local[Name(name)], whole[Name(name)] = formula, value
        position = {node: i for i, node in enumerate(nodes)}
        self._inputs, self._size = len(inputs), len(nodes)
        self._sources = np.array([position.get(local[Name(n)], self._size) for n, _ in ends])
        self.varying = self._sources < self._size
        self._values = Evaluator([*nodes[: len(inputs)], ZERO], values, takes_limits=False)
        self._partials = Partials(formulas, nodes, range(len(nodes)))

    def pull(self, x: Array, weights: Array) -> Array:
        """The derivatives of weights . outputs in the inputs."""
        totals = np.asarray(np.bincount(self._sources, weights, self._size + 1), dtype=float)
        self._partials.pull(self._values(x), totals[self._inputs :], totals)
        return totals[: self._inputs]
