"""A file's assignments, compiled into one function of the estimated parameters."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array, Indices
from ..model.expression import Apply, Expression, Name, Number, names, substitute
from ..model.specification import Assign, Homotopy, Moment, Shocks, Values, correlated
from ..model.symbolic import compile_assignments
from ..model.system import EquationSystem
from .partials import AssignmentChain


class NotCompilable(Exception):
    """The model needs the ordinary solver at every draw."""


class _Script:
    """The steps that `solve.model.script` follows, with `fixed` names never assigned."""

    def __init__(
        self, model: EquationSystem, fixed: dict[str, Expression], noisy: Sequence[str]
    ) -> None:
        self._variables = model.variables
        self.steps = [(name, value) for name, value in fixed.items() if name not in noisy]
        self.steps += [(name, Number(0.0)) for name in (*model.variables, *model.shocks)]
        self.steps += [(f"size {name}", Number(0.0)) for name in noisy]
        self.known = {name for name, _ in self.steps}
        self.correlations: dict[frozenset[str], Expression] = {}
        self.covariances: set[frozenset[str]] = set()
        own = model.specification.under(model.overrides)
        for step in own.steps:
            if isinstance(step, Assign | Homotopy):
                for entry in step.ends if isinstance(step, Homotopy) else (step,):
                    if entry.name not in fixed:
                        self._assign(entry.name, entry.expression)
            elif isinstance(step, Values):
                for entry in step.entries:
                    self._assign(entry.name, entry.expression)
            elif isinstance(step, Shocks):
                self._shocks(step)
        for each in (*own.closed_form, *own.auxiliary):
            assert isinstance(each, Assign)
            self._assign(each.name, each.expression)
        for pair in self.covariances:
            is_held = own.plan.holds_covariances
            sizes = [
                fixed[n] if is_held and n in fixed else Name(f"size {n}") for n in sorted(pair)
            ]
            self.correlations[pair] = Apply(
                "/", (self.correlations[pair], Apply("*", tuple(sizes)))
            )
        for name, definition in model.structure.canonical.definitions.items():
            self._assign(name, substitute(definition, lambda each: Name(each.name)))
        self.correlations |= {
            frozenset(correlated(name)): value for name, value in fixed.items() if correlated(name)
        }

    def _assign(self, name: str, expression: Expression | None) -> None:
        if expression is not None and self.known.issuperset(n.name for n in names(expression)):
            self.steps.append((name, expression))
            self.known.add(name)
        elif name.startswith("size ") or name in self._variables:
            raise NotCompilable
        else:
            self.known.discard(name)

    def _shocks(self, block: Shocks) -> None:
        if self.correlations.keys() - self.covariances:  # they are tied to the sizes of their block
            raise NotCompilable
        for moment in block.entries:
            if block.overwrite or not isinstance(moment, Moment):
                raise NotCompilable
            pair, name = frozenset(moment.names), f"size {' '.join(sorted(set(moment.names)))}"
            is_variance = moment.kind == "var" and len(pair) == 1
            self._assign(
                name, Apply("sqrt", (moment.expression,)) if is_variance else moment.expression
            )
            if len(pair) == 2:
                self.correlations[pair] = Name(name)
                (self.covariances.discard if moment.kind == "corr" else self.covariances.add)(pair)


class Evaluated(NamedTuple):
    """A point of the model's derivatives, with the file's guess or closed form in it; the
    covariance of the shocks and the observables' errors, and its parts; and `Solved.offsets`."""

    point: Array
    covariance: Array
    offsets: Array
    sizes: Array
    correlation: Array


class CompiledValues:
    def __init__(self, model: EquationSystem, free: Sequence[str]) -> None:
        own, derivatives = model.specification, model.structure.canonical.derivatives
        reruns = own.rerun and not own.rerun.depends.isdisjoint(free)
        if reruns or own.has_code or own.static or model.structure.feeds_back:
            raise NotCompilable
        noisy = (*model.shocks, *model.specification.observed)
        fixed: dict[str, Expression] = {n: Number(v) for n, v in model.overrides.items()}
        fixed |= {name: Name(f"given {name}") for name in free}
        script = _Script(model, fixed, noisy)
        if not script.known.issuperset(derivatives.parameters):
            raise NotCompilable
        point = [*(slot.name for slot in derivatives.slots), *derivatives.parameters]
        sizes = [fixed.get(name, Name(f"size {name}")) for name in noisy]
        pairs = {pair: x for pair, x in script.correlations.items() if pair.issubset(noisy)}
        entries = (*own.plan.trends, *(entry for _, entry in own.plan.initial_state))
        offsets = [entry.expression or Number(np.nan) for entry in entries]
        if not script.known.issuperset(name.name for each in offsets for name in names(each)):
            raise NotCompilable
        outputs = [*map(Name, point), *sizes, *pairs.values(), *offsets]
        self._program = [f"given {n}" for n in free], script.steps, outputs
        self._values = compile_assignments(*self._program)
        ends = np.cumsum([0, len(point), len(sizes), len(pairs), len(offsets)]).tolist()
        self._parts = [slice(*pair) for pair in pairwise(ends)]
        self._pairs = np.array([list(map(noisy.index, pair)) for pair in pairs], dtype=int).T

    def _correlation(self, count: int, entries: Array) -> Array:
        correlation = np.eye(count)
        if entries.size:
            correlation[*self._pairs] = correlation[*self._pairs[::-1]] = entries
        return correlation

    def at(self, x: Array) -> Evaluated | None:
        """None if a value is not finite, or the covariance is not one."""
        values = self._values(x)
        if not np.isfinite(values).all():
            return None
        point, sizes, pairs, offsets = (values[part] for part in self._parts)
        correlation = self._correlation(len(sizes), pairs)
        if pairs.size and np.linalg.eigvalsh(correlation)[0] < 0.0:
            return None
        covariance = correlation * abs(sizes * sizes[:, None])
        return Evaluated(point, covariance, offsets, sizes, correlation)

    def __call__(self, x: Array) -> tuple[Array, Array] | None:
        """The point and the covariance alone."""
        return (found := self.at(x)) and found[:2]

    @cached_property
    def _chain(self) -> AssignmentChain:
        return AssignmentChain(*self._program)

    @property
    def varying(self) -> Indices:
        """The entries of the point that depend on x."""
        return np.flatnonzero(self._chain.varying[self._parts[0]])

    def pullback(
        self, x: Array, at: Evaluated, point_bar: Array, covariance_bar: Array, offsets_bar: Array
    ) -> Array:
        """Derivatives in x. `covariance_bar` is symmetric."""
        sizes = abs(at.sizes)
        sizes_bar = 2.0 * np.sign(at.sizes) * ((covariance_bar * at.correlation) @ sizes)
        pairs_bar = np.zeros(0)
        if self._pairs.size:
            pairs_bar = 2.0 * (covariance_bar * sizes * sizes[:, None])[*self._pairs]
        return self._chain.pull(x, np.concatenate([point_bar, sizes_bar, pairs_bar, offsets_bar]))
