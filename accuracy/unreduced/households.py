"""The linear responses of a household economy with nothing reduced.

The totals' derivatives in each period's prices are built from the full distribution and the full
continuation (Auclert et al. 2021), and all periods are solved at once. Only the derivatives of
one period's decisions are shared with the solution that this judges.
"""

import numpy as np
import pandas as pd
from scipy.sparse import csc_array, eye_array, kron
from scipy.sparse.linalg import splu

from ...numerics.arrays import Array
from ...solve.households import HouseholdEconomy
from ...solve.households.reduced import Linearised


def _jacobian(households: Linearised, horizon: int) -> Array:
    """By period and total, then by period and price."""
    forward = households.households.forward
    prices, totals = forward.G.shape[1], len(households.E)
    news = np.zeros((len(forward.G) + prices, horizon, prices))
    news[-prices:, 0], continuation = np.eye(prices), forward.G
    for ahead in range(1, horizon):
        news[:-prices, ahead], continuation = continuation, forward.step(continuation)
    news = news.reshape(len(news), -1)
    expected = [households.E.T]
    for _ in range(horizon - 2):
        expected.append(households.foresee(expected[-1]))
    effects = np.vstack([households.direct(news), np.hstack(expected).T @ households.push(news)])
    jacobian = effects.reshape(horizon, totals, horizon, prices)
    for t in range(1, horizon):
        jacobian[t, :, 1:] += jacobian[t - 1, :, :-1]
    return jacobian.reshape(horizon * totals, -1)


def unreduced_responses(economy: HouseholdEconomy, horizon: int) -> dict[str, pd.DataFrame]:
    """To one standard deviation of each shock. Only the early periods are free of the horizon."""
    aggregates, linear = economy.equilibrium.aggregates, economy.solve()
    lag, now, lead, shock = aggregates.form.jacobians(aggregates.point(linear.ybar))
    dated = [kron(eye_array(horizon, k=k), block) for k, block in ((-1, lag), (0, now), (1, lead))]
    starts = len(now) * np.arange(horizon)[:, None]
    rows, prices = (starts + aggregates.total_rows).ravel(), (starts + aggregates.prices).ravel()
    jacobian = _jacobian(economy.linearised, horizon)
    size = len(now) * horizon
    places = np.repeat(rows, len(prices)), np.tile(prices, len(rows))
    matrix = csc_array(sum(dated[1:], dated[0])) - csc_array(
        (jacobian.ravel(), places), shape=(size, size)
    )
    # Taken last, the prices' dense columns fill nothing else.
    order = np.concatenate([np.setdiff1d(np.arange(size), prices), prices])
    forcing = np.pad(-shock @ linear.impulses, ((0, size - len(now)), (0, 0)))
    paths = np.empty_like(forcing)
    paths[order] = splu(csc_array(matrix[:, order]), permc_spec="NATURAL").solve(forcing)
    return {
        name: linear.by_period(path.reshape(horizon, -1)[:, : len(linear.ybar)])
        for name, path in zip(linear.shocks, paths.T, strict=True)
    }
