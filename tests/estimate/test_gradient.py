"""The likelihood's exact gradient, against the complex step and against differences."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from saddlepath.estimate import Estimation, Parameter, Preparation, Prior
from saddlepath.estimate.inputs.parameters import Space
from saddlepath.estimate.likelihood import Likelihood, Sample
from saddlepath.estimate.posterior import Posterior
from saddlepath.solve import load_economy, load_model
from tests.conftest import ROOT
from tests.estimate.models import NEW_KEYNESIAN, PRIORS, model, simulated
from tests.estimate.random_models import RandomModel


def errors_of(drawn):
    """Of the value; and of each derivative beside its own size, or a hundredth of the largest."""
    economy, sample = (
        model(drawn.text()),
        Sample(presample=drawn.presample, lik_init=3 if drawn.root == "diffuse" else 1),
    )
    likelihood = Likelihood(economy.observing(drawn.observed), drawn.data, drawn.names, sample)
    (value, gradient), expected = likelihood.gradient(drawn.x), drawn.gradient()
    values = np.array([value, likelihood(drawn.x), likelihood(drawn.x, quickly=False)])
    sizes = np.maximum(abs(expected), 1e-2 * abs(expected).max())
    return abs(values - drawn.loglik(drawn.x)).max(), (abs(gradient - expected) / sizes).max()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.builds(
        RandomModel,
        st.integers(0, 2**32),
        st.sampled_from([None, "unseen", "diffuse"]),
        *[st.booleans()] * 4,
        st.sampled_from([0, 1, 4]),
    )
)
def test_random_models_against_the_complex_step(drawn):
    assert max(errors_of(drawn)) < 1e-7


def differences(function, x, steps):
    """Central, of sixth order."""
    weights = {1: 45, 2: -9, 3: 1}
    return np.array(
        [
            sum(w * (function(x + k * move) - function(x - k * move)) for k, w in weights.items())
            for move in np.diag(steps)
        ]
    ) / (60 * steps)


def assert_exact(estimation, inexact=()):
    """The differences are of the ordinary solver and the plain filter."""
    likelihood, space = estimation.likelihood, estimation.space
    x, exact = space.start, ~np.isin(space.names, inexact)
    value, gradient = likelihood.gradient(x)
    assert value == pytest.approx(likelihood(x, quickly=False), abs=1e-7)
    assert np.isnan(gradient[~exact]).all()

    def plain(part):
        whole = x.copy()
        whole[exact] = part
        return likelihood(whole, quickly=False)

    scales = np.minimum(space.typical, np.minimum(x - space.lower, space.upper - x))[exact]
    expected = differences(plain, x[exact], 4e-3 * scales) * scales
    np.testing.assert_allclose(gradient[exact] * scales, expected, atol=1e-7 * abs(expected).max())


def test_smets_and_wouters_with_a_measurement_error():
    """Growth rates give the steady filter unit roots of its own."""
    assert_exact(Estimation(ROOT / "examples/smets_wouters.mod", None, ["stderr dy, 0.1, 0, 1"]))


TRENDING = """
var y g z; varexo e u; parameters rho drift level pull first;
rho = 0.6; drift = 0.01; level = 2; pull = 0.3; first = 1.1;
model;
  log(y) = log(y(-1)) + pull*log(g(-1)/level) + e;
  log(g) = (1 - rho)*log(level) + rho*log(g(-1)) + u + 0.2*e;
  log(z) = 0.5*log(z(-1)) + 0.5*log(y(-1)) + pull*log(g);
end;
steady_state_model; y = 1 + level; g = level; z = y*g^(2*pull); end;
shocks; var e; stderr 0.1; var u; stderr 0.2; var g; stderr 0.05; end;
varobs z g;
estimated_params; rho, 0.6; drift, 0.01; level, 2; pull, 0.3; first, 1.1;
  stderr e, 0.1; stderr g, 0.05; end;
