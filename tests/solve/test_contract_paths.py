"""Nonlinear paths of economies with contracts."""

import numpy as np
import pytest
from scipy.optimize import root

from saddlepath.solve import load_economy
from saddlepath.solve.contracts.splines import Spline, Splines


def representative_agent(economy, shock, periods=320):
    """With log utility of consumption and leisure, and the economy's own steady hours."""
    rest, share, delta = economy.steady_state(), economy.capital_share, economy.delta
    taste, z = rest["q"] * (1 - rest["H"]) / rest["C"], shock * economy.rho ** np.arange(periods)

    def allocation(x):
        K, H = rest[["K", "H"]].to_numpy()[:, None] * np.exp(x.reshape(2, -1))
        before = np.append(rest["K"], K[:-1])
        Y = np.exp(z) * before**share * H ** (1 - share)
        return Y, Y + (1 - delta) * before - K, K, H

    def gaps(x):
        Y, C, K, H = allocation(x)
        euler = economy.theta * C[:-1] / C[1:] * (share * Y[1:] / K[:-1] + 1 - delta) - 1
        return np.r_[euler, K[-1] / rest["K"] - 1, taste * C * H / ((1 - H) * (1 - share) * Y) - 1]

    return np.transpose(allocation(root(gaps, np.zeros(2 * periods), tol=1e-13).x))


@pytest.mark.parametrize("size", [-8, 3])
def test_under_log_utility_mirrlees_is_a_representative_agent(size):
    economy = load_economy("mirrlees")
    path = economy.perfect_foresight(economy.impulse(size)).levels[["Y", "C", "K", "H"]]
    np.testing.assert_allclose(
        path, representative_agent(economy, size * economy.e)[:40], rtol=1e-9
    )


@pytest.mark.parametrize(
    ("name", "values"),
    [("mirrlees", {"curvature_c": 3, "theta": 0.97}), ("unemployment-insurance", {})],
)
def test_the_linear_error_is_of_second_order(name, values):
    economy = load_economy(name).with_values(values)
    linear, errors = economy.solve(), []
    for size in (0.1, 0.2):
        path = economy.perfect_foresight(economy.impulse(size)).levels - linear.steady_state
        errors.append((path - linear.irf("e", size=size)).abs().max().drop("z"))
    np.testing.assert_allclose(np.log2(errors[1] / errors[0]), 2.0, atol=0.05)


@pytest.mark.parametrize("knots", [np.arange(9.0), np.array([0, 1, 2, 3, 4, 4.1, 5, 6, 7, 8])])
def test_many_splines_are_each_spline(knots):
    rng = np.random.default_rng(0)
    values, points = (
        rng.standard_normal((5, len(knots))).cumsum(axis=1),
        rng.uniform(-1, 9, (5, 30)),
    )
    for derivative in (False, True):
        each = [
            Spline(knots, v)(x, derivative=derivative) for v, x in zip(values, points, strict=True)
        ]
        np.testing.assert_allclose(
            Splines(knots, values)(points, derivative=derivative), each, atol=1e-12
        )
