"""The marginal likelihood against closed forms and quadrature, and the odds that rest on it."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from scipy.linalg import toeplitz

from saddlepath.estimate import Estimation, Goal, Runner, compare
from saddlepath.estimate.mcmc import Shape, sample
from saddlepath.estimate.mcmc.bridge import log_integral
from saddlepath.report.comparison import comparison_tables
from tests.estimate.densities import Banana, TwoHills
from tests.estimate.models import AUTOREGRESSION, autoregression, model

DATA = autoregression(0.6, 1.0, 15, np.random.default_rng(3), mean=0.5)
QUICK = {"starts": 1, "goal": Goal(ess=200, rhat=1.03, ensembles=2)}
CUT_MEAN = "mu, 1, 0.2, 4, normal_pdf, 1, 2"


def assert_near(fit, expected, largest_error):
    assert 0.0 < fit.log_marginal_likelihood_se < largest_error
    assert abs(fit.log_marginal_likelihood - expected) < 3.0 * fit.log_marginal_likelihood_se


@pytest.fixture(scope="module")
def fits():
    def fit(line, **options):
        return Estimation(model(AUTOREGRESSION), DATA, [line], **options).fit(**QUICK)

    return {
        "cut": fit(CUT_MEAN),
        "dynare": fit(CUT_MEAN, as_dynare=True),
        "rho": fit("rho, beta_pdf, 0.3, 0.1"),
    }


def test_a_closed_form_with_bounds(fits):
    """With a normal prior on the mean the data are normal, and so is the posterior."""
    y, variance = DATA["y"].to_numpy(), toeplitz(0.6 ** np.arange(15)) / 0.64
    whole = stats.multivariate_normal(np.ones(15), variance + 4.0).logpdf(y)
    weights = np.linalg.solve(variance, np.ones(15))
    precision = weights.sum() + 0.25
    posterior = stats.norm((weights @ y + 0.25) / precision, precision**-0.5)
    kept, prior = (np.diff(law.cdf([0.2, 4.0]))[0] for law in (posterior, stats.norm(1, 2)))
    assert_near(fits["cut"], whole + np.log(kept / prior), 0.02)
    assert_near(fits["dynare"], whole + np.log(kept), 0.02)
    assert fits["cut"].marginal.within_bounds == pytest.approx(prior)
    result = fits["cut"].to_dict()
    assert result["log_marginal_likelihood_se"] == fits["cut"].log_marginal_likelihood_se
    assert "as in Dynare" in " ".join(result["findings"])


def test_quadrature_with_indeterminacy_and_explosions():
    """y is u / (1 - a rho), where both a and rho are within one."""
    text = """
    var y u; varexo e; parameters a rho; a = 0.5; rho = 0.5;
    model(linear); y = a*y(+1) + u; u = rho*u(-1) + e; end;
    shocks; var e; stderr 0.7; end; varobs y;
    estimated_params; a, normal_pdf, 0.6, 0.5; rho, normal_pdf, 0.6, 0.4; end;"""
    y, priors = DATA["y"].to_numpy(), (stats.norm(0.6, 0.5), stats.norm(0.6, 0.4))
    a, rho = np.meshgrid(*[grid := np.linspace(-1, 1, 403)[1:-1]] * 2)
    size = 0.7 / (1 - a * rho)
    loglik = stats.norm.logpdf(y[0], 0, size / np.sqrt(1 - rho**2))
    loglik += stats.norm.logpdf(y[1:, None, None], rho * y[:-1, None, None], size).sum(axis=0)
    density = np.exp(loglik) * priors[0].pdf(a) * priors[1].pdf(rho)
    mass = np.prod([np.diff(prior.cdf([-1, 1])) for prior in priors])
    expected = np.log(integrate.simpson(integrate.simpson(density, x=grid), x=grid) / mass)
    fit = Estimation(model(text), DATA).fit(**QUICK)
    assert_near(fit, expected, 0.04)
    assert {"indeterminacy", "no stable solution"} <= fit.marginal.failures.keys()


@pytest.mark.parametrize("target", [Banana(8), TwoHills()], ids=["banana", "two hills"])
def test_the_standard_error_over_repeated_runs(target):
    scores = []
    for seed in range(24):
        how = {"goal": Goal(ess=1, rhat=9, ensembles=2), "shape": Shape(1, 12), "seed": seed}
        chain = sample(target, list(map(str, range(target.size))), target.centres, **how)
        value, error = log_integral(target, chain, seed=seed, runner=Runner())
        scores.append((value - target.log_integral) / error)
    # Each bound is crossed once in a thousand sets of runs if the errors are right.
    assert abs(np.mean(scores)) < 3.3 / np.sqrt(24)
    assert 0.55 < np.std(scores, ddof=1) < 1.51


def test_bayes_factors_and_the_tables(fits):
    found = compare({"mean": fits["cut"], "persistence": fits["rho"]})
    factor = np.exp(fits["rho"].log_marginal_likelihood - fits["cut"].log_marginal_likelihood)
    result = json.loads(json.dumps(found.to_dict()))
    assert result["model_probabilities"]["mean"] == pytest.approx(1 / (1 + factor))
    assert sorted(result["bayes_factors"].values()) == pytest.approx([min(factor, 1 / factor), 1])
    assert result["posteriors"]["mean"]["95%"]["mu"] == fits["cut"].table()["95%"]["mu"]
    tables = {table.name: table for table in comparison_tables(found)}
    assert "bridge sampling" in tables["odds"].to_markdown()
    assert r"rho & beta(0.3, 0.1) &  &  &  & 0." in tables["posteriors"].to_latex()
    assert r"\multicolumn{3}{c}{model (mean)}" in tables["posteriors"].to_latex()
    assert not found.warnings
    assert "does not allow" in compare({"a": fits["cut"], "b": fits["dynare"]}).warnings[0]


PAIR = AUTOREGRESSION.replace("var y;", "var y x;").replace("model; y =", "model; x = y; y =", 1)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (DATA, {"presample": 2}, "the presample"),
        (DATA, {"nobs": 12}, "the dates"),
        (DATA, {"lik_init": 2}, "the filter's start"),
        (DATA, {"prefilter": True}, "the removal of means"),
        (100 * DATA, {}, "their transformation"),
        (pd.DataFrame({"x": DATA["y"]}), {"observed": ["x"]}, None),
    ],
)
def test_likelihoods_of_different_things_are_not_ranked(data, options, words):
    def mode(data, **options):
        return Estimation(model(PAIR), data, ["stderr e, gamma_pdf, 1, 0.5"], **options).fit(
            "mode", starts=1
        )

    found = compare({"one": mode(DATA), "other": mode(data, **options)})
    if words is None:
        assert found.odds.loc["probability"].tolist() == pytest.approx([0.5, 0.5])
    else:
        assert found.odds.empty
        assert all(words in table.to_latex() for table in comparison_tables(found))
