"""Each matrix equation: the plain solver against its definition, and the compiled against it."""

import numpy as np
import pytest
from scipy.linalg import schur

from saddlepath.numerics.compiled import doubling, matrices
from saddlepath.numerics.lyapunov import lyapunov, state_variance, variance_by_shock
from saddlepath.numerics.riccati import Hamiltonian, filter_variance, riccati, vaughan
from saddlepath.numerics.sylvester import sylvester_in_place


@pytest.fixture(params=range(5))
def rng(request):
    return np.random.default_rng(request.param)


def stable(rng, size, radius=0.95):
    A = rng.standard_normal((size, size))
    return radius * A / np.abs(np.linalg.eigvals(A)).max()


def close(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-9 * np.abs(expected).max())


def test_lyapunov(rng):
    A, B = np.ascontiguousarray(schur(stable(rng, 5))[0]), rng.standard_normal((5, 2))
    S = lyapunov(A, B @ B.T)
    close(A @ S @ A.T + B @ B.T, S)
    close(state_variance(A, B), S)
    close(sum(variance_by_shock(A, B)), S)
    close(matrices.lyapunov(A, B @ B.T), S)
    close(doubling.lyapunov_doubling(A, B)[0], S)
    assert not doubling.lyapunov_doubling(A / 0.9, B)[1]


def test_riccati(rng):
    A, (B, Z) = stable(rng, 4), rng.standard_normal((2, 4, 4))
    system = Hamiltonian(A, -Z.T @ Z, -B @ B.T, A.T.copy())
    P = riccati(system)
    close(system.Q + A.T @ P @ np.linalg.solve(np.eye(4) + system.G @ P, A), P)
    close(vaughan(system), P)
    close(filter_variance(A.T, B @ B.T, Z, np.eye(4)), -P)
    close(doubling.riccati_doubling(A, -system.G, system.Q, system.F, np.bool_(False))[0], P)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_sylvester(rng, order):
    M, A, C = stable(rng, 2), stable(rng, 3), rng.standard_normal((2, *[3] * order))
    X, power = C.copy(), [A, np.kron(A, A), np.kron(np.kron(A, A), A)][order - 1]
    assert sylvester_in_place(M, X, A)
    close(C.reshape(2, -1) + M @ X.reshape(2, -1) @ power, X.reshape(2, -1))
    with np.errstate(all="ignore"):
        assert not sylvester_in_place(2.0 * M, C, A)
