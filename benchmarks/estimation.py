"""Smets-Wouters against statsmodels' filter, dsgelab, and Dynare with its Metropolis."""

import subprocess
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy.io import loadmat, savemat
from scipy.linalg import solve_discrete_lyapunov
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from saddlepath.estimate import Estimation, Fit

from .rivals import is_present, without_macros
from .timing import SADDLEPATH, process, race, show, show_runs, spread

MODEL = Path(__file__).resolve().parents[1] / "examples/smets_wouters.mod"
_DYNARE_DRAWS = 20_000
# Dynare is given our mode and Hessian, and only its sampling is timed.
_DYNARE = """
estimation(datafile=sw_data, presample=4, mode_compute=0, mode_file=sw_start, mh_replic=0,
           plot_priors=0, nograph);
verbatim;
load('sw_start.mat'); options_.qz_criterium = 1 - 1e-6;
limits = prior_bounds(bayestopt_, options_.prior_trunc);
inputs = {dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, limits, oo_};
value = dsge_likelihood(xparam1, inputs{:}); each = zeros(9, 1);
for turn = 1:9
  began = cputime; for k = 1:20; dsge_likelihood(xparam1, inputs{:}); end
  each(turn) = (cputime - began)/20;
end
began = cputime;
end;
estimation(datafile=sw_data, presample=4, mode_compute=0, mode_file=sw_start, mh_replic=DRAWS,
           mh_nblocks=1, mh_jscale=0.33, mh_init_scale=0.5, plot_priors=0, nograph, nodiagnostic);
verbatim;
sampling = cputime - began; save('-v7', 'timed.mat', 'value', 'each', 'sampling');
end;
"""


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


def _against_dynare(mode: Fit, folder: Path, ess_a_second: float) -> None:
    if not is_present("Dynare"):
        return
    data, names = mode.posterior.likelihood.data, np.array(mode.posterior.space.names, dtype=object)
    hessian = np.linalg.inv(mode.mode.covariance)
    savemat(folder / "sw_data.mat", {name: data[[name]].to_numpy() for name in data})
    start = {"xparam1": mode.point[:, None], "hh": hessian, "parameter_names": names[:, None]}
    savemat(folder / "sw_start.mat", start)
    text = MODEL.read_text().partition("estimated_params_init")[0] + f"varobs {' '.join(data)};"
    (folder / "sw.mod").write_text(text + _DYNARE.replace("DRAWS", str(_DYNARE_DRAWS)))
    command = ["octave", "--no-gui", "-q", "--eval", "dynare sw nolog"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    timed = loadmat(folder / "timed.mat", squeeze_me=True)
    np.testing.assert_allclose(-timed["value"], mode.loglik + mode.log_prior, rtol=1e-6)
    timer = timeit.Timer(lambda: mode.posterior(mode.point), timer=time.process_time)
    ours = np.array(timer.repeat(9, 200)) / 200
    show("Dynare's log posterior", spread(1e3 * timed["each"], " ms"))
    show("  times faster than Dynare", spread(timed["each"] / ours))
    draws = np.vstack(
        [loadmat(path)["x2"] for path in sorted(folder.glob("sw/*/sw_mh*_blck1.mat"))]
    )
    # All its draws count, though half of ours are thrown away.
    theirs = min(array_stats.ess(values[None], method="bulk") for values in draws.T)
    theirs /= timed["sampling"]
    show(f"Dynare's Metropolis, {len(draws):,} draws", f"{theirs:.3g} ESS a CPU second")
    show("  times Dynare's ESS a CPU second", f"{ess_a_second / theirs:.3g}")


def run() -> None:
    estimation = Estimation(MODEL)
    mode, data = estimation.fit("mode"), estimation.likelihood.data
    _against_statsmodels(mode)
    _against_dsgelab(mode)
    longer = pd.concat([data] * 10, ignore_index=True)
    repeated = Estimation(MODEL, longer, values=mode.parameters.to_dict())
    _against_statsmodels(repeated.fit("evaluate"))

    began = time.process_time()
    chain = estimation.fit("mcmc").chain
    seconds, ess = time.process_time() - began, chain.diagnostics["ess_bulk"].min()
    show("MCMC, with the search and warm-up", f"{ess / seconds:.3g} ESS a CPU second")
    with tempfile.TemporaryDirectory() as name:
        _against_dynare(mode, Path(name), ess / seconds)
    show_runs("saddlepath estimate, on all cores", [process(*SADDLEPATH, "estimate", MODEL)])
    show_runs("saddlepath bca --mcmc, on all cores", [process(*SADDLEPATH, "bca", "--mcmc")])
