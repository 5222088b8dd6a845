"""What a model file says, as plain data: names, equations, and the steps that set its values."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from ..errors import ModelError, listing
from .expression import Expression, difference, names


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
class Constraint:
    """An occasionally binding one. It starts to bind where the inequality `bind` holds, and stops
    where `relax` does or, with no `relax`, where `bind` fails. The errors size a violation."""

    name: str
    bind: Expression
    relax: Expression | None = None
    error_bind: Expression | None = None
    error_relax: Expression | None = None
    place: str = field(default="", compare=False)


@dataclass(frozen=True)
class Alternative:
    """The model's equation number `row`, while all of `bind` bind and none of `relax` does."""

    row: int
    bind: frozenset[str]
    relax: frozenset[str]
    equation: Equation


@dataclass(frozen=True)
class Regimes:
    """`alternatives` are all the equations with a bind or relax tag."""

    constraints: tuple[Constraint, ...]
    alternatives: tuple[Alternative, ...]

    def equations(self, own: Sequence[Equation], binding: Collection[str]) -> tuple[Equation, ...]:
        """The model's `own` equations, as they are while just these constraints bind."""
        found = list(own)
        for row in sorted({each.row for each in self.alternatives}):
            versions = [
                each.equation
                for each in self.alternatives
                if each.row == row and each.bind <= set(binding) and each.relax.isdisjoint(binding)
            ]
            if len(versions) != 1:
                raise ModelError(
                    f"The equation {own[row].describe()} has {len(versions)} versions where the "
                    f"binding constraints are: {listing(binding)}. Tag one for each regime."
                )
            found[row] = versions[0]
        return tuple(found)


@dataclass(frozen=True)
class Assign:
    """name = expression. With no expression the value is not known, for this `reason`."""

    name: str
    expression: Expression | None
    place: str = field(default="", compare=False)
    reason: str = field(default="", compare=False)


@dataclass(frozen=True)
class Computed:
    """A part of a closed form that MATLAB code gives: from the values so far, more of them."""

    compute: Callable[[Mapping[str, float]], Mapping[str, float]] = field(compare=False)
    text: str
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
    """A shock's value in periods `first` to `last`, known from period 1 on. If `relative`, it is
    a multiple of the shock's steady state."""

    name: str
    first: int
    last: int
    expression: Expression
    place: str = field(default="", compare=False)
    relative: bool = False


@dataclass(frozen=True)
class Shocks:
    """With `surprise`, each scheduled value is learnt only in its own period."""

    entries: tuple[Moment | Scheduled, ...]
    overwrite: bool = False
    surprise: bool = False


@dataclass(frozen=True)
class Steady:
    """The `steady` command: replace the latest initval or endval by the steady state.

    With `parameters_only`, as for `resid`, only the parameters that the closed form sets change.
    """

    parameters_only: bool = False


@dataclass(frozen=True)
class Homotopy:
    """The steady state, as parameters and shocks move in `stages` from `starts` to `ends`."""

    starts: tuple[Assign, ...]
    ends: tuple[Assign, ...]
    stages: int


Step = Assign | Values | History | Shocks | Steady | Homotopy


def stated_pairs(steps: Iterable[Step], kind: str) -> list[Moment]:
    """The covariances ("var") or the correlations ("corr") in the shocks blocks."""
    entries = (entry for step in steps if isinstance(step, Shocks) for entry in step.entries)
    return [e for e in entries if isinstance(e, Moment) and e.kind == kind and len(e.names) == 2]


def names_read(step: Step) -> Iterator[str]:
    entries: tuple[Assign | Moment | Scheduled, ...] = ()
    if isinstance(step, Assign):
        entries = (step,)
    elif isinstance(step, History):
        entries = tuple(entry for _, entry in step.entries)
    elif isinstance(step, Homotopy):
        entries = step.starts + step.ends
    elif not isinstance(step, Steady):
        entries = step.entries
    return (n.name for each in entries if each.expression for n in names(each.expression))


@dataclass(frozen=True, eq=False)
class Rerun:
    """MATLAB code reads the names that the steps `depend` on. With other values for any of those,
    the file must run again."""

    depends: frozenset[str]
    steps: Callable[[Mapping[str, float]], tuple[Step, ...]]


