"""The wedges' stochastic process."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Array
from ..errors import EstimationError

WEDGES = ("efficiency", "labor", "investment", "government")
OBSERVABLES = ("y", "x", "h", "g")
PARAMETER_NAMES = (
    *(f"sbar{i}" for i in range(1, 5)),
    *(f"P{i}{j}" for i in range(1, 5) for j in range(1, 5)),
    *(f"Q{i}{j}" for i in range(1, 5) for j in range(1, i + 1)),
)
LOWER = np.tril_indices(4)


def pack(mean: Array, square: Array, triangle: Array) -> Array:
    """A vector of 30, in the order of `PARAMETER_NAMES`."""
    return np.concatenate([mean, square.ravel(), triangle[LOWER]])


def as_observed(levels: Array, g_in_levels: bool) -> Array:
    """Rows of (y, x, h, g) as the model observes them: in logs, unless g is kept in levels."""
    logs = np.log(levels[..., : 3 if g_in_levels else 4])
    return np.concatenate([logs, levels[..., 3:]], axis=-1) if g_in_levels else logs


def as_levels(observed: Array, g_in_levels: bool) -> Array:
    levels = np.exp(observed[..., : 3 if g_in_levels else 4])
    return np.concatenate([levels, observed[..., 3:]], axis=-1) if g_in_levels else levels


def state_names(g_in_levels: bool) -> tuple[str, ...]:
    return ("log_z", "tau_l", "tau_x", "level_g" if g_in_levels else "log_g")


def spectral_radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


@dataclass(frozen=True, eq=False, init=False)
class WedgeProcess:
    """theta: s' - sbar = P (s - sbar) + Q e', with s = (log z, tau_l, tau_x, log g).

    e is standard normal and Q is lower triangular. `vector` holds the 30 numbers in the order of
    `PARAMETER_NAMES`: sbar, P by rows, then Q's lower triangle by rows.
    """

    sbar: Array
    P: Array
    Q: Array
    vector: Array = field(repr=False)

    def __init__(self, sbar: ArrayLike, P: ArrayLike, Q: ArrayLike) -> None:
        for name, given, shape in (("sbar", sbar, (4,)), ("P", P, (4, 4)), ("Q", Q, (4, 4))):
            try:
                array = np.array(given, dtype=float)
            except (TypeError, ValueError):
                array = np.empty(0)
            if array.shape != shape or not np.isfinite(array).all():
                size = " by ".join(map(str, shape))
                raise EstimationError(f"theta's {name} must be {size} finite numbers.")
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        if np.triu(self.Q, 1).any():
            raise EstimationError(
                "theta's Q must be lower triangular. If yours is stored mirrored, as BCKM's is, "
                "keep its lower triangle."
            )
        object.__setattr__(self, "vector", pack(self.sbar, self.P, self.Q))

    @classmethod
    def from_vector(cls, vector: ArrayLike) -> Self:
        numbers = np.asarray(vector, dtype=float)
        if numbers.shape != (len(PARAMETER_NAMES),):
            raise EstimationError(f"theta has 30 numbers, not {numbers.size}.")
        Q = np.zeros((4, 4))
        Q[LOWER] = numbers[20:]
        return cls(numbers[:4], numbers[4:20].reshape(4, 4), Q)

    @property
    def intercept(self) -> Array:
        """P0 = (I - P) sbar, which the papers print in place of the mean."""
        return self.sbar - self.P @ self.sbar

    @property
    def spectral_radius(self) -> float:
        return spectral_radius(self.P)

    def to_dict(self) -> dict[str, Any]:
        return {"sbar": self.sbar.tolist(), "P": self.P.tolist(), "Q": self.Q.tolist()}
