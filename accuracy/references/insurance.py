"""Unemployment insurance with hidden effort, solved with no promised values and no conditions
that presume where search stops.

An agent's Pareto weight x, in units of the wage's shadow value, is worth W(x) = max of x times
lifetime utility plus the planner's profit. W is convex, its slope is the promised value, and a
kink in it is a lottery. With log utility c is proportional to x, so only the wage moves search.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, sparse
from scipy.sparse.linalg import splu

from ...numerics.arrays import Array
from ..errors import AccuracyError
from .weight_grid import Grid, Worth

_SCAN = 24
_HORIZON = 300


def _root(falling: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Where each entry crosses zero, or the end that it is pushed to, by the Illinois method."""
    above, below = falling(low), falling(high)
    inside, found = (above > 0.0) & (below < 0.0), np.where(above > 0.0, high, low)
    above, below, side = np.where(inside, above, 1.0), np.where(inside, below, -1.0), 0.0 * low
    for _ in range(60):
        found = np.where(inside, low + (high - low) * above / (above - below), found)
        miss = falling(found)
        inside &= (abs(miss) > 1e-10) & (high - low > 1e-15)
        if not inside.any():
            break
        rise, fall = inside & (miss > 0.0), inside & (miss < 0.0)
        above = np.where(rise, miss, np.where(fall & (side < 0.0), 0.5 * above, above))
        below = np.where(fall, miss, np.where(rise & (side > 0.0), 0.5 * below, below))
        low, high, side = np.where(rise, found, low), np.where(fall, found, high), miss
    return found


@dataclass(frozen=True, eq=False)
class Policy:
    """By node: the share who search and its derivative in their gain, their chance of a job, and
    the gap that it opens between their next weights. `gain` is what the option adds to W."""

    active: Array
    density: Array
    chance: Array
    spread: Array
    gain: Array


