"""The choices that make up one accounting exercise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from ...solve.errors import spelling_hint
from ..errors import EstimationError
from ..mcmc import Goal
from .calibration import NAMES
from .counterfactuals import METHODS
from .fit import BOX, STARTS
from .likelihood import MAX_RADIUS
from .presets import DEFAULT, PRESETS, Preset
from .process import WedgeProcess


@dataclass(frozen=True)
class Options:
    """Each has a command-line option of the same name; `calibration` is --set.

    Attributes
    ----------
    preset : "ckm2007" or "bckm2016": that paper's calibration, trend, episode and method.
    published : take the preset's published theta and estimate nothing.
    theta : or take this one.
    detrended : the data are already detrended, and are used as they are.
    calibration : values to override, for one period of the data.
    sample, window : spans such as "1980Q1:2014Q4". The window is the episode that phi measures.
    base : the date at which wedges and paths are 1. By default the window's first.
    trough : the end of the peak-to-trough table. By default output's low point in the window.
    counterfactual : "own-capital", "additive" or "authors".
    government : "logs", or "levels" where g may be zero or negative.
    gaps : bridge missing values with the Kalman filter.
    exclude : spans to treat as missing in estimation. Their wedges are still measured.
    objective, max_radius, starts, box, seed : see `fit_wedge_process`.
    mcmc : sample the posterior too, for bands. ess, rhat, max_draws, ensembles : see `Goal`.
    """

    preset: str | None = None
    published: bool = False
    theta: WedgeProcess | None = None
    detrended: bool = False
    calibration: Mapping[str, float] = field(default_factory=dict)
    sample: str | None = None
    window: str | None = None
    base: str | None = None
    trough: str | None = None
    counterfactual: str | None = None
    government: str = "logs"
    gaps: bool = False
    exclude: Sequence[str] = ()
    objective: str = "exact"
    max_radius: float = MAX_RADIUS
    starts: int = STARTS
    box: float = BOX
    seed: int = 0
    mcmc: bool = False
    ess: float = Goal.ess
    rhat: float = Goal.rhat
    max_draws: int = Goal.max_draws
    ensembles: int = Goal.ensembles

    def __post_init__(self) -> None:
        if isinstance(self.exclude, str):
            object.__setattr__(self, "exclude", (self.exclude,))
        if self.counterfactual == "own_capital":
            object.__setattr__(self, "counterfactual", "own-capital")
        choices = [
            ("--preset", self.preset, tuple(PRESETS)),
            ("--counterfactual", self.counterfactual, METHODS),
            ("--government", self.government, ("logs", "levels")),
            ("--objective", self.objective, ("exact", "authors")),
            *(("--set", name, NAMES) for name in self.calibration),
        ]
        for option, value, allowed in choices:
            if value is not None and value not in allowed:
                hint = spelling_hint(str(value), allowed)
                raise EstimationError(f"{option} takes {', '.join(allowed)}; not '{value}'.{hint}")
        demands = [
            (0.0 < self.max_radius <= 1.0, "--max-radius must be above 0 and at most 1."),
            (1 <= self.starts <= 100_000, "--starts must be from 1 to 100,000."),
            (1.0 < self.box <= 100.0, "--box must be above 1 and at most 100."),
            (self.goal == Goal() or self.mcmc, "--ess, --rhat and the like need --mcmc."),
            (self.seed >= 0, "--seed must not be negative."),
            (self.preset or not self.published, "--published needs --preset ckm2007 or bckm2016."),
            (not (self.published and self.theta), "Give --published or --theta, not both."),
            (
                not (self.published and self.government == "levels"),
                "--published is for g in logs, so it cannot go with --government levels.",
            ),
        ]
        for holds, message in demands:
            if not holds:
                raise EstimationError(message)

    @property
    def goal(self) -> Goal:
        return Goal(self.ess, self.rhat, self.max_draws, self.ensembles)

    @property
    def conventions(self) -> Preset:
        return PRESETS[self.preset] if self.preset else DEFAULT

    @property
    def fixed_theta(self) -> WedgeProcess | None:
        return self.conventions.published if self.published else self.theta

    @property
    def method(self) -> str:
        return self.counterfactual or self.conventions.counterfactual

    def to_dict(self) -> dict[str, Any]:
        plain = {each.name: getattr(self, each.name) for each in fields(self)}
        return plain | {
            "theta": self.theta and self.theta.to_dict(),
            "calibration": dict(self.calibration),
            "exclude": list(self.exclude),
            "counterfactual": self.method,
        }
