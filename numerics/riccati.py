"""The Riccati equation P = Q + F P (I + G P)^-1 A. Each method raises `LinAlgError` if it fails."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import ordqz

from .arrays import Array

_DOUBLINGS, _STEPS = 60, 200_000


class Hamiltonian(NamedTuple):
    A: Array
    G: Array
    Q: Array
    F: Array


def riccati(system: Hamiltonian) -> Array:
    """Iterate on the Riccati equation, doubling the number of steps taken at each pass.

    It starts from a penalty on the last state. From zero it would let debts go unpaid.
    """
    A, G, Q, F = system
    size, one = len(A), np.eye(len(A))
    start = -one / max(np.abs(G).max(), 1e-300)
    inverse = np.linalg.inv(one + G @ start)
    A, G = inverse @ A, inverse @ G
    Q, F = Q + F @ start @ A - start, F @ (one - start @ G)
    for _ in range(_DOUBLINGS):
        solved = np.linalg.solve(one + G @ Q, np.hstack([A, G]))
        forward, spread = solved[:, :size], solved[:, size:]
        FQ = F @ Q
        change = FQ @ forward
        Q, G, F, A = Q + change, G + A @ spread @ F, (F - FQ @ spread) @ F, A @ forward
        if np.abs(change).max() <= 1e-16 * np.abs(Q).max():
            return np.asarray(Q + start)
    raise np.linalg.LinAlgError


def vaughan(system: Hamiltonian) -> Array:
    """P from the stable half of the pencil. Schur vectors stand in for Vaughan's eigenvectors,
    which do not exist when a root repeats."""
    A, G, Q, F = system
    size, one, none = len(A), np.eye(len(A)), np.zeros_like(A)
    unit = np.sqrt(np.abs(Q).max() / np.abs(G).max()) if Q.any() and G.any() else 1.0

    def smaller_half(alpha: Any, beta: Any) -> Any:
        return np.argsort(np.argsort(np.arctan2(np.abs(alpha), np.abs(beta)))) < size

    pencil = np.block([[A, none], [-Q / unit, one]]), np.block([[one, unit * G], [none, F]])
    Z = ordqz(*pencil, sort=smaller_half, output="complex")[5]
    P = np.linalg.solve(Z[:size, :size].T, Z[size:, :size].T).T
    if np.abs(P.imag).max() > 1e-6 * np.abs(P).max():
        raise np.linalg.LinAlgError
    return np.asarray(unit * P.real)


def filter_variance(T: Array, W: Array, Z: Array, H: Array) -> Array:
    """The limit of the Kalman filter's variance. Iterating needs neither H nor T to be regular."""
    P = W + np.eye(len(T)) * max(np.abs(W).max(), np.abs(H).max())
    least, stalled = np.inf, 0
    for _ in range(_STEPS):
        F = Z @ P @ Z.T + H
        sd = np.sqrt(np.where(F.diagonal() > 0.0, F.diagonal(), 1.0))
        gain = T @ P @ (Z.T / sd) @ np.linalg.pinv(F / np.outer(sd, sd), hermitian=True) / sd
        # Joseph's form, in which the gain's rounding errors enter only as squares.
        kept = T - gain @ Z
        previous, P = P, kept @ P @ kept.T + gain @ H @ gain.T + W
        P = 0.5 * (P + P.T)
        size, change = np.abs(P).max(), np.abs(P - previous).max()
        least, stalled = (change, 0) if change < least else (least, stalled + 1)
        # With nearly collinear observables, rounding keeps the change from falling further.
        if change <= (1e-8 if stalled > 100 else 1e-14) * size:
            return np.asarray(P)
        if not size < 1e100:
            break
    raise np.linalg.LinAlgError
