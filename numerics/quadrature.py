"""Expectations over normal shocks."""

from itertools import combinations, product

import numpy as np

from .arrays import Array


def normal_quadrature(dimensions: int) -> tuple[Array, Array]:
    """Nodes, as rows, and weights for a standard normal vector.

    Gauss-Hermite in up to two dimensions; past that, Stroud's rule of degree five.
    """
    if dimensions <= 2:
        points, masses = np.polynomial.hermite_e.hermegauss(7)
        grid = np.array(list(product(range(7), repeat=dimensions)), dtype=int).reshape(
            7**dimensions, dimensions
        )
        return points[grid], (masses / masses.sum())[grid].prod(axis=1)
    n, axes = dimensions, np.eye(dimensions)
    single = np.sqrt(n + 2.0) * axes
    paired = np.sqrt((n + 2.0) / 2.0) * np.array(
        [a + sign * b for a, b in combinations(axes, 2) for sign in (1, -1)]
    )
    weights = [
        np.array([2.0 * (n + 2.0)]),
        np.full(2 * n, (4.0 - n) / 2.0),
        np.ones(2 * len(paired)),
    ]
    return np.vstack([np.zeros((1, n)), single, -single, paired, -paired]), np.concatenate(
        weights
    ) / (n + 2.0) ** 2
