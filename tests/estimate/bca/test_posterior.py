from collections import Counter

import numpy as np
import pytest

from saddlepath.data import read_accounts
from saddlepath.estimate.bca import WedgeLikelihood, account, account_countries
from saddlepath.estimate.bca.compiled.likelihood import unpack
from saddlepath.estimate.bca.compiled.sweep import _carried, _similar
from saddlepath.estimate.bca.posterior import NAMES, WedgePosterior
from saddlepath.estimate.bca.process import pack
from saddlepath.estimate.bca.reduced_form import to_theta
from saddlepath.estimate.mcmc import Goal, Shape, sample


@pytest.fixture(scope="module")
def result():
    return account(preset="ckm2007", published=True, mcmc=True, ess=100, rhat=1.1, ensembles=2)


class Plain:
    """The same density, with the sampler's general moves."""

    def __init__(self, posterior):
        self.log_density, self.natural = posterior.log_density, posterior.natural


def short_sample(result, gaps):
    rng = np.random.default_rng(0)
    data = result.observables.iloc[:30] * 0 + result.observables.mean()
    data *= np.exp(0.02 * rng.standard_normal(data.shape))
    data.iloc[[10, 11, 20] * gaps, 2] = np.nan
    return WedgeLikelihood(data, result.calibration)


@pytest.mark.parametrize("gaps", [False, True])
def test_the_density_is_the_stated_prior_times_the_likelihood(result, gaps):
    likelihood = short_sample(result, gaps)
    posterior = WedgePosterior(likelihood, 0.5, 1.03)
    ((centre, factor),) = posterior.centres()
    points = centre + 0.6 * np.random.default_rng(0).standard_normal((60, 30)) @ factor.T
    densities = posterior.log_density(points, Counter())
    assert 5 < np.isinf(densities).sum() < 55
    for point, density in zip(points, densities, strict=True):
        (B, L), means = unpack(point), likelihood.exact_data.means
        if np.abs(np.linalg.eigvals(B)).max() > 0.5 or np.abs(point[:4]).max() > 0.031:
            assert density == -np.inf
        elif density > -np.inf:
            jeffreys = (np.array([4, 3, 2, 1]) - 5) @ np.log(np.diag(L))  # times d(LL') / dL
            theta = to_theta(point, result.calibration, means)
            assert density == pytest.approx(likelihood.loglik(theta) + jeffreys, abs=1e-6)


def test_the_jacobian_of_carrying_b_and_l_along():
    rng = np.random.default_rng(0)
    triangles = np.tril(rng.uniform(0.5, 2.0, (4, 4, 4)))
    old, new = ((rng.normal(size=(4, 4)), *triangles[i : i + 2]) for i in (0, 2))

    def carried(point):
        B, L, jacobian = _carried(*unpack(point), old, new)
        return pack(point[:4], B, L), jacobian

    point = pack(np.zeros(4), np.eye(4), np.eye(4))
    slopes = [(carried(point + h)[0] - carried(point - h)[0]) / 2e-6 for h in 1e-6 * np.eye(30)]
    assert carried(point)[1] == pytest.approx(np.linalg.slogdet(slopes)[1], abs=1e-5)


def test_the_sweeps_agree_with_the_general_moves(result):
    posterior = WedgePosterior(short_sample(result, gaps=False), 0.9, 1.1)
    means, variances = [], []
    for target, walkers, rounds in ((posterior, 4, 8), (Plain(posterior), 60, 16)):
        goal, shape = (
            Goal(ess=1e9, max_draws=200 * walkers * rounds, ensembles=2),
            Shape(1, walkers),
        )
        chain = sample(target, NAMES, posterior.centres, seed=0, goal=goal, shape=shape)
        draws, ess = chain.draws.reshape(-1, 30), chain.diagnostics["ess_bulk"].to_numpy()
        assert ess.min() > 100
        means.append(draws.mean(axis=0))
        variances.append(draws.var(axis=0) / ess)
    assert (np.abs(means[0] - means[1]) < 4.0 * np.sqrt(sum(variances))).all()


def test_the_bands_hold_the_accounting_of_their_own_draws(result):
    bands, means = result.bands, np.log(result.observables).mean().to_numpy()
    points = result.chain.flat().sample(40, random_state=0).to_numpy()
    thetas = [to_theta(point.copy(), result.calibration, means) for point in points]
    each = [account(preset="ckm2007", theta=theta) for theta in thetas]
    phi = np.array([one.phi.to_numpy().ravel() for one in each])
    inside = (bands.phi["5%"].to_numpy() <= phi) & (phi <= bands.phi["95%"].to_numpy())
    assert inside.mean() == pytest.approx(0.9, abs=0.07)
    leads = np.mean([one.ranking()[0] == "labor" for one in each])
    assert bands.largest["labor"]["y"] == pytest.approx(leads, abs=0.2)
    np.testing.assert_allclose(bands.largest.sum(axis=1), 1.0)
    paths = [one.counterfactuals["x", "investment"] for one in each]
    ends = [path[result.episode.last] / path[result.episode.first] for path in paths]
    band = bands.counterfactuals["x"]["investment"].iloc[-1]
    assert (
        band["5%"]
        < np.quantile(ends, 0.25)
        < band["median"]
        < np.quantile(ends, 0.75)
        < band["95%"]
    )
    for name in ("5%", "95%"):
        np.testing.assert_allclose(bands.wedges["labor"][name], result.wedges["labor"])


def test_one_countrys_failure_loses_no_other():
    short = read_accounts("pwt:FRA").levels.iloc[:10]
    found = account_countries({"short": short, "Japan": "pwt:JPN", "lost": "no.csv"}, starts=4)
    assert found.results["Japan"].to_dict() == account("pwt:JPN", starts=4).to_dict()
    assert "too short" in found.failures["short"]
    assert "does not exist" in found.failures["lost"]
    assert list(found.table().index) == ["Japan"]


def test_a_step_along_the_bound_keeps_the_roots_and_volumes():
    B, basis = np.random.default_rng(0).standard_normal((2, 4, 4))

    def moved(B):
        return _similar(B, basis, np.random.default_rng(1), 0.5)

    assert np.abs(moved(B) - B).max() > 0.01
    np.testing.assert_allclose(np.poly(moved(B)), np.poly(B), atol=1e-10)
    linear_map = [moved(unit.reshape(4, 4)).ravel() for unit in np.eye(16)]
    assert np.linalg.det(linear_map) == pytest.approx(1.0)
