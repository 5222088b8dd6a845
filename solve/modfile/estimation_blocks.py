"""Read estimated_params, its _init and _bounds blocks, and the options of `estimation`."""

import re
from collections.abc import Iterator
from dataclasses import replace

from ..errors import spelling_hint
from ..model.expression import Expression
from ..model.specification import Estimated, correlation_name
from .declarations import NAME, Declarations, unquoted
from .source import Piece

SHAPES = ("beta", "gamma", "normal", "inv_gamma", "inv_gamma1", "inv_gamma2", "uniform", "weibull")
_READ = (
    *("datafile", "xls_sheet", "xls_range", "loglinear", "logdata"),
    *("first_obs", "nobs", "presample", "prefilter", "lik_init"),
    *("mode_file", "mode_compute", "mh_replic"),
)
# These choose an algorithm, or what Dynare prints.
_IMMATERIAL = re.compile(
    r"mh_\w+|mode_check\w*|no(graph|display|diagnostic|print|corr|functions|moments|decomposition)"
    r"|graph_format|tex|optim|silent_optimizer|plot_priors|bayesian_irf|smoother|moments_varendo"
    r"|filtered_vars|filter_\w+|consider_\w+|conditional_variance_decomposition|load_\w+|sub_draws"
    r"|posterior_\w+|kalman_(algo|tol)|fast_kalman_filter|lyapunov\w*|sylvester\w*|solve_algo|dr|ar"
    r"|geweke_\w+|raftery_\w+|use_penalized_objective_for_hessian|mcmc_jumping_covariance"
    r"|analytic_derivation|forecast|irf\w*|conf_sig|huge_number|contemporaneous_correlation"
)


def _subject(fields: list[Piece], declared: Declarations) -> tuple[str, list[Piece]]:
    """The name that a line is about, and its other fields."""
    first = fields[0]
    found = re.fullmatch(rf"(?:(stderr|corr)\s+)?({NAME})", first.text, re.IGNORECASE)
    if not found:
        raise first.error("syntax error: expected a parameter, 'stderr e' or 'corr e, u'.")
    if not found[1]:
        return declared.require(found[2], ["parameter"], first), fields[1:]
    name = declared.require(found[2], ["shock", "variable"], first)
    if found[1].lower() == "stderr":
        return name, fields[1:]
    if len(fields) < 2:
        raise first.error("syntax error: corr needs two names.")
    other = declared.require(fields[1].text, [declared.kinds[name]], fields[1])
    return correlation_name(name, other), fields[2:]


def read_estimated(piece: Piece, declared: Declarations) -> Estimated:
    """name [, start [, lower, upper]] [, shape, mean, sd [, p3 [, p4 [, scale]]]]"""
    name, fields = _subject(piece.split(), declared)
    at = next(
        (i for i, field in enumerate(fields) if field.text.lower().endswith("_pdf")), len(fields)
    )
    shape = fields[at].text.lower().removesuffix("_pdf") if fields[at:] else None
    if shape is not None and shape not in SHAPES:
        hint = spelling_hint(fields[at].text, [f"{each}_pdf" for each in SHAPES])
        raise fields[at].error(f"the prior '{fields[at].text}' is not supported.{hint}")
    if at not in (0, 1, 3) or (shape and not 3 <= len(fields) - at <= 6):
        raise piece.error(
            "write name, start, lower, upper, prior_pdf, mean, sd; or leave out the start and "
            "bounds, or the prior."
        )

    def values(some: list[Piece], count: int) -> list[Expression | None]:
        return [declared.undated(f) if f.text else None for f in some[:count]] + [None] * (
            count - len(some)
        )

    start, lower, upper = values(fields[:at], 3)
    return Estimated(
        name, start, lower, upper, shape, tuple(values(fields[at + 1 :], 4)), piece.place
    )


def amend(
    estimated: dict[str, Estimated],
    pieces: Iterator[Piece],
    declared: Declarations,
    *,
    bounds: bool,
) -> None:
    """Apply an estimated_params_bounds block, or else an estimated_params_init block."""
    for piece in pieces:
        name, fields = _subject(piece.split(), declared)
        if name not in estimated:
            raise piece.error(f"'{name}' is not in an estimated_params block.")
        if len(fields) != 1 + bounds:
            raise piece.error("write name, lower, upper." if bounds else "write name, start.")
        first, last = declared.undated(fields[0]), declared.undated(fields[-1])
        estimated[name] = (
            replace(estimated[name], lower=first, upper=last)
            if bounds
            else replace(estimated[name], start=first)
        )


def read_estimation(options: dict[str, Piece], piece: Piece) -> dict[str, str]:
    for key, value in options.items():
        if (
            key not in _READ
            and not _IMMATERIAL.fullmatch(key)
            and (key, value.text) != ("order", "1")
        ):
            raise piece.error_at_word(f"the option '{key}' is not supported.", key)
    return {key: unquoted(value) for key, value in options.items() if key in _READ}
