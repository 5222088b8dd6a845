"""Third order against closed forms, Dynare, and brute force."""

import tracemalloc
from itertools import product

import numpy as np
import pytest

from saddlepath.numerics.quadrature import normal_quadrature
from saddlepath.solve import Model, ModelError, load_model, memory, solve_third_order
from saddlepath.solve.logarithms import in_logs
from saddlepath.solve.perturbation.third_order import third_order_numbers
from tests.conftest import ROOT

PAST = 24  # periods, after which `curved` has forgotten a shock to 1e-9


@pytest.fixture(scope="module")
def curved():
    """One shock, a short memory, and every kind of term."""
    equations = [
        "x = 0.3*x(-1) + 0.2*w(-1) + e + 0.5*x(-1)*e + 0.4*w(-1)^2 + 0.3*e^3",
        "w = 0.2*w(-1) - 0.1*x(-1) + 0.6*e + 0.5*x*w(-1) + 0.2*(p - 2)",
        "p = 0.5*exp(x(+1)/2)*p(+1) + exp(w*x)",
    ]
    model = Model(["x", "w", "p"], equations, shocks={"e": 0.4}, guess={"p": 2})
    return solve_third_order(model)


def paths(solution, shocks):
    """[period, path, variable], for shocks [period, path]."""
    return solution.levels(*solution.state_paths(shocks[..., None]), shocks[..., None])


def hermite_coefficients(solution):
    """Of the last period's variables in all the standardised shocks, from paths alone. Differences
    of a cubic polynomial are exact."""
    steps = 0.4 * np.eye(PAST)
    cells = np.indices((PAST,) * 3).reshape(3, -1)

    def difference(order):
        at, total = cells[3 - order :, : PAST**order], 0.0
        for signs in product((1, -1), repeat=order):
            shocks = sum(
                (s * steps[:, i] for s, i in zip(signs, at, strict=True)), 0 * steps[:, :1]
            )
            total = total + np.prod(signs) * paths(solution, shocks)[-1] / 2**order
        return total.T.reshape(3, *[PAST] * order)

    constant, first, second, third = map(difference, range(4))
    slope = first - np.einsum("viii->vi", third) / 6 + np.einsum("vijj->vi", third) / 2
    return constant + np.einsum("vii->v", second) / 2, slope, second, third


@pytest.mark.parametrize("order", [2, 3])
def test_pruned_moments_are_those_of_the_polynomial_in_past_shocks(curved, order):
    solution = curved.by_order()[order]
    mean, *kernels = hermite_coefficients(solution)

    def covariance(lag):
        total = 0.0
        for degree, (kernel, orderings) in enumerate(zip(kernels, (1, 2, 6), strict=True), 1):
            early, late = (
                kernel[(slice(None), *[part] * degree)].reshape(3, -1)
                for part in (slice(PAST - lag), slice(lag, None))
            )
            total = total + early @ late.T / orderings
        return total

    found = solution.pruned_moments(3)
    assert found.mean.to_numpy() == pytest.approx(mean, rel=1e-8)
    assert found.covariance.to_numpy() == pytest.approx(covariance(0), rel=1e-8)
    for lag in (1, 2, 3):
        expected = covariance(lag).diagonal() / covariance(0).diagonal()
        assert found.autocorrelation[lag].to_numpy() == pytest.approx(expected, rel=1e-7)


def test_dynare_agrees_under_correlated_shocks_and_stochastic_volatility():
    """Dynare 5.3's figures for c, k and r, from simult_ and stoch_simul with pruning."""
    solution = solve_third_order(load_model(ROOT / "examples" / "volatility.mod"))
    solution = solution.select(["c", "k", "r"])
    shocks = [[0.03, -0.02, 0.5], [-0.04, 0.05, 0.2], [0.01, 0, -0.6], [0.05, -0.03, 0.1]]
    third, second = solution.moments(), solution.quadratic.pruned_moments()
    path = solution.respond(shocks + [[0, 0, 0]] * 4)
    for ours, theirs in (
        (path.loc[1], [1.00402465604, 7.4057974949, 0.0230201927623]),
        (path.loc[4], [1.00251098131, 7.42746650083, 0.0220652772821]),
        (path.loc[8], [1.00433066858, 7.58803482498, 0.0198633318553]),
        (third.mean, [0.990997384965, 7.3483090949, 0.0201856033969]),
        (third.std, [0.025957275116, 0.660287048468, 0.00469542925218]),
        (second.std, [0.0231579815295, 0.590975665239, 0.00418965530681]),
        (second.autocorrelation[2], [0.953254679671, 0.986637368056, 0.904491753373]),
    ):
        assert ours.tolist() == pytest.approx(theirs, rel=1e-10)


