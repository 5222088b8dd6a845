"""One economy under several policies, ranked by one objective."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from ..dsge import Model
from ..errors import ModelError, listing
from ..linear import positions
from ..model.expression import Name, evaluate, names
from ..model.specification import DISCOUNT
from .discretion import discretion_notices
from .minimum import doubts, minimum
from .objective import expanded
from .variants import Variants
from .welfare import History, Welfare, welfare_under


@dataclass(frozen=True, eq=False)
class PolicyComparison:
    """Welfare to second order, with every policy starting from the same states.

    Attributes
    ----------
    welfare : by policy, the `conditional` and `unconditional` discounted objective, the `cost` of
        the first beside the best policy's, and that as a permanent share of `consumption`.
    volatilities : by policy, the standard deviations of the objective's variables.
    failures : why the other policies have no row.
    chosen : the best values of the parameters that were optimised, by policy.
    """

    name: str
    is_loss: bool
    discount: float
    start: str
    welfare: pd.DataFrame
    volatilities: pd.DataFrame
    consumption: str | None
    failures: Mapping[str, str]
    chosen: Mapping[str, Mapping[str, float]]
    notices: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        rows = [
            {
                "policy": name,
                **row.to_dict(),
                "std": self.volatilities.loc[str(name)].to_dict(),
                "parameters": dict(self.chosen.get(str(name), {})),
            }
            for name, row in self.welfare.iterrows()
        ]
        return {
            "policies": rows,
            "objective": "loss" if self.is_loss else "utility",
            "discount": self.discount,
            "start": self.start,
            "failures": dict(self.failures),
        }

    def summary(self) -> str:
        return self.welfare.to_string(float_format="{:.6g}".format)


class _Row(NamedTuple):
    model: Model
    welfare: Welfare
    std: "pd.Series[float]"


def compare_policies(
    model: Model,
    rules: Sequence[str] = (),
    *,
    variants: Sequence[Mapping[str, float]] = (),
    optimise: Mapping[str, tuple[float, float]] | None = None,
    replacing: Sequence[str] = (),
    objective: str | None = None,
    discount: str | float | None = None,
    is_loss: bool | None = None,
    consumption: str | None = None,
) -> PolicyComparison:
    """Commitment, discretion, the model's own rule and other rules, by their welfare.

    Parameters
    ----------
    rules : each is an equation for each instrument, with ';' between them.
    variants : other values of parameters, at which each rule is tried too.
    optimise : parameters and their bounds. Each rule is also tried at their best values.
    replacing : the names or numbers of the model's own policy equations, if it has any.
    objective, discount : by default the file's planner_objective, or else its optim_weights.
    is_loss : whether less is better. By default that follows from the objective's curvature.
    consumption : the variable in whose steady state the costs are also given.
    """
    economy = Variants(model, replacing, objective, discount)
    simple = {"the model's rule": economy.own()} if economy.has_rule else {}
    simple |= {" ".join(text.split()): economy.under_rule(text) for text in rules}
    if (variants or optimise) and not simple:
        raise ModelError(f"{model.name} has no rule whose parameters could change. Give --rule.")
    models = {kind: economy.under_planner(kind) for kind in economy.planners} | simple
    for values in variants:
        label = ", ".join(f"{name}={value:g}" for name, value in values.items())
        economy.require_policy_parameters(values)
        models |= {f"{n} with {label}": economy.at(each, values) for n, each in simple.items()}

    table = _Table()
    for name, each in models.items():
        table.add(name, each)
    if not table.rows:
        raise ModelError("\n".join(f"{name}: {why}" for name, why in table.failures.items()))
    is_loss = economy.is_loss(next(iter(table.rows.values())).model, is_loss)
    for name, each in simple.items() if optimise else ():
        economy.require_policy_parameters(optimise or {})
        if name in table.rows:
            table.add_best(f"{name}, optimised", partial(economy.at, each), optimise or {}, is_loss)
    return table.finished(model.name, is_loss, consumption)


class _Table:
    """The first policy that has a solution gives the states that all start from."""

    def __init__(self) -> None:
        self.rows: dict[str, _Row] = {}
        self.failures: dict[str, str] = {}
        self._chosen: dict[str, dict[str, float]] = {}
        self._notices: list[str] = []
        self._start: History | None = None

    def _solved(self, model: Model) -> _Row:
        planner, levels = model.specification.planner, model.at_steady_state.levels
        assert planner
        solution = model.perturb(1 if planner.kind == "discretion" else 2)
        if self._start is None:
            dates = range(-max(-(s.shift or 0) for s in model.structure.derivatives.slots), 1)
            own = model.specification.private().variables
            self._start = {(name, date): levels[name] for name in own for date in dates}
        shown = [n for n in model.variables if Name(n) in set(names(planner.objective))]
        std = solution.linear.select(shown).moments(lags=0).std
        return _Row(model, welfare_under(model, solution, self._start), std)

    def add(self, name: str, model: Model) -> None:
        try:
            self.rows[name] = self._solved(model)
            setting = model.at_steady_state
            more = discretion_notices(model.specification, model.structure.canonical, setting)
            self._notices += [f"{name}: {text}" for text in (*setting.notices, *more)]
        except ModelError as error:
            self.failures[name] = str(error)

    def add_best(
        self,
        name: str,
        at: Callable[[Mapping[str, float]], Model],
        bounds: Mapping[str, tuple[float, float]],
        is_loss: bool,
    ) -> None:
        listed, (lower, upper) = list(bounds), np.array(list(bounds.values()), dtype=float).T
        if bad := list(np.array(listed)[~(lower <= upper)]):
            raise ModelError(f"The lower bound of {listing(bad)} is above the upper.")
        setting = at({}).at_steady_state
        start = np.clip(list(setting.space.required(listed).values()), lower, upper)
        level = self._solved(at({})).welfare.steady_state

        def values(x: Array) -> dict[str, float]:
            return dict(zip(listed, x.tolist(), strict=True))

        def loss(x: Array) -> float:
            try:
                gain = self._solved(at(values(x))).welfare.conditional - level
            except ModelError:
                return math.inf
            return gain if is_loss else -gain

        best = minimum(loss, start, lower, upper) if math.isfinite(loss(start)) else start
        self.add(name, at(values(best)))
        if name in self.rows:
            self._chosen[name] = values(best)
            self._notices += [
                f"{name}: {text}" for text in doubts(loss, best, lower, upper, listed)
            ]

    def _values(self) -> Iterator[tuple[str, _Row, float]]:
        for name, row in self.rows.items():
            if row.model.specification.policy == "commitment":
                yield name, row, row.welfare.conditional_without_promises
                name = "commitment, timeless"
            yield name, row, row.welfare.conditional

    def finished(self, title: str, is_loss: bool, consumption: str | None) -> PolicyComparison:
        found, (start, first) = list(self._values()), next(iter(self.rows.items()))
        index, sign = pd.Index([name for name, _, _ in found], name="policy"), 2 * is_loss - 1
        losses = sign * np.array([value for _, _, value in found])
        columns = {
            "conditional": sign * losses,
            "unconditional": [row.welfare.unconditional for _, row, _ in found],
            "cost": losses - losses.min(),
        }
        if consumption:
            columns["consumption_share"] = _shares(first.model, consumption, sign * columns["cost"])
        return PolicyComparison(
            title,
            is_loss,
            first.welfare.discount,
            start,
            pd.DataFrame(columns, index).sort_values("cost", kind="stable"),
            pd.DataFrame([row.std for _, row, _ in found], index),
            consumption,
            self.failures,
            self._chosen,
            tuple(self._notices),
        )


def _shares(model: Model, consumption: str, changes: Array) -> Array:
    """The x for which U(c (1 - x)) - U(c) = (1 - discount) change, at the steady state."""
    from scipy.optimize import brentq  # slow to import

    planner, setting = model.specification.planner, model.at_steady_state
    assert planner
    values, column = (
        setting.parameters | setting.levels,
        positions([consumption], model.variables, "variable")[0],
    )
    level, slope, _ = expanded(planner, model.variables, values)
    if not (slope[column] and values[consumption] > 0.0):
        raise ModelError(
            f"To measure costs in '{consumption}', it must be positive, and the objective must "
            "change with it at the steady state."
        )

    def gap(logarithm: float, change: float) -> float:
        moved = values[consumption] * math.exp(logarithm)
        value = evaluate(
            planner.objective, lambda n: moved if n == Name(consumption) else values[n.name]
        )
        return float(value - level - (1.0 - values[DISCOUNT]) * change)

    return np.array(
        [
            0.0 - math.expm1(brentq(gap, -3.0, 3.0, (x,), 1e-15))
            if gap(-3.0, x) * gap(3.0, x) < 0.0
            else math.nan
            for x in changes
        ]
    )
