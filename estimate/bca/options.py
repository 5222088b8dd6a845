"""The choices that make up one accounting exercise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from ...solve.errors import spelling_hint
from ..errors import EstimationError
from ..mcmc import Goal
from .calibration import NAMES
from .counterfactuals import METHODS
from .fit import BOX, STARTS
from .likelihood import MAX_RADIUS
from .presets import DEFAULT, PRESETS, Preset
from .prior import FLAT, PRIORS, WedgePrior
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
    counterfactual : "nonlinear", "own-capital", "additive" or "authors".
    government : "logs", or "levels" where g may be zero or negative.
    gaps : bridge missing values with the Kalman filter.
    exclude : spans to treat as missing in estimation. Their wedges are still measured.
    objective, max_radius, starts, box, seed : see `fit_wedge_process`. The box is 2 unless given.
    mcmc : sample the posterior to convergence. ess, rhat, max_draws, ensembles : see `Goal`.
    prior : "tight", which is `WedgePrior.tight`, or "flat" for plain maximum likelihood. By default
        tight, unless a preset or a box is given.
    robustness : repeat the episode under the full list of changes, and not only the short one.
    quick : leave out that short list, and the bands that need no `mcmc`.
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
    box: float | None = None
    seed: int = 0
    mcmc: bool = False
    ess: float = Goal.ess
    rhat: float = Goal.rhat
    max_draws: int = Goal.max_draws
    ensembles: int = Goal.ensembles
    prior: str | None = None
    robustness: bool = False
    quick: bool = False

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
            ("--prior", self.prior, PRIORS),
            *(("--set", name, NAMES) for name in self.calibration),
        ]
        for option, value, allowed in choices:
            if value is not None and value not in allowed:
                hint = spelling_hint(str(value), allowed)
                raise EstimationError(f"{option} takes {', '.join(allowed)}; not '{value}'.{hint}")
        demands = [
            (0.0 < self.max_radius <= 1.0, "--max-radius must be above 0 and at most 1."),
            (1 <= self.starts <= 100_000, "--starts must be from 1 to 100,000."),
            (1.0 < self.widest <= 100.0, "--box must be above 1 and at most 100."),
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

    @property
    def widest(self) -> float:
        """The box in force."""
        return BOX if self.box is None else self.box

    @property
    def is_flat(self) -> bool:
        if self.prior is None:
            return self.preset is not None or self.box is not None
        return self.prior == "flat"

    def wedge_prior(self, periods_a_year: int) -> WedgePrior:
        return FLAT if self.is_flat else WedgePrior.tight(periods_a_year)

    def search(self, periods_a_year: int) -> dict[str, Any]:
        """The keywords of `fit_wedge_process`, but for its starts."""
        bounds = {"max_radius": self.max_radius, "box": self.widest}
        prior = self.wedge_prior(periods_a_year)
        return {"seed": self.seed, "objective": self.objective, "prior": prior, **bounds}

    def with_defaults(self) -> Self:
        """With the defaults that depend on other options filled in."""
        prior = "flat" if self.is_flat else "tight"
        return replace(self, counterfactual=self.method, box=self.widest, prior=prior)

    def to_dict(self) -> dict[str, Any]:
        complete = self.with_defaults()
        plain = {each.name: getattr(complete, each.name) for each in fields(self)}
        return plain | {
            "theta": self.theta and self.theta.to_dict(),
            "calibration": dict(self.calibration),
            "exclude": list(self.exclude),
        }
