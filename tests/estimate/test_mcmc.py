"""The sampler against posteriors that are known, and its checkpoints."""

import subprocess
import sys
import time

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import toeplitz

from saddlepath.estimate import Estimation, EstimationError, Goal
from saddlepath.estimate.mcmc import Shape, sample
from saddlepath.estimate.mcmc.mixture_component import MixtureComponent
from saddlepath.estimate.mcmc.proposal import Proposal
from saddlepath.estimate.mcmc.ridge_transform import Ridge, curved, straightened
from tests.estimate.models import (
    AUTOREGRESSION,
    NEW_KEYNESIAN,
    PRIORS,
    autoregression,
    model,
    simulated,
)

WIDE = Shape(batches=1, walkers=24)


class Density:
    def __init__(self, function):
        self.function = function

    def log_density(self, z, failures):
        return self.function(z)

    def natural(self, z):
        return z


def two_hills(z):
    """Three tenths of the mass is in a narrow hill, far from the rest."""
    wide, narrow = stats.norm.logpdf(z).sum(axis=1), stats.norm.logpdf(z, 6, 0.3).sum(axis=1)
    return np.logaddexp(np.log(0.7) + wide, np.log(0.3) + narrow)


@pytest.mark.parametrize("number", range(5))
def test_each_move_keeps_the_target_however_wrong_its_hills(number):
    rng, count = np.random.RandomState(number), 60_000
    z = rng.standard_normal((count, 2))
    components = [
        MixtureComponent(
            np.array([0.5, 0.0]), np.array([[1.5, 0], [0.5, 0.7]]), rng.normal(size=(50, 2))
        ),
        MixtureComponent(
            np.array([-1.0, 1.0]), 0.5 * np.eye(2), ridges=[Ridge(0, -0.5, np.array([0.0, 0.4]))]
        ),
    ]
    move, moved = Proposal(components, np.array([0.4, 0.6])).moves()[number][0], 0.0
    for _ in range(6):
        drawn, ratio = move(z, rng)
        accept = np.log(rng.rand(count)) < ratio + 0.5 * (z**2 - drawn**2).sum(axis=1)
        z, moved = np.where(accept[:, None], drawn, z), moved + accept.mean()
    assert moved > 1.0
    for values in (*z.T, z.sum(axis=1) / 2**0.5):
        assert stats.kstest(values, "norm").pvalue > 1e-3


def test_bends_can_be_undone():
    z = np.random.default_rng(0).normal(size=(5, 2))
    ridges = [Ridge(0, 1.0, np.array([0.0, 2.0])), Ridge(1, 0.0, np.array([0.3, 0.0]))]
    np.testing.assert_allclose(curved(straightened(z, ridges), ridges), z)


def test_a_posterior_known_in_closed_form():
    """The mean has a nearly flat prior and the s.d. an inverse gamma, so the mean is Student t."""
    data = autoregression(0.6, 1.0, 12, np.random.default_rng(2), mean=2.0)
    lines = ["mu, 2, uniform_pdf, , , -200, 200", "stderr e, 1, inv_gamma_pdf, 1, inf"]
    fit = Estimation(model(AUTOREGRESSION), data, lines).fit(starts=1, goal=Goal(ess=1500))
    precision, y = np.linalg.inv(toeplitz(0.6 ** np.arange(12)) / 0.64), data["y"].to_numpy()
    centre = precision.sum(axis=0) @ y / precision.sum()
    freedom, squares = 2 + 11, 2 / np.pi + (y - centre) @ precision @ (y - centre)
    mean = stats.t(freedom, centre, np.sqrt(squares / freedom / precision.sum()))
    variance, draws = stats.invgamma(freedom / 2, scale=squares / 2), fit.chain.flat()
    shares = np.array([0.02, 0.25, 0.5, 0.75, 0.98])
    for law, values in ((mean, draws["mu"]), (variance, draws["e"] ** 2)):
        errors = law.cdf(values.quantile(shares)) - shares
        assert (np.abs(errors) < 3.5 * np.sqrt(shares * (1 - shares) / 1500)).all()


def test_thirty_six_dimensions():
    factor = np.linalg.qr(np.random.default_rng(0).normal(size=(36, 36)))[0] * np.geomspace(
        0.4, 1, 36
    )
    whiten = np.linalg.inv(factor).T
    target = Density(lambda z: -0.5 * ((z @ whiten) ** 2).sum(axis=1))
    start = [(np.zeros(36), 0.5 * np.eye(36))]
    chain = sample(target, list(map(str, range(36))), lambda: start, seed=0, shape=WIDE)
    white = chain.flat().to_numpy() @ whiten
    assert np.abs(white.mean(axis=0)).max() < 4 / np.sqrt(chain.needed_ess)
    assert (white**2).mean() == pytest.approx(1.0, abs=0.02)


