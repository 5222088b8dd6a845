"""From the model block to stationary equations: trends, var(log), and [static] equations."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import ModelError
from ..model import limits
from ..model.expression import Apply, Expression, Name, Number, evaluate, names, substitute
from ..model.specification import Assign, Equation, Regimes
from .declarations import Declarations
from .equations import EquationReader, Function, TooManyTermsError
from .regimes import read_constraints, sorted_by_regime
from .source import Piece
from .syntax import fewest_terms


@dataclass
class ModelText:
    """What the declarations and model blocks say. `deflators` and `growth` map a variable or a
    trend to whether its trend is additive, and to the expression."""

    pieces: list[Piece] = field(default_factory=list)
    predetermined: set[str] = field(default_factory=set)
    logged: list[str] = field(default_factory=list)
    deflators: dict[str, tuple[bool, Piece]] = field(default_factory=dict)
    growth: dict[str, tuple[bool, Piece]] = field(default_factory=dict)
    functions: dict[str, Function] = field(default_factory=dict)
    constraints: list[Piece] = field(default_factory=list)


@dataclass(frozen=True)
class ModelParts:
    """`trending` are the equations with the current level of each trend still in them, which
    `neutral` removes."""

    declared: Declarations
    equations: tuple[Equation, ...]
    static: tuple[Equation, ...]
    auxiliary: tuple[Assign, ...]
    constants: tuple[Assign, ...]
    trending: tuple[Equation, ...]
    neutral: Mapping[str, float]
    regimes: Regimes | None


def read_model(text: ModelText, declared: Declarations) -> ModelParts:
    is_long = bool(text.pieces) and len(text.pieces[0].source.text) > limits.MODEL_TERMS
    if is_long and sum(fewest_terms(each.text) for each in text.pieces) > limits.MODEL_TERMS:
        raise text.pieces[0].error(f"the model passes the limit of {limits.MODEL_TERMS:,} terms.")
    try:
        return _read(text, deepcopy(declared), names_locals=False)
    except TooManyTermsError:
        return _read(text, deepcopy(declared), names_locals=True)


def _changed(equations: Iterable[Equation], change: Callable[[Name], Expression]) -> list[Equation]:
    found, terms = [], 0
    for each in equations:
        left, right = substitute(each.left, change), substitute(each.right, change)
        found.append(replace(each, left=left, right=right))
        terms += left.size + right.size
        if terms > limits.MODEL_TERMS or max(left.depth, right.depth) > limits.EXPRESSION_DEPTH:
            raise ModelError(f"{each.place}: the model passes the limit on terms or on nesting.")
    return found


def _read(text: ModelText, declared: Declarations, *, names_locals: bool) -> ModelParts:
    reader = EquationReader(declared, text.functions, names_locals=names_locals)
    for piece in text.pieces:
        reader.read(piece)
    constraints = read_constraints(text.constraints, reader, declared)
    equations: Sequence[Equation] = reader.finish(text.predetermined)
    neutral = {name: float(not is_additive) for name, (is_additive, _) in text.growth.items()}
    trending = _deflated(equations, text, reader) if text.growth or text.deflators else []
    if trending:
        equations = _changed(
            trending, lambda n: Number(neutral[n.name]) if n.name in neutral else n
        )
    auxiliary = [Assign(f"LOG_{name}", Apply("log", (Name(name),))) for name in text.logged]
    if text.logged:
        equations = _in_logs(equations, text.logged, declared)
    for each in equations[len(equations) - len(reader.added) :]:
        assert isinstance(each.left, Name)
        auxiliary.append(Assign(each.left.name, substitute(each.right, lambda n: Name(n.name))))
    declared.kinds |= {each.name: "parameter" for each in reader.constants}
    (dynamic, regimes), (static, _) = (
        sorted_by_regime([each for each in equations if other not in each.tags], constraints)
        for other in ("static", "dynamic")
    )
    if len(static) != len(dynamic):
        first = next(e for e in equations if e.tags.keys() & {"static", "dynamic"})
        raise ModelError(f"{first.place}: each [static] equation needs one that is [dynamic].")
    return ModelParts(
        declared,
        dynamic,
        static if any("static" in each.tags for each in static) else (),
        tuple(auxiliary),
        tuple(reader.constants),
        tuple(trending),
        neutral,
        regimes,
    )


def _in_logs(
    equations: Sequence[Equation], logged: Sequence[str], declared: Declarations
) -> list[Equation]:
    def level(name: Name) -> Expression:
        return (
            Apply("exp", (Name(f"LOG_{name.name}", name.shift),)) if name.name in logged else name
        )

    ties = [Equation(Name(n), level(Name(n)), place="var(log)", text=n) for n in logged]
    declared.declare("variable", Piece.alone(" ".join(f"LOG_{n}" for n in logged), "var(log)"))
    return [*ties, *_changed(equations, level)]


def _deflated(
    equations: Sequence[Equation], text: ModelText, reader: EquationReader
) -> list[Equation]:
    """Each variable as its stationary part times its deflator, and each trend as its current level
    times the growth since. A deflator may hold variables declared before, so the last go first."""
    for variable, (is_additive, piece) in reversed(text.deflators.items()):
        operation, deflator = "+" if is_additive else "*", reader.side(piece)

        def inflated(
            n: Name, of: tuple[str, str, Expression] = (variable, operation, deflator)
        ) -> Expression:
            is_it = n.name == of[0] and n.shift is not None
            return Apply(of[1], (n, reader.later(of[2], n.shift or 0))) if is_it else n

        equations = _changed(equations, inflated)
    factors = {name: reader.side(piece) for name, (_, piece) in text.growth.items()}

    def grown(n: Name) -> Expression:
        if n.name not in factors or not n.shift:
            return n
        dates = range(1, n.shift + 1) if n.shift > 0 else range(n.shift + 1, 1)
        operation = "+" if text.growth[n.name][0] else "*"
        parts = tuple(reader.later(factors[n.name], date) for date in dates)
        growth = Apply(operation, parts) if parts[1:] else parts[0]
        if n.shift < 0 and operation == "*":
            return Apply("/", (Name(n.name), growth))
        return Apply(operation, (Name(n.name), growth if n.shift > 0 else Apply("-", (growth,))))

    return _changed(equations, grown)


def require_balanced_growth(parts: ModelParts, parameters: Mapping[str, float]) -> None:
    """Another level of the trends may scale an equation, or add to both sides, and no more."""
    rng = np.random.default_rng(0)
    for equation in parts.trending:
        point = {
            n: parameters.get(n.name, rng.uniform(0.7, 0.9, 3)) for n in names(equation.residual)
        }
        sides = [
            np.broadcast_to(evaluate(side, (point | trends).__getitem__), 3)
            for moved in (0.0, 0.37)
            for trends in [{Name(name): level + moved for name, level in parts.neutral.items()}]
            for side in (equation.left, equation.right)
        ]
        with np.errstate(all="ignore"):
            factors = (sides[2] - sides[3]) / (sides[0] - sides[1])
            is_scaled = np.allclose(sides[2] * sides[1], sides[3] * sides[0], rtol=1e-7, atol=0.0)
        varies = np.isfinite(factors).all() and not np.allclose(factors, factors[0], rtol=1e-6)
        if varies and not (is_scaled and sides[0].any() and sides[1].any()):
            raise ModelError(
                f"The equation {equation.describe()} has no balanced growth path: its terms "
                "have different trends. Check the deflators of its variables."
            )
