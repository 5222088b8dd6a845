"""The accounting likelihood against statsmodels' filter, and the whole command."""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from saddlepath.estimate.bca import WedgeLikelihood, account
from saddlepath.estimate.bca.economies import Prototype
from saddlepath.estimate.kalman.state_space import stationary_variance

from .timing import SADDLEPATH, process, race, show, show_runs, spread


def _likelihood(preset: str, repeats: int = 1) -> None:
    result = account(preset=preset, published=True)
    data = pd.concat([result.observables] * repeats)
    theta, likelihood = result.theta, WedgeLikelihood(data, result.calibration)
    prototype = Prototype(theta, result.calibration)
    T, W = np.zeros((5, 5)), np.zeros((5, 5))
    T[0], T[1:, 1:], W[1:, 1:] = (
        prototype.capital_rule(prototype.rules()),
        theta.P,
        theta.Q @ theta.Q.T,
    )

    # The peer is given the smallest system already solved, and its start.
    peer = KalmanFilter(4, 5)
    peer.bind(np.ascontiguousarray(np.log(data.to_numpy()) - prototype.steady))
    peer["transition"], peer["selection"], peer["state_cov"] = T, np.eye(5), W
    peer["design"] = prototype.rules()
    peer.initialize_known(np.zeros(5), stationary_variance(T, W))
    usual, peer.tolerance = peer.tolerance, 0.0  # its shortcut errs on a long sample, but is timed
    np.testing.assert_allclose(likelihood.loglik(theta), peer.loglike(), rtol=1e-9)
    peer.tolerance = usual
    label = f"solution and likelihood, {len(data)} quarters"
    race(label, lambda: likelihood.loglik(theta), peer.loglike, "statsmodels' filter alone")


def _long_sample(path: Path) -> None:
    """2,440 quarters from the prototype, at BCKM's estimates."""
    result = account(preset="bckm2016", published=True)
    prototype, theta = Prototype(result.theta, result.calibration), result.theta
    C, rng, state, rows = prototype.rules(), np.random.default_rng(0), np.zeros(5), []
    for _ in range(2440):
        wedges = theta.P @ state[1:] + theta.Q @ rng.standard_normal(4)
        state = np.append(prototype.capital_rule(C) @ state, wedges)
        rows.append(np.exp(prototype.steady + C @ state))
    dates = pd.period_range("1500Q1", periods=len(rows), freq="Q", name="date")
    pd.DataFrame(rows, dates, list("yxhg")).to_csv(path)


def _against_released(cache: str) -> None:
    """SADDLEPATH_RELEASED names the command of another install, such as version 0.1's."""
    if not (released := os.environ.get("SADDLEPATH_RELEASED")):
        return show("the released command", "absent: set SADDLEPATH_RELEASED")
    first, *later = [
        [process(*each, "bca", NUMBA_CACHE_DIR=cache).seconds for each in (SADDLEPATH, [released])]
        for _ in range(10)
    ]
    show("saddlepath bca, times the released one's time", spread([a / b for a, b in later]))
    show("  on the first run", f"{first[0] / first[1]:.2f}")


def run() -> None:
    _likelihood("ckm2007")
    _likelihood("bckm2016")
    _likelihood("ckm2007", 10)
    with tempfile.TemporaryDirectory() as cache:
        show_runs("saddlepath bca, first run", [process(*SADDLEPATH, "bca", NUMBA_CACHE_DIR=cache)])
        for extra in ((), ("--quick",), ("--robustness",), ("--out", "results")):
            runs = [process(*SADDLEPATH, "bca", *extra, NUMBA_CACHE_DIR=cache) for _ in range(5)]
            show_runs(" ".join(("saddlepath bca", *extra)), runs)
        _long_sample(path := Path(cache, "long.csv"))
        runs = [process(*SADDLEPATH, "bca", path, "--detrended") for _ in range(3)]
        show_runs("saddlepath bca, 2,440 quarters", runs)
    with tempfile.TemporaryDirectory() as cache:
        _against_released(cache)
    show_runs("saddlepath --help", [process(*SADDLEPATH, "--help") for _ in range(9)])
