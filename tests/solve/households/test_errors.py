"""Bad input, failed iterations and unsuitable grids each say what is wrong."""

from dataclasses import replace

import pytest

from saddlepath.solve import ModelError, NoStableSolutionError, PathError, SteadyStateError
from saddlepath.solve.households import (
    Chain,
    Grid,
    GridWarning,
    LogAR1,
    Reduction,
    second_order,
    stationary,
)

from .conftest import DIVISIBLE, EQUATIONS, THREE_SHIFTS, build


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reward": "log(c) + etta*log(1 - h)"}, "Did you mean 'eta'"),
        ({"reward": "log(c) + r(+1)*h"}, "cannot have a lead or lag"),
        ({"reward": "log(a) + h"}, r"does not depend on a\(-1\)"),
        ({"discount": "beta*h"}, "discount cannot depend on 'h'"),
        ({"definitions": {"w": "1"}}, "'w' names two things"),
        ({"choices": {"a": (0, "inf_"), "h": (0, 1)}}, "'inf_' is not defined"),
        ({"choices": {"a": (3, 1), "h": (0, 1)}}, "lower bound below"),
        ({"choices": {"a": 0, "h": (0, 1)}}, "needs a pair"),
        ({"choices": {"a": (-40, 30), "h": (0, 1)}}, r"no feasible choice at a\(-1\) = -40"),
        ({"noise": ("xi", 0.5)}, "from 0 to 0.3"),
        ({"types": [LogAR1("x", 3, 1.0, 0.1)]}, "persistence between"),
        ({"types": [Chain({"x": [1, 2]}, [[0.5, 0.6], [0.5, 0.5]])]}, "sum to one"),
        ({"types": [Chain({"x": [1, 2]}, [[1, 0], [0, 1]])]}, "never turn into one another"),
        ({"types": [Chain({"x": [1]}, [[0.5, 0.5]] * 2)]}, "needs 2 entries"),
        ({"options": [{"k": 1}, {"j": 2}]}, "same names"),
    ],
)
def test_bad_households(changes, message):
    with pytest.raises(ModelError, match=message):
        build(replace(DIVISIBLE, **changes)).solve()


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda _: build(grid=Grid(10**9)), "would need about"),
        (lambda _: build(replace(DIVISIBLE, types=[LogAR1("x", 10**7, 0, 0)])), "would need about"),
        (lambda _: build(grid=Grid(20, knots=60)).solve(), "more knots than points"),
        (lambda _: Grid(2.5), "whole number"),
        (lambda _: build(guess={"r": 0.05}), "'w', so it needs a guess"),
        (lambda _: build(equations=EQUATIONS[1:]), "4 equation"),
        (lambda _: build(replace(THREE_SHIFTS, noise=("xi", 0))).solve(), "needs noise"),
        (lambda _: Reduction("cae"), "kinds of statistic"),
        (lambda e: e.with_values(gama=1), "Did you mean 'gamma'"),
        (lambda e: e.with_values(e=-1), "cannot be the value"),
        (lambda e: e.solve_second_order(Reduction("coh", 1)), "grouped by 'age'"),
        (lambda e: e.solve_second_order(Reduction(count=10**6)), "would need about"),
        (lambda e: e.with_values(rho=1).solve_second_order(), "unit root"),
        (lambda e: e.perfect_foresight([[0.1, 0.1]]), "1 column"),
        (lambda e: e.perfect_foresight([[0.1]], 10**12), "would need about"),
    ],
)
def test_bad_requests(economies, attempt, message):
    with pytest.raises(ModelError, match=message):
        attempt(economies["divisible"])


def test_failed_iterations_give_their_name_and_residual(economies, monkeypatch):
    economy = economies["divisible"]
    with pytest.raises(NoStableSolutionError, match="explosive"):
        economy.with_values(rho=1.2).solve()
    with pytest.raises(PathError, match=r"perfect-foresight path stopped.*smaller shock"):
        economy.perfect_foresight([[-30.0]], 5)
    with pytest.raises(SteadyStateError, match=r"steady state stopped.*residual of \d.*total [KL]"):
        build(equations=[*EQUATIONS[:2], "K = 100", *EQUATIONS[3:]]).solve()
    monkeypatch.setattr(second_order, "_ITERATIONS", 2)
    with pytest.raises(ModelError, match=r"quadratic terms stopped.*residual of \d"):
        economy.solve_second_order(Reduction(count=3))
    monkeypatch.setattr(stationary, "_ROUNDS", 1)
    with pytest.raises(SteadyStateError, match=r"marginal value of assets stopped.*residual of \d"):
        build().solve()


def test_mass_at_the_top_is_warned_of(economies):
    assert economies["divisible"].notices == ()
    cramped = build().with_values(top=3)
    with pytest.warns(GridWarning, match="top of the asset grid in the steady state"):
        cramped.solve()
    with pytest.warns(GridWarning, match="on the path"):
        assert cramped.perfect_foresight([[0.01]]).notices