@dataclass(frozen=True)
class Reporting:
    """The options of stoch_simul that change what is reported, under Dynare's names."""

    loglinear: bool = False
    relative_irf: bool = False
    irf_shocks: tuple[str, ...] = ()
    periods: int = 0
    drop: int = 100
    ar: int = 5
    one_sided_hp_filter: float = 0.0
    bandpass_filter: tuple[float, ...] = ()
    filtered_theoretical_moments_grid: int = 512
    conditional_variance_decomposition: tuple[int, ...] = ()
    pruning: bool = False


@dataclass(frozen=True)
class Command:
    """A solve command. `periods` is irf=, a perfect-foresight horizon, or a simulation's length.

    For OccBin and the extended path, agents look `ahead` so many periods. OccBin guesses the
    regimes at most `guesses` times; with `curbs_retrench` it relaxes one period at a time.
    """

    kind: Literal["stoch_simul", "perfect_foresight", "occbin", "extended_path"] = "stoch_simul"
    order: int = 1
    periods: int | None = None
    hp_filter: float | None = None
    cutoff: float = 1.0 + 1e-6  # a root of smaller modulus is stable, so a unit root is
    bounded: bool = False
    reported: tuple[str, ...] = ()
    reporting: Reporting = field(default_factory=Reporting)
    place: str = field(default="", compare=False)
    ahead: int = 200
    guesses: int = 30
    curbs_retrench: bool = False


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
    """What a file says about estimating it. `options` are those in force at its estimation command.

    `trends` are the observables' slopes, and `initial_state` the filter's mean in period 0 and
    before. With `holds_covariances`, as in an estimation, a covariance that the file states stays
    what it is when a standard deviation moves.
    """

    estimated: tuple[Estimated, ...] = ()
    use_calibration: bool = False
    options: Mapping[str, str] = field(default_factory=dict)
    folder: Path | None = None
    trends: tuple[Assign, ...] = ()
    initial_state: tuple[tuple[int, Assign], ...] = ()
    holds_covariances: bool = False


def correlation_name(first: str, second: str) -> str:
    return f"corr({first},{second})"


def correlated(name: str) -> tuple[str, ...]:
    """The two names in a `correlation_name`; nothing for any other name."""
    inside = name.removeprefix("corr(").removesuffix(")").replace(" ", "").split(",")
    return tuple(inside) if name.startswith("corr(") and len(set(inside)) == 2 else ()


DISCOUNT = "optimal_policy_discount_factor"  # a parameter, under Dynare's name
SENSE = "optimal_policy_sense"  # another: 1 for a loss and -1 for a utility, which bounds need
Policy = Literal["commitment", "discretion", "rule"]


@dataclass(frozen=True)
class Planner:
    """It optimises E sum_t DISCOUNT^t objective_t or, under a "rule", only judges by that.

    Under commitment the model's last variables are the `multipliers`. Its equations are the
    private economy's, and then the planner's conditions.
    """

    kind: Policy
    objective: Expression
    instruments: tuple[str, ...] = ()
    bounds: tuple[Bound, ...] = ()
    multipliers: tuple[str, ...] = ()
    place: str = field(default="", compare=False)


@dataclass(frozen=True)
class SimpleRule:
    """The `parameters`, each between two bounds, minimise the sum of weight times covariance."""

    parameters: tuple[tuple[str, Expression, Expression], ...]
    weights: tuple[tuple[str, str, Expression], ...]
    place: str = field(default="", compare=False)


