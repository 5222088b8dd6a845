"""How wrong is the piecewise-linear path? Against the nonlinear one, under the same constraints."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from ...solve import PathError, SurprisePath, solve_extended_path, solve_piecewise_linear
from ...solve.foresight.regime_search import spells
from ...solve.foresight.surprises import longest_horizon
from ...solve.linear import positions
from ...solve.model.system import EquationSystem
from ..checks import AccuracyError, Check, Exhibit, Outcome
from .verdict import MAX_ERROR, require_share

_DRAWN = 200  # periods, if the file has no surprises
_EXHIBITED = 9
_STILL = 1e-9  # of a steady state, or of the largest move


@dataclass(frozen=True, eq=False)
class PiecewiseComparison:
    """Two paths after the same surprises. `horizon_error` is how far the nonlinear one moves when
    its horizon is doubled."""

    piecewise: SurprisePath
    nonlinear: SurprisePath
    judged: tuple[str, ...]
    max_error: float
    horizon_error: float

    def errors(self) -> pd.DataFrame:
        """Largest gaps, as shares of the variable's largest distance from its steady state on
        either path. One that moves on neither is left out."""
        cases = {"piecewise-linear": self.piecewise.levels, "linear": self.piecewise.unconstrained}
        peaks = _peaks(self.piecewise, self.nonlinear, self.judged)
        gaps = {
            name: (levels - self.nonlinear.levels).abs().max()[peaks.index] / peaks
            for name, levels in cases.items()
            if levels is not None
        }
        return pd.DataFrame(gaps).rename_axis("variable")

    @property
    def error(self) -> float:
        return float(self.errors()["piecewise-linear"].to_numpy().max(initial=0.0))

    def verdict(self) -> list[str]:
        errors, allowed = self.errors(), f"{100 * self.max_error:g}%"
        if errors.empty:
            return ["None of the variables that are judged moves after these shocks."]
        sentences = [
            f"The piecewise-linear path is {'not ' * (self.error > self.max_error)}within "
            f"{allowed} of the nonlinear path under the same constraints. Its largest error is "
            f"{100 * self.error:.3g}%, in {errors['piecewise-linear'].idxmax()}. With no "
            f"constraint the linear path's is {100 * errors['linear'].max():.3g}%."
        ]
        for name, ours in self.piecewise.binding.items():
            differ = ours.index[ours != self.nonlinear.binding[name]]
            if len(differ):
                sentences.append(
                    f"They differ on whether '{name}' binds in period(s) {spells(differ)}."
                )
            else:
                sentences.append(f"In both, '{name}' binds in the same {ours.sum()} period(s).")
        return sentences

    def outcome(self, suite: str) -> Outcome:
        errors, paths = self.errors(), (self.piecewise, self.nonlinear)
        check = Check(
            "the extended path's horizon is long enough",
            self.horizon_error,
            0.0,
            0.01 * self.max_error,
            f"the same path over {2 * self.nonlinear.horizon} periods",
            "a hundredth of the error that the verdict allows",
        )
        lines = {
            (name, label): path.levels[name]
            for name in errors["piecewise-linear"].nlargest(_EXHIBITED).index
            for label, path in zip(("piecewise-linear", "nonlinear"), paths, strict=True)
        }
        note = "Largest gap, as a share of the variable's largest distance from its steady state."
        exhibits = [
            Exhibit(
                "piecewise_errors",
                "Error against the nonlinear path with constraints",
                errors,
                note,
            ),
            Exhibit(
                "piecewise_paths", "The two paths, in levels", pd.DataFrame(lines), plot="lines"
            ),
        ]
        details = {
            "error": self.error,
            "binding": self.piecewise.binding.to_dict("list"),
            "nonlinear_binding": self.nonlinear.binding.to_dict("list"),
            "nonlinear_path": self.nonlinear.levels.to_dict("list"),
        }
        notices = dict.fromkeys(notice for path in paths for notice in path.notices)
        return Outcome(
            suite,
            [check],
            exhibits if len(errors) else [],
            {"piecewise-linear error": self.error},
            [*self.verdict(), *notices],
            {"piecewise_linear": details},
            is_model=True,
        )


def _peaks(one: SurprisePath, other: SurprisePath, judged: Sequence[str]) -> "pd.Series[float]":
    rest = one.steady_state
    peaks = pd.concat([one.levels - rest, other.levels - rest]).abs().max()
    moves = peaks > _STILL * np.where(rest.abs() > 1e-10, rest.abs(), min(peaks.max(), 1.0))
    return peaks[moves & peaks.index.isin(judged)]


def assess_piecewise_linear(
    model: EquationSystem,
    shocks: Array | None = None,
    *,
    max_error: float = MAX_ERROR,
    variables: Sequence[str] | None = None,
    periods: int | None = None,
    seed: int = 0,
) -> PiecewiseComparison:
    """After `shocks`, a row a period; by default the file's surprises, or else draws with `seed`.

    The reference is the extended path, which has the same surprises and constraints.
    """
    require_share(max_error)
    judged = tuple(variables or model.specification.command.reported or model.variables)
    positions(judged, model.variables, "variable")
    if shocks is None and not model.at_steady_state.surprises:
        piecewise = solve_piecewise_linear(model, None, periods or _DRAWN, seed=seed)
    else:
        piecewise = solve_piecewise_linear(model, shocks, periods)
    if not piecewise.shocks.to_numpy().any():
        raise AccuracyError(f"{model.name} has only shocks of zero, so there is no path to judge.")
    plain = model.restated(command=replace(model.specification.command, kind="occbin"))
    try:
        nonlinear = solve_extended_path(plain, piecewise.shocks, horizon=piecewise.horizon)
        while True:
            longer = solve_extended_path(plain, piecewise.shocks, horizon=2 * nonlinear.horizon)
            peaks = _peaks(nonlinear, longer, judged)
            gaps = (longer.levels - nonlinear.levels).abs().max()[peaks.index] / peaks
            moved = float(gaps.to_numpy().max(initial=0.0))
            if moved <= 0.01 * max_error or longer.horizon > longest_horizon(
                0, len(model.variables)
            ):
                return PiecewiseComparison(piecewise, nonlinear, judged, max_error, moved)
            nonlinear = longer
    except PathError as error:
        raise PathError(
            f"There is a piecewise-linear path, but no nonlinear one to judge it by. {error}"
        ) from None