"""
BLOCKS = "observation_trends; z(drift*level); end; filter_initial_state; g(0) = first*level; end;"


@pytest.mark.parametrize("blocks", ["", BLOCKS], ids=["", "offsets"])
@pytest.mark.parametrize(
    "options",
    [
        {"lik_init": 2},
        {"lik_init": 2, "presample": 3, "logs": True},
        {"lik_init": 3, "prefilter": True},
        {"lik_init": 3, "logs": True, "presample": 2},
    ],
    ids=str,
)
def test_each_start_with_logs_and_trends(blocks, options):
    data = pd.DataFrame(np.random.default_rng(0).normal(1.5, 0.2, (25, 2)), columns=["z", "g"])
    assert_exact(Estimation(model(TRENDING + blocks), data, **options))


@pytest.mark.parametrize("lik_init", [1, 3])
@pytest.mark.parametrize("law", ["-p(-1)", "2*p(-1) - p(-2)", "p(-4)"])
def test_unit_roots_that_are_seasonal_or_repeated(law, lik_init):
    text = f"""
    var p x y; varexo e u; parameters rho k; rho = 0.5; k = 0.4;
    model(linear); x = rho*x(-1) + 0.2*x(+1) + e; p = {law} + k*x(-1) + u;
    y = rho*y(-1) + k*{"p" if lik_init == 3 else "x"} + u; end;
    shocks; var e; stderr 1; var u; stderr 1; end;
    varobs x y; estimated_params; rho, 0.5; k, 0.4; stderr u, 0.8; end;"""
    data = pd.DataFrame(np.random.default_rng(1).normal(size=(20, 2)), columns=["x", "y"])
    assert_exact(Estimation(model(text), data, lik_init=lik_init))


@pytest.mark.parametrize(
    "how", [Preparation(), Preparation(detrend="growth"), Preparation(yearly=True)], ids=range(3)
)
def test_an_economy_on_the_accounts(how):
    assert_exact(Estimation("rbc", None, ["delta, 0.025, 0.01, 0.1"], preparation=how))


def test_information_with_a_signal():
    text = """
    var k y s a; varexo e n u; parameters rho b; rho = 0.7; b = 0.4;
    model(linear);
      [decision='k', unseen='e, n', signals='s'] k = b*y(+1) + 0.3*a;
      y = 0.5*k(-1) + 0.2*k + a + u; s = b*e + n; a = rho*a(-1) + e;
    end;
    shocks; var e; stderr 1; var n; stderr 0.7; var u; stderr 0.5; end;
    varobs k y; estimated_params; rho, 0.7; b, 0.4; stderr n, 0.7; corr e, u, 0.2; end;"""
    data = pd.DataFrame(np.random.default_rng(1).normal(size=(20, 2)), columns=["k", "y"])
    assert_exact(Estimation(model(text), data))


def test_the_shocks_of_a_contract_economy():
    assert_exact(Estimation("mirrlees", None, ["delta, 0.1, 0.05, 0.2"]), ["delta"])


@pytest.mark.filterwarnings("ignore:A mass of")
def test_the_shocks_of_a_household_economy():
    assert_exact(Estimation(load_economy("indivisible-labor", {"points": "120", "states": "5"})))


def test_the_prior_and_the_coordinates():
    priors = [Prior(s, 0.5, 0.2) for s in ("beta", "gamma", "normal", "inv_gamma", "inv_gamma2")]
    priors += [Prior("weibull", 0.5, 0.2), Prior("uniform", 0.5, 0.2)]
    listed = [Parameter(str(i), 0.4, prior=prior) for i, prior in enumerate(priors)]
    space = Space([*listed, Parameter("capped", 0.4, upper=2.0, prior=priors[2])])
    z = np.linspace(-0.7, 0.6, len(space.names))

    def density(z):
        x, jacobian = space.bounded(z)
        return space.log_prior(x) + jacobian

    stretch, jacobian = space.stretch(z)
    found = space.prior_slopes(space.bounded(z)[0]) * stretch + jacobian
    np.testing.assert_allclose(found, differences(density, z, np.full(len(z), 1e-3)), rtol=1e-8)
    assert space.bounded(z)[1] + space.log_units == pytest.approx(np.log(abs(stretch)).sum())
    for prior in priors:
        np.testing.assert_allclose(prior.cdf(prior.quantile([0.01, 0.6])), [0.01, 0.6])


def test_a_point_with_no_solution_is_counted():
    estimation = Estimation(model(NEW_KEYNESIAN + PRIORS), simulated(NEW_KEYNESIAN, 20))
    points, failures = np.tile(estimation.space.start, (3, 1)), Counter()
    points[1:, 1] = 0.7, 9.0
    values, slopes = Posterior(estimation.likelihood, estimation.space).gradients(points, failures)
    assert failures == {"indeterminacy": 1, "outside the prior": 1}
    assert np.isfinite(values).tolist() == np.isfinite(slopes).all(axis=1).tolist() == [1, 0, 0]


class Plain:
    """Only what `Economy` asks for."""

    name = "plain"

    def __init__(self, inner):
        self.inner, self.parameters = inner, inner.parameters

    def with_values(self, values=None, /, **more):
        return Plain(self.inner.with_values(values, **more))

    def solve(self):
        return self.inner.solve()


def test_another_solver_takes_differences_and_says_so():
    growth = load_model("growth")
    data, lines = growth.solve().simulate(60, seed=0), ["rho, 0.8, 0, 0.99"]
    exact, other = (
        Estimation(each, data, lines, observed=["c"]).fit("mle", starts=1)
        for each in (growth, Plain(growth))
    )
    assert not any("finite differences" in text for text in exact.findings())
    assert "no exact derivative in rho" in other.summary()
    assert other.to_dict()["differenced"] == ["rho"]
    np.testing.assert_allclose(other.table(), exact.table(), rtol=1e-3)


def test_a_gradient_that_differences_contradict_is_not_used(monkeypatch):
    estimation = Estimation(model(NEW_KEYNESIAN + PRIORS), simulated(NEW_KEYNESIAN, 20))
    posterior, right = Posterior(estimation.likelihood, estimation.space), Likelihood.gradient
    assert posterior.with_gradient_checked().has_gradient
    monkeypatch.setattr(Likelihood, "gradient", lambda s, x: (s(x), 1.02 * right(s, x)[1]))
    assert posterior.with_gradient_checked().differenced == tuple(estimation.space.names)


def test_a_steady_state_far_from_the_start_is_followed_there():
    text = """
    var y; varexo e; parameters a; a = 1;
    model; exp(y) = a + 0.5*(exp(y(-1)) - a) + e; end;
    shocks; var e; stderr 0.1; end; varobs y; estimated_params; a, 1; end;"""
    estimation = Estimation(model(text), pd.DataFrame({"y": np.cos(np.arange(9.0))}))
    for a in (1e-3, 300.0):
        assert estimation.likelihood.system(np.array([a]))[0] == pytest.approx(np.log(a))
    failures = Counter()
    Posterior(estimation.likelihood, estimation.space).gradients(np.array([[-1.0]]), failures)
    assert failures == {"no steady state": 1}
