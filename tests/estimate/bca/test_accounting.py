from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_hess3
from statsmodels.tsa.filters.hp_filter import hpfilter

from saddlepath.data import COUNTRIES, DataError, read_accounts
from saddlepath.estimate import EstimationError
from saddlepath.estimate.bca import WEDGES, WedgeLikelihood, WedgeProcess, account
from saddlepath.numerics.hp_filter import hp_cycle
from tests.estimate.bca.conftest import BCKM, simulated

THETA = WedgeProcess(BCKM.published.sbar, 0.95 * BCKM.published.P, BCKM.published.Q)
KNOWN = {"detrended": True, "calibration": BCKM.calibration.to_dict(), "base": "1960Q1"}
PLAIN = KNOWN | {"prior": "flat", "quick": True}
STATES = ["log_z", "tau_l", "tau_x", "log_g"]


def test_known_parameters_give_back_the_wedges():
    data, truth = simulated(100, 2, THETA)
    assert_allclose(account(data, theta=THETA, **KNOWN).states[STATES], truth[STATES], atol=1e-10)


def test_estimation_recovers_the_process_and_the_wedges():
    data, truth = simulated(3000, 3, THETA)
    result = account(data, starts=4, **PLAIN)
    assert result.loglik > account(data, theta=THETA, **KNOWN).loglik
    scores = (result.theta.vector - THETA.vector) / result.fit.standard_errors
    assert np.abs(scores).max() < 3.5  # the largest of 30 normals passes this once in 70 samples
    for name in STATES:
        assert result.states[name].corr(truth[name]) > 0.99


def test_standard_errors_are_those_of_the_hessian():
    data = simulated(400, 4, THETA)[0]
    fit = account(data, starts=2, **PLAIN).fit
    likelihood, scale = WedgeLikelihood(data, BCKM.calibration), fit.standard_errors.to_numpy()

    def loglik(steps):
        return likelihood.loglik(WedgeProcess.from_vector(fit.theta.vector + scale * steps))

    hessian = approx_hess3(np.zeros(30), loglik, epsilon=1e-3)
    assert_allclose(np.sqrt(np.diag(np.linalg.inv(-hessian))), 1.0, rtol=5e-3)


@pytest.mark.parametrize("method", ["own-capital", "additive", "authors", "nonlinear"])
def test_all_four_wedges_give_back_the_data(sample, method):
    result = account(sample, theta=THETA, counterfactual=method, **KNOWN)
    for name in "yxh":
        paths = result.counterfactuals[name].loc["1960Q1":]
        data = (sample[name] / sample[name]["1960Q1"]).loc["1960Q1":]
        assert_allclose(paths["all"] * paths["capital"], data, rtol=1e-10)
        if method in ("own-capital", "additive"):  # whose economies share a linear rule
            assert_allclose(paths[list(WEDGES)].prod(axis=1), paths["all"], rtol=1e-10)
            assert_allclose(paths["no_labor"] * paths["labor"], paths["all"], rtol=1e-10)


@pytest.mark.parametrize("j", range(4))
def test_the_only_wedge_that_moves_gets_the_blame(j):
    theta = WedgeProcess(
        THETA.sbar, 0.9 * np.eye(4), np.diag(np.where(np.arange(4) == j, 0.01, 1e-6))
    )
    result = account(simulated(60, 5, theta)[0], theta=theta, **(KNOWN | {"base": "1950Q1"}))
    assert result.ranking()[0] == WEDGES[j]
    assert f"The {WEDGES[j]} wedge accounts for most" in result.findings()[1]


def test_default_run():
    result = account()
    index, y = result.observables.index, np.log(result.observables["y"])
    assert (str(index[0]), str(index[-1]), str(result.episode.base)) == (
        "1959Q1",
        "2019Q4",
        "2008Q1",
    )
    assert np.polyfit(np.arange(len(y)), y, 1)[0] == pytest.approx(0, abs=1e-12)
    assert (1 + result.calibration.gz) ** 4 == pytest.approx(1.016, abs=5e-4)
    assert result.method == "nonlinear"
    assert result.fit.hits >= 2
    assert result.warnings == ()
    assert result.fit.binding == ("spectral radius",)
    assert (result.fit.standard_errors > 0).all()
    phi, band = result.phi.stack().to_numpy(), result.bands.phi
    assert ((band["5%"] < phi) & (phi < band["95%"])).all()
    assert account(seed=7, quick=True).loglik == pytest.approx(result.loglik, abs=1e-5)


@pytest.mark.parametrize(
    ("data", "span"),
    [
        *((f"pwt:{code}", None) for code in COUNTRIES),
        *(
            ("us", span)
            for span in ("1959:1984", "1985:2019", "1970:2000", "1959:2020", "1948:2022")
        ),
    ],
)
@pytest.mark.parametrize("prior", ["tight", "flat"])
def test_converges(data, span, prior):
    result = account(data, sample=span, prior=prior, quick=True)
    assert result.fit.converged
    assert result.fit.hits >= 2
    assert not any("Kalman" in warning for warning in result.warnings)
    assert list(result.shares)[:3] == ["own-capital", "additive", "authors"]
    if prior == "tight":
        assert result.method == "nonlinear"
        for name, mean in result.observables.mean().items():
            assert result.steady_state[name] == pytest.approx(mean, rel=0.05)
    if span is None:
        assert result.calibration.beta == pytest.approx(0.975)


