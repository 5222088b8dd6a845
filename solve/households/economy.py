"""`HouseholdEconomy`: heterogeneous households, and the aggregate equations that they live in."""

import copy
import hashlib
import inspect
import traceback
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import takewhile
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...numerics.arrays import Array
from ..compiled.aggregated import AggregatedSolver, Linearisation
from ..dsge import Model
from ..economy import Description, Solvable, refuse_options
from ..errors import ModelError, listing, spelling_hint
from ..foresight.path import ForesightPath, padded_shocks
from ..linear import PERIODS, LinearSolution, Perturbation
from ..memory import require_room
from ..model.aggregates import Aggregates
from ..model.specification import require_full_information
from ..quadratic import QuadraticSolution
from ..solved import Evaluator
from . import foresight, memory
from .block import Block
from .chains import type_count
from .description import describe
from .first_order import CUTOFF, Equilibrium, linear_system, solve_equilibrium, state_names
from .problem import Problem
from .reduced import Linearised, Reduced
from .second_order import Expansion, expand
from .simulation import DistributionPath, simulate_distribution
from .specification import Grid, Household, require_count
from .statistics import Reduction, Variation, variation
from .steady import find_steady_state

_NOTABLE_MASS = 1e-5


class GridWarning(UserWarning):
    """The grid does not suit the solution, as when assets reach its top."""


class _Revision(NamedTuple):
    """A parameter's value as the economy was first stated, and its default now."""

    name: str
    stated: float
    default: float


class _Solved:
    """A steady state, and households linearised there. A pickle keeps what `solve` needs."""

    def __init__(
        self,
        key: tuple[float, ...],
        levels: Array,
        linearised: Linearised,
        notices: tuple[str, ...],
    ) -> None:
        self.key, self.levels, self.notices = key, levels, notices
        self.linearised: Linearised | None = linearised
        self.minimal: Reduced | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"linearised": None}


