"""Nonlinear perfect-foresight paths of an economy with contracts.

Given prices, the rules are solved backward and the population is moved forward, with nothing
reduced. The linear system then corrects the aggregates. A path has a row for each period, and the
columns of `ReducedSystem.deterministic`; its last two rows follow the linear solution.
"""

import math

import numpy as np

from ...numerics.anderson import accelerated
from ...numerics.arrays import Array
from ..errors import PathError
from ..memory import require_room
from ..perturbation.qz import Rules as Solved
from .problem import Prices
from .rules import within_bounds
from .splines import Splines, local_polynomials
from .system import ReducedSystem

_TOLERANCE, _FADED = 1e-10, 1e-6
_PASSES, _MEMORY, _STEPS, _LONGEST_TAIL = 25, 8, 8, 2000


class _Transition:
    def __init__(self, system: ReducedSystem, solved: Solved, rho: float, shocks: Array) -> None:
        self.system, self.on_states, self.size = system, solved.on_states, len(system.outlook) + 2
        self.aggregates = slice(self.size - 2, self.size + 6)  # q, lambda, Y, C, I, H, K, z
        self._linear = system.deterministic(rho)
        self._inverse = np.linalg.inv(self._linear.impact(solved.on_states))
        self.start = self.correction(np.outer(shocks, self._linear.shock[:, 0]))
        self._rules = self._linear_rules(self.start)

    def correction(self, gaps: Array) -> Array:
        """The change in the path that cancels these residuals, to first order."""
        path = np.zeros((len(gaps) + 2, gaps.shape[1]))
        for t in range(len(gaps) - 1, -1, -1):
            path[t] = -self._inverse @ (gaps[t] + self._linear.lead @ path[t + 1])
        path[0] = self.system.with_surprise(self.on_states, path[0])
        for t in range(1, len(path)):
            path[t] += self.on_states @ path[t - 1, self._linear.states]
        return path

    def _linear_rules(self, path: Array) -> Array:
        """[period, rule, knot], from period 0, in which only promises answer the news."""
        outlook, system = path[:, : self.size], self.system
        drivers = np.zeros((len(path), 3 * self.size))
        drivers[1:, : 2 * self.size] = np.hstack([outlook[:-1], outlook[1:]])
        drivers[0, 2 * self.size :] = outlook[0] * system.settings.contingent
        return system.population.steady.values + np.tensordot(drivers, system.rules, (1, 2))

    def _conditions(self, prices: Prices) -> Array:
        """[period, knot, condition], as `Linearisation.residual` is in the steady state."""
        contract, steady = self.system.contract, self.system.population.steady
        rules = dict(zip(steady.names, self._rules.transpose(1, 0, 2), strict=True))
        later = {
            steady.names[k]: Splines(contract.knots, self._rules[1:, k]) for k in steady.forward
        }
        for name, expect in contract.expectations.items():
            mean = later[name].values @ expect.on_values.T + later[name].slopes @ expect.on_slopes.T
            later[name] = Splines(expect.knots, mean)
        now = {name: values[:-1] for name, values in rules.items()}
        ahead = {
            b.promise: {name: later[name](now[b.promise]) for name in contract.forward[b.target]}
            for b in contract.branches
        }
        found = dict(contract.conditions(contract.knots, now, ahead, prices))
        for name, bounds in contract.bounds.items():
            found[name] = now[name] - np.clip(now[name] - found[name], *bounds)
        if contract.anchor:
            name, knot = contract.anchor
            found[name] = found[name] - now[name][:, [knot]] * (
                contract.knots != contract.knots[knot]
            )
        return np.stack(np.broadcast_arrays(*(found[name] for name in steady.names)), axis=2)

    def _solve_rules(self, prices: Prices) -> float:
        """Backward, by Newton's method with the steady state's slopes. It gives the last step."""
        contract, steady = self.system.contract, self.system.population.steady
        promises = [steady.names.index(branch.promise) for branch in contract.branches]
        scale, sizes = np.maximum(abs(steady.values).max(axis=0), 1.0), list[float]()
        corrections, targets = [], []
        while len(sizes) < 2 or (
            len(sizes) < _STEPS and sizes[-1] > max(1e-3 * sizes[0], _TOLERANCE)
        ):
            gaps, steps = self._conditions(prices)[..., None], np.zeros_like(self._rules)
            for t in range(len(gaps) - 1, -1, -1):
                gaps[t] += steady.pushes(np.append(steps[t + 1, steady.forward], [0, 0])[:, None])
                steps[t] = steady.answer(gaps[t])[..., 0] * (t > 0)
            if self.system.settings.contingent:
                own = steady.own[:, promises][:, :, promises]
                steps[0, promises] = -np.linalg.solve(own, gaps[0][:, promises])[..., 0].T
            sizes.append(float(abs(steps / scale).max()))
            if not sizes[-1] < math.inf:
                raise np.linalg.LinAlgError
            corrections.append((steps / scale).ravel())
            targets.append(self._rules + steps)
            self._rules = within_bounds(contract, steady.names, accelerated(corrections, targets))
        return sizes[-1]

    def _totals(self, log_lambda: Array) -> Array:
        """Agents' C and H in each period, over their steady state."""
        people, contract = self.system.population, self.system.contract
        knots, grid, periods = contract.knots, contract.grid, len(log_lambda)
        rules = dict(zip(people.steady.names, self._rules.transpose(1, 0, 2), strict=True))
        on_grid = {name: Splines(knots, values)(grid) for name, values in rules.items()}
        name, entry = contract.forward[contract.groups[0]][0], np.full((periods, 1), people.entry)
        log_eta, usual = Splines(knots, rules[name][1:-1]), people.splines[name](people.entry)
        for _ in range(_STEPS):  # newborns get the promise at which lambda eta = 1
            entry -= (log_eta(entry) - usual + log_lambda[:, None]) / log_eta(
                entry, derivative=True
            )
        mass, flows = np.zeros((periods + 1, len(people.mass))), []
        mass[0] = people.mass
        mass[1:, : len(grid)] = (1.0 - contract.survival) * local_polynomials(grid, entry[:, 0])[
            0
        ].toarray()
        for branch in contract.branches:
            chance = np.broadcast_to(
                contract.probabilities(rules)[branch.promise], rules[name].shape
            )
            leaving = (
                contract.survival * Splines(knots, chance + 0.0)(people.within)[:periods, :, None]
            )
            arrive = local_polynomials(grid, on_grid[branch.promise][:periods].ravel())[0]
            cells = people.rows(branch.target).start + arrive.indices.reshape(periods, -1)
            flows.append(
                (
                    people.rows(branch.source),
                    cells,
                    leaving * arrive.data.reshape(periods, len(grid), -1),
                )
            )
        for t in range(periods):
            for source, cells, shares in flows:
                mass[t + 1] += np.bincount(
                    cells[t], (mass[t, source, None] * shares[t]).ravel(), mass.shape[1]
                )
            if people.shocks is not None:
                mass[t + 1] = (people.shocks.T @ mass[t + 1].reshape(-1, len(grid)).T).T.ravel()
        found = people.aggregates(grid, {name: values[1:-1] for name, values in on_grid.items()})
        totals = [
            [(mass[1:, people.rows(g)] * x).sum(axis=1) for x in xs] for g, xs in found.items()
        ]
        return np.asarray(np.sum(totals, axis=0) / people.totals[:, None])

    def residuals(self, path: Array) -> tuple[Array, float]:
        """With the largest. Investment is not in logs, since it may be negative."""
        technology, (output, consumed, invested) = (
            self.system.contract.technology,
            self.system.levels[:3],
        )
        share, delta, theta = technology.capital_share, technology.delta, technology.theta
        q, lam, Y, C, i, H, K, z = path[:-2, self.aggregates].T
        _, next_lam, next_Y = path[1:-1, self.aggregates].T[:3]
        self._rules[-1] = self._linear_rules(path[-2:])[-1]
        wages = math.log(technology.wage) + np.append(0.0, q)
        growth = np.diff(lam, prepend=0.0, append=next_lam[-1])
        unsolved = self._solve_rules(Prices(wages[:, None], growth[:, None]))
        last_K, (demanded, worked) = np.append(0.0, K[:-1]), np.log(self._totals(lam))
        gaps = np.zeros((len(q), path.shape[1]))
        gaps[:, self.aggregates].T[:-1] = [
            q - Y + H,
            lam - next_lam - np.log1p((1.0 - theta * (1.0 - delta)) * np.expm1(next_Y - K)),
            Y - z - share * last_K - (1.0 - share) * H,
            C - demanded,
            i - (output * np.expm1(Y) - consumed * np.expm1(C)) / invested,
            H - worked,
            K - np.log1p((1.0 - delta) * np.expm1(last_K) + delta * i),
        ]
        return gaps, max(float(np.abs(gaps).max()), 0.01 * unsolved)

    def levels(self, path: Array) -> Array:
        """Of `VARIABLES`."""
        q, lam, Y, C, i, H, K, z = path[:, self.aggregates].T
        ratios = [np.exp(Y), np.exp(C), 1.0 + i, *np.exp([K, H, q, lam])]
        return np.column_stack([np.transpose(ratios) * self.system.levels[:-1], z])


