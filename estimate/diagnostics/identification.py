"""Which parameters, or combinations of them, no amount of these data could tell apart.

Gaussian data are described by their mean and their spectrum. So the test is on the derivatives of
those, whitened so that their cross products are Whittle's information matrix.
"""

import shlex
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from ...numerics.arrays import Array
from ...solve import ModelError
from ..errors import EstimationError
from ..posterior import Posterior

_STEP = 1e-4  # of a parameter's typical size
_NEGLIGIBLE = 2e-6
_FREQUENCIES, _MORE_SUMS = 48, 30
_Law = tuple[Array, Array]  # the observables' mean and spectrum


@dataclass(frozen=True)
class Identification:
    """Each of `directions` gives changes in parameters that leave the likelihood as it is.

    Holding the `redundant` ones, one for each direction, identifies the rest.
    """

    directions: tuple[dict[str, float], ...]
    redundant: tuple[str, ...] = ()

    def findings(self) -> list[str]:
        sentences = []
        for direction in self.directions:
            moves = ", ".join(f"{name} by {change:+.3g}" for name, change in direction.items())
            sentences.append(
                f"The data cannot separate {' and '.join(direction)}: moving {moves} changes "
                "nothing."
                if len(direction) > 1
                else f"{next(iter(direction))} is not identified: it has no effect on the data."
            )
        if self.redundant:
            sentences.append(
                f"To identify the rest, add --fix {shlex.quote(','.join(self.redundant))}"
            )
        return sentences or ["Every parameter is locally identified."]


def _points() -> Array:
    """On the unit circle; more at low frequencies, where persistent data have their variance."""
    shares = ((np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES) ** 1.5
    return np.asarray(np.exp(1j * np.pi * shares)[:, None, None])


def _conjugated(matrices: Array) -> Array:
    return matrices.conj().transpose(0, 2, 1)


def _law(posterior: Posterior, x: Array) -> _Law:
    likelihood = posterior.likelihood
    mean, (A, B, C, D) = likelihood.system(x)
    transfer = C @ np.linalg.solve(_points() * np.eye(len(A)) - A, B[None] + 0j) + D
    return mean + likelihood.slopes(x) * len(likelihood.data), transfer @ _conjugated(transfer)


def _exact_rows(posterior: Posterior, x: Array, whiten: Array) -> Array | None:
    """Exact derivatives of random sums of the whitened law, each by one reverse sweep.

    With more sums than parameters they have the null space of the whole Jacobian, and nearly its
    lengths and angles.
    """
    likelihood = posterior.likelihood
    law, rng = likelihood.measured(x), np.random.default_rng(0)
    if not (posterior.has_gradient and law.solved.pullback):
        return None
    (A, B, C, D), count = law.system, len(x) + _MORE_SUMS
    resolvent = np.linalg.inv(_points() * np.eye(len(A)) - A)
    # The whitened spectrum is H W H*, and H moves with M as H dM resolvent.
    H = np.concatenate([whiten @ C @ resolvent, whiten], axis=2)
    through = resolvent @ (B @ np.vstack([B, D]).T) @ _conjugated(H)
    rows, means = [], np.zeros(likelihood.data.shape)
    for _ in range(count):
        noise = rng.standard_normal((_FREQUENCIES + 1, len(C), 2 * len(C))).view(complex)
        weighted = (noise[1:] + _conjugated(noise[1:])) @ H / (2.0 * np.sqrt(_FREQUENCIES))
        means[-1] = (noise[0, 0] @ whiten[-1]).real
        M_bar, W_bar = (
            2.0 * (through @ weighted).sum(axis=0).T,
            (_conjugated(H) @ weighted).sum(axis=0),
        )
        rows.append(law.solved.pullback(likelihood.adjoint(law, means, M_bar.real, W_bar.real)))
    return np.array(rows) / np.sqrt(count) if np.isfinite(rows).all() else None


def _either_side(posterior: Posterior, x: Array, move: Array) -> tuple[_Law, _Law, float]:
    """With the share of the step that fits, where a solution ends nearby, as at a root of one."""
    for share in (1.0, 1e-1, 1e-2):
        with suppress(ModelError):
            return _law(posterior, x + share * move), _law(posterior, x - share * move), share
    here = _law(posterior, x)
    with suppress(ModelError):
        return _law(posterior, x + 1e-2 * move), here, 0.5e-2
    return here, _law(posterior, x - 1e-2 * move), 0.5e-2


def _differences(posterior: Posterior, x: Array, steps: Array, whiten: Array) -> Array:
    columns = []
    for move in np.diag(steps):
        (mean_up, up), (mean_down, down), share = _either_side(posterior, x, move)
        change = whiten @ (up - down) @ _conjugated(whiten) / np.sqrt(_FREQUENCIES)
        both = np.concatenate([whiten[-1] @ (mean_up - mean_down), change.ravel()])
        columns.append(both.view(float) / (2.0 * share))
    return np.array(columns).T


def check_identification(posterior: Posterior, x: Array) -> Identification:
    space = posterior.space
    steps = _STEP * np.minimum(space.typical, space.upper - space.lower)
    x = np.clip(x, space.lower + 100.0 * steps, space.upper - 100.0 * steps)
    try:
        whiten = np.linalg.inv(np.linalg.cholesky(_law(posterior, x)[1]))
        rows = _exact_rows(posterior, x, whiten)
        jacobian = (
            _differences(posterior, x, steps, whiten) if rows is None else rows * steps
        ) / _STEP
    except (ModelError, np.linalg.LinAlgError) as error:
        raise EstimationError(f"Identification cannot be checked at this point. {error}") from None
    sizes = np.linalg.norm(jacobian, axis=0)
    directions = [{space.names[j]: 1.0} for j in np.flatnonzero(sizes < _NEGLIGIBLE)]
    active, redundant = np.flatnonzero(sizes >= _NEGLIGIBLE), [name for (name,) in directions]
    if active.size:
        # Pivoting leaves each redundant parameter to be written in terms of a few others.
        _, triangle, order = qr(jacobian[:, active] / sizes[active], mode="economic", pivoting=True)
        rank = int((np.abs(np.diag(triangle)) > _NEGLIGIBLE).sum())
        for j in range(rank, len(active)):
            weights = np.append(-np.linalg.solve(triangle[:rank, :rank], triangle[:rank, j]), 1.0)
            involved = active[np.append(order[:rank], order[j])]
            redundant.append(space.names[involved[-1]])
            changes = weights * steps[involved] / sizes[involved]
            kept = sorted(np.flatnonzero(np.abs(weights) > 1e-3), key=lambda i: involved[i])
            directions.append(
                {space.names[involved[i]]: float(changes[i] / changes[kept[0]]) for i in kept}
            )
    return Identification(tuple(directions), tuple(redundant))
