"""The contract at the knots: its steady state, and its conditions linearised there."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ..errors import SteadyStateError
from .problem import Contract, Prices, Rules, differentiate
from .splines import Spline

_TOLERANCE = 1e-12
_NEWTON_STEPS, _WARM_STEPS = 25, 8


class Link(NamedTuple):
    """A forward rule, by its place among them, and the promises at which it is read."""

    place: int
    spline: Spline
    promises: Array


@dataclass(frozen=True, eq=False)
class Linearisation:
    """At each knot: residual + own dy_t + ahead (dlinks_t+1, dlog q_t, dgrowth_t) = 0.

    y are the rules. A rule at a corner has, in place of its condition, the equation that holds it
    there. An outlook is the forward rules at every knot, and then the two prices.
    """

    names: tuple[str, ...]
    forward: list[int]
    links: list[Link]
    averages: list[Callable[[], Array]]  # by forward rule: the derivative of its expectation
    anchor: tuple[int, int] | None
    values: Array  # [rule, knot]
    residual: Array  # [knot, condition]
    own: Array  # [knot, condition, rule]
    ahead: Array  # [knot, condition, link and then price]

    @property
    def by_name(self) -> dict[str, Array]:
        return dict(zip(self.names, self.values, strict=True))

    @property
    def error(self) -> float:
        """Relative to the largest rule at each knot, since some grow exponentially."""
        scale = np.maximum(abs(self.values).max(axis=0), 1.0)[:, None]
        size = float(np.sqrt(np.mean((self.residual / scale) ** 2)))
        return size if np.isfinite(size) else np.inf

    @property
    def solved(self) -> bool:
        return self.error < _TOLERANCE

    @cached_property
    def _inverse(self) -> Array:
        return np.asarray(np.linalg.inv(self.own))

    @cached_property
    def _bases(self) -> list[Array]:
        bases = [link.spline.basis(link.promises) for link in self.links]
        if not self.averages:
            return bases
        averages = [each() for each in self.averages]
        return [basis @ averages[link.place] for link, basis in zip(self.links, bases, strict=True)]

    def pushes(self, outlooks: Array) -> Array:
        """The changes [knot, condition, column] that the columns of `outlooks` make."""
        size = len(self.own)
        rules = outlooks[:-2].reshape(len(self.forward), size, -1)
        read = [b @ rules[link.place] for link, b in zip(self.links, self._bases, strict=True)]
        prices = [np.broadcast_to(row, read[0].shape) for row in outlooks[-2:]]
        return np.asarray(self.ahead @ np.stack(read + prices, axis=1))

    def answer(self, pushes: Array) -> Array:
        """The changes in the rules [rule, knot, column] that offset these in the conditions."""
        found = -self._inverse @ pushes
        if self.anchor:
            found += self._following[:, :, None] * found[self.anchor[::-1]]
        return np.asarray(found.transpose(1, 0, 2))

    @cached_property
    def _following(self) -> Array:
        """How each rule [knot, rule] moves with the anchor."""
        rule, knot = self.anchor or (0, 0)
        return np.where(np.arange(len(self.own))[:, None] == knot, 0.0, self._inverse[:, :, rule])

    def feedback(self) -> Array:
        """The derivative of the forward rules in next period's."""
        count, size = len(self.forward), len(self.own)
        local = -self._inverse @ self.ahead
        found, led = np.zeros((count, size, count, size)), np.zeros((count, size))
        for k, (link, basis) in enumerate(zip(self.links, self._bases, strict=True)):
            found[:, :, link.place] += local[:, self.forward, k].T[:, :, None] * basis
            if self.anchor:
                led[link.place] += local[(*self.anchor[::-1], k)] * basis[self.anchor[1]]
        matrix = found.reshape(count * size, -1)
        read = np.flatnonzero(led)
        matrix[:, read] += np.outer(self._following[:, self.forward].T, led.flat[read])
        return matrix

    def step(self) -> Array:
        """Newton's step, with the rules of each knot eliminated in favour of the forward ones."""
        step, feedback = self.answer(self.residual[:, :, None]), self.feedback()
        future = np.linalg.solve(np.eye(len(feedback)) - feedback, step[self.forward].ravel())
        return np.asarray(step + self.answer(self.pushes(np.append(future, [0, 0])[:, None])))[
            ..., 0
        ]


