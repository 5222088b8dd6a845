"""How wrong is the linearised model? Each order against the nonlinear equations."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ...estimate.parallel.progress import Progress, silent
from ...solve import Economy, ModelError, PathError, Perturbation, Solvable
from ...solve.economy import as_solvable
from ...solve.errors import listing
from ...solve.linear import ORDINALS, PERIODS, positions
from ...solve.model import limits
from ...solve.perturbation.third_order import third_order_terms
from ..checks import AccuracyError, Check, Exhibit, Outcome
from .euler_errors import error_table
from .impulse_responses import SMALLEST_SIZE, Responses, ShockComparison

SIZES = (1.0, 3.0, 10.0)
MAX_ERROR = 0.01
_LONGEST_HORIZON = 4000
_QUICK_TERMS = 100_000_000
_NEGLIGIBLE = 1e-7
_EXHIBITED = 9  # variables in a figure


@dataclass(frozen=True, eq=False)
class Assessment:
    """Sizes are in standard deviations of the shock. See `ShockComparison` for the errors.

    Attributes
    ----------
    reach : by shock and order, the size up to which the error is at most `max_error`.
    convergence : by shock and order, the power of the size at which the error shrinks.
    equation_errors : each equation's mean and largest error along a simulation. It is empty
        unless the economy is a list of equations.
    horizon_error : how far the nonlinear paths move when their `horizon` is doubled.
    """

    model: Solvable
    comparisons: Mapping[str, ShockComparison]
    sizes: tuple[float, ...]
    max_error: float
    reach: pd.DataFrame
    convergence: pd.DataFrame
    equation_errors: pd.DataFrame
    horizon: int
    horizon_error: float

    @property
    def orders(self) -> tuple[int, ...]:
        return self.model.orders[: self.reach.shape[1]]

    def error(self, order: int, size: float = 1.0) -> float:
        """The largest over shocks, signs, variables and periods, as a share of the response."""
        return max(each.error(order, size) for each in self.comparisons.values())

    def errors(self) -> pd.DataFrame:
        rows = {
            (shock, f"order {order}"): [each.error(order, size) for size in self.sizes]
            for shock, each in self.comparisons.items()
            for order in self.orders
        }
        frame = pd.DataFrame(rows, [f"{size:g} s.d." for size in self.sizes]).T
        return frame.replace(np.inf, np.nan).rename_axis(["shock", ""])

    def verdict(self) -> list[str]:
        sentences = [self._verdict_on(order) for order in self.orders]
        for shock, each in self.comparisons.items():
            if failed := [size for size in self.sizes if each.error(1, size) == math.inf]:
                sentences.append(
                    f"No nonlinear path was found for one sign of {shock} at {failed[0]:g} s.d."
                )
        return sentences

    def _verdict_on(self, order: int) -> str:
        name = f"{ORDINALS[order].capitalize()} order"
        within = f"within {100 * self.max_error:g}% of the nonlinear response"
        reaches = self.reach[f"order {order}"]
        shock, size = str(reaches.idxmin()), float(reaches.min())
        if size >= max(self.sizes):
            return f"{name} stays {within} at every size tried, up to {size:g} standard deviations."
        errors = pd.concat(
            [self.comparisons[shock].errors(order, s * (size or SMALLEST_SIZE)) for s in (-1, 1)]
        )
        limit = f"The limit is set by {errors.fillna(np.inf).idxmax()}, after the shock {shock}."
        if size == 0.0:
            return f"{name} is not {within} even at {SMALLEST_SIZE:g} standard deviations. {limit}"
        return f"{name} stays {within} for shocks of up to {size:g} standard deviations. {limit}"

    def summary(self) -> str:
        return "\n".join([*self.verdict(), self.errors().to_string(float_format="{:.2e}".format)])

    def checks(self) -> list[Check]:
        checks = [
            Check(
                "the nonlinear paths' horizon is long enough",
                self.horizon_error,
                0.0,
                0.01 * self.max_error,
                f"the same paths over {2 * self.horizon} periods",
                "a hundredth of the error that the verdict allows",
            )
        ]
        for order in self.orders:
            observed = self.convergence[f"order {order}"].min(skipna=False)
            if observed != math.inf:
                source, reason = (
                    "Taylor's theorem",
                    "higher terms remain at a finite size; a missing term costs 1",
                )
                checks.append(
                    Check(
                        f"order {order} converges",
                        observed,
                        order + 1,
                        0.3,
                        source,
                        reason,
                        at_least=True,
                    )
                )
        return checks

    def measurements(self) -> dict[str, float]:
        errors = {
            f"{order} error at {size}, shock {shock}": float(value)
            for (shock, order), row in zip(
                self.errors().index, self.errors().to_dict("records"), strict=True
            )
            for size, value in row.items()
        }
        means = {
            f"order {k} mean equation error": self.equation_errors[f"order {k} mean"].max()
            for k in self.orders
            if len(self.equation_errors)
        }
        return {
            name: float(value) for name, value in (errors | means).items() if math.isfinite(value)
        }

    def exhibits(self) -> list[Exhibit]:
        share = (
            "Largest gap over variables, periods and both signs, as a share of the variable's "
            "largest nonlinear response."
        )
        summary = self.errors().assign(
            reach=self.reach.to_numpy().ravel(), power=self.convergence.to_numpy().ravel()
        )
        curves = self.errors().T.set_axis(pd.Index(self.sizes, name="size of the shock, s.d."))
        exhibits = [
            Exhibit(
                "errors",
                "Error of each order against the nonlinear path",
                summary,
                f"{share} Reach is the size up to which that stays within "
                f"{100 * self.max_error:g}%. The error shrinks as the size to the power shown; "
                "inf means that it is only rounding.",
                {**dict.fromkeys(self.errors().columns, ".2e"), "reach": "g", "power": ".2f"},
            ),
            Exhibit("error_curves", "Error by size of shock", curves, share, plot="log-log"),
            Exhibit(
                "equation_errors",
                "Unit-free errors in the equations, along a simulation",
                self.equation_errors,
                "The expected residual, over the mean size of the equation's largest term. Those "
                "with a lead are the Euler errors. A blank means that the simulation left the "
                "equation's domain.",
            ),
        ]
        for number, (shock, each) in enumerate(self.comparisons.items(), start=1):
            note = (
                "As in Reiter (2023): the largest gap as a share of the steady state (in own "
                "units where that is zero). Neg is after a negative shock of so many s.d.; NegPos "
                "is for half the sum of the responses to both signs."
            )
            exhibits.append(
                Exhibit(
                    f"reiter_{number}",
                    f"Neg and NegPos, shock {shock}",
                    each.reiter_table(self.sizes),
                    note,
                )
            )
            exhibits += self._paths(number, each)
        return [each for each in exhibits if len(each.frame)]

    def _paths(self, number: int, each: ShockComparison) -> list[Exhibit]:
        solved = [size for size in self.sizes if np.isfinite(each.exact(-size)).all()]
        if not (solved and each.responds.any()):
            return []
        size = -max(solved)
        paths = {"nonlinear": each.exact(size)} | {
            f"order {k}": each.approximate(k, size) for k in self.orders
        }
        worst = each.errors(1, size).nlargest(_EXHIBITED).index
        columns = {
            (name, label): path[:, j]
            for j, name in enumerate(self.model.variables)
            if name in worst
            for label, path in paths.items()
        }
        frame = pd.DataFrame(columns, pd.RangeIndex(1, len(paths["nonlinear"]) + 1, name="period"))
        title = f"Responses to {size:g} s.d. of {each.shock}"
        return [
            Exhibit(
                f"paths_{number}",
                title,
                frame,
                "Deviations from the steady state, in own units.",
                plot="lines",
            )
        ]

    def outcome(self, suite: str) -> Outcome:
        details = {
            "max_error": self.max_error,
            "reach": self.reach.to_dict("index"),
            "convergence": self.convergence.to_dict("index"),
            "horizon": self.horizon,
        }
        findings = [*self.verdict(), *self._left_out()]
        return Outcome(
            suite,
            self.checks(),
            self.exhibits(),
            self.measurements(),
            findings,
            details,
            is_model=True,
        )

    def _left_out(self) -> list[str]:
        judged = np.any([each.responds for each in self.comparisons.values()], axis=0)
        names = [
            name for name, is_in in zip(self.model.variables, judged, strict=True) if not is_in
        ]
        text = (
            "Not judged, being outside the list of variables or still at first order: "
            f"{listing(names, 8)}."
        )
        return [text] if names else []


def require_share(max_error: float) -> None:
    if not 1e-7 <= max_error < 1.0:
        raise AccuracyError(
            "--max-error is a share of the response, from 1e-7 to below 1: 0.01 for 1%."
        )


def assess(
    model: Economy,
    *,
    sizes: Sequence[float] = SIZES,
    max_error: float = MAX_ERROR,
    variables: Sequence[str] | None = None,
    periods: int = PERIODS,
    simulated: int = 1000,
    seed: int = 0,
    progress: Progress = silent,
    order: int | None = None,
) -> Assessment:
    """Compare each order's responses with perfect-foresight paths, and measure Euler errors.

    `variables` are those that are judged: by default the ones that the file's stoch_simul
    lists, or else all. Responses are compared over `periods`. `simulated` periods, drawn with
    `seed`, give the Euler errors. `order` is the highest that is judged: by default the second,
    or the third if the file asks for it.
    """
    if not (sizes and all(SMALLEST_SIZE <= size <= 1000.0 for size in sizes)):
        raise AccuracyError(f"--size must be from {SMALLEST_SIZE:g} to 1000 standard deviations.")
    require_share(max_error)
    if not (1 <= periods <= _LONGEST_HORIZON // 2 and 1 <= simulated <= limits.PERIODS):
        raise AccuracyError(f"Responses are compared over 1 to {_LONGEST_HORIZON // 2} periods.")
    model = as_solvable(model)
    judged = variables or model.instructions.variables or model.variables
    positions(judged, model.variables, "variable")
    sizes = tuple(sorted(set(map(float, sizes))))
    order = order or min(max(model.instructions.order, 2), max(model.orders))
    canonical = model.perturb(order, in_full=True).by_order()
    # A perfect-foresight path has no risk, which from third order on changes the responses.
    solutions = {k: each.select(model.variables).without_risk() for k, each in canonical.items()}
    shocks = canonical[1].linear.active_shocks
    if not shocks:
        raise AccuracyError(
            f"{model.name} has no shock with a standard deviation. Give one in a shocks block, or "
            "with --set NAME=0.01."
        )
    paths = partial(model.nonlinear_responses, linear=canonical[1].linear)
    comparisons, horizon, horizon_error = _comparisons(
        paths, solutions, shocks, periods, judged, max_error, periods + model.path_tail
    )
    reach, convergence = {}, {}
    for done, (shock, each) in enumerate(comparisons.items()):
        progress(f"Nonlinear paths of {model.name}", done, len(shocks))
        reach[shock] = {f"order {k}": each.reach(k, max_error, sizes) for k in solutions}
        convergence[shock] = {f"order {k}": each.convergence(k, horizon_error) for k in solutions}
    progress(f"Nonlinear paths of {model.name}", len(shocks), len(shocks))
    equations = model.equations
    table = error_table(equations, canonical, simulated, seed) if equations else pd.DataFrame()
    return Assessment(
        model,
        comparisons,
        sizes,
        max_error,
        pd.DataFrame(reach).T,
        pd.DataFrame(convergence).T,
        table,
        horizon,
        horizon_error,
    )


def third_order_is_quick(model: Solvable) -> bool:
    """Whether it exists, and judging it adds a few seconds at most. The equation errors cost most:
    they take every term at each node of a quadrature."""
    if 3 not in model.orders or not (equations := model.equations):
        return False
    if third_order_terms(equations) * (2 * len(model.shocks) ** 2 + 1) > _QUICK_TERMS:
        return False
    try:
        model.perturb(3)
    except ModelError:
        return False
    return True


def _comparisons(
    paths: Callable[[int], Responses],
    solutions: Mapping[int, Perturbation],
    shocks: Sequence[str],
    periods: int,
    judged: Sequence[str],
    max_error: float,
    horizon: int,
) -> tuple[dict[str, ShockComparison], int, float]:
    """Double the horizon until doubling it no longer moves the nonlinear paths."""
    longest = min(_LONGEST_HORIZON, limits.PATH_UNKNOWNS // (20 * len(solutions[1].linear.ybar)))
    nonlinear = paths(horizon)
    while True:
        comparisons = {s: ShockComparison(solutions, nonlinear, s, periods, judged) for s in shocks}
        longer = paths(2 * horizon)
        try:
            moved = max(each.gap_to(longer) for each in comparisons.values())
        except PathError as error:
            raise PathError(
                f"Accuracy cannot be measured, even for a tiny shock. {error}"
            ) from None
        if moved <= min(_NEGLIGIBLE, 0.01 * max_error) or 2 * horizon > longest:
            return comparisons, horizon, moved
        horizon, nonlinear = 2 * horizon, longer
