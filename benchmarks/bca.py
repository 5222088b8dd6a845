"""The accounting likelihood against statsmodels' filter, and the whole command."""

import tempfile

import numpy as np
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from saddlepath.estimate.bca import WedgeLikelihood, account
from saddlepath.estimate.bca.economies import Prototype
from saddlepath.estimate.kalman.state_space import stationary_variance

from .timing import SADDLEPATH, process, race, show_runs


def _likelihood(preset: str) -> None:
    result = account(preset=preset, published=True)
    theta, likelihood = result.theta, WedgeLikelihood(result.observables, result.calibration)
    prototype = Prototype(theta, result.calibration)
    T, W = np.zeros((5, 5)), np.zeros((5, 5))
    T[0], T[1:, 1:], W[1:, 1:] = (
        prototype.capital_rule(prototype.rules()),
        theta.P,
        theta.Q @ theta.Q.T,
    )

    # The peer is given the smallest system already solved, and its start.
    peer = KalmanFilter(4, 5)
    peer.bind(np.ascontiguousarray(np.log(result.observables.to_numpy()) - prototype.steady))
    peer["transition"], peer["selection"], peer["state_cov"] = T, np.eye(5), W
    peer["design"] = prototype.rules()
    peer.initialize_known(np.zeros(5), stationary_variance(T, W))
    np.testing.assert_allclose(likelihood.loglik(theta), peer.loglike(), rtol=1e-9)
    label = f"solution and likelihood, {len(result.observables)} quarters"
    race(label, lambda: likelihood.loglik(theta), peer.loglike, "statsmodels' filter alone")


def run() -> None:
    _likelihood("ckm2007")
    _likelihood("bckm2016")
    with tempfile.TemporaryDirectory() as cache:
        show_runs("saddlepath bca, first run", [process(*SADDLEPATH, "bca", NUMBA_CACHE_DIR=cache)])
        for extra in ((), ("--out", "results")):
            runs = [process(*SADDLEPATH, "bca", *extra, NUMBA_CACHE_DIR=cache) for _ in range(5)]
            show_runs(" ".join(("saddlepath bca", *extra)), runs)
