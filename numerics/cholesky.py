"""Cholesky's factor of a covariance that may be singular."""

import numpy as np

from .arrays import Array


def cholesky(covariance: Array) -> Array:
    """The lower factor of a semidefinite matrix. A shock with nothing of its own gets zeros."""
    factor = np.zeros_like(covariance)
    for j in range(len(covariance)):
        rest = covariance[j:, j] - factor[j:, :j] @ factor[j, :j]
        if rest[0] > 1e-14 * covariance[j, j]:
            factor[j:, j] = rest / np.sqrt(rest[0])
    return factor
