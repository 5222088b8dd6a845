"""One private economy and one objective, closed by different policies."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..dsge import Model
from ..errors import ModelError, spelling_hint
from ..model.calculus import added, multiplied
from ..model.expression import Expression, Name, Number, difference, names
from ..model.specification import (
    DISCOUNT,
    Assign,
    Command,
    Equation,
    Moment,
    Planner,
    Policy,
    Shocks,
    Specification,
    Step,
    Values,
    require_full_information,
)
from ..modfile.policy import declarations_of, read_objective, read_rule
from ..modfile.shape import check_shape
from ..modfile.source import Piece
from .commitment import with_planner
from .curvature import bends_under_commitment
from .objective import expanded


class Variants:
    """Every variant has the parameters of `model` as numbers, so that no closed form calibrates
    them anew for another policy. Its steady state is the guess for theirs."""

    def __init__(
        self,
        model: Model,
        replacing: Sequence[str],
        objective: str | None,
        discount: str | float | None,
    ) -> None:
        private = model.specification.private()
        if private.regimes or any(each.bound for each in model.specification.equations):
            raise ModelError(
                f"{model.name}: welfare is compared by perturbation, which cannot impose its "
                "bounds or constraints. Take them out to compare policies without them."
            )
        require_full_information(private, "A comparison of policies")
        self._model, self._declared = model, declarations_of(private)
        self._planner = Planner("rule", self._objective(objective), place=_place(model, objective))
        self._discount = self._read_discount(discount)
        self.has_rule = model.specification.policy == "rule"
        if replacing and not self.has_rule:
            raise ModelError(f"{model.name} leaves out its policy already, so none is replaced.")
        self._own = replace(
            private,
            parameters=tuple(dict.fromkeys((*private.parameters, DISCOUNT))),
            closed_form=(),
            steps=self._steps(model),
            command=Command(cutoff=private.command.cutoff),
            checked=True,
            rerun=None,
            simple_rule=None,
        )
        dropped = [_equation(private, label) for label in replacing]
        self._open = replace(
            self._own,
            equations=tuple(each for each in private.equations if each not in dropped),
            static=tuple(each for each in private.static if each not in dropped),
        )
        self._instruments = len(private.variables) - len(self._open.equations)

    def _objective(self, text: str | None) -> Expression:
        own = self._model.specification
        if text is not None:
            return read_objective(Piece.alone(text, "the objective"), self._declared)
        if own.planner:
            return own.planner.objective
        if not (rule := own.simple_rule):
            raise ModelError(
                f"{own.origin} has no planner_objective and no osr command. Give --objective."
            )
        value = self._model.at_steady_state.space.value
        return added(
            multiplied(
                Number(value(weight, rule.place, {})),
                *(difference(Name(n), Name(n, None)) for n in pair),
            )
            for *pair, weight in rule.weights
        )

    def _read_discount(self, given: str | float | None) -> Expression:
        if given is None and self._model.parameters.get(DISCOUNT, 1.0) == 1.0:
            raise ModelError(
                f"{self._model.name} has no planner_discount below 1. Give --discount."
            )
        if isinstance(given, str):
            return self._declared.undated(Piece.alone(given, "the discount factor"))
        return Name(DISCOUNT) if given is None else Number(given)

    def _steps(self, model: Model) -> tuple[Step, ...]:
        setting, shocks = model.at_steady_state, model.shocks
        discount = setting.space.value(self._discount, "the discount factor", {})
        if not 0.0 < discount < 1.0:
            raise ModelError(f"The discount factor is {discount:g}. It must be between 0 and 1.")
        values = setting.parameters | {DISCOUNT: discount}
        moments = (
            Moment(
                "var",
                tuple(dict.fromkeys((shocks[i], shocks[j]))),
                Number(float(setting.covariance[i, j])),
            )
            for i, j in zip(*np.triu_indices(len(shocks)), strict=True)
            if setting.covariance[i, j]
        )
        dated = (*model.specification.private().variables, *shocks)
        return (
            *(Assign(name, Number(value)) for name, value in values.items()),
            Shocks(tuple(moments)),
            Values(False, tuple(Assign(name, Number(setting.levels[name])) for name in dated)),
        )

    @property
    def planners(self) -> tuple[Policy, ...]:
        return ("commitment", "discretion") if self._instruments else ()

    def own(self) -> Model:
        return Model.of(with_planner(self._own, self._planner))

    def under_planner(self, kind: Policy) -> Model:
        return Model.of(with_planner(self._open, replace(self._planner, kind=kind)))

    def under_rule(self, text: str) -> Model:
        if not self._instruments:
            raise ModelError(
                f"{self._model.name} has a rule of its own. Name its equation with --replace."
            )
        rule = read_rule(text, declarations_of(self._open))
        if len(rule) != self._instruments:
            raise ModelError(
                f"A rule needs {self._instruments} equation(s), with ';' between them."
            )
        static = self._open.static and (*self._open.static, *rule)
        closed = replace(self._open, equations=(*self._open.equations, *rule), static=static)
        return Model.of(check_shape(with_planner(closed, self._planner)))

    def at(self, variant: Model, values: Mapping[str, float]) -> Model:
        """With the parameters that the file derives from these values."""
        _ = variant.structure.canonical  # derived once, for all values to share
        return variant.restated(steps=self._steps(self._model.with_values(values)))

    def require_policy_parameters(self, given: Iterable[str]) -> None:
        """Welfare in another economy, or by another objective, would not be comparable."""
        own = self._open.equations if self._instruments else ()
        read = (self._planner.objective, self._discount, *(each.residual for each in own))
        felt = {name.name for each in read for name in names(each)}
        before = self._model.parameters
        for name in given:
            nudged = self._model.with_values({name: before.get(name, 1.0) * 1.000001 + 1e-9})
            moved = {
                n
                for n, x in nudged.parameters.items()
                if not np.isclose(x, before.get(n, x), 1e-11, 0.0)
            }
            if name in felt or moved & felt or name in self._model.shocks:
                raise ModelError(
                    f"'{name}' changes the economy or its objective, and not only the rule, so "
                    "the policies could not be compared."
                )

    def is_loss(self, solved: Model, said: bool | None) -> bool:
        """By the planner's second-order condition, or as the user has `said`, or by its shape."""
        own, setting = solved.specification, solved.at_steady_state
        values, sense = setting.parameters | setting.levels, 0
        if own.policy == "commitment":
            sense = bends_under_commitment(own, solved.structure.derivatives, values).sense
            if sense and said not in (None, sense > 0):
                raise ModelError(
                    f"{self._planner.place}: the planner's conditions mark a "
                    f"{'minimum' if sense > 0 else 'maximum'} of the objective. Check its sign."
                )
        if said is not None:
            return said
        objective = expanded(self._planner, solved.variables, values)
        # A utility may be convex in logarithms, so only a flat convex objective is surely a loss.
        if not (
            sense := sense
            or (min(objective.shape, 0) if objective.slope.any() else objective.shape)
        ):
            raise ModelError(
                f"{self._planner.place}: it is not clear whether the objective is a loss or a "
                "utility. Say which, with --loss or --utility."
            )
        return sense > 0


def _place(model: Model, objective: str | None) -> str:
    stated = model.specification.planner or model.specification.simple_rule
    return stated.place if stated and objective is None else model.name


def _equation(private: Specification, label: str) -> Equation:
    """By its name tag, or its number from 1."""
    known = {str(k + 1): each for k, each in enumerate(private.equations)}
    known |= {each.tags["name"]: each for each in private.equations if "name" in each.tags}
    if label not in known:
        raise ModelError(
            f"{private.origin} has no equation '{label}'. Give a name tag, or a number from 1 to "
            f"{len(private.equations)}.{spelling_hint(label, known)}"
        )
    return known[label]
