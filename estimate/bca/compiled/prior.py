"""The density of `prior.WedgePrior`, in the reduced form of `likelihood`.

`terms` has the steady state's prior mean and precision, and in its last row the precision of the
dynamics, the radius of the correction for bias (zero for none), and the likelihood's power.
"""

import numpy as np

from ....numerics.arrays import Array
from ....numerics.compiled.matrices import add, identity, inner, invert, product, transpose
from ....numerics.jit import kernel
from .likelihood import unpack
from .stability import hurwitz

MEAN, PRECISION, DYNAMICS = range(3)


@kernel
def log_shrinkage(point: Array, terms: Array, gradient: Array) -> float:
    """The two normal priors. Their gradient is added to `gradient`, unless that is empty."""
    value = 0.0
    for i in range(4):
        pull = terms[PRECISION, i] * (point[i] - terms[MEAN, i])
        value -= 0.5 * pull * (point[i] - terms[MEAN, i])
        if gradient.size:
            gradient[i] -= pull
    precision = float(terms[DYNAMICS, 0])
    if precision == 0.0:
        return value
    B, L = unpack(point)
    whiten = invert(L)[0]
    M = product(product(whiten, B), L)
    add(M, -0.25 * (M[0, 0] + M[1, 1] + M[2, 2] + M[3, 3]), identity(4))
    if gradient.size:
        commutator = product(transpose(M), M)
        add(commutator, -1.0, product(M, transpose(M)))
        B_bar = product(product(transpose(whiten), M), transpose(L))
        L_bar = product(transpose(whiten), commutator)
        for i in range(4):
            for j in range(4):
                gradient[4 + 4 * i + j] -= precision * B_bar[i, j]
            for j in range(i + 1):
                gradient[20 + i * (i + 1) // 2 + j] -= precision * L_bar[i, j]
    return value - 0.5 * precision * inner(M, M)


@kernel
def log_bias_correction(B: Array, terms: Array) -> float:
    """-log of prod_i (1 - r_i) prod_{i <= j} (1 - r_i r_j), less a constant.

    r are B's roots over the radius. The Routh-Hurwitz numbers a0, a4 and the determinant are
    multiples of prod (1 + r_i), prod (1 - r_i) and prod_{i < j} (1 - r_i r_j).
    """
    if terms[DYNAMICS, 1] == 0.0:
        return 0.0
    a = hurwitz(B, terms[DYNAMICS, 1])[0]
    return float(-terms[DYNAMICS, 2] * np.log(a[0] * a[4] * a[4] * a[5]))
