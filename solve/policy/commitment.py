"""The Ramsey planner's first-order conditions, as a model like any other."""

from collections.abc import Iterator
from dataclasses import replace

from ..errors import ModelError, listing
from ..model import limits
from ..model.calculus import ZERO, added, derivative, multiplied, negated, power
from ..model.expression import Expression, Name, moved, names, substitute
from ..model.specification import DISCOUNT, SENSE, Equation, Planner, Specification


def with_planner(private: Specification, planner: Planner) -> Specification:
    """The economy whose open equations this planner fills. Only commitment adds equations."""
    if planner.kind == "rule":
        return replace(private, planner=planner)
    _require_room_to_choose(private, planner)
    if planner.kind == "discretion":
        return replace(private, planner=planner)
    multipliers = [f"MULT_{k + 1}" for k in range(len(private.equations))]
    conditions = dict(_conditions(private, planner, multipliers))
    more = _impose_bounds(conditions, planner)
    new = (*multipliers, *more)
    if taken := [n for n in new if n in (*private.variables, *private.shocks, *private.parameters)]:
        raise ModelError(f"{planner.place}: {listing(taken)} will name a multiplier. Rename yours.")
    return replace(
        private,
        variables=(*private.variables, *new),
        parameters=(*private.parameters, *[SENSE] * bool(planner.bounds)),
        equations=(*private.equations, *conditions.values(), *more.values()),
        planner=replace(planner, multipliers=new),
    )


def _require_room_to_choose(private: Specification, planner: Planner) -> None:
    free, named = len(private.variables) - len(private.equations), planner.instruments
    if free < 1 or (named and len(named) != free):
        raise ModelError(
            f"{planner.place}: the model has {len(private.equations)} equation(s) for "
            f"{len(private.variables)} variable(s). It must leave out one equation, such as the "
            "policy rule, for each instrument" + f" ({listing(named)})" * bool(named) + "."
        )
    if private.regimes or private.static:
        what = "occbin_constraints" if private.regimes else "[static] equations"
        raise ModelError(f"{planner.place}: optimal policy does not support {what}.")
    for equation in private.equations:
        if equation.bound or equation.information:
            raise ModelError(
                f"{planner.place}: optimal policy does not support the mcp or unseen tag of "
                f"{equation.describe()}. Bounds go in a ramsey_constraints block."
            )


def _conditions(
    private: Specification, planner: Planner, multipliers: list[str]
) -> Iterator[tuple[str, Equation]]:
    """For the Lagrangian E sum_t beta^t (U(y_t) + sum_i m_i,t f_i,t), and each variable y,

    dU/dy_t + sum_i sum_s beta^-s m_i,t-s df_i,t-s/dy_t = 0.
    """
    terms = {name: [derivative(planner.objective, Name(name))] for name in private.variables}
    constant, size = set(private.parameters), 0

    def earlier(node: Expression, periods: int) -> Expression:
        return substitute(node, lambda n: n if n.name in constant else moved(n, -periods))

    for multiplier, equation in zip(multipliers, private.equations, strict=True):
        for name in dict.fromkeys(names(residual := equation.residual)):
            if name.name not in terms or name.shift is None:
                continue
            slope = multiplied(Name(multiplier), derivative(residual, name))
            size += slope.size
            if size > limits.MODEL_TERMS or slope.depth + 3 > limits.EXPRESSION_DEPTH:
                raise ModelError(
                    f"With the derivatives of {equation.describe()}, the planner's conditions pass "
                    "the limit on terms or on nesting. Give some of its parts variables."
                )
            discount = power(Name(DISCOUNT), -name.shift)
            terms[name.name].append(multiplied(discount, earlier(slope, name.shift)))
    for variable, parts in terms.items():
        tags = {"name": f"the planner's condition for {variable}"}
        yield variable, Equation(added(parts), ZERO, tags, place=planner.place)


def _impose_bounds(conditions: dict[str, Equation], planner: Planner) -> dict[str, Equation]:
    """A condition gives way at its variable's bound, where a loss would fall past the bound. A
    second bound needs a multiplier of its own, whose equation this gives."""
    more = {}
    for bound in planner.bounds:
        own = conditions[bound.variable]
        if own.bound is None:
            left = multiplied(Name(SENSE), own.left)
            conditions[bound.variable] = replace(own, left=left, bound=bound)
            continue
        slack = Name(f"MULT_{bound.variable}_bound")
        conditions[bound.variable] = replace(own, left=added([own.left, negated(slack)]))
        tags = {"name": f"the second bound on {bound.variable}"}
        more[slack.name] = Equation(slack, ZERO, tags, bound, place=planner.place)
    return more