def test_modes_get_their_true_weights():
    modes = [(np.zeros(5), np.eye(5)), (np.full(5, 6.0), 0.5 * np.eye(5))]
    goal = Goal(ess=3000)
    chain = sample(Density(two_hills), list("abcde"), lambda: modes, seed=0, goal=goal, shape=WIDE)
    assert (chain.flat()["a"] > 4).mean() == pytest.approx(0.3, abs=0.025)


def test_simulation_based_calibration():
    """If the truth is drawn from the prior, its rank in the posterior is uniform."""
    rng, ranks = np.random.default_rng(0), []
    lines = ["rho, beta_pdf, 0.5, 0.2", "stderr e, gamma_pdf, 1, 0.5"]
    for seed in range(40):
        truth = rng.beta(2.625, 2.625), rng.gamma(4.0, 0.25)
        estimation = Estimation(model(AUTOREGRESSION), autoregression(*truth, 15, rng), lines)
        posterior, start = estimation.fit("evaluate").posterior, [(np.zeros(2), np.eye(2))]
        short = {"goal": Goal(max_draws=1, ensembles=2), "shape": Shape(batches=1, walkers=4)}
        chain = sample(posterior, ["rho", "e"], lambda start=start: start, seed=seed, **short)
        ranks.append((chain.draws < truth).mean(axis=(0, 1, 2)))
    for values in np.transpose(ranks):
        assert stats.kstest(values, "uniform").pvalue > 0.01
        assert stats.norm.ppf(values.clip(1e-3, 1 - 1e-3)).std() == pytest.approx(1.0, abs=0.3)


@pytest.fixture(scope="module")
def estimation():
    weak = "phi, 1.1, 0.5, 4, normal_pdf, 1, 0.1"
    return Estimation(model(NEW_KEYNESIAN + PRIORS), simulated(NEW_KEYNESIAN, 10), [weak])


def test_an_unconverged_chain_gives_no_result(estimation):
    fit = estimation.fit(starts=1, goal=Goal(ess=1e5, max_draws=1, ensembles=2))
    result = fit.to_dict()
    assert (result["converged"], result["parameters"], result["loglik"]) == (False, None, None)
    assert result["failures"]["indeterminacy"] > 0
    with pytest.raises(EstimationError, match="NOT converged"):
        fit.table()


def test_a_chain_is_never_taken_up_by_another_run(tmp_path):
    def run(seed=0, identity="one"):
        target, start = Density(lambda z: -0.5 * z[:, 0] ** 2), [(np.zeros(1), np.eye(1))]
        return sample(target, ["a"], lambda: start, seed=seed, folder=tmp_path, identity=identity)

    draws = run().draws
    for change in ({"seed": 1}, {"identity": "two"}):
        with pytest.raises(EstimationError, match="another model, data, prior or seed"):
            run(**change)
    (tmp_path / "round-00001.npz").write_bytes(b"PK")
    with pytest.raises(EstimationError, match=r"round-00001\.npz is damaged"):
        run()
    (tmp_path / "round-00001.npz").unlink()
    np.testing.assert_array_equal(run().draws, draws)


def test_a_killed_run_goes_on_to_the_same_draws(tmp_path):
    (tmp_path / "m.mod").write_text(NEW_KEYNESIAN + PRIORS)
    simulated(NEW_KEYNESIAN).to_csv(tmp_path / "d.csv", index=False)
    words = "-m saddlepath.cli estimate m.mod d.csv --out o --ess 1e6 --starts 1 --ensembles 2"
    with subprocess.Popen([sys.executable, *words.split()], cwd=tmp_path) as process:
        while not (tmp_path / "o/chain/round-00001.npz").exists():
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()
    rounds = len(list((tmp_path / "o/chain").glob("round-*"))) + 2
    estimation = Estimation(tmp_path / "m.mod", tmp_path / "d.csv")
    options = {"starts": 1, "goal": Goal(ess=1e6, max_draws=1200 * rounds, ensembles=2)}
    resumed = estimation.fit(folder=tmp_path / "o/chain", **options).chain
    unbroken = estimation.fit(**options).chain
    np.testing.assert_array_equal(resumed.draws, unbroken.draws)
    assert resumed.to_dict() == unbroken.to_dict()
