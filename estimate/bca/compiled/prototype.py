"""The prototype economy's steady state and linearisation, derived by hand.

`solve/economies/prototype.mod` states the same economy and judges this file.

`constants` is (alpha, beta_hat, delta, psi, sigma, G, a, in_levels), with G = (1+gn)(1+gz) and
beta_hat = beta (1+gz)^-sigma. `steady` is the steady state of log (y, x, h, g). It maps one to
one onto the mean wedges, and the data pin it down far more directly than they do the wedges.
If `in_levels` is 1, g stands for log g everywhere, as an observable and as a wedge.
Functions of `steady` also take complex numbers, for complex-step derivatives.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....numerics.arrays import Array
from ....numerics.compiled.matrices import eliminate, transpose
from ....numerics.jit import kernel

Numbers = NDArray[Any]

# The table that `linearise` returns has a column for this period's capital, one for each wedge,
# and one for next period's capital. Its first four rows are y, x, h and g.
CAPITAL, NEXT_CAPITAL = 0, 5
INVESTMENT, EULER_NOW, EULER_NEXT = 1, 4, 5

_COMPLEX_STEP = 1e-30


@kernel
def steady_observables(sbar: Array, constants: Array) -> Array:
    """Steady-state log (y, x, h, g) at mean wedges `sbar`; nan where there is none."""
    alpha, beta_hat, delta, psi, _, G, _, in_levels = constants
    b = G - 1.0 + delta
    y_k = (1.0 + sbar[2]) * (1.0 / beta_hat - 1.0 + delta) / alpha
    h_k = np.exp(np.log(y_k) / (1.0 - alpha) - sbar[0])
    m = (1.0 - sbar[1]) * (1.0 - alpha) * y_k / h_k / psi
    k = (m + (sbar[3] if in_levels else np.exp(sbar[3]))) / (y_k - b + m * h_k)
    if not (m > 0.0 and 0.0 < h_k * k < 1.0):
        k = np.nan
    steady = np.empty(4)
    steady[0] = np.log(y_k * k)
    steady[1] = np.log(b * k)
    steady[2] = np.log(h_k * k)
    steady[3] = sbar[3]
    return steady


@kernel
def mean_wedges(steady: Numbers, constants: Array) -> Numbers:
    """The inverse of `steady_observables`."""
    alpha, beta_hat, delta, psi, _, G, _, in_levels = constants
    y, x, h = np.exp(steady[0]), np.exp(steady[1]), np.exp(steady[2])
    g = steady[3] if in_levels else np.exp(steady[3])
    k = x / (G - 1.0 + delta)
    sbar = np.empty_like(steady)
    sbar[0] = (steady[0] - alpha * np.log(k)) / (1.0 - alpha) - steady[2]
    sbar[1] = 1.0 - psi * (y - x - g) * h / ((1.0 - alpha) * y * (1.0 - h))
    sbar[2] = alpha * y / k / (1.0 / beta_hat - 1.0 + delta) - 1.0
    sbar[3] = steady[3]
    return sbar


@kernel
def linearise(steady: Numbers, constants: Array) -> Numbers:
    """All that the solution takes from the steady state, as one 6 x 6 table.

    The Euler equation is a0 k'' + a1 k' + a2 k + b1.s' + b0.s = 0. With gamma_k and gamma_u the
    stable and the unstable root of a0 x^2 + a1 x + a2, the table holds

        y, x, h, g    Ck        loadings on s, given k'    loading on k'
        EULER_NOW     gamma_k   b0 / a0                    0
        EULER_NEXT    gamma_u   b1 / a0                    0

    The roots are nan unless the steady state is feasible and exactly one of them is stable.
    """
    alpha, beta_hat, delta, psi, sigma, G, a, in_levels = constants
    b = G - 1.0 + delta
    y, x, h = np.exp(steady[0]), np.exp(steady[1]), np.exp(steady[2])
    g = steady[3] if in_levels else np.exp(steady[3])
    c = y - x - g
    g_slope = 1.0 if in_levels else g
    sbar = mean_wedges(steady, constants)
    net_wage, price = 1.0 - sbar[1], 1.0 + sbar[2]
    rental = alpha * y * b / x
    hours_weight = (y - c) * (1.0 - alpha) + c / (1.0 - h)

    table = np.zeros((6, 6), steady.dtype)
    for j in range(6):
        # Column j is the response to a unit change in the j-th of (k, s, k').
        k, z, tau_l, tau_x, dg, k_next = j == 0, j == 1, j == 2, j == 3, j == 4, j == 5
        dx = (G * k_next - (1.0 - delta) * k) / b
        inputs = alpha * k + (1.0 - alpha) * z
        dh = (x * dx + g_slope * dg - c * tau_l / net_wage - (y - c) * inputs) / hours_weight
        dy = inputs + (1.0 - alpha) * dh
        dc = dy - dh / (1.0 - h) - tau_l / net_wage
        du = -sigma * dc - psi * (1.0 - sigma) * h / (1.0 - h) * dh
        dq = a * b * (dx - k)
        table[0, j], table[1, j], table[2, j], table[3, j] = dy, dx, dh, dg
        table[EULER_NOW, j] = price * (du + dq) + tau_x
        table[EULER_NEXT, j] = -price * du - beta_hat * (
            rental * (dy - k) + (1.0 - delta) * tau_x + price * G * dq
        )

    a0 = table[EULER_NEXT, NEXT_CAPITAL]
    half_sum = -0.5 * (table[EULER_NOW, NEXT_CAPITAL] + table[EULER_NEXT, CAPITAL]) / a0
    roots_product = table[EULER_NOW, CAPITAL] / a0
    discriminant = half_sum * half_sum - roots_product
    gamma_u = half_sum + np.sign(half_sum.real) * np.sqrt(discriminant)
    gamma_k = roots_product / gamma_u
    feasible = c.real > 0.0 and h.real < 1.0 and discriminant.real > 0.0
    if not (feasible and abs(gamma_k.real) < 1.0 < abs(gamma_u.real)):
        gamma_k = gamma_u = np.nan * a0
    for i in range(4):
        table[i, CAPITAL] += gamma_k * table[i, NEXT_CAPITAL]
        table[EULER_NOW, i + 1] /= a0
        table[EULER_NEXT, i + 1] /= a0
    table[EULER_NOW, CAPITAL], table[EULER_NEXT, CAPITAL] = gamma_k, gamma_u
    table[EULER_NOW, NEXT_CAPITAL] = table[EULER_NEXT, NEXT_CAPITAL] = 0.0
    return table


@kernel
def capital_loadings(steady: Array, constants: Array) -> tuple[Array, Array]:
    """Ck, and its derivatives in the steady state, a column for each."""
    Ck, slopes, stepped = np.full(4, np.nan), np.zeros((4, 4)), np.empty(4, np.complex128)
    if not np.isfinite(linearise(steady, constants)).all():  # complex division by zero raises
        return Ck, slopes
    for m in range(4):
        for i in range(4):
            stepped[i] = complex(steady[i], _COMPLEX_STEP if i == m else 0.0)
        table = linearise(stepped, constants)
        for i in range(4):
            Ck[i], slopes[i, m] = table[i, CAPITAL].real, table[i, CAPITAL].imag / _COMPLEX_STEP
    return Ck, slopes


@kernel
def wedge_loadings(table: Array, P: Array) -> Array:
    """Cs, the response of log (y, x, h, g) to the wedges.

    Capital's own loadings solve (P' - gamma_u I) gamma_s = -(b0 + P' b1) / a0.
    """
    system, gamma_s = transpose(P), np.empty((4, 1))
    for i in range(4):
        system[i, i] -= table[EULER_NEXT, CAPITAL]
        gamma_s[i, 0] = -table[EULER_NOW, i + 1]
        for j in range(4):
            gamma_s[i, 0] -= P[j, i] * table[EULER_NEXT, j + 1]
    eliminate(system, gamma_s)
    Cs = np.empty((4, 4))
    for i in range(4):
        for j in range(4):
            Cs[i, j] = table[i, j + 1] + table[i, NEXT_CAPITAL] * gamma_s[j, 0]
    return Cs
