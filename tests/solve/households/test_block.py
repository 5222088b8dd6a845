"""One period's decisions and their derivatives, against brute force."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.interpolate import BSpline

from saddlepath.numerics.model_reduction import Persistent, balance, span_by_doubling, span_by_steps
from saddlepath.solve.households import Grid, LogAR1
from saddlepath.solve.households.block import Chooser
from saddlepath.solve.households.chains import combined
from saddlepath.solve.households.noise import REACH, density
from saddlepath.solve.households.splines import asset_grid


def test_the_noise_has_the_papers_moments():
    moments = [
        quad(lambda x, k=k: x**k * density(x)[0], -REACH, REACH, points=[0])[0] for k in (0, 2, 4)
    ]
    assert moments == pytest.approx([1.0, 1.0, 2.625], rel=1e-12)


def test_rouwenhorst_has_the_process_moments():
    values, moves, _ = combined([LogAR1("x", 6, 0.9, 0.2)], float)
    logs, shares = np.log(values[:, 0]), np.linalg.matrix_power(moves, 2000)[0]
    np.testing.assert_allclose(moves @ logs, 0.9 * logs, atol=1e-14)
    assert shares @ logs**2 == pytest.approx(0.2**2 / (1 - 0.9**2))


@pytest.mark.parametrize("lottery", ["cubic", "linear"])
def test_a_lottery_keeps_mass_and_wealth_and_only_the_cubic_one_bends(lottery):
    grid = asset_grid(-1.0, 50.0, Grid(30, 0.02, lottery=lottery))
    at, kinds = np.linspace(-1.0, 50.0, 301), np.zeros(301, dtype=np.intp)
    weights = grid.lottery.matrix(at, kinds, 1).toarray()
    assert weights.min() > -1e-14
    np.testing.assert_allclose(
        weights @ grid.points[:, None] ** [0, 1], at[:, None] ** [0, 1], atol=1e-12
    )
    bend = (grid.lottery.matrix(at, kinds, 1, 2) @ grid.points**2)[10:150]
    np.testing.assert_allclose(bend, 2.0 if lottery == "cubic" else 0.0, atol=0.05)


def test_thresholds_and_choices_against_a_grid_search(economies):
    economy = economies["shifts"]
    rest = economy.linearised.households
    block, (r, w) = rest.block, rest.prices
    knots = np.pad(block.grid.basis.breaks, 3, mode="edge")
    x = np.linspace(-REACH, REACH, 801)[:, None, None]
    weights, hours = density(x.ravel())[0] * 2 * REACH / 800, np.array([0, 0.25, 0.5])[:, None]
    split = np.flatnonzero(np.bincount(rest.decisions.moves.cell) > 1)
    assert len(split) > 20
    for cell in split[:: len(split) // 6]:
        position, kind = divmod(cell, block.shape[1])
        value = BSpline(knots, rest.continuation.reshape(-1, 3)[:, kind], 3).antiderivative()
        held, xi = block.grid.points[position], 1 + 0.1 * x
        savings = np.linspace(max(held - 1, 0), held + 1, 801)
        c = (
            (1 + r) * held
            + w * block.types.values[kind, 0] * xi * hours
            + 0.3 * (1.5 - xi)
            - savings
        )
        total = np.log(np.maximum(c, 1e-99)) - 2 * (hours + hours**2) + 0.93 * value(savings)
        option, best = np.divmod(total.reshape(len(x), -1).argmax(axis=1), len(savings))
        found = weights @ savings[best], weights @ hours[option, 0]
        np.testing.assert_allclose(rest.decisions.totals[cell, [0, 3]], found, atol=1.5e-3)


def test_derivatives_against_differences(economy):
    rest = economy.linearised.households
    block, mass, chooser = rest.block, rest.distribution, Chooser(rest.block)
    change = rest.continuation * np.sin(np.arange(block.coefficients) / 20)
    inputs, shift = np.concatenate([change, [0.3, 1.0]]), mass * np.cos(np.arange(block.size))
    assert len(rest.decisions.moves.cell) > block.size * block.setting.panels  # thresholds

    def at(step):
        plan = chooser(rest.continuation + step * change, rest.prices + step * inputs[-2:])
        moved = mass + step * shift
        return block.fit(plan.marginal), moved @ plan.totals, block.advance(plan.moves, moved)

    whole = economy.linearised
    first = (
        block.fit(rest.sensitivity.marginal @ inputs),
        whole.direct(inputs) + shift @ rest.decisions.totals,
        whole.push(inputs) + whole.carry(shift),
    )
    second = rest.sensitivity.curvature(mass, inputs[:, None], shift[:, None])
    h = 3e-5
    for low, mid, high, slope, bend in zip(at(-h), at(0), at(h), first, second, strict=True):
        assert np.abs((high - low) / (2 * h) - slope).max() < 2e-6 * np.abs(slope).max()
        assert (
            np.abs((high - 2 * mid + low) / h**2 - bend.ravel()).max() < 1e-3 * np.abs(bend).max()
        )


def test_reduction_finds_a_hidden_small_system():
    rng = np.random.default_rng(0)
    turn = np.linalg.qr(rng.normal(size=(60, 60)))[0]
    A = turn @ np.diag(np.linspace(-0.9, 0.98, 60)) @ turn.T
    B, C = turn[:, ::6] @ rng.normal(size=(10, 2)), rng.normal(size=(1, 15)) @ turn[:, ::4].T
    stepped, doubled = span_by_steps(A.__matmul__, B, 1e-12), span_by_doubling(A, B, 1e-12)
    assert stepped.basis.shape == doubled.basis.shape == (60, 10)
    np.testing.assert_allclose(stepped.sizes, doubled.sizes, rtol=1e-7)
    L, R = balance(stepped.factor, span_by_doubling(A.T, C.T, 1e-12).factor, 1e-10)
    assert len(L) == 5  # every twelfth root is both reached and seen
    for lag in (0, 1, 50):
        small = C @ R @ np.linalg.matrix_power(L @ A @ R, lag) @ L @ B
        np.testing.assert_allclose(small, C @ np.linalg.matrix_power(A, lag) @ B, atol=1e-10)
    with pytest.raises(Persistent):
        span_by_steps(np.copy, B, 1e-12, most=200)
    with pytest.raises(Persistent):
        span_by_doubling(1.1 * A, np.eye(60), 1e-12)
