"""Whole posteriors, against version 0.1 and Dynare: Smets-Wouters, and 100 nonlinear equations."""

import os
import subprocess
import tempfile
import time
import timeit
from collections import Counter
from pathlib import Path

import numpy as np
from arviz_stats.base import array_stats
from scipy.io import loadmat, savemat

from saddlepath.estimate import Estimation, Fit
from saddlepath.solve import Model

from .estimation import MODEL
from .rivals import is_present
from .timing import SADDLEPATH, process, show, show_runs, spread

# The standard deviations come first, as they do in Dynare's vector of parameters.
_ISLANDS = """
estimated_params;
@#for j in 1:6
  stderr e@{j}, 0.007, inv_gamma_pdf, 0.01, 0.01;
@#endfor
  alpha, 0.36, beta_pdf, 0.35, 0.05; delta, 0.025, beta_pdf, 0.025, 0.005;
  eta, 1.5, gamma_pdf, 1.5, 0.3; rho, 0.9, beta_pdf, 0.8, 0.1; spill, 0.05, normal_pdf, 0.03, 0.03;
end;
"""
# Dynare is given our mode and Hessian, and only its sampling is timed. Its modified harmonic mean
# is then taken again with our draws in place of its own, which mix slowly.
_DYNARE = """
estimation(datafile=its_data, presample=SKIPPED, mode_compute=0, mode_file=its_start, mh_replic=0,
           plot_priors=0, nograph);
verbatim;
load('its_start.mat'); options_.qz_criterium = 1 - 1e-6;
limits = prior_bounds(bayestopt_, options_.prior_trunc);
inputs = {dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, limits, oo_};
value = dsge_likelihood(xparam1, inputs{:}); each = zeros(9, 1);
for turn = 1:9
  began = cputime; for k = 1:20; dsge_likelihood(xparam1, inputs{:}); end
  each(turn) = (cputime - began)/20;
end
save('-v7', 'timed.mat', 'value', 'each'); began = cputime;
end;
"""
_SAMPLING = """
estimation(datafile=its_data, presample=SKIPPED, mode_compute=0, mode_file=its_start,
           mh_replic=DRAWS, mh_nblocks=1, mh_jscale=SCALE, mh_init_scale=0.5, plot_priors=0,
           nograph, nodiagnostic);
verbatim;
sampling = cputime - began;
harmonic = oo_.MarginalDensity.ModifiedHarmonicMean;
own = load('its/metropolis/its_mh1_blck1.mat').x2;
place = 'its/metropolis/its_mh'; load([place '_history_0.mat']); load('its_draws.mat');
record.MhDraws = [rows(x2), 1, rows(x2)]; record.KeepedDraws.FirstLine = 1; options_.mh_drop = 0;
record.KeepedDraws.FirstMhFile = 1;
save([place '_history_0.mat'], 'record'); save([place '1_blck1.mat'], 'x2', 'logpo2');
[~, again] = marginal_density(M_, options_, estim_params_, oo_, bayestopt_);
on_ours = again.MarginalDensity.ModifiedHarmonicMean;
save('-v7', 'timed.mat', 'value', 'each', 'sampling', 'harmonic', 'on_ours', 'own');
end;
"""


def islands(folder: Path) -> Path:
    """Twenty islands, with a numerical steady state, and 160 simulated quarters of six series."""
    text = Path(__file__).with_name("islands.mod").read_text().partition("// At order 2")[0]
    text, observed = f"@#define count = 20\n{text}{_ISLANDS}", "y1 y2 y3 h4 h5 c6"
    sample = Model.from_text(text).solve().simulate(160, seed=0, burn=200)
    sample[observed.split()].to_csv(folder / "islands.csv", index=False)
    path = folder / "islands.mod"
    path.write_text(f"{text}varobs {observed};\nestimation(datafile='islands.csv');\n")
    return path


def _gradient(mode: Fit) -> None:
    likelihood, x = mode.posterior.likelihood, mode.point
    timers = [timeit.Timer(lambda f=f: f(x)) for f in (likelihood, likelihood.gradient)]
    rounds = np.array([[timer.timeit(40) / 40 for timer in timers] for _ in range(9)])
    show("solution and likelihood", spread(1e3 * rounds[:, 0], " ms"))
    show(f"with the gradient in {len(x)} parameters", spread(rounds[:, 1] / rounds[:, 0], " times"))


