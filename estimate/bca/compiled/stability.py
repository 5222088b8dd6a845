"""A bound on the spectral radius, written as smooth inequalities.

The radius itself has a kink wherever two roots tie for the largest, and on persistent data the
maximum of the likelihood often sits exactly there. The Routh-Hurwitz conditions describe the same
set by polynomials in P.
"""

import numpy as np

from ....numerics.arrays import Array
from ....numerics.compiled.matrices import add, identity, product
from ....numerics.jit import kernel

CONDITIONS = 6


@kernel
def hurwitz(P: Array, radius: float) -> tuple[Array, Array]:
    """Six numbers, all positive exactly when every root of the 4 x 4 P is inside `radius`.

    Also their derivatives, a row each: in the 16 entries of P by rows, then in the radius.

    w = (root - radius) / (root + radius) takes the disc to the left half-plane. The numbers are
    the coefficients a0..a4 of the quartic in w and its determinant a1 a2 a3 - a0 a3^2 - a1^2 a4.
    They are built from D = (P / radius - I) / 2, so that roots near the bound lose few digits.
    """
    D = np.zeros((4, 4))
    add(D, 0.5 / radius, P)
    add(D, -0.5, identity(4))
    # Faddeev-LeVerrier: the k-th coefficient of det(vI - D) has derivative -B' in D.
    c, c_slopes = np.ones((5, 1)), np.zeros((5, 17))
    B = identity(4)
    for k in range(1, 5):
        for i in range(4):
            for j in range(4):
                c_slopes[k, 4 * i + j] = -0.5 * B[j, i] / radius
                c_slopes[k, 16] += 0.5 * B[j, i] * P[i, j] / radius**2
        B = product(D, B)
        c[k, 0] = -(B[0, 0] + B[1, 1] + B[2, 2] + B[3, 3]) / k
        add(B, c[k, 0], identity(4))
    # v = w / (1 - w), so the quartic is the sum over k of c_k w^(4-k) (1 - w)^k.
    expansion = np.zeros((CONDITIONS, 5))
    for k in range(5):
        expansion[k, k] = 1.0
        for i in range(k - 1, -1, -1):
            expansion[i, k] = -expansion[i + 1, k] * (i + 1) / (k - i)
    values, slopes = product(expansion, c).ravel(), product(expansion, c_slopes)
    a0, a1, a2, a3, a4 = values[0], values[1], values[2], values[3], values[4]
    values[5] = a1 * a2 * a3 - a0 * a3 * a3 - a1 * a1 * a4
    partials = (-a3 * a3, a2 * a3 - 2.0 * a1 * a4, a1 * a3, a1 * a2 - 2.0 * a0 * a3, -a1 * a1)
    for k in range(5):
        for j in range(17):
            slopes[5, j] += partials[k] * slopes[k, j]
    return values, slopes
