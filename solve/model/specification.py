"""What a model file says, as plain data: names, equations, and the steps that set its values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from ..errors import ModelError
from .expression import Expression, difference


@dataclass(frozen=True)
class Bound:
    """An `mcp` tag: the equation holds unless `variable` sits at this bound."""

    variable: str
    is_lower: bool
    value: Expression


@dataclass(frozen=True)
class Information:
    """The equation holds in expectation, and `decision` is taken, before this period's `unseen`
    shocks are known. The past, the other shocks and the `signals` are known."""

    decision: str
    unseen: tuple[str, ...]
    signals: tuple[str, ...]


@dataclass(frozen=True)
class Equation:
    """left = right, with model-local variables written out and stocks dated when chosen.

    `problem` holds the tags that state a maximisation: choice, reward, discount and constraint.
    """

    left: Expression
    right: Expression
    tags: Mapping[str, str] = field(default_factory=dict)
    bound: Bound | None = None
    information: Information | None = None
    problem: Mapping[str, Expression] = field(default_factory=dict)
    place: str = field(default="", compare=False)
    text: str = field(default="", compare=False)

    @property
    def residual(self) -> Expression:
        return difference(self.left, self.right)

    @property
    def label(self) -> str:
        """The user's name for it, or else the start of its text."""
        text = " ".join(self.text.split())
        return self.tags.get("name") or (text if len(text) <= 70 else text[:67] + "...")

    def describe(self) -> str:
        return f"'{self.label}' ({self.place})"


@dataclass(frozen=True)
class Assign:
    """name = expression. With no expression, MATLAB code that is not run sets the name."""

    name: str
    expression: Expression | None
    place: str = field(default="", compare=False)


@dataclass(frozen=True)
class Values:
    """An initval block or, if `terminal`, an endval block."""

    terminal: bool
    entries: tuple[Assign, ...]


@dataclass(frozen=True)
class History:
    """A histval block: assignments to variables in period 0 and before."""

    entries: tuple[tuple[int, Assign], ...]


@dataclass(frozen=True)
class Moment:
    """The size of a shock or measurement error, or with two names their co-movement."""

    kind: Literal["stderr", "var", "corr"]
    names: tuple[str, ...]
    expression: Expression
    place: str = field(default="", compare=False)


@dataclass(frozen=True)
class Scheduled:
    """A shock's value in periods `first` to `last`, known from period 1 on."""

    name: str
    first: int
    last: int
    expression: Expression
    place: str = field(default="", compare=False)


@dataclass(frozen=True)
class Shocks:
    entries: tuple[Moment | Scheduled, ...]
    overwrite: bool = False


@dataclass(frozen=True)
class Steady:
    """The `steady` command: replace the latest initval or endval by the steady state."""


Step = Assign | Values | History | Shocks | Steady


@dataclass(frozen=True)
class Command:
    """The file's first solve command. `periods` is irf= or a perfect-foresight horizon."""

    kind: Literal["stoch_simul", "perfect_foresight"] = "stoch_simul"
    order: int = 1
    periods: int | None = None
    hp_filter: float | None = None
    cutoff: float = 1.0 + 1e-6  # a root of smaller modulus is stable, so a unit root is
    bounded: bool = False
    reported: tuple[str, ...] = ()


@dataclass(frozen=True)
class Estimated:
    """A line of estimated_params. A shock's or an observable's name stands for its standard
    deviation. `prior` is the mean, the standard deviation, and Dynare's p3 and p4."""

    name: str
    start: Expression | None
    lower: Expression | None
    upper: Expression | None
    shape: str | None
    prior: tuple[Expression | None, ...]
    place: str = field(default="", compare=False)


@dataclass(frozen=True)
class EstimationPlan:
    """What a file says about estimating it. `options` are those of its estimation command."""

    estimated: tuple[Estimated, ...] = ()
    use_calibration: bool = False
    options: Mapping[str, str] = field(default_factory=dict)
    folder: Path | None = None


def correlation_name(first: str, second: str) -> str:
    return f"corr({first},{second})"


def correlated(name: str) -> tuple[str, ...]:
    """The two names in a `correlation_name`; nothing for any other name."""
    inside = name.removeprefix("corr(").removesuffix(")").replace(" ", "").split(",")
    return tuple(inside) if name.startswith("corr(") and len(set(inside)) == 2 else ()


@dataclass(frozen=True)
class Specification:
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    parameters: tuple[str, ...]
    equations: tuple[Equation, ...]
    closed_form: tuple[Assign, ...] = ()
    steps: tuple[Step, ...] = ()
    command: Command = field(default_factory=Command)
    observed: tuple[str, ...] = ()
    long_names: Mapping[str, str] = field(default_factory=dict)
    plan: EstimationPlan = field(default_factory=EstimationPlan, compare=False)
    origin: str = field(default="model", compare=False)
    notices: tuple[str, ...] = field(default=(), compare=False)


def require_full_information(specification: Specification, what: str) -> None:
    for equation in specification.equations:
        if equation.information:
            raise ModelError(
                f"{what} does not support information sets, as in {equation.describe()}. Solve to "
                "first order by qz, or remove the tags."
            )
