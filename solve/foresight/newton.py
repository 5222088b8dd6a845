"""Newton's method on the stacked system, with a homotopy for shocks too large for it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ..errors import PathError
from .stacked import Linearised, Scenario, Stack

TOLERANCE = 1e-10  # relative to the size of each equation; the last steps go on to rounding
_ROUNDING = 1e-14
_CLOSE = 0.01 * TOLERANCE


class Effort(NamedTuple):
    """How long to try: factorisations in each Newton run, and stages of the homotopy."""

    factorisations: int
    stages: int


PATIENT, BRISK = Effort(40, 40), Effort(8, 9)


class Attempt(NamedTuple):
    path: Array
    residuals: Array

    @property
    def error(self) -> float:
        return float(np.nan_to_num(np.abs(self.residuals), nan=np.inf).max())


def newton(
    stack: Stack, scenario: Scenario, Y: Array, effort: Effort, near: Linearised | None = None
) -> Attempt:
    """A factorisation, which is most of the cost, is kept for as long as it converges fast.

    `near` is one that was made for a path close to this.
    """
    previous = np.inf
    if near is not None:
        Y, previous = _chord(near, scenario, Y, near.residuals(Y, scenario)), 0.0
    for made in range(effort.factorisations + 1):
        system = stack.linearised(Y, scenario)
        attempt = Attempt(Y, system.residuals(Y, scenario))
        finished = attempt.error < _CLOSE or previous < TOLERANCE > attempt.error
        is_hopeless = attempt.error == np.inf or made == effort.factorisations
        if finished or is_hopeless or not system.factorise(Y, scenario):
            break
        previous, step, size = (
            attempt.error,
            system.step(attempt.residuals),
            _norm(attempt.residuals),
        )
        for length in 0.5 ** np.arange(min(effort.factorisations, 25)):
            residuals = system.residuals(Y + length * step, scenario)
            if _norm(residuals) < (1.0 - 1e-4 * length) * size:
                break
        else:
            break
        Y = _chord(system, scenario, Y + length * step, residuals)
    return attempt


def _norm(residuals: Array) -> float:
    return float(np.sqrt((residuals * residuals).sum()))


def _chord(
    system: Linearised, scenario: Scenario, Y: Array, residuals: Array, goal: float = _ROUNDING
) -> Array:
    while np.abs(residuals).max() > goal:
        trial = Y + system.step(residuals)
        after = system.residuals(trial, scenario)
        if not _norm(after) < 0.4 * _norm(residuals):
            break
        Y, residuals = trial, after
    return Y


def find_path(
    stack: Stack, scenario: Scenario, effort: Effort = PATIENT, near: Linearised | None = None
) -> Attempt:
    """A path that satisfies every equation, or `PathError`."""
    with np.errstate(all="ignore"):
        guess = stack.guess(scenario)
        attempts = [newton(stack, scenario, guess, effort, near)]
        if TOLERANCE < attempts[0].error < 1e-3:
            stack.allow_for_rounding(scenario)
            attempts = [newton(stack, scenario, attempts[0].path, effort)]
        before = np.tile(scenario.values[stack.lags - 1, : stack.size], (stack.periods, 1))
        if attempts[-1].error > TOLERANCE and (before != guess).any():
            attempts.append(newton(stack, scenario, before, effort))
        reached = 0.0
        if attempts[-1].error > TOLERANCE:
            last, reached = _homotopy(stack, scenario, effort)
            attempts += [last] * (reached == 1.0)
    best = min(attempts, key=lambda attempt: attempt.error)
    if best.error > TOLERANCE:
        raise PathError(_complaint(stack, scenario, best, reached))
    return _on_bounds(stack, best)


def continued_path(
    stack: Stack, scenario: Scenario, guess: Array, near: Linearised | None, effort: Effort
) -> tuple[Attempt, Linearised | None]:
    """As `find_path`, from a good guess, and with a factorisation for the next path like it."""
    with np.errstate(all="ignore"):
        for _ in range(2):
            if near is not None:
                guess = _chord(near, scenario, guess, near.residuals(guess, scenario), _CLOSE)
                found = Attempt(guess, near.residuals(guess, scenario))
                if found.error < _CLOSE and _is_solved(stack, scenario, guess):
                    return _on_bounds(stack, found), near
            near = stack.linearised(guess, scenario)
            near = near if near.factorise(guess, scenario) else None
        found = newton(stack, scenario, guess, BRISK, near)
    if found.error > TOLERANCE:
        found = find_path(stack, scenario, effort)
    return _on_bounds(stack, found), near


def _is_solved(stack: Stack, scenario: Scenario, Y: Array) -> bool:
    """By the equations' sizes on this path, and not on the one that was factorised."""
    return Attempt(Y, stack.linearised(Y, scenario).residuals(Y, scenario)).error < TOLERANCE


def _on_bounds(stack: Stack, best: Attempt) -> Attempt:
    for bound in stack.bounds:
        gap = bound.sign * (best.path[:, bound.column] - bound.value)
        best.path[gap < 1e-12, bound.column] = bound.value
    return best


def _homotopy(stack: Stack, scenario: Scenario, effort: Effort) -> tuple[Attempt, float]:
    """Move the shocks and the starting point out from the terminal values, in steps that adapt."""
    end = scenario.values[-1]
    Y, reached, stride = np.tile(end[: stack.size], (stack.periods, 1)), 0.0, 0.25
    for _ in range(effort.stages):
        share = min(reached + stride, 1.0)
        attempt = newton(
            stack, replace(scenario, values=end + share * (scenario.values - end)), Y, effort
        )
        if attempt.error <= TOLERANCE:
            Y, reached, stride = attempt.path, share, 1.5 * stride
        else:
            stride = (share - reached) / 3.0
        if reached == 1.0 or stride < 2e-3:
            break
    return attempt, reached


def _complaint(stack: Stack, scenario: Scenario, attempt: Attempt, reached: float) -> str:
    errors = np.nan_to_num(np.abs(attempt.residuals), nan=np.inf, posinf=np.inf)
    lines = []
    for row in np.argsort(-errors.max(axis=0), kind="stable")[:4]:
        period = int(errors[:, row].argmax())
        if errors[period, row] > TOLERANCE:
            fault = "is not defined" if np.isinf(errors[period, row]) else "fails"
            equation = stack.describe(scenario, period, row)
            lines.append(f"  {equation} {fault} in period {period + 1}")
    advice = (
        f"There is a path for {reached:.0%} of the shock, so the whole may be too large for the "
        "model."
        if reached > 0.0
        else "Check initval and endval. Add `steady;` after one that should be a steady state."
    )
    return "\n".join([f"{stack.model.name}: no perfect-foresight path was found.", *lines, advice])