def test_the_generalised_response_is_a_mean_over_all_other_shocks(curved):
    nodes, weights = normal_quadrature(PAST + 3)
    shocks = 0.4 * nodes.T
    moved = shocks + 2 * 0.4 * (np.arange(PAST + 3) == PAST - 1)[:, None]
    gaps = (paths(curved, moved) - paths(curved, shocks))[PAST - 1 :]
    found = curved.irf("e", 4, 2.0, "distribution").to_numpy()
    assert found == pytest.approx(weights @ gaps, rel=1e-8)


@pytest.mark.parametrize(("origin", "wait"), [("steady state", 0), ("stochastic steady state", 60)])
def test_a_response_is_the_gap_between_two_paths(curved, origin, wait):
    calm, shocks = np.zeros((2, wait + 6, 1))
    shocks[wait] = -3 * 0.4
    gap = (curved.respond(shocks) - curved.respond(calm)).to_numpy()[wait:]
    assert curved.irf("e", 6, -3.0, origin).to_numpy() == pytest.approx(gap, abs=1e-13)


def test_the_stochastic_steady_state_is_where_a_calm_path_ends(curved):
    end = curved.respond(np.zeros((60, 1))).iloc[-1]
    assert curved.stochastic_steady_state.to_numpy() == pytest.approx(end.to_numpy(), abs=1e-13)
    with pytest.raises(ModelError, match="not 'mean'"):
        curved.irf("e", origin="mean")


def test_a_unit_root_spoils_only_what_it_reaches():
    equations = ["x = 0.5*x(-1) + e", "g = exp(x)", "p = p(-1) + g - 1", "level = exp(p)"]
    rest = {"x": 0, "g": 1, "p": 0, "level": 1}
    whole = solve_third_order(Model(list(rest), equations, shocks={"e": 0.1}, steady_state=rest))
    variance = 0.01 / 0.75  # g is 1 + x + x^2/2 + x^3/6
    assert whole.moments().std["g"] ** 2 == pytest.approx(
        variance + 1.5 * variance**2 + 5 / 12 * variance**3, rel=1e-12
    )
    assert whole.moments().std.isna().tolist() == [False, False, True, True]
    assert whole.stochastic_steady_state.isna().tolist() == [False, False, True, True]
    response = whole.irf("e", 5, origin="distribution")
    assert response.isna().all().tolist() == [False, False, False, True]
    assert response["p"].to_numpy() == pytest.approx(response["g"].cumsum().to_numpy())


@pytest.mark.parametrize("order", [2, 3])
def test_a_common_trend_leaves_the_moments_of_what_is_stationary(order):
    def moments(names, *equations):
        rest = dict.fromkeys(["x", *names], 0)
        laws = ["x = 0.5*x(-1) + e", *equations]
        model = Model(list(rest), laws, shocks={"e": 0.1}, steady_state=rest)
        return model.perturb(order).pruned_moments().table().loc["real"].to_numpy()

    law = "real = 0.7*{0} + x*exp({0})"
    nominal = law.format("(w(-1) - p(-1))"), "p = p(-1) + x", "w = p + real"
    assert moments(["real", "p", "w"], *nominal) == pytest.approx(
        moments(["real"], law.format("real(-1)")), rel=1e-10
    )


def test_a_linear_model_keeps_its_moments_beside_a_root_that_nothing_moves():
    equations = ["x = 0.5*x(-1) + e", "p = p(-1) + x - x(-1)"]
    model = Model(["x", "p"], equations, shocks={"e": 1}, steady_state={"x": 0, "p": 0})
    assert solve_third_order(model).moments().table().loc["p"].tolist() == pytest.approx(
        [0, 0.75**-0.5, 0.5]
    )


