"""What an estimation needs of a first-order solution, and the way back to the parameters."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array


class Adjoint(NamedTuple):
    """One number's derivatives in the fields of a `Solved`. `motion` is [[A, B], [C, D]]."""

    ybar: Array
    motion: Array
    covariance: Array
    state_levels: Array
    offsets: Array


class Solved(NamedTuple):
    """The observables' rows of a `LinearSolution`.

    Attributes
    ----------
    covariance : over the shocks and then the observables' measurement errors.
    state_levels, offsets : for a model of equations, the states' steady state; and the values of
        its file's observation_trends and then of its filter_initial_state.
    pullback : from a number's derivatives in these fields to those in the parameters, by the chain
        rule in reverse. It gives nan for a parameter that it cannot follow.
    """

    ybar: Array
    A: Array
    B: Array
    C: Array
    D: Array
    covariance: Array
    states: Sequence[str]
    state_levels: Array = np.zeros(0)
    offsets: Array = np.zeros(0)
    pullback: Callable[[Adjoint], Array] | None = None


Evaluator = Callable[[Array], Solved | None]


def with_errors(
    quick: Evaluator, free: Sequence[str], observed: Sequence[str], errors: Mapping[str, float]
) -> Evaluator:
    """`quick` takes those of `free` that are not `observed`. Each of the rest is the standard
    deviation of an independent measurement error, as is each of `errors`."""
    is_error = np.isin(free, observed)
    places = np.array([observed.index(name) for name in free if name in observed], dtype=np.intp)

    def solved(x: Array) -> Solved | None:
        if (found := quick(x[~is_error])) is None:
            return None
        sizes, count = np.array([errors.get(name, 0.0) for name in observed]), found.B.shape[1]
        sizes[places] = x[is_error]
        covariance = np.diag(np.append(np.zeros(count), sizes**2))
        covariance[:count, :count] = found.covariance[:count, :count]

        def pullback(bar: Adjoint) -> Array:
            assert found.pullback
            gradient, own = np.empty(len(x)), np.zeros_like(found.covariance)
            own[:count, :count] = bar.covariance[:count, :count]
            gradient[~is_error] = found.pullback(bar._replace(covariance=own))
            gradient[is_error] = 2.0 * x[is_error] * bar.covariance.diagonal()[count + places]
            return gradient

        return found._replace(covariance=covariance, pullback=pullback if found.pullback else None)

    return solved