class HouseholdEconomy(Solvable):
    """Households, and equations for every aggregate variable that is not one of their totals.

    It is immutable, and keeps what it has solved.

    Parameters
    ----------
    household : the period problem, and the totals.
    variables, equations, shocks, parameters : as for `Model`. The totals are variables too, and
        are not listed or given equations.
    guess : the steady state, roughly. Every variable that households see needs a guess.
    """

    _revisions: tuple[_Revision, ...] = ()

    def __init__(
        self,
        household: Household,
        variables: Sequence[str],
        equations: Sequence[str],
        *,
        shocks: Mapping[str, float | str],
        parameters: Mapping[str, float | str] | None = None,
        guess: Mapping[str, float | str] | None = None,
        grid: Grid | None = None,
        name: str = "economy",
    ) -> None:
        totals = list(household.totals)
        if isinstance(variables, str) or isinstance(equations, str | Mapping):
            raise ModelError("Give variables and equations as lists.")
        variables = [each for each in variables if each not in totals]
        if len(variables) != sum(not text.lstrip().startswith("#") for text in equations):
            raise ModelError(
                f"There are {len(equations)} equation(s) for {len(variables)} variable(s) besides "
                "households' totals, which need none."
            )
        if not shocks:
            raise ModelError("The economy needs at least one aggregate shock.")
        self._name, self._grid, self._overrides = name, grid or Grid(), dict[str, float]()
        self._problem = Problem(household, [*variables, *totals], list(parameters or ()))
        # A total's equation stands in for households, and so names the prices that they see.
        seen = " + ".join(["0", *self._problem.prices])
        self._model = Model(
            [*variables, *totals],
            [*equations, *(f"{total} = 0*({seen})" for total in totals)],
            shocks=shocks,
            parameters=parameters,
            guess=guess,
        )
        require_full_information(self._model.specification, "An economy of households")
        for price in self._problem.prices:
            if price not in (guess or {}):
                raise ModelError(f"Households see '{price}', so it needs a guess.")
        memory.require_room_for_grid(
            self._grid.points, type_count(household.types), self._grid.panels
        )
        # Economies that differ only in values share the last steady state that any of them found.
        self._latest: list[_Solved] = []
        self._options: Mapping[str, Any] = {}
        self._seed = 0

    @property
    def name(self) -> str:
        return self._name

    @property
    def variables(self) -> tuple[str, ...]:
        return self._model.variables

    @property
    def shocks(self) -> tuple[str, ...]:
        return self._model.shocks

    @property
    def parameters(self) -> dict[str, float]:
        """With each shock's standard deviation."""
        sizes = np.sqrt(np.diag(self._aggregates.covariance)).tolist()
        return self._aggregates.parameters | dict(zip(self.shocks, sizes, strict=True))

    def with_values(self, values: Mapping[str, float] | None = None, /, **more: float) -> Self:
        """The same economy at other values. If the steady state stands, as it does for the
        parameters of shocks, households are not solved again."""
        changes = {**(values or {}), **more}
        known = self.parameters
        for name, value in changes.items():
            if name not in known:
                hint = spelling_hint(name, known) or f" There are: {listing(sorted(known))}."
                raise ModelError(f"'{name}' is not a parameter or shock of {self.name}.{hint}")
            if not np.isfinite(value) or (name in self.shocks and value < 0.0):
                raise ModelError(f"{value} cannot be the value for '{name}'.")
        other = copy.copy(self)
        other._overrides = self._overrides | {name: float(v) for name, v in changes.items()}
        return other

    def with_revised_default(self, name: str, default: float) -> Self:
        """For a built-in economy whose calibration changes between releases. With the parameter
        set back it has its earlier `repr`, so that the chains which users have stored go on."""
        other = copy.copy(self)
        other._revisions = (*self._revisions, _Revision(name, self.parameters[name], default))
        return other

    @property
    def _changes(self) -> dict[str, float]:
        """The values that replace the stated ones."""
        changes = dict(self._overrides)
        for name, stated, default in self._revisions:
            if changes.setdefault(name, default) == stated:
                del changes[name]
        return changes

    def with_options(self, options: Mapping[str, Any], seed: int = 0) -> Self:
        """The options of second order: `statistics`, `count`, `reduced` and `distribution`."""
        others = options.keys() - {"statistics", "count", "reduced", "distribution"}
        refuse_options(others, f"{self.name}, whose grid is set with -D")
        self._require_room_for_simulation(options.get("distribution", 1))
        other = copy.copy(self)
        other._options, other._seed = dict(options), seed
        return other

    @property
    def _reduction(self) -> Reduction:
        get = self._options.get
        return Reduction(
            get("statistics", "cea"), get("count", Reduction.count), not get("reduced")
        )

    @property
    def solvers(self) -> Mapping[int, Callable[[], Perturbation]]:
        return {1: self.solve, 2: partial(self.solve_second_order, self._reduction)}

    def describe(self, periods: int) -> Description:
        simulated = None
        if length := self._options.get("distribution"):
            simulated = self.simulate_distribution(
                length, seed=self._seed, reduction=self._reduction
            )
        return describe(self.distribution(), self.variables, simulated, self.notices)

    def __getstate__(self) -> dict[str, Any]:
        cached = (n for n in dir(type(self)) if isinstance(getattr(type(self), n), cached_property))
        dropped = set(cached)
        return {name: value for name, value in vars(self).items() if name not in dropped}

    def __repr__(self) -> str:
        """It differs whenever the economy does, so that results can be told apart by it."""
        stated = self._problem.household, self._grid, self._model.to_mod(), self._changes
        digest = hashlib.sha256(repr(stated).encode()).hexdigest()[:12]
        size = f"{self._grid.points} points, {type_count(self._problem.household.types)} types"
        return f"<HouseholdEconomy {self.name}: {size}, {digest}>"

    def steady_state(self) -> "pd.Series[float]":
        return pd.Series(self._solved.levels.copy(), list(self.variables), name="steady state")

    @property
    def notices(self) -> tuple[str, ...]:
        """What finding the steady state warned of."""
        return self._solved.notices

    def distribution(self) -> pd.DataFrame:
        """The steady state by assets held and type: the mass, and each total's mean term."""
        rest, problem = self.linearised.households, self._problem
        points, kinds = rest.block.shape
        own = (
            np.repeat(rest.block.grid.points, kinds),
            np.tile(rest.block.types.values, (points, 1)),
        )
        return pd.DataFrame(
            np.column_stack([*own, rest.distribution, rest.decisions.totals]),
            columns=[problem.choices[0], *problem.types, "mass", *problem.totals],
        )

    def solve(self) -> LinearSolution:
        """First order, on a few dozen statistics of the distribution that lose nothing."""
        refuse_options(self._options, "first order; add --order 2")
        return solve_equilibrium(self._aggregates, self._solved.levels, self._minimal).solution()

    @property
    def _minimal(self) -> Reduced:
        solved = self._solved
        solved.minimal = solved.minimal or self.linearised.minimal
        return solved.minimal

    def evaluator(self, free: Sequence[str], observed: Sequence[str]) -> Evaluator | None:
        def leaves_steady_state(name: str) -> bool:
            with suppress(ModelError):
                moved = self.with_values({name: 0.999 * self.parameters[name] + 1e-6})._aggregates
                key = tuple(moved.parameters[each] for each in self._problem.depends_on)
                return key == self._solved.key and moved.hold(self._solved.levels)
            return False

        def linearise(values: Mapping[str, float]) -> Linearisation:
            other = self.with_values(values)
            aggregates, levels = other._aggregates, other._solved.levels
            system, ones = (
                linear_system(aggregates, levels, other._minimal),
                np.ones(len(aggregates.form.variables)),
            )
            states = state_names(aggregates, system)
            return Linearisation(aggregates, levels, system, states, CUTOFF, ones, ones)

        quick = [name for name in free if leaves_steady_state(name)]
        return AggregatedSolver(
            self._model.with_values(self._changes), free, observed, quick, linearise
        )

    def solve_second_order(self, reduction: Reduction | None = None) -> QuadraticSolution:
        """By default, the loss-less linear part and quadratic terms in eight CEA statistics."""
        return self._expansion(reduction or Reduction()).solution()

    def simulate_distribution(
        self, periods: int, *, seed: int | np.random.Generator, reduction: Reduction | None = None
    ) -> DistributionPath:
        """From the steady state, under the shocks that `simulate` draws from the same seed."""
        self._require_room_for_simulation(periods)
        expansion = self._expansion(reduction or Reduction())
        shocks = self.equilibrium.solution().draw_shocks(periods, seed)
        path = simulate_distribution(self.linearised, expansion, shocks)
        self._crowding(float(path.assets.iloc[:, -2:].sum(axis=1).max()), "in the simulation")
        return path

    def perfect_foresight(
        self, shocks: ArrayLike | None = None, periods: int = PERIODS, *, tolerance: float = 1e-8
    ) -> ForesightPath:
        """`tolerance` is the relative error aimed at in the `periods` that are returned; the
        horizon is as much longer as that requires."""
        refuse_options(self._options, "perfect foresight")
        require_count(periods, "The number of periods", 1)
        if not 1e-13 <= tolerance <= 1e-3:
            raise ModelError(f"The tolerance must be from 1e-13 to 1e-3, not {tolerance:g}.")
        self._require_room_for_path(periods)  # before anything is solved
        given = padded_shocks(self.impulse() if shocks is None else shocks, self.shocks, periods)
        self._require_room_for_path(len(given))
        equilibrium, linearised = self.equilibrium, self.linearised
        households = foresight.ExactHouseholds(linearised)
        path, residual = foresight.find_path(linearised, equilibrium, households, given, tolerance)
        notices = self._crowding(households.top_mass, "on the path")
        linear = equilibrium.solution()
        levels = linear.ybar + path[:, : len(linear.ybar)]
        return ForesightPath.from_steady_state(linear, levels, given, residual, notices)

    @cached_property
    def _aggregates(self) -> Aggregates:
        problem = self._problem
        return Aggregates(self._model, problem.prices, problem.totals, self._changes)

    @cached_property
    def _solved(self) -> _Solved:
        aggregates = self._aggregates
        key = tuple(aggregates.parameters[name] for name in self._problem.depends_on)
        if not (
            self._latest and self._latest[0].key == key and aggregates.hold(self._latest[0].levels)
        ):
            self._latest[:] = [_Solved(key, *self._search(aggregates.guess))]
        return self._latest[0]

    def _search(self, guess: Array) -> tuple[Array, Linearised, tuple[str, ...]]:
        block = Block(self._problem, self._grid, self._aggregates.parameters)
        levels, households = find_steady_state(self._aggregates, block, guess)
        mass = households.distribution
        notices = self._crowding(block.top_mass(mass), "in the steady state")
        notices += _wavering(households.sensitivity.wavering_mass(mass))
        return levels, Linearised(households), notices

    @property
    def linearised(self) -> Linearised:
        """The households in full, for the accuracy checks. Its form may change."""
        solved = self._solved
        solved.linearised = solved.linearised or self._search(solved.levels)[1]
        return solved.linearised

    @cached_property
    def equilibrium(self) -> Equilibrium:
        """The solution from any distribution, for the accuracy checks. Its form may change."""
        return solve_equilibrium(self._aggregates, self._solved.levels, self.linearised.lossless)

    @cached_property
    def _variation(self) -> Variation:
        return variation(self.linearised, self.equilibrium)

    @cached_property
    def _last_expansion(self) -> dict[Reduction, Expansion]:
        return {}

    def _expansion(self, reduction: Reduction) -> Expansion:
        if reduction not in self._last_expansion:
            self._require_room_for_second_order(reduction, 0)  # before anything is solved
            self._require_room_for_second_order(reduction, self.equilibrium.aggregate_states)
            found = expand(self.linearised, self.equilibrium, self._variation, reduction)
            self._last_expansion.clear()
            self._last_expansion[reduction] = found
        return self._last_expansion[reduction]

    @property
    def _cells(self) -> int:
        return self._grid.points * type_count(self._problem.household.types)

    def _require_room_for_simulation(self, periods: int) -> None:
        require_count(periods, "The number of periods", 1)
        require_room(periods * self._grid.points, "The simulation", "Use fewer periods.")

    def _require_room_for_path(self, periods: int) -> None:
        each = self._cells * (6.0 * self._grid.panels + len(self._problem.totals))
        require_room((periods + 300) * each, f"A path of {periods:,} periods", "Use fewer periods.")

    def _require_room_for_second_order(self, reduction: Reduction, aggregate_states: int) -> None:
        states = reduction.count + 1 + aggregate_states + len(self.shocks)
        numbers = 12.0 * self._cells * self._grid.panels * states**2
        require_room(numbers, f"Second order in {reduction.count} statistics", "Use fewer.")

    def _crowding(self, mass: float, where: str) -> tuple[str, ...]:
        asset = self._problem.choices[0]
        notice = (
            f"A mass of {mass:.1e} is at the top of the asset grid {where}, where the bound holds "
            f"back saving. Raise the upper bound of '{asset}', which is "
            f"{self._problem.household.choices[asset][1]}, or use more points."
        )
        return _warned(notice) if mass > _NOTABLE_MASS else ()


def _wavering(mass: float) -> tuple[str, ...]:
    notice = (
        f"For a mass of {mass:.1e} the value of assets is so far from concave that savings nearly "
        "jump, and derivatives are unreliable. Use fewer knots, a larger knot_bend or more noise."
    )
    return _warned(notice) if mass > _NOTABLE_MASS else ()


def _warned(notice: str) -> tuple[str, ...]:
    callers = (
        frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(inspect.currentframe())
    )
    inside = sum(1 for _ in takewhile((__name__, "functools").__contains__, callers))
    warnings.warn(notice, GridWarning, stacklevel=inside + 1)
    return (notice,)