def against_released(path: Path, turns: int) -> None:
    """Each turn has its own seed, since the time to converge is random."""
    released, runs = os.environ.get("SADDLEPATH_RELEASED"), []
    commands = [SADDLEPATH, *[(released,)] * bool(released)]
    for command in commands:  # so that the kernels are compiled
        process(*command, "estimate", path, "--method", "mode", "--starts", 1)
    for seed in range(turns):
        runs.append([process(*command, "estimate", path, "--seed", seed) for command in commands])
    show_runs("saddlepath estimate, on all cores", [turn[0] for turn in runs])
    if not released:
        show("  version 0.1", "is absent")
        return
    show_runs("  version 0.1", [theirs for _, theirs in runs])
    show("  times faster", spread([theirs.seconds / ours.seconds for ours, theirs in runs]))


def _run_dynare(path: Path, mode: Fit, draws: int, folder: Path) -> None:
    likelihood, names = mode.posterior.likelihood, mode.posterior.space.names
    data, hessian = likelihood.data, np.linalg.inv(mode.mode.covariance)
    savemat(folder / "its_data.mat", {name: data[[name]].to_numpy() for name in data})
    listed = np.array(names, dtype=object)[:, None]
    start = {"xparam1": mode.point[:, None], "hh": hessian, "parameter_names": listed}
    savemat(folder / "its_start.mat", start)
    text = path.read_text().partition("varobs")[0].partition("estimated_params_init")[0]
    text += f"varobs {' '.join(data)};{_DYNARE}{_SAMPLING * bool(draws)}"
    options = {
        "DRAWS": draws,
        "SKIPPED": likelihood.sample.presample,
        "SCALE": 2 / len(names) ** 0.5,
    }
    for word, value in options.items():
        text = text.replace(word, str(value))
    (folder / "its.mod").write_text(text)
    command = ["octave", "--no-gui", "-q", "--eval", "dynare its nolog"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def against_dynare(path: Path, mode: Fit, ours: Fit, draws: int, ess_a_second: float) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, x = Path(name), ours.chain.flat().to_numpy()
        values = ours.posterior.values(x, Counter())[:, None]
        savemat(folder / "its_draws.mat", {"x2": x, "logpo2": values})
        _run_dynare(path, mode, draws, folder)
        timed = loadmat(folder / "timed.mat", squeeze_me=True)
    np.testing.assert_allclose(-timed["value"], mode.loglik + mode.log_prior, rtol=1e-6)
    timer = timeit.Timer(lambda: mode.posterior(mode.point), timer=time.process_time)
    seconds = np.array(timer.repeat(9, 100)) / 100
    show("Dynare's log posterior", spread(1e3 * timed["each"], " ms"))
    show("  times faster than Dynare", spread(timed["each"] / seconds))
    if not draws:
        return
    # All its draws count, though our warm-up is thrown away.
    theirs = min(array_stats.ess(values[None], method="bulk") for values in timed["own"].T)
    theirs /= timed["sampling"]
    show(f"Dynare's Metropolis, {draws:,} draws", f"{theirs:.3g} ESS a CPU second")
    show("  times Dynare's ESS a CPU second", f"{ess_a_second / theirs:.3g}")
    show("  its modified harmonic mean", f"{timed['harmonic']:.2f}")
    show("  the same, on our draws", f"{timed['on_ours']:.2f}")


def in_process(path: Path, dynare_draws: int) -> None:
    estimation = Estimation(path)
    _gradient(mode := estimation.fit("mode"))
    began = time.process_time()
    fit = estimation.fit("mcmc")
    rate = fit.chain.diagnostics["ess_bulk"].min() / (time.process_time() - began)
    show("MCMC, with the search and warm-up", f"{rate:.3g} ESS a CPU second")
    found = f"{fit.marginal.log_integral:.2f} (s.e. {fit.marginal.standard_error:.2f})"
    show("log marginal likelihood, as in Dynare", found)
    show("  by Laplace's method", f"{mode.log_marginal_likelihood:.2f}")
    if is_present("Dynare"):
        against_dynare(path, mode, fit, dynare_draws, rate)


def run() -> None:
    """Dynare's Metropolis is left out on the islands, where it is too slow to wait for."""
    with tempfile.TemporaryDirectory() as name:
        for path, draws, turns in ((MODEL, 20_000, 3), (islands(Path(name)), 0, 1)):
            show(path.name, "")
            in_process(path, draws)
            against_released(path, turns)
