"""Decisions that are taken before some of the period's shocks are seen.

Everything is known a period later, so the rules' dependence on the states is what it is with full
information. Only the loadings on this period's shocks, D, change. With E[e | seen] = Pi e,

    an early equation's residual r e has r Pi = 0,      an early decision has D_j = D_j Pi.

Each residual is free in as many directions as its decision is tied, so the system is square.
"""

import numpy as np
from scipy.linalg import block_diag

from ...numerics.arrays import Array
from ..errors import InformationError, ModelError, listing
from ..model.specification import Information, Specification
from .qz import LinearSystem, Rules

_NEGLIGIBLE = 1e-10


def with_information(
    rules: Rules, system: LinearSystem, covariance: Array, specification: Specification
) -> Rules:
    early = {
        i: each.information for i, each in enumerate(specification.equations) if each.information
    }
    if not early:
        return rules
    position = {name: j for j, name in enumerate(specification.variables)}
    # How the variables move with a residual in each early equation.
    effects = np.linalg.solve(
        system.impact(rules.on_states), np.eye(len(system.now))[:, list(early)]
    )
    largest = np.abs(effects).max()
    for signal in {name for each in early.values() for name in each.signals}:
        if np.abs(effects[position[signal]]).max() > _NEGLIGIBLE * largest:
            raise ModelError(
                f"{specification.origin}: the signal '{signal}' moves with the early decisions. "
                "A signal must be exogenous, such as a shock plus noise."
            )
    forecasts = [
        _forecast(
            each,
            rules.on_shocks[[position[name] for name in each.signals]],
            covariance,
            specification,
        )
        for each in early.values()
    ]
    decisions = [position[each.decision] for each in early.values()]
    hidden, free = zip(*map(_surprises, forecasts), strict=True)
    tied, loose = block_diag(*hidden), block_diag(*free)
    matrix = tied @ np.kron(effects[decisions], np.eye(len(covariance))) @ loose.T
    wanted = -tied @ rules.on_shocks[decisions].ravel()

    left, sizes, right = np.linalg.svd(matrix)
    if (null := sizes < _NEGLIGIBLE * largest).any():
        owners = np.repeat([each.decision for each in early.values()], list(map(len, hidden)))
        involved = np.abs(np.vstack([left.T[null], right[null]])).max(axis=0) > 1e-6
        names = listing(dict.fromkeys(owners[involved]))
        if np.abs(wanted @ left[:, null]).max() > _NEGLIGIBLE * np.abs(rules.on_shocks).max():
            raise InformationError(
                f"{specification.origin}: this information structure has no solution. The other "
                f"equations force {names} to respond to a shock that is unseen. Check that each "
                "tagged equation is the condition for its decision."
            )
        raise InformationError(
            f"{specification.origin}: this information structure has many solutions. Fixing "
            f"{names} early leaves open how something else responds to an unseen shock. Check "
            "that each tagged equation is the condition for its decision."
        )
    residuals = (loose.T @ (right.T @ (wanted @ left / sizes))).reshape(len(early), -1)
    on_shocks = rules.on_shocks + effects @ residuals
    for j, forecast in zip(decisions, forecasts, strict=True):
        on_shocks[j] = on_shocks[j] @ forecast  # which leaves exact zeros
    return Rules(rules.on_states, on_shocks)


def _forecast(
    information: Information, signals: Array, covariance: Array, specification: Specification
) -> Array:
    """Pi. A seen shock is known even if its variance is zero; `signals` are rows of loadings."""
    unseen = np.isin(specification.shocks, information.unseen)
    size = np.eye(len(covariance))
    forecast = size * ~unseen[:, None]
    forecast[unseen] = _regression(size[unseen], size[~unseen], covariance)
    news = signals @ (size - forecast)
    forecast[unseen] += _regression((size - forecast)[unseen], news, covariance)
    return np.asarray(forecast)


def _regression(targets: Array, regressors: Array, covariance: Array) -> Array:
    """E[targets e | regressors e], as loadings on e."""
    deviations = np.sqrt(np.maximum(((regressors @ covariance) * regressors).sum(axis=1), 0.0))
    standard = regressors[deviations > 0.0] / deviations[deviations > 0.0, None]
    inverse = np.linalg.pinv(standard @ covariance @ standard.T, 1e-13, hermitian=True)
    return np.asarray(targets @ covariance @ standard.T @ inverse @ standard)


def _surprises(forecast: Array) -> tuple[Array, Array]:
    """Bases, as rows, of the columns and of the rows of I - Pi."""
    columns, sizes, rows = np.linalg.svd(np.eye(len(forecast)) - forecast)
    return columns.T[sizes > 0.5], rows[sizes > 0.5]  # a projection's are zero, or at least one
