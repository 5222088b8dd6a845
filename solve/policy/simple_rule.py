"""Optimal simple rules: the parameters that minimise a weighted sum of covariances."""

import math

import numpy as np

from ...numerics.arrays import Array
from ...numerics.lyapunov import state_variance
from ..errors import ModelError, listing
from ..model.expression import Number
from ..model.specification import Assign
from ..model.system import EquationSystem
from ..moments import System, stationary_part
from ..perturbation.first_order import expand
from .minimum import doubts, minimum


class RuleSearch:
    """Over those of the rule's parameters that are not overridden. As in Dynare, a parameter that
    the file derived from them earlier stays as it is, unless the closed form sets it."""

    def __init__(self, model: EquationSystem) -> None:
        rule = model.specification.simple_rule
        assert rule
        setting, self._place = model.at_steady_state, rule.place
        _ = model.structure.canonical  # derived once, for every trial to share
        self._model = model.restated(
            steps=model.specification.under(model.overrides).steps, rerun=None
        )
        free = [each for each in rule.parameters if each[0] not in model.overrides]
        self.names = [name for name, _, _ in free]
        if stated := model.specification.stated.keys() & self.names:
            raise ModelError(
                f"{rule.place}: osr cannot choose {listing(sorted(stated))}, which "
                "steady_state_model computes."
            )
        self.start = np.array(list(setting.space.required(self.names).values()))
        ends = [
            setting.space.value(end, rule.place, {}) for _, low, high in free for end in (low, high)
        ]
        self._lower, self._upper = np.reshape(ends, (-1, 2)).T
        if bad := list(np.array(self.names)[~(self._lower <= self._upper)]):
            raise ModelError(f"{rule.place}: the lower bound of {listing(bad)} is above the upper.")
        self._targets = list(dict.fromkeys(name for each in rule.weights for name in each[:2]))
        self._weights = np.zeros((len(self._targets), len(self._targets)))
        for *pair, weight in rule.weights:
            self._weights[tuple(map(self._targets.index, pair))] = setting.space.value(
                weight, rule.place, {}
            )
        if not np.isfinite(self._weights).all():
            raise ModelError(f"{rule.place}: the optim_weights must be finite numbers.")

    def steps(self, values: Array) -> tuple[Assign, ...]:
        pairs = zip(self.names, values.tolist(), strict=True)
        return tuple(Assign(name, Number(value), self._place) for name, value in pairs)

    def loss(self, values: Array) -> float:
        """Or `ModelError`."""
        model = self._model.restated(steps=(*self._model.specification.steps, *self.steps(values)))
        linear = expand(model).solution.select(self._targets)
        (A, B, C, D), wanders = stationary_part(
            System(linear.A, linear.B @ linear.impulses, linear.C, linear.D @ linear.impulses)
        )
        if wanders.any():
            raise ModelError(
                f"{self._place}: osr needs finite variances, and a unit root reaches "
                f"{listing(np.array(self._targets)[wanders])}. Take it out of optim_weights."
            )
        return float(np.sum(self._weights * (C @ state_variance(A, B) @ C.T + D @ D.T)))

    def _loss_or_infinity(self, values: Array) -> float:
        try:
            return self.loss(values)
        except ModelError:
            return math.inf

    def optimum(self) -> Array:
        start = np.clip(self.start, self._lower, self._upper)
        self.loss(start)  # its error says what is wrong with the first rule
        return (
            minimum(self._loss_or_infinity, start, self._lower, self._upper)
            if self.names
            else start
        )

    def doubts(self) -> list[str]:
        """About the model's own values as an optimum."""
        return doubts(self._loss_or_infinity, self.start, self._lower, self._upper, self.names)
