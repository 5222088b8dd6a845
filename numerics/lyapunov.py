"""The Lyapunov equation S = A S A' + W, whose solution is a stationary variance."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack, solve_discrete_lyapunov

from .arrays import Array


def lyapunov(A: NDArray[Any], W: NDArray[Any], method: Literal["bilinear"] | None = None) -> Array:
    """By default a small one is solved directly, and a large one by the bilinear transform."""
    return np.asarray(solve_discrete_lyapunov(A, W, method=method) if len(A) else A)


def state_variance(A: Array, B: Array) -> Array:
    """Of x = A x(-1) + B u, for standard normal u."""
    return lyapunov(A, B @ B.T, "bilinear")


def variance_by_shock(T: Array, B: Array) -> Iterator[Array]:
    """S = T S T' + b b' for each column b. T is in real Schur form, which they all share.

    The bilinear transform keeps that form, and leaves each shock one back substitution.
    """
    if not len(T):
        return
    inverse = np.linalg.inv(T + np.eye(len(T)))
    transformed = np.asfortranarray((T - np.eye(len(T))) @ inverse)
    for b in (inverse @ B).T:
        part, scale, _ = lapack.dtrsyl(transformed, transformed, -2.0 * np.outer(b, b), tranb="T")
        yield part / scale
