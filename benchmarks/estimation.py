"""Smets-Wouters against statsmodels' filter and dsgelab."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg import solve_discrete_lyapunov
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from saddlepath.estimate import Estimation, Fit

from .rivals import is_present, without_macros
from .timing import SADDLEPATH, process, race, show_runs

MODEL = Path(__file__).resolve().parents[1] / "examples/smets_wouters.mod"


def _against_statsmodels(fit: Fit) -> None:
    """The peer is given the system that Dynare filters, already solved, and its start."""
    likelihood = fit.posterior.likelihood
    solution, observed = fit.postestimation.solution, likelihood.observed
    names = list(dict.fromkeys((*solution.states, *observed)))
    rows, size = [solution.variables.index(name) for name in names], len(names)
    T, R = np.zeros((size, size)), solution.D[rows]
    T[:, : len(solution.states)] = solution.C[rows]
    peer = KalmanFilter(len(observed), size, R.shape[1], loglikelihood_burn=4)
    peer.bind(np.ascontiguousarray(likelihood.data - solution.steady_state[observed]))
    peer["transition"], peer["selection"], peer["state_cov"] = T, R, solution.covariance
    peer["design"] = np.eye(size)[[names.index(name) for name in observed]]
    peer.initialize_known(np.zeros(size), solve_discrete_lyapunov(T, R @ solution.covariance @ R.T))
    np.testing.assert_allclose(fit.loglik, peer.loglike(), rtol=1e-8)
    label = f"solution and log posterior, {len(likelihood.data)} quarters"
    race(label, lambda: fit.posterior(fit.point), peer.loglike, "statsmodels' filter alone")


def _against_dsgelab(fit: Fit) -> None:
    if not is_present("dsgelab"):
        return
    import dsgelab

    data = {name: values.to_numpy() for name, values in fit.posterior.likelihood.data.items()}
    peer = dsgelab.from_mod(without_macros(MODEL)).estimation_problem(data)
    x = fit.parameters[[name.removeprefix("stderr ") for name in peer.names]].to_numpy()
    np.testing.assert_allclose(peer.log_posterior(x), fit.posterior(fit.point), rtol=1e-6)
    race("the same", lambda: fit.posterior(fit.point), lambda: peer.log_posterior(x), "dsgelab")


def run() -> None:
    estimation = Estimation(MODEL)
    mode, data = estimation.fit("mode"), estimation.likelihood.data
    _against_statsmodels(mode)
    _against_dsgelab(mode)
    longer = pd.concat([data] * 10, ignore_index=True)
    repeated = Estimation(MODEL, longer, values=mode.parameters.to_dict())
    _against_statsmodels(repeated.fit("evaluate"))

    show_runs("saddlepath bca --mcmc, on all cores", [process(*SADDLEPATH, "bca", "--mcmc")])