def test_a_long_lead_and_no_state():
    """E exp(x(+2)) = exp(x/4 + 5/8 sigma^2), and with no state E exp(e + e(+1)) is as simple."""
    model = Model(["x", "f"], ["x = 0.5*x(-1) + e", "f = exp(x(+2))"], shocks={"e": 0.2})
    assert solve_third_order(model).risk_slopes["e"]["f"] == pytest.approx(0.04 * 5 / 8 / 4)
    static = solve_third_order(Model(["y", "f"], ["y = exp(e)", "f = y*y(+1)"], shocks={"e": 0.2}))
    assert static.respond([[0.3]])["f"][1] == pytest.approx(1.3495 + 0.02 * 1.3)
    assert static.irf("e", 1, origin="distribution")["y"][1] == pytest.approx(0.224 + 0.008 / 6)
    assert static.moments().autocorrelation.abs().max().max() == 0.0


def test_logarithms_are_the_solution_of_the_model_in_logarithms():
    text = (
        "1/{c} = 0.95/{c1}*(0.3*exp(z(+1))*{k}^(-0.7) + 0.9)",
        "{c} + {k} = exp(z)*{k0}^0.3 + 0.9*{k0}",
    )
    dated = {"c": "c", "c1": "c(+1)", "k": "k", "k0": "k(-1)"}

    def solved(form, guess):
        names = {key: form.format(name) for key, name in dated.items()}
        equations = [*(each.format(**names) for each in text), "log(a) = z", "z = 0.8*z(-1) + e"]
        equations[2] = form.format("a") + " = exp(z)"
        model = Model(["c", "k", "a", "z"], equations, shocks={"e": 0.1}, guess=guess)
        return model, solve_third_order(model).select(["c", "k", "a"])

    (model, levels), (_, logs) = solved("{}", {"c": 1, "k": 2.6}), solved("exp({})", {"k": 1})
    converted = in_logs(levels, model.state_levels(levels.linear.states))
    shocks = levels.linear.draw_shocks(20, 0)
    assert converted.respond(shocks).to_numpy() == pytest.approx(
        logs.respond(shocks).to_numpy(), abs=1e-9
    )


@pytest.mark.parametrize("order", [2, 3])
def test_states_that_nearly_cancel_cost_no_digits(order):
    """Net worth n drives the economy, but its states are assets a and debt d = a - n/10,000."""

    def solved(worth):
        equations = [
            f"n = 0.5*{worth} + 0.3*{worth}^2 + 0.2*(p - 2) + e",
            f"p = 0.5*exp(n(+1)/4)*p(+1) + exp({worth}/2)",
            "a = n + n^2",
            "d = a - n/10000",
        ]
        rest = {"n": 0, "p": 2, "a": 0, "d": 0}
        return Model(list(rest), equations, shocks={"e": 0.1}, steady_state=rest).perturb(order)

    plain, awkward = solved("n(-1)"), solved("(10000*(a(-1) - d(-1)))")
    for result in (
        lambda each: each.pruned_moments().table(),
        lambda each: each.simulate(30, seed=0),
        lambda each: in_logs(each.select(["p"]), np.ones(len(each.linear.A))).moments().table(),
    ):
        assert result(awkward).to_numpy() == pytest.approx(result(plain).to_numpy(), abs=1e-7)


def test_a_missing_third_derivative_is_named():
    model = Model(["x", "y"], {"law": "x = e", "root": "y = x^2.5"}, shocks={"e": 0.1})
    with pytest.raises(ModelError, match=r"'root'.* has no third derivative"):
        solve_third_order(model)


def test_memory_is_known_before_it_is_allocated(monkeypatch):
    islands = ROOT / "benchmarks" / "islands.mod"
    with pytest.raises(ModelError, match=r"past the limit .* about \d+\.\d GB. Use --order 2"):
        solve_third_order(Model.from_file(islands, defines={"count": "80"}))
    model = Model.from_file(islands, defines={"count": "14"})
    stated = 8 * third_order_numbers(model)
    model.steady_state()
    tracemalloc.start()
    model.perturb(3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.8 * stated < peak < stated
    monkeypatch.setattr(memory, "available", lambda: 0.9 * stated)
    with pytest.raises(ModelError, match="at third order would need about"):
        solve_third_order(model)