def find_path(
    system: ReducedSystem, solved: Solved, rho: float, shocks: Array
) -> tuple[Array, float]:
    """The levels in each period that `shocks` has, and the largest residual."""
    contract = system.contract
    fading = contract.technology.theta * max(contract.survival, contract.decay or 0.0, abs(rho))
    tail = min(math.ceil(math.log(_FADED) / math.log(fading)), _LONGEST_TAIL)
    each = 60 * len(contract.grid) * len(contract.branches) + 4 * _MEMORY * len(solved.on_states)
    require_room(each * (len(shocks) + tail), f"A path of {len(shocks):,} periods", "Use fewer.")
    transition = _Transition(system, solved, rho, np.pad(shocks, (0, tail)))
    path, least = transition.start, math.inf
    corrections, targets = list[Array](), list[Array]()
    for _ in range(_PASSES):
        try:
            with np.errstate(all="ignore"):
                gaps, error = transition.residuals(path)
        except (np.linalg.LinAlgError, ValueError, IndexError):
            break
        if not error < 1e3 * least or (len(targets) >= _MEMORY and error > 0.5 * least):
            break
        step, least = transition.correction(gaps), min(least, error)
        corrections.append(step[:, transition.aggregates].ravel())
        targets.append(path + step)
        path = accelerated(corrections[-_MEMORY:], targets[-_MEMORY:])
        if error < _TOLERANCE:
            return transition.levels(path[: len(shocks)]), error
    raise PathError(
        f"The iteration for the perfect-foresight path stopped with a residual of {least:.1e}. "
        "Use a smaller shock."
    )