class Searchers:
    """The steady state by policy iteration, and responses from a sequence-space Jacobian.

    The best search at each node is the best of a scan over all chances, polished. So that nodes
    can share a jump in search, searching has an observed cost, spread between zero and `cost`,
    which by default vanishes as nodes are added. The grid is crowded, in passes, where the last
    pass saw search stop.
    """

    def __init__(
        self, parameters: Mapping[str, float], nodes: int = 1000, cost: float = 0.0
    ) -> None:
        self.p = p = parameters
        self.shrink, self.discount = p["beta"] / p["theta"], p["theta"] * p["survival"]
        self.patience, share = p["beta"] * p["survival"], p["capital_share"]
        self.capital = (share / (1.0 / p["theta"] - 1.0 + p["delta"])) ** (1.0 / (1.0 - share))
        self.mean_weight = (1.0 - p["survival"]) / (1.0 - p["survival"] * self.shrink)
        job = self.discount / (1.0 - self.discount * (1.0 - p["separation"]))
        centre = np.log(job * p["search_scale"] * p["search_rate"])
        life = 8.0 * np.log(self.shrink) / (1.0 - p["survival"])
        ends = np.array([min(centre, 0.0) - 3.0 + min(life, 0.0), centre + 2.0 + max(life, 0.0)])
        self.grid = Grid(centre, 0.1, ends, 100)
        self.worth = np.tile(self.grid.x * np.log(self.grid.x) / (1.0 - self.patience), 2)
        bound = cost or 1e-4 * (1000 / nodes) ** 2
        for k, self.cost in enumerate([*np.geomspace(0.2, bound, 5), bound]):
            count, old = int(100 * (nodes / 100) ** min(1.0, k / 4)), self.grid
            self.grid = Grid(centre, 0.125 * self.cost, ends, count)
            self.shocks = sparse.block_diag([self.grid.expectation(p["patience_sd"])] * 2, "csr")
            halves = np.split(self.worth, 2)
            self.worth = np.concatenate([Worth(old, half)(self.grid.x) for half in halves])
            self._iterate(20 if k == 0 else 1, 1e-3 * self.cost if k < 5 else 1e-9)
            centre = np.log(self.grid.x[self.policy.active > 0.0].max())
        self._populate()

    def _reward(self, chance: Array | float) -> Any:
        """The gap in promised values that makes this chance the agent's own choice."""
        return 1.0 / (self.patience * self.p["search_rate"] * (self.p["search_scale"] - chance))

    def _choose(self, worth: Array) -> Policy:
        p, x = self.p, self.grid.x
        jobless, working = (Worth(self.grid, half) for half in np.split(worth, 2))
        mean = self.shrink * x

        def judge(chance: Any, spread: Array) -> tuple[Array, Array]:
            """The gain over no search, and its derivative in the chance."""
            hired, failed = mean + (1.0 - chance) * spread, mean - chance * spread
            reward, risk = self._reward(chance), chance * (1.0 - chance) * spread
            up, down = working(hired), jobless(failed)
            effort = -np.log1p(-chance / p["search_scale"]) / p["search_rate"]
            gain = chance * (up - down) + down - idle - risk * reward
            tangent = jobless.value(failed) + (1.0 - chance) * reward
            slope = up - down - spread * tangent
            slope -= reward * (mean + risk / (p["search_scale"] - chance))
            return self.discount * gain - x * effort, slope

        def truthful(chance: Array, low: Array, high: Array) -> Array:
            def shortfall(spread: Array) -> Array:
                hired = working.value(mean + (1.0 - chance) * spread)
                return np.asarray(reward - hired + jobless.value(mean - chance * spread))

            reward = self._reward(chance)
            return _root(shortfall, low, high)

        idle, edges = jobless(mean), self.grid.edges
        chances = min(1.0, 0.999 * p["search_scale"]) * np.linspace(0.0, 1.0, _SCAN + 1) ** 2
        rising = [np.maximum.accumulate(each.slopes) for each in (jobless, working)]
        spreads = []
        for chance in chances:
            values = np.sort(np.append(rising[0], rising[1] - self._reward(chance)))
            failed = np.interp(values, rising[0], edges)
            spread = np.interp(values + self._reward(chance), rising[1], edges) - failed
            spreads.append(np.interp(mean, failed + chance * spread, spread))
        gains, slopes = judge(chances[:, None], np.array(spreads))
        peaks = (slopes[:-1] > 0.0) & ((slopes[1:] <= 0.0) | (chances[1:, None] == chances[-1]))
        best = np.where(peaks, np.maximum(gains[:-1], gains[1:]), -np.inf).argmax(axis=0)
        sides = np.array(spreads)[[best, best + 1], np.arange(len(x))]
        margin = np.ptp(sides, axis=0) + 0.02 * x
        limits = sides.min(axis=0) - margin, sides.max(axis=0) + margin
        chance = _root(
            lambda c: judge(c, truthful(c, *limits))[1],
            chances[best],
            np.where(peaks.any(axis=0), chances[best + 1], 0.0),
        )
        spread = truthful(chance, *limits)
        gain = judge(chance, spread)[0]
        gain = np.maximum(gain, 0.0) * (chance > 0.0)
        t = np.minimum(gain / (self.cost * x), 1.0)
        paid = self.cost * x * t**3 * (2.0 - 1.5 * t)
        active = t**2 * (3.0 - 2.0 * t)
        density = 6.0 * t * (1.0 - t) / (self.cost * x)
        return Policy(active, density, chance, spread, active * gain - paid)

    def _arrivals(self, policy: Policy) -> list[tuple[Any, Any, Any]]:
        """`Grid.shares` of the next weight: with no search, if hired, and if not."""
        mean, chance, spread = self.shrink * self.grid.x, policy.chance, policy.spread
        return [self.grid.shares(mean + k * spread) for k in (0.0, 1.0 - chance, -chance)]

    def _transition(self, policy: Policy) -> Any:
        """Of survivors, from and to the unemployed and then the employed."""
        (same, *_), (hired, *_), (failed, *_) = self._arrivals(policy)
        active, chance, lost = policy.active, policy.chance, self.p["separation"]
        idle, found, missed = (
            sparse.diags_array(each)
            for each in (1.0 - active, active * chance, active * (1.0 - chance))
        )
        blocks = [[idle @ same + missed @ failed, found @ hired], [lost * same, (1 - lost) * same]]
        return sparse.csr_array(sparse.block_array(blocks))

    def _lifetime(self, discount: float) -> Any:
        flows = self.moves @ self.shocks
        return splu(sparse.csc_array(sparse.eye_array(len(self.worth)) - discount * flows))

    def _bellman(self, worth: Array, work: float) -> tuple[Policy, Array]:
        """Today's policy and W, from tomorrow's W and today's shadow value of work."""
        worth = self.shocks @ worth
        x, lost, policy = self.grid.x, self.p["separation"], self._choose(worth)
        idle, kept = (Worth(self.grid, half)(self.shrink * x) for half in np.split(worth, 2))
        employed = work + self.discount * (lost * idle + (1.0 - lost) * kept)
        later = np.append(policy.gain + self.discount * idle, employed)
        return policy, np.tile(x * np.log(x) - x, 2) + later

    def _iterate(self, plain_steps: int, tolerance: float) -> None:
        """Bellman steps, then policy iteration, damped and kept convex while it is far off."""
        for step in range(plain_steps + 30):
            self.policy, earlier = self._bellman(self.worth, 1.0)
            miss = earlier - self.worth
            if step < plain_steps:
                self.worth = earlier
                continue
            self.moves = self._transition(self.policy)
            error = abs(miss / np.tile(1.0 + self.grid.x, 2)).max()
            if error < tolerance:
                return
            far = error > 1e-4
            length = 0.5 if far and step > plain_steps + 2 else 1.0
            self.worth = self.worth + length * self._lifetime(self.discount).solve(miss)
            if far:
                self.worth = np.concatenate([*map(self.grid.convex_hull, np.split(self.worth, 2))])
        raise AccuracyError("Policy iteration in the Pareto weight did not converge.")

    def _populate(self) -> None:
        """Newborns have the weight at which consumption and investment use up output."""
        p, x, share = self.p, self.grid.x, self.p["capital_share"]
        lifetime, output = self._lifetime(p["survival"]), self.capital**share
        self.measures = np.column_stack(
            [np.repeat([0.0, 1.0], len(x)), np.tile(np.log(x), 2), np.tile(np.log(x) ** 2, 2)]
        )
        years = Worth(self.grid, (self.shocks @ lifetime.solve(self.measures[:, 0]))[: len(x)])
        spare = (output - p["delta"] * self.capital) * (1.0 - p["survival"])
        unit = (1.0 - share) * output * self.mean_weight
        self.newborn = optimize.brentq(
            lambda at: unit * at - spare * years(np.array([at]))[0], x[1], x[-2], xtol=1e-15
        )
        births = np.append(self.grid.shares(np.array([self.newborn]))[0].toarray(), 0.0 * x)
        self.births = (1.0 - p["survival"]) * births @ self.shocks
        self.mass: Array = lifetime.solve(self.births, trans="T")
        hours, self.mean_log, square = self.mass @ self.measures
        self.sd_log_c = float(np.sqrt(square - self.mean_log**2))
        per_hour = {"Y": output, "I": p["delta"] * self.capital, "K": self.capital, "H": 1.0}
        self.steady_state = hours * pd.Series({"C": output - per_hour["I"], **per_hour})

    def share_at_threshold(self, width: float) -> float:
        """Of agents whose log weight is within `width` of where search stops."""
        logs = np.log(self.grid.x)
        near = abs(logs - logs[self.policy.active > 0.5].max()) < width
        return float(self.mass @ np.tile(near, 2))

    def _orbit(self, start: Array, discount: float) -> Array:
        path = [self.shocks @ start]
        for _ in range(_HORIZON - 2):
            path.append(discount * (self.shocks @ (self.moves @ path[-1])))
        return np.array(path)

    @cached_property
    def jacobians(self) -> Array:
        """[measure, t, s]: the derivative of a total at t in the log shadow value of work at s."""
        p, x, policy = self.p, self.grid.x, self.policy
        same, hired, failed = self._arrivals(policy)
        on_u, on_e = np.split(self._orbit(self.measures[:, 0], self.discount).T, 2)
        bend_u, bend_e = (
            (at[2] @ half)[:, None]
            for at, half in zip((failed, hired), np.split(self.shocks @ self.worth, 2), strict=True)
        )
        active, c, k = (each[:, None] for each in (policy.active, policy.chance, policy.spread))
        room = p["search_scale"] - c
        steep, risk = self._reward(c) / room, c * (1.0 - c)
        value_u, value_e = failed[1] @ on_u, hired[1] @ on_e
        # The incentive constraint and the planner's condition, in the chance and the spread.
        a, b = -k * (bend_e - bend_u) - steep, (1.0 - c) * bend_e + c * bend_u
        f = k**2 * ((1.0 - c) * bend_e + c * bend_u) - steep * self.shrink * x[:, None]
        f -= k * steep * (1.0 - 2.0 * c + 2.0 * risk / room)
        g = -k * ((1.0 - c) ** 2 * bend_e - c**2 * bend_u) - steep * risk
        reward = value_e - value_u
        surplus = hired[0] @ on_e - failed[0] @ on_u - k * ((1.0 - c) * value_e + c * value_u)
        free = (c > 0.0) & (c < min(1.0, 0.999 * p["search_scale"]))
        d_chance = free * (g * reward - b * surplus) / (b * f - a * g)
        d_spread = -(reward + a * d_chance) / b
        gain = c * (hired[0] @ on_e) + (1.0 - c) * (failed[0] @ on_u) - same[0] @ on_u
        d_active = self.discount * policy.density[:, None] * gain
        mass = p["survival"] * self.mass[: len(x), None]
        to_e = hired[0].T @ (mass * (c * d_active + active * d_chance))
        to_e += hired[1].T @ (mass * active * c * ((1.0 - c) * d_spread - k * d_chance))
        to_u = failed[0].T @ (mass * ((1.0 - c) * d_active - active * d_chance))
        to_u -= failed[1].T @ (mass * active * (1.0 - c) * (c * d_spread + k * d_chance))
        to_u -= same[0].T @ (mass * d_active)
        found = np.zeros((3, _HORIZON, _HORIZON))
        for news, measure in zip(found, self.measures.T, strict=True):
            news[1:, 1:] = self._orbit(measure, p["survival"]) @ np.vstack([to_u, to_e])
            for t in range(1, _HORIZON):
                news[t, 1:] += news[t - 1, :-1]
        return found

    def _markets(self, supply: Array) -> tuple[Array, Array, dict[str, Array]]:
        """Linear equations, given the Jacobian of employment. The paths of log capital, log
        employment and productivity are the first two matrices times a shock and times any further
        employment. The rest take those paths to each variable, in logs."""
        p, levels, share = self.p, self.steady_state, self.p["capital_share"]
        lead, lag = np.eye(_HORIZON, k=1), np.eye(_HORIZON, k=-1)
        K, H, z = np.split(np.eye(3 * _HORIZON), 3)
        Y = z + share * lag @ K + (1.0 - share) * H
        spent = (K - (1.0 - p["delta"]) * lag @ K) / p["delta"]
        C = (levels["Y"] * Y - levels["I"] * spent) / levels["C"]
        euler = lead @ C - C - (1.0 - p["theta"] * (1.0 - p["delta"])) * (lead @ Y - K)
        euler[-1] = K[-1] - p["rho"] * K[-2]
        logs = {"Y": Y, "C": C, "I": spent, "K": K, "H": H, "work": Y - H - C}
        inverse = np.linalg.inv(np.vstack([euler, levels["H"] * H - supply @ logs["work"], z]))
        _, on_employment, on_z = np.hsplit(inverse, 3)
        return on_z @ (p["e"] * p["rho"] ** np.arange(_HORIZON)), on_employment, logs

    def _in_levels(self, logs: Mapping[str, Array], paths: Array) -> pd.DataFrame:
        found = {k: level * (logs[str(k)] @ paths) for k, level in self.steady_state.items()}
        return pd.DataFrame(found, pd.RangeIndex(1, _HORIZON + 1, name="period"))

    def responses(self, periods: int) -> pd.DataFrame:
        """To one standard deviation, in levels; `sd` is that of log consumption across agents."""
        supply, mean, square = self.jacobians
        paths, _, logs = self._markets(supply)
        sd = (0.5 * square - self.mean_log * mean) @ (logs["work"] @ paths) / self.sd_log_c
        return self._in_levels(logs, paths).assign(sd=sd).iloc[:periods]

    def foreseen(self, size: float, guide: Array, periods: int = 30) -> pd.DataFrame:
        """The aggregates' change after `size` standard deviations, with contracts nonlinear for
        `periods` and markets linear. The Jacobian `guide` steers, and then takes over."""
        shock, on_employment, logs = self._markets(guide)

        def paths(work: Any) -> Array:
            further = self.employment(work) - self.steady_state["H"] - guide[:, :periods] @ work
            return np.asarray(size * shock + on_employment @ further)

        first = logs["work"][:periods]
        try:
            with np.errstate(invalid="ignore"):  # its first test of convergence divides infinities
                work = optimize.anderson(
                    lambda at: first @ paths(at) - at,
                    first @ (size * shock),
                    alpha=0.6,
                    M=8,
                    maxiter=60,
                    f_tol=1e-5,
                    line_search=None,
                )
        except optimize.NoConvergence:
            raise AccuracyError("The path in the Pareto weight was not found.") from None
        return self._in_levels(logs, paths(work)).iloc[:periods]

    def employment(self, work: Array) -> Array:
        """Along a foreseen path of the log shadow value of work, which then returns to zero."""
        worth, moves = self.worth, []
        for each in work[::-1]:
            policy, worth = self._bellman(worth, np.exp(each))
            moves.append(self._transition(policy))
        mass, employed = self.mass, np.empty(_HORIZON)
        for t in range(_HORIZON):
            employed[t] = mass @ self.measures[:, 0]
            mass = self.p["survival"] * mass @ (moves.pop() if moves else self.moves)
            mass = self.births + mass @ self.shocks
        return employed
