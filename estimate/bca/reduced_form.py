"""The map between theta and the reduced form, in which the likelihood is maximised.

The reduced form is the steady state of the observables and the VAR of w = Y - Ck k = Cs s (see
`compiled.likelihood`). Given the steady state, the likelihood is then close to a regression's.
In theta it is not: P moves Cs, and P and Q pass through infinity wherever Cs is singular, which
makes ridges and false maxima that a search cannot cross.
"""

import numpy as np

from ...numerics.arrays import Array
from .calibration import Calibration
from .compiled.likelihood import unpack
from .compiled.prototype import (
    CAPITAL,
    EULER_NEXT,
    EULER_NOW,
    NEXT_CAPITAL,
    linearise,
    mean_wedges,
    steady_observables,
    wedge_loadings,
)
from .process import WedgeProcess, pack

_TAU_X = 2


def to_reduced_form(theta: WedgeProcess, calibration: Calibration, means: Array) -> Array:
    """The steady state less `means`, B and L, as one vector."""
    constants = calibration.constants()
    steady = steady_observables(theta.vector, constants)
    Cs = wedge_loadings(linearise(steady, constants), theta.P.copy())
    return pack(steady - means, Cs @ theta.P @ np.linalg.inv(Cs), _triangular(Cs @ theta.Q))


def to_theta(parameters: Array, calibration: Calibration, means: Array) -> WedgeProcess:
    """The inverse of `to_reduced_form`, with Q's diagonal positive.

    The static equations turn w into z, tau_l, g and saving, gamma_s.s. The Euler equation,

        -gamma_u saving + E saving' + (b0.s + b1.E s') / a0 = 0,

    with E w' = B w, then gives tau_x.
    """
    constants = calibration.constants()
    steady = means + parameters[:4]
    B, L = unpack(parameters)
    table = linearise(steady, constants)
    static = table[:4, 1:5].copy()
    static[:, _TAU_X] = table[:4, NEXT_CAPITAL]
    Cs_inverse = np.linalg.inv(static)  # so far with saving in the row of tau_x
    now, later = table[EULER_NOW, 1:5].copy(), table[EULER_NEXT, 1:5].copy()
    on_tau_x = now[_TAU_X] * np.eye(4) + later[_TAU_X] * B
    now[_TAU_X], later[_TAU_X] = -table[EULER_NEXT, CAPITAL], 1.0
    Cs_inverse[_TAU_X] = -np.linalg.solve(on_tau_x.T, now @ Cs_inverse + later @ Cs_inverse @ B)
    P = Cs_inverse @ B @ np.linalg.inv(Cs_inverse)
    return WedgeProcess(mean_wedges(steady, constants), P, _triangular(Cs_inverse @ L))


def _triangular(factor: Array) -> Array:
    """The Cholesky factor of factor @ factor.T, without forming the product."""
    upper = np.linalg.qr(factor.T)[1]
    return np.asarray(upper.T * np.sign(np.diag(upper)) + 0.0)
