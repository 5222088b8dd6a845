"""Households' types as one Markov chain."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtr

from ...numerics.arrays import Array
from ..errors import ModelError, listing
from .specification import Chain, LogAR1, Value


class Types(NamedTuple):
    """`values` has a row for each type, and a column for each of `type_names`."""

    values: Array
    transition: Array
    survival: Array


def type_names(chain: LogAR1 | Chain) -> list[str]:
    return [chain.name] if isinstance(chain, LogAR1) else list(chain.values)


def type_count(chains: Sequence[LogAR1 | Chain]) -> int:
    return math.prod(c.states if isinstance(c, LogAR1) else len(c.transition) for c in chains)


def combined(chains: Sequence[LogAR1 | Chain], number: Callable[[Value], float]) -> Types:
    """The product of independent chains. The last one's state changes fastest."""
    whole = Types(np.zeros((1, 0)), np.ones((1, 1)), np.ones((1, 1)))
    for chain in chains:
        part = _log_ar1(chain, number) if isinstance(chain, LogAR1) else _listed(chain, number)
        earlier = np.repeat(whole.values, len(part.values), axis=0)
        whole = Types(
            np.hstack([earlier, np.tile(part.values, (len(whole.values), 1))]),
            np.asarray(np.kron(whole.transition, part.transition), dtype=float),
            np.asarray(np.kron(whole.survival, part.survival), dtype=float),
        )
    count, classes = connected_components(whole.transition > 0.0, connection="strong")
    origins, ends = np.nonzero(whole.transition)
    if count - len(set(classes[origins][classes[origins] != classes[ends]])) > 1:
        raise ModelError(
            "Some types of household never turn into one another, so their shares are not "
            "determined. Give each a small chance of changing."
        )
    return whole


def _log_ar1(process: LogAR1, number: Callable[[Value], float]) -> Types:
    rho, sd, n = number(process.persistence), number(process.sd), process.states
    if not (abs(rho) < 1.0 and 0.0 <= sd < math.inf):
        raise ModelError(
            f"'{process.name}' needs a persistence between -1 and 1 and a standard deviation that "
            f"is not negative, but {process.persistence} = {rho:g} and {process.sd} = {sd:g}."
        )
    spread = 1.0 / math.sqrt(1.0 - rho * rho)
    if process.method == "tauchen":
        points = 3.0 * spread * np.linspace(-1.0, 1.0, n)
        cuts = np.concatenate([[-np.inf], 0.5 * (points[1:] + points[:-1]), [np.inf]])
        moves = np.diff(ndtr(cuts - rho * points[:, None]))
    else:
        # The state counts how many of n - 1 independent switches are on.
        points = math.sqrt(n - 1.0) * spread * np.linspace(-1.0, 1.0, n)
        stay, moves = 0.5 * (1.0 + rho), np.empty((n, n))
        for on in range(n):
            row = np.ones(1)
            for chance in [stay] * on + [1.0 - stay] * (n - 1 - on):
                row = np.convolve(row, [1.0 - chance, chance])
            moves[on] = row
    values = np.exp(sd * points)
    if process.mean_one:
        values /= np.linalg.solve(np.eye(n) - moves.T + 1.0, np.ones(n)) @ values
    return Types(values[:, None], moves, moves)


def _listed(chain: Chain, number: Callable[[Value], float]) -> Types:
    n, what = len(chain.transition), f"The chain of {listing(chain.values)}"

    def table(rows: Sequence[Sequence[Value]]) -> Array:
        if any(len(row) != n for row in rows):
            raise ModelError(f"{what} has {n} states, so each of its lists needs {n} entries.")
        return np.array([[number(entry) for entry in row] for row in rows]).reshape(len(rows), n)

    moves = table(chain.transition)
    survival = moves if chain.survival is None else table(chain.survival)
    if not (n and (moves >= 0.0).all() and np.allclose(moves.sum(axis=1), 1.0, 0.0, 1e-9)):
        raise ModelError(f"{what} needs rows of transition that are probabilities and sum to one.")
    if survival.shape != moves.shape or not ((survival >= 0.0) & (survival <= moves + 1e-12)).all():
        raise ModelError(f"{what} needs each entry of survival between zero and its transition.")
    return Types(table(list(chain.values.values())).T, moves / moves.sum(axis=1)[:, None], survival)
