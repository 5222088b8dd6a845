import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, solve_discrete_are, solve_discrete_lyapunov
from scipy.stats import multivariate_normal
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from saddlepath.estimate import EstimationError, Start, StateSpace, kalman_filter, kalman_smoother
from saddlepath.estimate.kalman.recursions import backward, forward
from saddlepath.solve import load_model, solve_first_order

CLOSE = {"rtol": 1e-8, "atol": 1e-8}


def stable(rng, n, radius):
    matrix = rng.normal(size=(n, n))
    return matrix * radius / np.abs(np.linalg.eigvals(matrix)).max()


def variance(rng, n, rank):
    factor = np.linalg.qr(rng.normal(size=(n, n)))[0][:, :rank] * rng.uniform(0.3, 2, rank)
    return factor @ factor.T


@st.composite
def systems(draw):
    """A system, with or without measurement error, and data with some values missing."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, noisy = draw(st.integers(1, 6)), draw(st.booleans())
    shocks = draw(st.integers(1, n))
    p = draw(st.integers(1, 4 if noisy else shocks))
    space = StateSpace(
        stable(rng, n, draw(st.floats(0.1, 0.98))),
        variance(rng, n, shocks),
        rng.normal(size=(p, n)),
        rng.normal(size=p),
        variance(rng, p, p) if noisy else None,
    )
    y = rng.normal(size=(draw(st.integers(1, 30)), p))
    y[rng.random(y.shape) < draw(st.sampled_from([0.0, 0.2, 0.7]))] = np.nan
    return space, y, rng


def peer(space, y, mean, covariance):
    n, p = len(space.states), len(space.observed)
    other = KalmanSmoother(p, n, tolerance=0.0)
    other.bind(np.ascontiguousarray(y))
    other["transition"], other["state_cov"] = space.transition, space.state_noise
    other["selection"], other["design"] = np.eye(n), space.design
    other["obs_intercept"], other["obs_cov"] = space.intercept, space.error_noise
    other.initialize_known(mean, covariance)
    return other.smooth()


@given(systems(), st.sampled_from(["stationary", "given", "steady-state"]))
def test_agrees_with_statsmodels(case, kind):
    space, y, rng = case
    T, W, n = space.transition, space.state_noise, len(space.states)
    start, mean = kind, np.zeros(n)
    if kind == "stationary":
        covariance = solve_discrete_lyapunov(T, W)
    elif kind == "given":
        mean, covariance = start = Start(rng.normal(size=n), variance(rng, n, n))
    else:
        covariance = solve_discrete_are(T.T, space.design.T, W, space.error_noise)
    ours, theirs = kalman_smoother(space, y, start), peer(space, y, mean, covariance)
    assert_allclose(ours.densities, theirs.llf_obs, **CLOSE)
    assert_allclose(ours.predicted, theirs.predicted_state.T[:-1], **CLOSE)
    assert_allclose(ours.filtered, theirs.filtered_state.T, **CLOSE)
    assert_allclose(ours.smoothed, theirs.smoothed_state.T, **CLOSE)
    assert_allclose(ours.smoothed_variance, theirs.smoothed_state_cov.T, **CLOSE)
    assert kalman_filter(space, y, start).loglik == ours.loglik


@pytest.mark.parametrize("seed", range(5))
def test_the_steady_state_start_with_nearly_collinear_observables(seed):
    """As many observables as states reveal the state, so only its innovation is unknown."""
    rng = np.random.default_rng(seed)
    T, W, Z = stable(rng, 3, 0.8), variance(rng, 3, 3), rng.normal(size=(3, 3))
    Z[2] = Z[1] + 1e-3 * Z[2]
    assert_allclose(StateSpace(T, W, Z).system("steady-state")[-1], W, atol=1e-10)


def test_the_steady_state_start_does_not_depend_on_the_observables_units():
    rng = np.random.default_rng(0)
    T, W, Z, y = stable(rng, 3, 0.9), variance(rng, 3, 3), rng.normal(size=(2, 3)), np.eye(4, 2)
    units = np.array([1e6, 1e-6])
    scaled = kalman_filter(StateSpace(T, W, units[:, None] * Z), y * units, "steady-state")
    variances = solve_discrete_are(T.T, Z.T, W, np.zeros((2, 2)))
    expected = peer(StateSpace(T, W, Z), y, np.zeros(3), variances).llf_obs
    assert_allclose(scaled.densities, expected, **CLOSE)


def correlated_errors(rng):
    return StateSpace(
        stable(rng, 3, 0.9),
        variance(rng, 3, 1),
        rng.normal(size=(2, 3)),
        None,
        variance(rng, 2, 2),
        stable(rng, 2, 0.7),
    )


@given(st.integers(0, 2**32))
def test_serially_correlated_error_against_the_joint_density(seed):
    rng = np.random.default_rng(seed)
    space, periods = correlated_errors(rng), 8
    T, Z, D = space.transition, space.design, space.error_persistence
    state = solve_discrete_lyapunov(T, space.state_noise)
    error = solve_discrete_lyapunov(D, space.error_noise)
    power = np.linalg.matrix_power
    lagged = [Z @ power(T, k) @ state @ Z.T + power(D, k) @ error for k in range(periods)]
    joint = np.block(
        [
            [lagged[t - s] if t >= s else lagged[s - t].T for s in range(periods)]
            for t in range(periods)
        ]
    )
    y = rng.normal(size=(periods, 2))
    y[2, 0] = y[5] = np.nan
    seen = ~np.isnan(y.ravel())
    expected = multivariate_normal(cov=joint[np.ix_(seen, seen)]).logpdf(y.ravel()[seen])
    assert kalman_filter(space, y).loglik == pytest.approx(expected, abs=1e-8)


def test_serially_correlated_error_against_quasi_differencing():
    """y_t+1 - D y_t = (ZT - DZ) alpha_t + Z eta_t+1 + white noise: Ocampo's notes, 15.2."""
    rng = np.random.default_rng(3)
    space = correlated_errors(rng)
    T, W, Z, D = space.transition, space.state_noise, space.design, space.error_persistence
    y = rng.normal(size=(25, 2))
    state = solve_discrete_lyapunov(T, W)
    error = solve_discrete_lyapunov(D, space.error_noise)
    gain = state @ Z.T @ np.linalg.inv(Z @ state @ Z.T + error)
    differenced = StateSpace(
        np.block([[T, np.eye(3)], [np.zeros((3, 6))]]),
        block_diag(0 * W, W),
        np.hstack([Z @ T - D @ Z, Z]),
        None,
        space.error_noise,
    )
    mean, covariance = np.r_[gain @ y[0], np.zeros(3)], block_diag(state - gain @ Z @ state, W)
    theirs = peer(differenced, y[1:] - y[:-1] @ D.T, mean, covariance)
    assert_allclose(kalman_filter(space, y).densities[1:], theirs.llf_obs, **CLOSE)


