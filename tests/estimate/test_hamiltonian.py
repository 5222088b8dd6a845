"""The move along the gradient, and runs that use it."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from saddlepath.estimate import Goal
from saddlepath.estimate.mcmc import Shape, sample
from saddlepath.estimate.mcmc.hamiltonian import Dynamics, HamiltonianMove
from saddlepath.estimate.mcmc.mixture_component import MixtureComponent
from saddlepath.estimate.mcmc.proposal import Proposal
from tests.estimate.densities import Banana, TwoHills, WithGradient

WIDE = Shape(batches=1, walkers=24)


@pytest.mark.parametrize("wrong", [1.0, 0.6], ids=["right", "wrong"])
def test_it_keeps_the_target_whatever_its_metrics_and_forces(wrong):
    target, rng = Banana(3), np.random.RandomState(0)
    z = rng.standard_normal((70_000, 3))
    z = z[z[:, 2] > -1]
    z[:, 1] += 0.4 * (z[:, 0] ** 2 - 1)

    def gradients(z, failures):
        values, slopes = target.log_density_gradients(z, failures)
        return values, wrong * slopes

    factors = np.array([np.tril(np.full((3, 3), 0.7)), 1.5 * np.eye(3)])
    components = list(map(MixtureComponent, np.array([[1.0, 0, 0], [-1, 1, 0]]), factors))
    proposal, start = Proposal(components, np.array([0.4, 0.6])), z.copy()
    move = HamiltonianMove(gradients, proposal, Dynamics(factors, 0.6), Counter())
    state = SimpleNamespace(coords=z, log_prob=target.log_density(z, None))
    for _ in range(15):
        move.propose(SimpleNamespace(random=rng), state)
    assert np.abs(state.coords - start).mean() > 0.7
    laws = stats.norm, stats.norm, stats.truncnorm(-1, np.inf)
    for values, law in zip(target.straightened(state.coords).T, laws, strict=True):
        assert stats.kstest(values, law.cdf).pvalue > 1e-3


class Stretched(WithGradient):
    """Normal, with standard deviations from 0.01 to 10 along random axes."""

    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(30, 30)))[0]
    whiten = axes / np.geomspace(0.01, 10, 30)

    def log_density_gradients(self, z, failures):
        white = z @ self.whiten
        return -0.5 * (white**2).sum(axis=1), -white @ self.whiten.T


def test_it_learns_a_shape_that_the_first_guess_misses_a_hundredfold():
    start, names = [(np.zeros(30), 0.1 * np.eye(30))], list(map(str, range(30)))
    chain = sample(
        Stretched(), names, lambda: start, seed=0, shape=WIDE, goal=Goal(max_draws=200_000)
    )
    white = chain.flat().to_numpy() @ Stretched.whiten
    assert np.abs(white.mean(axis=0)).max() < 4 / np.sqrt(chain.needed_ess)
    assert (white**2).mean() == pytest.approx(1.0, abs=0.02)


def test_modes_get_their_true_weights():
    target = TwoHills()
    chain = sample(target, list("abcde"), target.centres, seed=0, goal=Goal(ess=3000), shape=WIDE)
    assert (chain.flat()["a"] > 4).mean() == pytest.approx(0.3, abs=0.025)


@pytest.mark.parametrize("began_with_gradients", [True, False])
def test_a_run_goes_on_with_the_moves_that_it_began_with(began_with_gradients, tmp_path):
    def run(rounds, has_gradient, folder=None):
        target, goal = (
            TwoHills(),
            Goal(ess=1e6, max_draws=400 * rounds * (2 - began_with_gradients), ensembles=2),
        )
        target.has_gradient = has_gradient
        how = {"seed": 0, "goal": goal, "shape": Shape(1, 4), "folder": folder}
        return sample(target, list("abcde"), target.centres, **how).draws

    run(4, began_with_gradients, tmp_path)
    np.testing.assert_array_equal(run(10, True, tmp_path), run(10, began_with_gradients))
    with np.load(tmp_path / "round-00009.npz") as last:
        assert last["format_version"] == 1 + began_with_gradients
