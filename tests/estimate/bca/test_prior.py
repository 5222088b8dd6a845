from collections import Counter
from itertools import combinations_with_replacement

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from saddlepath.estimate.bca import WedgeLikelihood, WedgePrior, WedgeProcess, account
from saddlepath.estimate.bca.compiled.likelihood import unpack
from saddlepath.estimate.bca.economies import Prototype
from saddlepath.estimate.bca.posterior import WedgePosterior
from saddlepath.estimate.bca.reduced_form import to_theta
from saddlepath.estimate.bca.search import Search
from tests.estimate.bca.conftest import BCKM, simulated

PRIOR = WedgePrior.tight(4)


def stated_log_prior(theta, data, prior):
    """From `WedgePrior`'s description, in theta and not in the reduced form."""
    gap = Prototype(theta, BCKM.calibration).steady - np.log(data.mean().to_numpy())
    M = np.linalg.inv(theta.Q) @ theta.P @ theta.Q - np.trace(theta.P) / 4 * np.eye(4)
    return -0.5 * (gap @ gap / prior.steady**2 + (M**2).sum() / prior.dynamics**2)


def test_the_objective_is_the_likelihood_times_the_stated_prior(sample):
    likelihood = WedgeLikelihood(sample, BCKM.calibration)
    search = Search(likelihood, authors=False, max_radius=0.995, box=2.0, prior=PRIOR)
    point, scale = search.start(np.random.default_rng(0))
    value, gradient = search.objective(point)
    theta = to_theta(point, BCKM.calibration, search.data.means)
    assert value == pytest.approx(likelihood.loglik(theta) + stated_log_prior(theta, sample, PRIOR))
    slopes = approx_fprime(
        np.zeros(30), lambda u: search.objective(point + scale @ u)[0], 1e-4, centered=True
    )
    assert_allclose(gradient @ scale, slopes, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("gaps", [False, True])
def test_the_density_of_the_bands_is_the_stated_one(sample, gaps):
    data, prior = sample.copy(), PRIOR.for_bands()
    data.iloc[[10, 50] * gaps, 1] = np.nan
    likelihood = WedgeLikelihood(data, BCKM.calibration)
    posterior = WedgePosterior(likelihood, 0.995, 2.0, prior)
    points, stated = posterior.short_run(6, np.random.default_rng(0)), []
    for point in points:
        theta = to_theta(point, BCKM.calibration, posterior.means)
        r = np.linalg.eigvals(theta.P) * 120 / 121
        pairs = [1 - a * b for a, b in combinations_with_replacement(r, 2)]
        bias = -np.log(np.prod(1 - r) * np.prod(pairs)).real
        jeffreys = -np.arange(1, 5) @ np.log(np.diag(unpack(point)[1]))
        filled = np.exp(np.log(data).interpolate())
        normals = stated_log_prior(theta, filled, prior)
        stated.append(prior.temper * (likelihood.loglik(theta) + bias) + normals + jeffreys)
    assert np.ptp(stated) > 1.0
    assert np.ptp(posterior.log_density(points, Counter()) - stated) < 1e-6


def test_standard_errors_at_the_bound_are_those_of_the_hessian_along_it():
    """One real root is at the bound, so P = radius * P / its spectral radius stays on it."""
    truth = WedgeProcess(BCKM.published.sbar, np.diag([0.99, 0.8, 0.7, 0.6]), BCKM.published.Q)
    data, known = simulated(600, 7, truth)[0], BCKM.calibration.to_dict()
    options = {"detrended": True, "calibration": known, "prior": "flat", "max_radius": 0.95}
    fit = account(data, starts=2, quick=True, **options).fit
    assert fit.binding == ("spectral radius",)
    likelihood, scale = WedgeLikelihood(data, BCKM.calibration), fit.standard_errors.to_numpy()

    def on_bound(steps):  # P11 is not free
        theta = WedgeProcess.from_vector(fit.theta.vector + scale * np.insert(steps, 4, 0.0))
        return WedgeProcess(theta.sbar, 0.95 * theta.P / theta.spectral_radius, theta.Q)

    hessian = approx_hess3(np.zeros(29), lambda u: likelihood.loglik(on_bound(u)), epsilon=1e-3)
    slopes = approx_fprime(np.zeros(29), lambda u: on_bound(u).vector, 1e-4, centered=True)
    assert_allclose(np.sqrt(np.diag(slopes @ np.linalg.inv(-hessian) @ slopes.T)), scale, rtol=0.01)


def test_the_short_run_agrees_with_the_converged_chain():
    options = {"starts": 1, "government": "levels"}
    short = account("pwt:USA", **options).bands
    result = account("pwt:USA", mcmc=True, ess=200, rhat=1.05, ensembles=2, **options)
    low, middle, high = result.bands.phi.iloc[:, :3].to_numpy().T
    # A median of 50 effective draws errs by 0.055 of a 90% band; allow four times that.
    assert (np.abs(short.phi["median"] - middle) < 0.22 * (high - low)).all()
    assert result.method == "nonlinear"
    wedge = result.bands.wedges["investment"]
    inside = result.wedges["investment"].between(wedge["5%"], wedge["95%"])
    assert inside.mean() > 0.9
    assert result.bands.counterfactuals["y"]["no_labor"].notna().all().all()
