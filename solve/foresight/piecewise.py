"""Piecewise-linear paths under occasionally binding constraints: OccBin."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from ...numerics.arrays import Array
from ..errors import ModelError, PathError, listing
from ..model.specification import require_full_information
from ..model.system import EquationSystem
from ..perturbation.caveats import caveats
from .regime_search import RegimeSearch
from .regimes import Binding, RegimeEquations
from .stacked import require_horizon
from .surprises import SurprisePath, follow, longest_horizon, surprise_shocks

_ROUNDING = 1e-12
_SINGULAR = 1e-15  # a reciprocal condition number
_FADED = 1e-3  # of a shock's effect, after which no constraint is looked for
_NUMBERS_KEPT = 20_000_000


@dataclass(frozen=True, eq=False)
class _Rule:
    """y_t = C x_t-1 + D e_t + constant, in deviations. `earlier` has the rules of the period
    before, by its regime: a rule depends only on the regimes from then on."""

    C: Array
    D: Array
    constant: Array
    earlier: dict[bytes, "_Rule"] = field(default_factory=dict)


class _Planner:
    def __init__(self, equations: RegimeEquations) -> None:
        self._equations, self.linear = equations, equations.relaxed_solution()
        self._system, self._residuals = equations.linearised()
        self._final = _Rule(self.linear.C, self.linear.D, 0.0 * self.linear.ybar)
        self._powers, self._kept = [self.linear.A.T], 0

    def horizon(self, least: int) -> int:
        """Long enough for the relaxed regime's slowest stable root to fade, within reason."""
        roots = np.abs(np.linalg.eigvals(self.linear.A))
        slowest = roots[roots < 1.0 - 1e-6].max(initial=0.1)
        needed = int(np.log(_FADED) / np.log(slowest)) + len(roots)
        return max(least, min(needed, longest_horizon(0, len(self.linear.ybar)) // 4))

    def _before(self, later: _Rule, regime: Binding) -> _Rule | None:
        """None if the regime's equations do not determine the variables."""
        if (key := regime.tobytes()) not in later.earlier:
            system, rows = self._system, self._equations.rows(regime)
            impact, lead, n = system.now[rows], system.lead[rows], len(system.states)
            impact[:, system.states] += lead @ later.C
            constant = self._residuals[rows] + lead @ later.constant
            right = -np.c_[system.lag[np.ix_(rows, system.states)], system.shock[rows], constant]
            *_, solved, condition, _, _, failed = lapack.dgesvx(impact, right)
            if failed or not condition > _SINGULAR:
                return None
            later.earlier[key] = _Rule(solved[:, :n], solved[:, n:-1], solved[:, -1])
            self._kept += solved.size
        return later.earlier[key]

    def plan(self, period: int, before: Array, shock: Array, binding: Binding) -> Array:
        if self._kept > _NUMBERS_KEPT:
            self._final.earlier.clear()
            self._kept = 0
        rules, ybar, states = [self._final], self.linear.ybar, self._system.states
        for t in range(np.flatnonzero(binding.any(axis=1)).max(initial=-1), -1, -1):
            if (rule := self._before(rules[-1], binding[t])) is None:
                raise PathError(
                    f"{self._equations.model.name}: as seen from period {period}, the equations do "
                    f"not determine every variable in period {period + t}, where the binding "
                    f"constraints are: {listing(self._equations.named(binding[t]))}. Check the "
                    "equations tagged bind. A spell that is too long can do this too."
                )
            rules.append(rule)
        path, state = np.empty((len(binding), len(ybar))), (before - ybar)[states]
        for t, rule in enumerate(rules[:0:-1] or rules):
            path[t] = rule.C @ state + rule.constant + (0.0 if t else rule.D @ shock)
            state = path[t, states]
        path[t + 1 :] = self._relaxed_states(state, len(path) - t - 1) @ self.linear.C.T
        if not np.isfinite(path).all():
            raise PathError(
                f"{self._equations.model.name}: as seen from period {period}, the path explodes "
                f"while constraints bind up to period {period + t}. There may be no equilibrium "
                "after so large a shock."
            )
        return np.asarray(path + ybar)

    def _relaxed_states(self, state: Array, periods: int) -> Array:
        """Each step doubles the number of periods that are known."""
        states = state[None]
        for step in range(periods.bit_length()):
            if step == len(self._powers):
                self._powers.append(self._powers[-1] @ self._powers[-1])
            states = np.concatenate([states, states[: periods - len(states)] @ self._powers[step]])
        return states[:periods]


def solve_piecewise_linear(
    model: EquationSystem,
    shocks: ArrayLike | None = None,
    periods: int | None = None,
    *,
    seed: int | np.random.Generator | None = None,
    horizon: int | None = None,
) -> SurprisePath:
    """The path from the steady state under the file's occbin_constraints, of any number.

    Each regime's equations are linearised at the steady state of the relaxed one. Given the regimes
    to come, each period's rule follows from the next one's (Guerrieri and Iacoviello 2015).

    Parameters
    ----------
    shocks : a row a period, each a surprise. By default they are drawn if there is a `seed`, and
        are otherwise those of the file's shocks(surprise).
    periods : by default as many as there are `shocks`, or else the file's, or 100.
    horizon : the fewest periods ahead in which the constraints are checked.
    """
    own = model.specification
    require_full_information(own, "A piecewise-linear path")
    if not own.regimes:
        raise ModelError(
            f"{model.name} has no occbin_constraints block. For mcp tags, max or min, use --method "
            "extended-path."
        )
    horizon = own.command.ahead if horizon is None else horizon
    require_horizon(model, len(model.variables), horizon)
    given, setting = surprise_shocks(model, shocks, periods, seed), model.at_steady_state
    planner = _Planner(RegimeEquations(model))
    search, linear = RegimeSearch(model, setting, _ROUNDING), planner.linear
    search.require_relaxed_at(linear.ybar)
    with np.errstate(all="ignore"):
        found = follow(planner.plan, search, given, linear.ybar, planner.horizon(horizon))
    unused = (
        (not given.any(), "There is no surprise shock, so the path stays at the steady state."),
        (setting.scheduled, "A piecewise-linear path takes only the shocks of shocks(surprise)."),
        (
            setting.history,
            "A piecewise-linear path starts at the steady state, and not at histval.",
        ),
        (any(e.bound for e in own.equations), "A piecewise-linear path imposes no mcp bound."),
    )
    notices = [*search.notices(), *caveats(model), *(text for is_so, text in unused if is_so)]
    path = found.as_path("piecewise-linear", model, given, notices)
    return replace(path, unconstrained=linear.select(model.variables).respond(given))
