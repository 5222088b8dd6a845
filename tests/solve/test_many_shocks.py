"""What the shocks share, against plain versions that take one shock or one frequency at a time."""

import tracemalloc

import numpy as np
import pytest
from scipy.linalg import block_diag

from saddlepath.solve import LinearSolution, Model, load_model, moments, solve_second_order
from saddlepath.solve.analysis import analyse
from saddlepath.solve.quadratic import QuadraticSolution, quadratic_form
from tests.conftest import ROOT


def random_solution(seed, roots):
    """These roots as 2 x 2 rotations or real numbers, in a random basis, with correlated shocks."""
    rng = np.random.default_rng(seed)
    motion = block_diag(*([[r.real, r.imag], [-r.imag, r.real]] if r.imag else r for r in roots))
    n = len(motion)
    basis, loading = np.eye(n) + 0.3 * rng.normal(size=(n, n)), rng.normal(size=(3, 3))
    return LinearSolution(
        tuple("abcd"),
        tuple(f"x{i}" for i in range(n)),
        tuple("efg"),
        np.zeros(4),
        basis @ motion @ np.linalg.inv(basis),
        *(rng.normal(size=shape) for shape in ((n, 3), (4, n), (4, 3))),
        loading @ loading.T,
    )


def spectral_moments(solution, smoothing, lags=5, points=2**15):
    """Covariances, each shock's part of each variance, and autocovariances, by quadrature."""
    frequencies = (np.arange(points) + 0.5) * np.pi / points
    shift = np.exp(1j * frequencies)[:, None, None] * np.eye(len(solution.A))
    transfer = solution.D + solution.C @ np.linalg.solve(shift - solution.A, solution.B[None])
    transfer = transfer @ np.linalg.cholesky(solution.covariance)
    if smoothing:
        penalty = smoothing * (2 * np.sin(frequencies / 2)) ** 4
        transfer *= (penalty / (1 + penalty))[:, None, None]
    power = abs(transfer) ** 2
    covariance = np.einsum("wij,wkj->ik", transfer, transfer.conj()).real / points
    waves = np.cos(np.outer(frequencies, np.arange(1, lags + 1)))
    return covariance, power.mean(axis=0), power.sum(axis=2).T @ waves / points


STABLE = (0.98, 0.5, -0.7, 0.0, 0.6 + 0.7j, 0.8886 + 0.0997j)  # the last is HP(1600)'s own pole


@pytest.mark.parametrize(
    ("roots", "smoothing"),
    [
        *((STABLE, each) for each in (None, 1e-3, 6.25, 1600, 129_600, 1e10)),
        *(((1.0, 1.0, *STABLE), each) for each in (6.25, 1600, 400_000)),
    ],
)
def test_moments_match_the_spectrum(roots, smoothing):
    solution = random_solution(len(roots), roots)
    covariance, parts, lagged = spectral_moments(solution, smoothing)
    found, variance = solution.moments(smoothing), np.diag(covariance)[:, None]
    np.testing.assert_allclose(found.covariance, covariance, atol=1e-10 * variance.max(), rtol=0)
    np.testing.assert_allclose(found.decomposition, parts / variance, atol=1e-10, rtol=0)
    np.testing.assert_allclose(found.autocorrelation, lagged / variance, atol=1e-10, rtol=0)


def test_the_filter_leaves_a_seasonal_unit_root_and_a_fifth_integration():
    equations = ["s = -s(-1) + e", "x1 = x1(-1) + u"]
    equations += [f"x{i} = x{i}(-1) + x{i - 1}" for i in range(2, 6)]
    model = Model(["s", *(f"x{i}" for i in range(1, 6))], equations, shocks={"e": 1, "u": 1})
    std = solve_second_order(model).moments(1600).std
    assert list(std.index[std.isna()]) == ["s", "x5"]


def islands(count):
    return load_model(ROOT / "benchmarks/islands.mod", defines={"count": str(count)})


def test_the_shocks_share_one_factorisation_of_the_states_alone(monkeypatch):
    linear, sizes, schur = solve_second_order(islands(6)).linear, [], moments.schur
    small, lyapunov = [], moments.lyapunov
    monkeypatch.setattr(moments, "schur", lambda A, **k: sizes.append(len(A)) or schur(A, **k))
    monkeypatch.setattr(moments, "lyapunov", lambda A, W: small.append(len(A)) or lyapunov(A, W))
    linear.moments(1600)
    assert sizes == [len(linear.states)]
    assert set(small) == {4}  # the filter's own


def test_a_quadratic_form_with_zeros_in_its_arguments():
    rng = np.random.default_rng(0)
    curvature = rng.normal(size=(3, 5, 5))
    z = rng.normal(size=(7, 2, 5)) * rng.integers(2, size=(7, 2, 5))
    z[..., 0], z[..., 3] = 1.5, 0.0
    expected = 0.5 * np.einsum("tsa,iab,tsb->tsi", z, curvature, z)
    linear = random_solution(0, (0.5, 0.2)).select(list("abc"))
    given = QuadraticSolution(linear, curvature, np.zeros(3), curvature[:2], np.zeros(2))
    np.testing.assert_allclose(quadratic_form(given.y_zz, z), expected, atol=1e-13)
    assert curvature.flags.writeable


@pytest.mark.parametrize("periods", [1, 12, 600])
def test_responses_found_together_are_those_of_one_path_less_another(periods):
    second = solve_second_order(islands(3))
    calm = second.respond(np.zeros((periods, 3)))
    for shock, found in second.irfs(second.linear.shocks, periods, size=-4.0).items():
        expected = second.respond(second.linear.impulse(shock, periods, -4.0)) - calm
        np.testing.assert_allclose(found, expected, atol=1e-12, rtol=0)


def test_second_order_holds_its_coefficients_about_once():
    model = islands(30)
    model.steady_state()
    tracemalloc.start()
    try:
        second = solve_second_order(model)
        analyse(second, periods=5)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1.6 * (second.y_zz.nbytes + second.x_zz.nbytes)


def test_second_order_with_states_that_matter_only_through_a_small_difference():
    """Debt and capital under a collateral constraint: the curvatures are huge, and cancel."""

    def responses(worth):
        equations = [f"u = 0.23*{worth} + e", "k = 97.1*u", "b = u + 69.3*k"]
        model = Model(list("ukby"), [*equations, "y = k^2 + 0.9*y(+1)"], shocks={"e": 0.01})
        return solve_second_order(model).irf("e", 4)["y"]

    plain = responses("u(-1)")
    # Terms of 1e10 times the answer cancel, which leaves five digits.
    np.testing.assert_allclose(responses("(b(-1) - 69.3*k(-1))"), plain, rtol=1e-5)
