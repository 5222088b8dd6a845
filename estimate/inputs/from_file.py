"""From what a .mod file says about its estimation to parameters, a sample and data."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...solve import ModelError, Solvable
from ...solve.model.expression import Expression
from ...solve.model.script import Workspace
from ...solve.model.specification import Estimated, EstimationPlan, Specification, correlated
from ...solve.model.system import EquationSystem
from ...solve.modfile.builder import declare
from ...solve.modfile.estimation_blocks import read_estimated
from ...solve.modfile.source import Piece
from ..errors import EstimationError
from ..likelihood import Sample
from .parameters import Parameter
from .priors import Prior

_DATA_SUFFIXES = ("", ".csv", ".mat", ".xlsx", ".xls")


def _parameter(line: Estimated, space: Workspace) -> Parameter:
    def number(expression: Expression | None) -> float | None:
        return None if expression is None else space.value(expression, line.place, {})

    lower, upper = number(line.lower), number(line.upper)
    try:
        prior = Prior(line.shape, *map(number, line.prior)) if line.shape else None
    except EstimationError as error:
        raise EstimationError(f"{line.place}, {line.name}: {error}") from None
    return Parameter(
        line.name,
        number(line.start),
        -math.inf if lower is None else lower,
        math.inf if upper is None else upper,
        prior,
    )


def parse_parameters(
    lines: Sequence[str], economy: Solvable, observed: Sequence[str]
) -> list[Parameter]:
    """Lines of estimated_params, such as "rho, beta_pdf, 0.9, 0.05" or "stderr e, 0.01, 0, 1"."""
    shocks, model = economy.shocks, economy.equations
    known = model.specification.parameters if model else economy.parameters
    declared = declare(observed, shocks, [name for name in known if name not in shocks])
    space = Workspace(Specification((), (), (), ()))
    return [
        _parameter(read_estimated(Piece.alone(line.rstrip("; "), "--estimate"), declared), space)
        for line in lines
    ]


def written_parameters(economy: EquationSystem) -> list[Parameter]:
    """The file's, starting from its mode_file if it has one beside it."""
    plan = economy.specification.plan
    parameters = [_parameter(line, economy.before_solving.space) for line in plan.estimated]
    if plan.use_calibration:
        parameters = [
            replace(p, start=economy.value_of(p.name)) if p.start is None else p for p in parameters
        ]
    stored = (
        plan.folder
        and "mode_file" in plan.options
        and plan.folder / (plan.options["mode_file"].removesuffix(".mat") + ".mat")
    )
    if stored and stored.is_file():
        starts = _stored_mode(stored, economy, [each.name for each in parameters])
        parameters = [replace(each, start=starts[each.name]) for each in parameters]
    return parameters


def _stored_mode(path: Path, model: EquationSystem, names: list[str]) -> dict[str, float]:
    from scipy.io import loadmat

    def group(name: str) -> int:
        """Dynare stores shocks, measurement errors, the correlations of each, and parameters."""
        pair = correlated(name)
        subject = pair[0] if pair else name
        return (
            2 * bool(pair) + (subject in model.variables)
            if subject in (*model.shocks, *model.variables)
            else 4
        )

    try:
        values = loadmat(path, variable_names=["xparam1"])["xparam1"].ravel().tolist()
        return dict(zip(sorted(names, key=group), values, strict=True))
    except Exception as error:  # SciPy raises whatever a damaged file happens to cause
        raise EstimationError(
            f"The mode_file {path} does not hold {len(names)} values in xparam1."
        ) from error


def with_start_and_bounds(
    parameter: Parameter, economy: Solvable, sizes: Sequence[str]
) -> Parameter:
    """With a start, and with the bounds that a standard deviation or a correlation always has."""
    name, prior, start = parameter.name, parameter.prior, parameter.start
    if start is None and prior:
        start = float(prior.quantile(0.5)) if prior.mean is None else prior.mean
    if start is None:
        start = economy.value_of(name)
    if start is None:
        raise ModelError(f"'{name}' has no starting value. Give one after its name, or with --set.")
    low, high = (-1.0, 1.0) if correlated(name) else (0.0 if name in sizes else -math.inf, math.inf)
    return replace(
        parameter, start=start, lower=max(parameter.lower, low), upper=min(parameter.upper, high)
    )


def written_sample(plan: EstimationPlan) -> Sample:
    values: dict[str, Any] = {"logs": "loglinear" in plan.options}
    for key in ("first_obs", "nobs", "presample", "prefilter", "lik_init"):
        if key in plan.options:
            if not (plan.options[key].isascii() and plan.options[key].isdigit()):
                raise EstimationError(
                    f"The option {key} must be one whole number, not '{plan.options[key]}'."
                )
            values[key] = int(plan.options[key])
    return Sample(**values)


def written_data(plan: EstimationPlan) -> Path:
    name = plan.options.get("datafile")
    if name is None:
        raise EstimationError(
            "Give a data file: the model has no estimation command that names one."
        )
    candidates = [(plan.folder or Path()) / f"{name}{suffix}" for suffix in _DATA_SUFFIXES]
    for path in candidates:
        if path.is_file() and path.suffix != ".m":
            return path
    raise EstimationError(
        f"There is no datafile {candidates[0]} as .csv, .mat, .xlsx or .xls. A .m file is never "
        "run."
    )