def test_trend_population_and_units_do_not_matter(sample):
    time = np.arange(len(sample))
    population, growth = 2e6 * 1.003**time, 1.005**time
    totals = sample.mul(population, axis=0).assign(pop=population)
    totals[["y", "x", "g"]] = totals[["y", "x", "g"]].mul(7e3 * growth, axis=0)
    totals["c"] = totals["y"] - totals["x"] - totals.pop("g")
    plain = account(sample, theta=THETA, base="1960Q1")
    result = account(totals, theta=THETA, base="1960Q1")
    assert result.calibration.gn == pytest.approx(0.003)
    assert 1 + result.calibration.gz == pytest.approx(1.005 * (1 + plain.calibration.gz))
    assert_allclose(result.observables / plain.observables, [[1.005, 1.005, 1, 1.005]] * 120)


def test_negative_government_spending_in_levels():
    calibration = replace(BCKM.calibration, g_in_levels=True)
    theta = WedgeProcess([0.1, 0.3, 0.0, 0.0], 0.9 * np.eye(4), 0.005 * np.eye(4))
    data, truth = simulated(1000, 6, theta, calibration)
    assert (data["g"] < 0).mean() > 0.3
    with pytest.raises(DataError, match=r"'g' must be positive.*--government levels"):
        account(data, **KNOWN)
    result = account(data, government="levels", starts=3, **PLAIN)
    assert np.abs((result.theta.vector - theta.vector) / result.fit.standard_errors).max() < 3.5
    assert_allclose(result.states["level_g"], truth["level_g"], atol=1e-12)
    assert np.isfinite(result.cycles).all().all()


def test_gaps_are_bridged_only_on_request(sample):
    holed = sample.drop(pd.Period("1955Q2"))
    holed.loc["1962Q1", "h"] = np.nan
    with pytest.raises(DataError, match=r"skip 1955Q2.*--gaps"):
        account(holed, **KNOWN)
    result = account(holed, gaps=True, starts=2, **KNOWN)
    assert result.fit.converged
    assert not any("Kalman" in warning for warning in result.warnings)
    assert_allclose(result.observables, sample, rtol=0.05)
    assert result.observables.loc["1962Q1", "h"] == pytest.approx(
        sample.loc["1962Q1", "h"], rel=0.01
    )


def test_excluded_periods_do_not_move_the_estimate_but_have_wedges():
    levels = read_accounts("us").levels.loc["1985":]
    worse = levels.copy()
    worse.loc["2020Q2", "h"] *= 0.8
    usual, changed = (
        account(d, exclude="2020", window="2019Q4:2021Q4", starts=1) for d in (levels, worse)
    )
    assert changed.loglik == usual.loglik
    assert changed.wedges.loc["2020Q2", "labor"] < 0.8 * usual.wedges.loc["2020Q2", "labor"]


@pytest.mark.parametrize(
    ("options", "base", "first", "last"),
    [
        ({}, "2008Q1", "2008Q1", "2011Q3"),
        ({"base": "1981Q3"}, "1981Q3", "1981Q3", "1985Q1"),
        ({"window": "1990:1992"}, "1990Q1", "1990Q1", "1992Q4"),
        ({"window": "2019Q4:2021Q2"}, "2019Q4", "2019Q4", "2021Q2"),
        ({"sample": ":2009Q4"}, "2008Q1", "2008Q1", "2009Q4"),
        ({"sample": "1975:1999"}, "1979Q1", "1979Q1", "1982Q3"),  # the peak that CKM use
        ({"window": "1980Q1:1983Q3", "preset": "bckm2016"}, "2008Q1", "1980Q1", "1983Q3"),
    ],
)
def test_episode(options, base, first, last):
    result = account(theta=THETA, **options)
    episode = result.episode
    assert list(map(str, (episode.base, episode.first, episode.last))) == [base, first, last]
    assert all(np.isfinite(shares).all().all() for shares in result.shares.values())


def test_bckm_trend_is_not_used_near_mid_sample():
    result = account(preset="bckm2016", published=True, sample="1959:2019", base="1989Q2")
    assert (1 + result.calibration.gz) ** 4 == pytest.approx(1.016, abs=5e-4)
    assert any("least squares" in note for note in result.notes)


def test_constant_series_is_refused(sample):
    with pytest.raises(EstimationError, match="'h'"):
        account(sample.assign(h=0.25))
    with pytest.raises(EstimationError, match=r"'g'.*'y'"):
        account(sample.assign(g=0.2 * sample["y"]))


@pytest.mark.parametrize("smoothing", [6.25, 1600])
def test_hp_filter_against_statsmodels(smoothing):
    y = np.random.default_rng(0).normal(size=90).cumsum()
    assert_allclose(hp_cycle(y, smoothing), hpfilter(y, smoothing)[0], atol=1e-10)
