"""How well each way to estimate recovers the true phi, on data simulated at a known theta.

    python -m benchmarks recovery

The economy is simulated without linearising. The episode is the deepest fall in output in the
sample's second half, and the true phi comes from the true wedges, capital and theta.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from saddlepath.data import read_accounts
from saddlepath.estimate import EstimationError, Runner
from saddlepath.estimate.bca import (
    PRESETS,
    Calibration,
    Options,
    WedgeLikelihood,
    WedgePrior,
    WedgeProcess,
    account,
    fit_wedge_process,
)
from saddlepath.estimate.bca.bands import measure_bands
from saddlepath.estimate.bca.counterfactuals import ONE_WEDGE, phi_shares
from saddlepath.estimate.bca.economies import Prototype
from saddlepath.estimate.bca.measurement import Measurement
from saddlepath.estimate.bca.nonlinear import ExtendedPath, Precision
from saddlepath.estimate.bca.preparation import Prepared, prepare
from saddlepath.estimate.parallel.progress import silent
from saddlepath.estimate.parallel.runner import cores
from saddlepath.numerics.arrays import Array

SAMPLES, LENGTHS, STARTS = 50, (120, 240), 6
_BURN_IN, _EPISODE, _PRECISION = 300, 15, Precision(1e-2, 1e-3)
_TIGHT = WedgePrior.tight(4)
# The box and the prior of each way. All are judged by the nonlinear method; the first by both.
WAYS = {
    "box 2": (2.0, WedgePrior()),
    "box 1.1": (1.1, WedgePrior()),
    "box 1.02": (1.02, WedgePrior()),
    "sample means": (1.0001, WedgePrior()),
    "prior on the steady state": (2.0, WedgePrior(_TIGHT.steady)),
    "and on P, 0.1 a year": (2.0, replace(_TIGHT, dynamics=2.0 * _TIGHT.dynamics)),
    "and on P, 0.05 a year (default)": (2.0, _TIGHT),
    "and on P, 0.025 a year": (2.0, replace(_TIGHT, dynamics=0.5 * _TIGHT.dynamics)),
}


class Truth(NamedTuple):
    """`drift` is a trend that the model lacks: the wedges' change over 240 quarters."""

    theta: WedgeProcess
    calibration: Calibration
    drift: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)


def truths() -> dict[str, Truth]:
    bckm, ckm = PRESETS["bckm2016"], PRESETS["ckm2007"]
    assert bckm.published is not None
    assert ckm.published is not None
    us = account(box=1.02, quick=True)
    fleeting = WedgeProcess(bckm.published.sbar, np.diag([0.98, 0.95, 0.8, 0.9]), bckm.published.Q)
    return {
        "BCKM": Truth(bckm.published, bckm.calibration),
        "CKM": Truth(ckm.published, ckm.calibration),
        "US": Truth(us.theta, us.calibration),
        "short-lived": Truth(fleeting, bckm.calibration),
        "drifting": Truth(us.theta, us.calibration, (0.0, 0.15, 0.0, -0.4)),
    }


def simulate(truth: Truth, periods: int, rng: np.random.Generator) -> tuple[Prepared, Array]:
    """A sample and its true phi. One in which investment is ever negative is drawn again."""
    economy = ExtendedPath(Prototype(truth.theta, truth.calibration), _PRECISION)
    while True:
        states = np.zeros((_BURN_IN + periods, 5))
        for t, shock in enumerate(rng.standard_normal((len(states) - 1, 4)) @ truth.theta.Q.T):
            states[t + 1, 1:] = truth.theta.P @ states[t, 1:] + shock
        time = np.maximum(np.arange(-_BURN_IN, periods), 0) - periods / 2.0
        states += economy.rest + np.outer(time / 240.0, [0.0, *truth.drift])
        levels = np.column_stack([economy.simulate(states), np.exp(states[:, 4])])[_BURN_IN:]
        if not (levels > 0.0).all():
            continue
        y = levels[:, 0]
        peaks = range(periods // 2, periods - _EPISODE)
        first = min(peaks, key=lambda t: y[t + 1 : t + _EPISODE].min() / y[t])
        rows = slice(first, first + _EPISODE)
        paths = economy.paths(states[_BURN_IN:][rows], ONE_WEDGE) | {"data": levels[rows, :3]}
        if np.isfinite(phi := phi_shares(paths, 0, _EPISODE - 1)).all():
            break
    dates = pd.period_range("1950Q1", periods=periods, freq="Q")
    known = {"detrended": True, "calibration": truth.calibration.to_dict()}
    options = Options(base=str(dates[first]), **known)
    return prepare(read_accounts(pd.DataFrame(levels, dates, list("yxhg"))), options), phi


def _estimates(prepared: Prepared) -> Iterator[tuple[str, Array]]:
    """As the command does, each falls back on own-capital if it has no nonlinear path."""
    likelihood = WedgeLikelihood(prepared.observables, prepared.calibration)
    for name, (box, prior) in WAYS.items():
        starts = STARTS if box > 1.05 and math.isinf(prior.steady) else 2
        theta = fit_wedge_process(likelihood, seed=0, starts=starts, box=box, prior=prior).theta
        measured = Measurement(prepared, theta, likelihood.interpolated, precision=_PRECISION)
        linear = measured.phi(measured.paths("own-capital"))
        if name == "box 2":
            yield "box 2, own-capital", linear
        try:
            yield name, measured.phi(measured.paths("nonlinear"))
        except EstimationError:
            yield name, linear


def _one(known: dict[str, Truth], task: tuple[str, int, int]) -> dict[str, float]:
    name, periods, seed = task
    rng = np.random.default_rng([list(known).index(name), periods, seed])
    prepared, phi = simulate(known[name], periods, rng)
    row = {way: np.abs(found - phi)[0].max() for way, found in _estimates(prepared)}
    bands, _ = measure_bands(None, prepared, Options(seed=seed), silent)
    covers = np.zeros((3, 4))
    if bands:
        low, high = (bands.phi[end].to_numpy().reshape(3, 4) for end in ("5%", "95%"))
        covers = (low <= phi) & (phi <= high)
    return row | {"coverage, output": covers[0].mean(), "coverage, all": covers.mean()}


def run() -> None:
    known = truths()
    tasks = [(name, n, seed) for name in known for n in LENGTHS for seed in range(SAMPLES)]
    with Runner(cores()) as runner:
        rows = runner.map(_one, known, tasks)
    found = pd.DataFrame(rows, pd.MultiIndex.from_tuples(tasks))
    cells = found.groupby(level=[0, 1], sort=False)
    table = cells.mean().T.assign(mean=found.mean(), error=found.sem())
    gain = found.sub(found["and on P, 0.05 a year (default)"], axis=0).iloc[:, :-2]
    print("Mean of the largest error in output's phi; and the share that the 90% bands hold")
    print(table.assign(error_of_gap_to_default=gain.sem()).to_string(float_format="{:.3f}".format))
    print(f"Standard error of a cell of coverage: at most {cells.sem().iloc[:, -2].max():.3f}")
