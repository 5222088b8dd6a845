"""Whether a planner's first-order conditions mark a maximum, a minimum or neither."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space

from ..errors import ConcavityError, listing
from ..model.specification import DISCOUNT, SENSE, Specification
from ..model.symbolic import Derivatives
from ..perturbation.scaling import scale_factors
from .objective import Quadratic, expanded

_FREQUENCIES = np.pi * np.geomspace(1e-3, 1.0, 16)
_LARGE = 200  # variables; past this only every fifth frequency is tried
_FAINT = 1e-7  # of a curvature, beside the terms that it is the sum of


class Bends(NamedTuple):
    """The variables that move in a feasible direction along which the objective bends upward,
    downward, or not at all. Each is None if there is no such direction."""

    up: list[str] | None
    down: list[str] | None
    flat: list[str] | None

    @property
    def sense(self) -> int:
        """1 at a minimum, -1 at a maximum, and 0 at neither."""
        return 0 if self.flat is not None else (self.up is not None) - (self.down is not None)


def bends(
    hessian: NDArray[Any], gross: NDArray[Any], constraints: NDArray[Any], variables: Sequence[str]
) -> Bends:
    """Of v* hessian v, where constraints v = 0, in units that suit. `gross` are the sizes of the
    hessian's entries before their terms cancel."""
    free = null_space(constraints, rcond=1e-13)
    roots, axes = np.linalg.eigh(free.conj().T @ hessian @ free)
    moves, found = np.abs(free @ axes), dict[int, list[str]]()
    for root, move in zip(roots, moves.T, strict=True):
        weights = gross @ move
        noise = _FAINT * move @ weights + 1e-14 * weights.max() + 1e-26 * gross.max()
        # Those that the objective feels, or else those that move.
        felt = move * weights if abs(root) > noise else move
        ranked = np.argsort(-felt, kind="stable")[: (felt > 1e-3 * felt.max()).sum()]
        found[int(np.sign(root)) * (abs(root) > noise)] = [variables[j] for j in ranked]
    return Bends(found.get(1), found.get(-1), found.get(0))


def bends_under_commitment(
    specification: Specification, derivatives: Derivatives, values: Mapping[str, float]
) -> Bends:
    """Along the paths y_t = z^t v with |z| = beta^-1/2, at several frequencies.

    There the Jacobian of the planner's conditions is the Hessian of the Lagrangian, and is
    Hermitian. A maximum needs it to be negative on the paths that the constraints allow.
    """
    private = specification.private()
    m, n = len(private.equations), len(private.variables)
    position = {name: j for j, name in enumerate(private.variables)}
    slots = [derivatives.slots[k] for k in derivatives.columns]
    kept = np.flatnonzero([s.name in position and s.shift is not None for s in slots])
    kept = kept[derivatives.rows[kept] < m + n]
    cells: Any = derivatives.rows[kept], [position[slots[k].name] for k in kept]
    shifts = np.array([slots[k].shift for k in kept], dtype=float)
    slopes = derivatives.slopes(derivatives.point({**values, SENSE: 1.0}))[kept]

    sizes = np.zeros((m + n, n))
    np.add.at(sizes, cells, np.abs(slopes))
    assert specification.planner
    sizes[m:] += np.abs(expanded(specification.planner, private.variables, values).curvature)
    rows, units = balanced(sizes[m:], sizes[:m])
    found, gross = [], sizes[m:] * np.outer(units, units)
    for frequency in _FREQUENCIES[:: 5 if n > _LARGE else 1]:
        z, at_z = np.exp(1j * frequency) / np.sqrt(values[DISCOUNT]), np.zeros_like(sizes, complex)
        np.add.at(at_z, cells, slopes * z**shifts)
        at_z *= np.outer(np.concatenate([rows, units]), units)
        found.append(bends(at_z[m:], gross, at_z[:m], private.variables))
    ups, downs, flats = (
        [each for each in kind if each is not None] for kind in zip(*found, strict=True)
    )
    is_flat = len(flats) == len(found)
    return Bends(next(iter(ups), None), next(iter(downs), None), flats[0] if is_flat else None)


def balanced(hessian: NDArray[Any], constraints: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Units for the constraints and for the variables, from the sizes of their entries."""
    m, n = constraints.shape
    rows, columns = scale_factors(
        np.block([[hessian, constraints.T], [constraints, np.zeros((m, m))]])
    )
    both = np.exp2(np.round(0.5 * (np.log2(rows) + np.log2(columns))))
    return both[n:], both[:n]


def require_optimum(specification: Specification, found: Bends, objective: Quadratic) -> list[str]:
    """A minimum is taken for that of a loss, unless the objective is concave. Gives notices."""
    planner, up = specification.planner, listing(found.up or (), 6)
    assert planner
    if found.sense < 0 or (found.sense > 0 and objective.shape > 0):
        return []
    if found.sense > 0 and not objective.shape:
        return [f"{planner.place}: the objective is at a minimum, so it is taken to be a loss."]
    if found.flat is not None:
        moving = found.flat
        fault = f"it does not bend when {listing(moving, 6)} move as the equations allow"
    elif found.down is None:
        moving, fault = found.up or [], f"it is at a minimum, and rises when {up} move"
    else:
        moving = [*(found.up or ()), *found.down]
        fault = (
            f"it is at a saddle: it rises along one feasible path, with {up}, and falls along "
            f"another, with {listing(found.down, 6)}"
        )
    concerned = specification.private().equations_with(moving[:3])
    text = (
        f"{planner.place}: the planner's objective has no maximum at this steady state; {fault}. "
        f"The equations concerned are {listing((each.describe() for each in concerned), 4)}. Check "
        "the signs in the objective, and that it depends on what the instruments move."
    )
    if specification.as_dynare:
        return [text]
    raise ConcavityError(f"{text} Dynare makes no such test, and --as-dynare goes on.")
