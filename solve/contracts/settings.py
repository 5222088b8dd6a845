"""How finely the spline-history method works, and with which engine."""

import math
from dataclasses import dataclass

from ..errors import ModelError, spelling_hint

ENGINES, DEVICES = ("adjoint", "panel"), ("cpu", "cuda")
PAPER_KNOTS, PAPER_LAGS = 20, 273
_MOST_LAGS = 20_000


def require_one_of(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        hint = spelling_hint(str(value), choices)
        raise ModelError(f"{name} must be {' or '.join(choices)}, not '{value}'.{hint}")


@dataclass(frozen=True)
class Settings:
    """`knots` and `lags` are the economy's own choice unless given.

    `paper` asks for Veracierto's 20 knots, 273 lags and bounds on promises. `contingent=False`
    holds promises fixed when a shock hits, which is wrong, and is there to show by how much.
    """

    knots: int | None = None
    lags: int | None = None
    paper: bool = False
    engine: str = "adjoint"
    agents: int = 2**23
    device: str = "cpu"
    seed: int = 0
    contingent: bool = True

    def __post_init__(self) -> None:
        require_one_of("engine", self.engine, ENGINES)
        require_one_of("device", self.device, DEVICES)
        if self.device == "cuda" and self.engine != "panel":
            raise ModelError("Only the panel engine runs on cuda. Ask for that engine too.")
        ranges = {
            "knots": (5, 600),
            "lags": (2, _MOST_LAGS),
            "agents": (64, 2**40),
            "seed": (0, 2**63 - 1),
        }
        for name, (least, most) in ranges.items():
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int) and least <= value <= most):
                raise ModelError(f"{name} must be a whole number from {least} to {most}: {value}.")

    def history_length(self, decay: float) -> int:
        """By default, until what is dropped weighs 1e-12; for the panel, 1e-3, as in the paper."""
        if self.lags or self.paper:
            return self.lags or PAPER_LAGS
        lags = math.ceil(math.log(1e-3 if self.engine == "panel" else 1e-12) / math.log(decay))
        if lags > _MOST_LAGS:
            raise ModelError(
                f"Cohorts fade at the rate {decay:.6g}, which needs a history of {lags} periods; "
                f"the limit is {_MOST_LAGS}. Lower survival, or raise theta."
            )
        return max(lags, 2)