@dataclass(frozen=True)
class Specification:
    """Attributes
    ----------
    static : the equations of the steady state, if [static] tags make them differ.
    auxiliary : the steady states of the variables that EXPECTATION and var(log) add.
    locals : model-local variables too long to write out, which have become parameters.
    flat_ends : variables whose change, and not whose level, is given after a path's last period.
    checked : whether a closed form must satisfy the equations.
    as_dynare : give Dynare's numbers, wherever we differ on purpose.
    first_released : the steps as version 0.1 had them, by which its chains are known.
    regimes : occasionally binding constraints. `equations` hold while all of them are relaxed.
    simple_rule : what an osr command has minimised. The steps end at its optimum.
    """

    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    parameters: tuple[str, ...]
    equations: tuple[Equation, ...]
    closed_form: tuple[Assign | Computed, ...] = ()
    steps: tuple[Step, ...] = ()
    command: Command = field(default_factory=Command)
    observed: tuple[str, ...] = ()
    long_names: Mapping[str, str] = field(default_factory=dict)
    plan: EstimationPlan = field(default_factory=EstimationPlan, compare=False)
    origin: str = field(default="model", compare=False)
    notices: tuple[str, ...] = field(default=(), compare=False)
    static: tuple[Equation, ...] = ()
    auxiliary: tuple[Assign, ...] = field(default=(), compare=False)
    locals: tuple[str, ...] = field(default=(), compare=False)
    flat_ends: tuple[str, ...] = ()
    checked: bool = True
    declared_linear: bool = field(default=False, compare=False)
    as_dynare: bool = field(default=False, compare=False)
    rerun: Rerun | None = field(default=None, compare=False)
    first_released: tuple[Step, ...] = field(default=(), compare=False, repr=False)
    regimes: Regimes | None = None
    planner: Planner | None = None
    simple_rule: SimpleRule | None = field(default=None, compare=False)

    @property
    def policy(self) -> Policy:
        return self.planner.kind if self.planner else "rule"

    @property
    def declared_variables(self) -> tuple[str, ...]:
        """Without the auxiliary ones and the multipliers."""
        added = len(self.auxiliary) + len(self.planner.multipliers if self.planner else ())
        return self.variables[: len(self.variables) - added]

    def private(self) -> "Specification":
        """The economy without its planner, and so with the instruments left open."""
        added = self.planner.multipliers if self.planner else ()
        count = sum(name.removeprefix("MULT_").isdigit() for name in added)
        return replace(
            self,
            variables=self.variables[: len(self.variables) - len(added)],
            parameters=tuple(name for name in self.parameters if name != SENSE),
            equations=self.equations[: count or None],
            planner=None,
        )

    def equations_with(self, variables: Collection[str]) -> list[Equation]:
        return [e for e in self.equations if any(n.name in variables for n in names(e.residual))]

    @property
    def has_code(self) -> bool:
        """Whether MATLAB code runs at each steady state."""
        return any(isinstance(entry, Computed) for entry in self.closed_form)

    @property
    def stated(self) -> dict[str, str]:
        """The names that formulas of the closed form set, and where."""
        return {each.name: each.place for each in self.closed_form if isinstance(each, Assign)}

    @property
    def set_by_closed_form(self) -> set[str]:
        """The parameters that it may set."""
        formulas = (each for each in self.closed_form if isinstance(each, Assign))
        return self.parameters_set_by(formulas, has_code=self.has_code)

    def parameters_set_by(self, formulas: Iterable[Assign], *, has_code: bool) -> set[str]:
        """MATLAB code may set any."""
        return set(self.parameters).intersection(
            self.parameters if has_code else (each.name for each in formulas)
        )

    def in_regime(self, binding: Collection[str]) -> "Specification":
        """With the equations that hold while just these constraints bind."""
        regimes = self.regimes or Regimes((), ())
        return replace(self, equations=regimes.equations(self.equations, binding))

    def under(self, overrides: Mapping[str, float]) -> "Specification":
        """With the steps that the file takes at these values."""
        if not self.rerun or self.rerun.depends.isdisjoint(overrides):
            return self
        return replace(self, steps=self.rerun.steps(overrides), rerun=None)


def refuse_discretion(specification: Specification, what: str) -> None:
    if specification.policy == "discretion":
        raise ModelError(
            f"{what} does not support discretionary_policy, which is solved to first order only."
        )


def require_full_information(specification: Specification, what: str) -> None:
    """For a solver that needs an equation for each variable, all with the same information."""
    refuse_discretion(specification, what)
    for equation in specification.equations:
        if equation.information:
            raise ModelError(
                f"{what} does not support information sets, as in {equation.describe()}. Solve to "
                "first order by qz, or remove the tags."
            )
