"""The contract at the knots: its steady state, and its conditions linearised there."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import SteadyStateError
from ..linear import Array
from .problem import Contract, Prices, differentiate
from .splines import Spline

_TOLERANCE = 1e-12
_NEWTON_STEPS = 25
_SHORTEST_STRIDE = 2e-3


@dataclass(frozen=True, eq=False)
class Linearisation:
    """At each knot: residual + own dy_t + ahead (df_t+1, dlog q_t, dgrowth_t) = 0.

    y are the rules, and f the forward rules at every knot. A rule at a corner has, in place of its
    condition, the equation that holds it there.
    """

    names: tuple[str, ...]
    forward: list[int]
    values: Array  # [rule, knot]
    residual: Array  # [knot, condition]
    own: Array  # [knot, condition, rule]
    ahead: Array  # [knot, condition, forward rule and knot, then two prices]

    @property
    def by_name(self) -> dict[str, Array]:
        return dict(zip(self.names, self.values, strict=True))

    @property
    def error(self) -> float:
        size = float(np.sqrt(np.mean(self.residual**2)))
        return size if np.isfinite(size) else np.inf

    def response(self) -> Array:
        """dy_t as [rule, knot, column of `ahead`]."""
        return np.asarray(-np.linalg.inv(self.own) @ self.ahead).transpose(1, 0, 2)

    @property
    def solved(self) -> bool:
        return bool(self.error < _TOLERANCE * max(1.0, abs(self.values).max()))

    def step(self) -> Array:
        """Newton's step, with the rules of each knot eliminated in favour of the forward ones."""
        step = -np.linalg.solve(self.own, self.residual[:, :, None])[:, :, 0].T
        response = self.response()[:, :, :-2]
        feedback = response[self.forward].reshape(response.shape[2], -1)
        future = np.linalg.solve(np.eye(len(feedback)) - feedback, step[self.forward].ravel())
        return np.asarray(step + response @ future)


def linearise(contract: Contract, names: tuple[str, ...], values: Array) -> Linearisation:
    knots, count, size = contract.knots, len(names), len(contract.knots)
    forward = list(dict.fromkeys(n for group in contract.groups for n in contract.forward[group]))
    splines = {name: Spline(knots, values[names.index(name)]) for name in forward}
    links = [(b.promise, name) for b in contract.branches for name in contract.forward[b.target]]
    promised = [values[names.index(promise)] for promise, _ in links]

    def conditions(x: Any) -> list[Any]:
        ahead: dict[str, dict[str, Any]] = {branch.promise: {} for branch in contract.branches}
        for (promise, name), value in zip(links, x[count:-2], strict=True):
            ahead[promise][name] = value
        rules = dict(zip(names, x[:count], strict=True))
        found = contract.conditions(knots, rules, ahead, Prices(*x[-2:]))
        return [found[name] for name in names]

    reached = [splines[name](at) for (_, name), at in zip(links, promised, strict=True)]
    prices = [np.full(size, np.log(contract.technology.wage)), np.zeros(size)]
    residual, slopes = differentiate(conditions, np.vstack([values, *reached, *prices]))
    # A complex logarithm of a negative number is finite, but its step is no longer small.
    residual[(abs(slopes) > 1e30).any(axis=2)] = np.nan
    own = slopes[:, :, :count].copy()
    ahead = np.zeros((size, count, len(forward) * size + 2))
    ahead[:, :, -2:] = slopes[:, :, -2:]
    for k, ((promise, name), at) in enumerate(zip(links, promised, strict=True)):
        slope, start = slopes[:, :, count + k], forward.index(name) * size
        own[:, :, names.index(promise)] += slope * splines[name](at, derivative=True)[:, None]
        basis = splines[name].basis(at)
        for row in np.flatnonzero(slope.any(axis=0)):
            ahead[:, row, start : start + size] += slope[:, row, None] * basis
    for name, (lowest, highest) in contract.bounds.items():
        k = names.index(name)
        wanted = values[k] - residual[:, k]
        held = (wanted < lowest) | (wanted > highest)
        residual[held, k] = (values[k] - np.clip(wanted, lowest, highest))[held]
        own[held, k], ahead[held, k] = np.eye(count)[k], 0.0
    return Linearisation(names, [names.index(n) for n in forward], values, residual, own, ahead)


def _within_bounds(contract: Contract, names: tuple[str, ...], values: Array) -> Array:
    limits = np.array([contract.bounds.get(name, (-np.inf, np.inf)) for name in names])
    return np.asarray(np.clip(values, limits[:, :1], limits[:, 1:]))


def _newton(contract: Contract, at: Linearisation) -> Linearisation:
    """Steps that are halved until they help, for as long as one does."""
    for _ in range(_NEWTON_STEPS):
        if not _TOLERANCE / 100.0 < at.error < np.inf:
            break
        try:
            step = at.step()
        except np.linalg.LinAlgError:
            break
        for length in 0.5 ** np.arange(1 if at.error < _TOLERANCE else 6):
            values = _within_bounds(contract, at.names, at.values + length * step)
            trial = linearise(contract, at.names, values)
            if trial.error < at.error:
                at = trial
                break
        else:
            break
    return at


def steady_rules(contract: Contract) -> Linearisation:
    """By Newton's method on all knots at once, from the eased contract to the true one."""
    guess = contract.guess(contract.knots)
    names = tuple(guess)
    values = np.array([np.broadcast_to(guess[name], contract.knots.shape) for name in names], float)

    def attempt(problem: Contract, start: Array) -> Linearisation:
        with np.errstate(all="ignore"):
            return _newton(problem, linearise(problem, names, start))

    first = contract.eased(0.0)
    found, share, stride = attempt(first, values), float(first is contract), 0.25
    while found.solved and share < 1.0:
        further = min(1.0, share + stride)
        trial = attempt(contract.eased(further), found.values)
        if trial.solved or stride < _SHORTEST_STRIDE:
            found, share, stride = trial, further, 1.5 * stride
        else:
            stride = (further - share) / 3.0
    if found.solved:
        return found
    misses = np.nan_to_num(abs(found.residual), nan=np.inf)
    knot, rule = np.unravel_index(misses.argmax(), misses.shape)
    raise SteadyStateError(
        f"No steady-state contract was found: the condition for {names[rule]} misses by "
        f"{misses[knot, rule]:.2g} at knot {knot + 1} of {len(misses)}. Try other parameters, or "
        "another number of knots."
    )
