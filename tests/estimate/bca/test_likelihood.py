"""The closed form against the general route, and its gradients against differences."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from saddlepath.estimate.bca import Calibration, WedgeLikelihood, WedgeProcess
from saddlepath.estimate.bca.compiled.stability import hurwitz
from saddlepath.estimate.bca.general_route import filter_and_smooth
from saddlepath.estimate.bca.process import spectral_radius
from saddlepath.estimate.bca.reduced_form import to_reduced_form, to_theta
from saddlepath.estimate.bca.search import Search
from tests.estimate.bca.conftest import BCKM, simulated


@st.composite
def economies(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    in_levels = draw(st.booleans())
    low, high = [0.25, 0.96, 0.01, 1.5, 0.5, 0, 0, 0], [0.4, 0.995, 0.08, 3, 3, 0.01, 0.02, 15]
    calibration = Calibration(*rng.uniform(low, high), in_levels)
    P = np.diag(rng.uniform(0.3, 0.95, 4)) + 0.03 * rng.normal(size=(4, 4))
    assume(spectral_radius(P) < 0.99)
    sbar = rng.uniform([-0.1, 0.1, 0, -3], [0.1, 0.4, 0.3, -2.5])
    sbar[3] = rng.uniform(-0.05, 0.05) if in_levels else sbar[3]
    Q = 0.002 * np.tril(rng.normal(size=(4, 4)), -1) + np.diag(rng.uniform(0.003, 0.01, 4))
    theta = WedgeProcess(sbar, P, Q)
    data = simulated(40, int(rng.integers(99)), theta, calibration)[0]
    if draw(st.booleans()):
        data = data.mask(rng.random(data.shape) < 0.15)
    return theta, calibration, data, rng


@given(economies())
def test_fast_path_equals_the_kalman_filter(case):
    theta, calibration, data, _ = case
    expected = filter_and_smooth(data, theta, calibration)[0]
    assert WedgeLikelihood(data, calibration).loglik(theta) == pytest.approx(expected, abs=1e-8)


@given(economies(), st.booleans())
def test_gradients(case, authors):
    theta, calibration, data, rng = case
    likelihood = WedgeLikelihood(data, calibration)
    authors = authors and likelihood.gapped is None
    search = Search(likelihood, authors=authors, max_radius=0.995, box=2.0)
    point = np.append(to_reduced_form(theta, calibration, search.data.means), [0.996] * authors)
    step = 1e-7 * rng.normal(size=len(point))
    for function in (search.objective, search.constraints):
        up, down, far_up, far_down = (function(point + k * step)[0] for k in (1, -1, 2, -2))
        change = (8 * (up - down) - (far_up - far_down)) / 12
        assert_allclose(function(point)[1] @ step, change, rtol=1e-5, atol=1e-13)


@given(economies())
def test_reduced_form_maps_back(case):
    theta, calibration, _, _ = case
    there = to_reduced_form(theta, calibration, np.zeros(4))
    assert_allclose(to_theta(there, calibration, np.zeros(4)).vector, theta.vector, atol=1e-9)


@given(st.integers(0, 2**32), st.floats(0.5, 1.5))
def test_smooth_bound_is_the_spectral_radius(seed, ratio):
    assume(abs(ratio - 1) > 1e-6)
    P = np.random.default_rng(seed).normal(size=(4, 4))
    P *= ratio * 0.995 / spectral_radius(P)
    assert (hurwitz(P, 0.995)[0] > 0).all() == (ratio < 1)


@pytest.mark.parametrize("change", [{1: 1.5}, {2: -1.5}, {3: 3.0}, {4: 1.2}, {20: 0.0}])
def test_impossible_parameters_have_zero_likelihood(sample, change):
    vector = BCKM.published.vector.copy()
    vector[list(change)] = list(change.values())
    likelihood = WedgeLikelihood(sample, BCKM.calibration)
    assert likelihood.loglik(WedgeProcess.from_vector(vector)) == -np.inf


def test_annual_calibration_is_the_same_economy():
    annual = BCKM.calibration.over(4)
    assert (annual.beta, annual.delta) == pytest.approx((0.975, 0.05))
    assert annual.growth == pytest.approx(BCKM.calibration.growth**4)
    with pytest.raises(ValueError, match="alpha is 2"):
        replace(annual, alpha=2)