@given(systems())
def test_score_against_differences(case):
    space, y, rng = case
    n = len(space.states)
    T, W, Z, H, a, P = space.system(Start(rng.normal(size=n), variance(rng, n, n)))
    score = backward(T, Z, *forward(y, T, W, Z, H, a, P)[1:5])[2:]
    moves = [rng.normal(size=part.shape) for part in score]
    moves[1], moves[5] = W @ moves[1] @ moves[1].T @ W, moves[5] + moves[5].T

    def loglik(step):
        dT, dW, dZ, dd, da, dP = (step * move for move in moves)
        return forward(y - dd.T, T + dT, W + dW, Z + dZ, H, a + da, P + dP)[0].sum()

    slope = sum((part * move).sum() for part, move in zip(score, moves, strict=True))
    h = 1e-6
    differenced = (8 * (loglik(h) - loglik(-h)) - loglik(2 * h) + loglik(-2 * h)) / (12 * h)
    assert slope == pytest.approx(differenced, rel=1e-5, abs=1e-6)


def test_recovers_the_shocks_of_a_model():
    solution = solve_first_order(load_model("rbc"))
    shocks = solution.draw_shocks(60, seed=1)
    data = solution.respond(shocks)
    space = StateSpace.from_solution(solution, ["Y"])
    known = Start(np.zeros(3), space.state_noise)
    assert_allclose(kalman_smoother(space, data, known).smoothed["e"], shocks[:, 0], atol=1e-12)


def test_stochastic_singularity_is_named():
    solution = solve_first_order(load_model("rbc"))
    data = solution.simulate(10, seed=1)
    with pytest.raises(EstimationError, match=r"'[CY]' exactly.*measurement error"):
        kalman_filter(StateSpace.from_solution(solution, ["Y", "C"]), data)
    noisy = StateSpace.from_solution(solution, ["Y", "C"], error_std={"C": 0.001})
    assert np.isfinite(kalman_filter(noisy, data).loglik)


def test_bad_input_is_explained():
    walk = StateSpace([[1.0]], [[1.0]], [[1.0]], observed=["p"])
    with pytest.raises(EstimationError, match="no stationary distribution"):
        kalman_filter(walk, [1.0, 2.0])
    with pytest.raises(EstimationError, match="no column for p"):
        kalman_filter(walk, pd.DataFrame({"q": [1.0]}), "steady-state")
    with pytest.raises(EstimationError, match="semidefinite"):
        StateSpace([[0.5]], [[-1.0]], [[1.0]])
    with pytest.raises(EstimationError, match="does not settle"):
        kalman_filter(StateSpace([[1.5]], [[1.0]], [[0.0]], None, [[1.0]]), [1.0], "steady-state")