def linearise(contract: Contract, names: tuple[str, ...], values: Array) -> Linearisation:
    knots, count, size = contract.knots, len(names), len(contract.knots)
    forward = list(dict.fromkeys(n for group in contract.groups for n in contract.forward[group]))
    splines = {name: Spline(knots, values[names.index(name)]) for name in forward}
    averages: list[Callable[[], Array]] = []
    for name, expect in contract.expectations.items():
        averages.append(partial(expect.derivative, splines[name]))
        splines[name] = expect(splines[name])
    pairs = [(b.promise, name) for b in contract.branches for name in contract.forward[b.target]]
    links = [Link(forward.index(n), splines[n], values[names.index(w)]) for w, n in pairs]

    def conditions(x: Any) -> list[Any]:
        ahead: dict[str, dict[str, Any]] = {branch.promise: {} for branch in contract.branches}
        for (promise, name), value in zip(pairs, x[count:-2], strict=True):
            ahead[promise][name] = value
        rules = dict(zip(names, x[:count], strict=True))
        found = contract.conditions(knots, rules, ahead, Prices(*x[-2:]))
        return [found[name] for name in names]

    reached = [link.spline(link.promises) for link in links]
    prices = [np.full(size, np.log(contract.technology.wage)), np.zeros(size)]
    residual, slopes = differentiate(conditions, np.vstack([values, *reached, *prices]))
    # A complex logarithm of a negative number is finite, but its step is no longer small.
    residual[(abs(slopes) > 1e30).any(axis=2)] = np.nan
    own, ahead = slopes[:, :, :count].copy(), slopes[:, :, count:].copy()
    for k, ((promise, _), link) in enumerate(zip(pairs, links, strict=True)):
        slope = link.spline(link.promises, derivative=True)
        own[:, :, names.index(promise)] += ahead[:, :, k] * slope[:, None]
    for name, (lowest, highest) in contract.bounds.items():
        k = names.index(name)
        wanted = values[k] - residual[:, k]
        held = (wanted < lowest) | (wanted > highest)
        residual[held, k] = (values[k] - np.clip(wanted, lowest, highest))[held]
        own[held, k], ahead[held, k] = np.eye(count)[k], 0.0
    anchor = (names.index(contract.anchor[0]), contract.anchor[1]) if contract.anchor else None
    if anchor:
        residual[np.arange(size) != anchor[1], anchor[0]] -= values[anchor]
    places = [names.index(name) for name in forward]
    return Linearisation(names, places, links, averages, anchor, values, residual, own, ahead)


def within_bounds(contract: Contract, names: tuple[str, ...], values: Array) -> Array:
    limits = np.array([contract.bounds.get(name, (-np.inf, np.inf)) for name in names])
    return np.asarray(np.clip(values, limits[:, :1], limits[:, 1:]))


def _newton(contract: Contract, at: Linearisation, steps: int) -> Linearisation:
    """Steps that are halved until they help. A step across a kink may do harm for a while."""
    recent = [at.error]
    for _ in range(steps):
        if not _TOLERANCE / 1e3 < at.error < np.inf:
            break
        try:
            step = at.step()
        except np.linalg.LinAlgError:
            break
        close = at.solved
        for length in 0.5 ** np.arange(1 if close else 6):
            values = within_bounds(contract, at.names, at.values + length * step)
            trial = linearise(contract, at.names, values)
            if trial.error < (at.error if close else 2.0 * max(recent[-3:])):
                at = trial
                break
        else:
            break
        if close:
            break
        recent.append(at.error)
    return at


def steady_rules(contract: Contract, start: Rules | None = None) -> Linearisation:
    """By Newton's method on all knots at once: from `start` if that is close, or from the guess."""

    def attempt(rules: Rules, steps: int) -> Linearisation:
        values = np.array([np.broadcast_to(v, contract.knots.shape) for v in rules.values()], float)
        with np.errstate(all="ignore"):
            at = linearise(contract, tuple(rules), values)
            return at if at.solved and rules is start else _newton(contract, at, steps)

    if start and (found := attempt(start, _WARM_STEPS)).solved:
        return found
    if (found := attempt(contract.guess(contract.knots), _NEWTON_STEPS)).solved:
        return found
    misses = np.nan_to_num(abs(found.residual), nan=np.inf)
    knot, rule = np.unravel_index(misses.argmax(), misses.shape)
    raise SteadyStateError(
        f"No steady-state contract was found: the condition for {found.names[rule]} misses by "
        f"{misses[knot, rule]:.2g} at knot {knot + 1} of {len(misses)}. Try other parameters, or "
        "another number of knots."
    )
