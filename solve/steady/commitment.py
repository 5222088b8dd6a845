"""The steady state of a Ramsey planner's conditions.

They are linear in the multipliers, so least squares gives those at any allocation. What is left is
a search over the instruments alone, along the steady states that the private economy allows.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space, qr

from ...numerics.arrays import Array
from ..errors import ConcavityError, ModelError, SteadyStateError, listing
from ..model.expression import names
from ..model.script import Workspace
from ..model.specification import SENSE, Planner, Specification
from ..model.symbolic import Derivatives
from ..policy.curvature import bends_under_commitment, require_optimum
from ..policy.objective import expanded
from .equilibrium import closed_form, closed_form_name, open_directions
from .planner_values import required_by_planner
from .roots import Mask, candidates, descend
from .static import StaticSystem, equilibrated

_STEPS, _HALVINGS = 60, 25
_NUDGE = 1e-6  # of an instrument, for a central difference
_NEARLY = 1e-5  # as for any closed form
_FILLS = (1.0, 0.5)


class _Point(NamedTuple):
    """`system` has the `parameters` that the closed form set at this point."""

    system: StaticSystem
    y: Array
    parameters: dict[str, float]


def ramsey_steady_state(
    specification: Specification,
    derivatives: Derivatives,
    space: Workspace,
    levels: dict[str, float],
    *,
    patient: bool,
) -> tuple[dict[str, float], list[str]]:
    """The first that is an optimum. A closed form gives the rest for given instruments."""
    planner, variables = specification.planner, specification.variables
    assert planner
    if planner.bounds:
        space.numbers[SENSE] = 1.0
    search = _Search(specification, derivatives, space, levels)
    best, refusal = search.start, None
    with np.errstate(all="ignore"):
        for system, y, parameters in search.points(patient):
            if not (system.holds(y) and system.is_smooth(y)):
                if system.badness(y) < best.system.badness(best.y):
                    best = _Point(system, y, parameters)
                continue
            space.numbers.update(parameters)
            found = levels | dict(zip(variables, y.tolist(), strict=True))
            bends = bends_under_commitment(specification, derivatives, values := found | parameters)
            try:
                notices = require_optimum(
                    specification, bends, expanded(planner, variables, values)
                )
            except ConcavityError as error:
                refusal = refusal or error
                if system.is_linear(y):
                    break
                continue
            if planner.bounds:
                space.numbers[SENSE] = float(bends.sense or 1)
            return found, notices + search.notices_at(system, y)
    if refusal:
        raise refusal
    advice = (
        f"Check that {closed_form_name(specification)} holds for any value of the instruments "
        f"({listing(planner.instruments)}), and give those a guess in an initval block."
        if search.is_stated.any()
        else "Give guesses in an initval block. Or name the instruments, and give the steady state "
        "for any value of them in a steady_state_model block."
    )
    # With bounds, the sense is needed even by a path that does not ask for the steady state.
    raise (ModelError if planner.bounds else SteadyStateError)(
        f"{specification.origin}: no steady state of the planner's problem was found. At the best "
        f"point tried:\n{best.system.worst(best.y)}\nThe objective may rise without end. {advice}"
    )


def _recursive_definitions(private: Specification, planner: Planner) -> list[int]:
    """The equations such as W = U + beta W(+1), where only other definitions read W.

    They constrain nothing, so their multipliers are zero. The planner's conditions would allow any
    constant, and so add W to the objective with any weight.
    """
    own = set(private.variables).difference(name.name for name in names(planner.objective))
    dated = [set(names(each.residual)) for each in private.equations]
    left = {row: {name.name for name in read} & own for row, read in enumerate(dated)}
    found: list[int] = []
    while True:
        uses = Counter(name for read in left.values() for name in read)
        if not (alone := [(row, n) for row, read in left.items() for n in read if uses[n] == 1]):
            return found
        for row, name in alone:
            shifts = {each.shift or 0 for each in dated[row] if each.name == name}
            found += [row] * (min(shifts) == 0 < max(shifts))
            left.pop(row, None)


class _Search:
    def __init__(
        self,
        specification: Specification,
        derivatives: Derivatives,
        space: Workspace,
        levels: dict[str, float],
    ) -> None:
        self._own, self._derivatives, self._space = specification, derivatives, space
        planner, private, variables = (
            specification.planner,
            specification.private(),
            specification.variables,
        )
        assert planner
        self._levels, self._multipliers = levels, planner.multipliers
        order = np.arange(len(variables))
        self._is_constraint = order < len(private.equations)
        self._is_multiplier = order >= len(private.variables)
        definitions = [] if specification.as_dynare else _recursive_definitions(private, planner)
        self._is_zero = np.isin(order - len(private.variables), definitions)
        named = listing(private.equations[row].describe() for row in sorted(set(definitions)))
        self._notices = [
            f"The planner's multiplier is zero on {named}, which only defines a variable. Dynare "
            "lets it be any constant, and so does --as-dynare."
        ] * bool(definitions)
        self._is_named = np.isin(variables, planner.instruments)
        self.is_stated = np.zeros(len(variables), dtype=bool)
        self.start = self._stated(np.array([levels[name] for name in variables]))

    def notices_at(self, system: StaticSystem, y: Array) -> list[str]:
        """A price level that the user has given is no news. Multipliers that can move are: the
        planner would then stay at other steady states too, as with public debt."""
        if set(system.undetermined(y, ~self._is_zero)).intersection(self._multipliers):
            return self._notices + open_directions(system, y, ~self._is_zero)
        is_given = (y == self.start.y)[~self._is_multiplier].all()
        free = ~(self.is_stated | self._is_zero)
        return self._notices + ([] if is_given else open_directions(system, y, free))

    def _stated(self, y: Array) -> _Point:
        """With what the closed form gives at the instruments in y."""
        own, space = self._own, self._space
        levels = self._levels | dict(zip(own.variables, y.tolist(), strict=True))
        given = closed_form(own, space, levels)
        added = space.auxiliary(levels | given) if given else {}
        # A steady-state file hands the instruments back.
        self.is_stated = np.isin(own.variables, [*given, *added]) & ~self._is_multiplier
        required_by_planner(own, space, self._derivatives)
        parameters = {n: space.numbers[n] for n in own.parameters if n in space.numbers}
        values = levels | added | given | parameters
        system = StaticSystem(own, self._derivatives, values)
        return _Point(system, np.array([values[name] for name in own.variables]), parameters)

    def points(self, patient: bool) -> Iterator[_Point]:
        """From ever longer searches."""
        system, guess, parameters = self.start
        yield self._polished(self.start._replace(y=self._priced(system, guess)))
        unknown = (guess == 0.0) & ~self._is_multiplier & (~self.is_stated | self._is_named)
        fills = _FILLS if unknown.any() and patient else ()
        for start in (guess, *(np.where(unknown, fill, guess) for fill in fills)):
            with suppress(SteadyStateError, np.linalg.LinAlgError):
                yield self._polished(self._along_instruments(start))
        if patient:
            free = ~(self.is_stated | self._is_zero)
            for y in candidates(system, self._priced(system, guess), free):
                yield _Point(system, system.cleaned(y), parameters)

    def _polished(self, point: _Point) -> _Point:
        system, y = point.system, point.system.cleaned(point.y)
        if not system.holds(y):
            nearer = descend(system, y, ~self._is_zero)
            held = self.is_stated & (np.abs(nearer - y) > _NEARLY * np.maximum(np.abs(y), 1e-2))
            if not held.any():
                y = min(
                    nearer,
                    self._priced(system, nearer),
                    key=lambda x: system.badness(system.cleaned(x)),
                )
        return point._replace(y=system.cleaned(y))

    def _priced(self, system: StaticSystem, y: Array, weights: Array | None = None) -> Array:
        """With the multipliers that fit the planner's conditions best."""
        rows, columns, y = ~self._is_constraint, self._is_multiplier & ~self._is_zero, y.copy()
        y[self._is_multiplier] = 0.0
        slopes, gradient = system.jacobian(y)[np.ix_(rows, columns)], system.residuals(y)[rows]
        if np.isfinite(slopes).all() and np.isfinite(gradient).all():
            weights = self._weights(system, y) if weights is None else weights
            sizes = np.abs(slopes := slopes * weights[:, None]).max(axis=0, initial=0.0)
            sizes[sizes == 0.0] = 1.0
            scaled = np.linalg.lstsq(slopes / sizes, -gradient * weights, rcond=1e-14)[0]
            y[columns] = np.where(
                np.abs(scaled) > 1e-13 * np.abs(scaled).max(initial=0.0), scaled / sizes, 0.0
            )
        return y

    def _weights(self, system: StaticSystem, y: Array) -> Array:
        slopes = system.jacobian(y)[np.ix_(~self._is_constraint, self._is_multiplier)]
        return equilibrated(slopes, np.zeros(slopes.shape[1]))[1]

    def _allowed(self, y: Array, held: Mask) -> _Point:
        """The private economy's steady state, at the instruments in y."""
        point = self._stated(y)
        rest = ~(self.is_stated | self._is_multiplier | held)
        if not rest.any():
            return point
        return point._replace(y=descend(point.system, point.y, rest, rows=self._is_constraint))

    def _instruments(self, point: _Point) -> Mask:
        """Those named, or else the variables that the constraints leave most free."""
        if self._is_named.any():
            return self._is_named
        own = np.flatnonzero(~(self._is_multiplier | self.is_stated))
        slopes = point.system.jacobian(point.y)[np.ix_(self._is_constraint, own)]
        if not (own.size and np.isfinite(slopes).all()):
            raise SteadyStateError
        free = null_space(equilibrated(slopes, point.y[own])[0])
        chosen = qr(free.T, mode="r", pivoting=True)[1][: free.shape[1]] if free.size else own[:0]
        return np.isin(np.arange(len(point.y)), own[chosen])

    def _along_instruments(self, start: Array) -> _Point:
        """Gauss-Newton on what the multipliers leave of the planner's conditions."""
        point = self._allowed(start, self._is_named)
        held, weights = self._instruments(point), self._weights(point.system, point.y)

        def tried(y: Array) -> tuple[_Point, Array]:
            system, y, parameters = self._allowed(y, held)
            residuals = system.residuals(y := self._priced(system, y, weights))
            return _Point(system, y, parameters), residuals[~self._is_constraint] * weights

        point, left = tried(point.y)
        for _ in range(_STEPS if held.any() else 0):
            nudges = np.diag(_NUDGE * np.maximum(np.abs(point.y), 1e-2))[held]
            slopes = np.array([tried(point.y + h)[1] - tried(point.y - h)[1] for h in nudges]).T
            if not np.isfinite(slopes).all():
                break
            step = -2.0 * np.linalg.lstsq(slopes, left, rcond=1e-9)[0] @ nudges
            for _ in range(_HALVINGS):
                with suppress(SteadyStateError):
                    if np.linalg.norm((trial := tried(point.y + step))[1]) < np.linalg.norm(left):
                        break
                step /= 2.0
            else:
                break
            point, left = trial
            if (np.abs(step) <= 1e-7 * nudges.sum(axis=0)).all():
                break
        return point
