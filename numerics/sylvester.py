"""The Sylvester equation that every order of perturbation, and Newton's method, must solve."""

import numpy as np

from .arrays import Array

_DOUBLINGS = 60


def sylvester_in_place(M: Array, X: Array, A: Array) -> bool:
    """Overwrite C in `X` with the solution of X = C + M X (A kron ... kron A), by doubling.

    A acts on every axis of X but the first: X_i = C_i + sum_k M_ik X_k A for two axes, and with
    A' X_k A for three. It says whether the series converged, in each X_i by its own size.
    """
    moved, axes = np.empty_like(X), tuple(range(1, X.ndim))
    for _ in range(_DOUBLINGS):
        for k, term in enumerate(X):  # one at a time, since X can fill most of the memory
            for _ in axes:
                term = term.transpose(*axes[:-1], 0) @ A
            moved[k] = term
        step = np.tensordot(M, moved, axes=1)
        X += step
        change, size = (
            np.maximum(x.max(axes, initial=0), -x.min(axes, initial=0)) for x in (step, X)
        )
        del step
        if (change <= 1e-17 * size).all():
            return True
        if not size.max() < 1e150:
            break
        M, A = M @ M, A @ A
    return False
