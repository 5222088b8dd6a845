"""What a user states about households: their problem, their types and the grid."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Integral

from ..errors import ModelError

Value = float | str  # a number, or an expression in the parameters


def require_count(value: object, what: str, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ModelError(f"{what} must be a whole number of at least {least}, not {value!r}.")


@dataclass(frozen=True)
class LogAR1:
    """log x' = persistence log x + sd e, on a chain of `states` values of x.

    `method` is "rouwenhorst", or "tauchen" over three unconditional standard deviations. With
    `mean_one`, x is divided by its mean.
    """

    name: str
    states: int
    persistence: Value
    sd: Value
    method: str = "rouwenhorst"
    mean_one: bool = False

    def __post_init__(self) -> None:
        require_count(self.states, f"The number of states of '{self.name}'", 2)
        if self.method not in ("rouwenhorst", "tauchen"):
            raise ModelError(f"The methods are rouwenhorst and tauchen; not '{self.method}'.")


@dataclass(frozen=True)
class Chain:
    """A Markov chain of types. `values` gives each name's value in each state.

    `transition[i][j]` is the share of those in state i who are next in j. Where some of them are
    replaced by heirs for whom they do not care, `survival[i][j]` is the share who get there
    themselves.
    """

    values: Mapping[str, Sequence[Value]]
    transition: Sequence[Sequence[Value]]
    survival: Sequence[Sequence[Value]] | None = None


@dataclass(frozen=True)
class Household:
    """V(a(-1), type) = E max reward + discount E V(a, type'), where E is over the `noise`.

    Expressions are in Dynare's notation. They may use the names given here, the parameters, and
    this period's aggregate variables.

    Parameters
    ----------
    reward, discount : the period's utility, which is concave in the choices, and its discounting.
    choices : each continuous choice's lower and upper bound. The first is the asset that is
        carried over; its bounds are finite, and are the ends of the grid.
    totals : aggregate variables that are the mean of an expression over households.
    types : independent Markov chains.
    definitions : names for expressions, such as consumption from the budget.
    options : a discrete choice. Each option gives values to the same names.
    noise : the name and standard deviation of an i.i.d. shock with mean one, seen before choosing.
    """

    _: KW_ONLY
    reward: str
    discount: Value
    choices: Mapping[str, tuple[Value, Value]]
    totals: Mapping[str, str]
    types: Sequence[LogAR1 | Chain] = ()
    definitions: Mapping[str, str] = field(default_factory=dict)
    options: Sequence[Mapping[str, Value]] = ()
    noise: tuple[str, Value] | None = None


@dataclass(frozen=True)
class Grid:
    """The discretisation.

    Parameters
    ----------
    points : on the asset grid.
    bend : the distance from the lower bound, as a share of the range, at which the spacing turns
        from even to geometric.
    knots, knot_bend : the size and the bend of the spline that is fitted to marginal values at
        the points. By default the grid's own, so that it interpolates.
    panels : the noise's support is cut into so many parts, and at every threshold. Each part has
        two nodes.
    lottery : savings are spread over four points by "cubic" B-splines. A "linear" lottery over
        two has no second derivative in savings, so it serves only at first order.
    """

    points: int = 200
    bend: float = 0.0025
    knots: int | None = None
    knot_bend: float | None = None
    panels: int = 1
    lottery: str = "cubic"

    def __post_init__(self) -> None:
        require_count(self.points, "The number of grid points", 8)
        require_count(self.panels, "The number of panels", 1)
        require_count(self.points if self.knots is None else self.knots, "The number of knots", 8)
        for bend in (self.bend, self.bend if self.knot_bend is None else self.knot_bend):
            if not 1e-9 <= bend <= 1e9:
                raise ModelError(f"A grid's bend must be between 1e-9 and 1e9, not {bend}.")
        if self.lottery not in ("cubic", "linear"):
            raise ModelError(f"The lotteries are cubic and linear; not '{self.lottery}'.")
