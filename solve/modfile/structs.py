"""M_, oo_ and options_: what MATLAB code sees of the model, and the steps that its edits mean."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...numerics.arrays import Array
from ..model.expression import Number, names
from ..model.script import Setting
from ..model.specification import Assign, History, Moment, Scheduled, Shocks, Step, Values
from .commands import options_of
from .declarations import unquoted
from .matlab.faults import Unsupported
from .matlab.library import are_equal
from .matlab.values import Cell, Rows, Struct, Value, dynare_struct, real, shape, tidy
from .program import Program
from .routines import column
from .source import Piece

# Dynare reads these again, so an edit that we do not follow would change its results.
FOLLOWED = {
    "M_": ("params", "Sigma_e", "H", "det_shocks", "Correlation_matrix", "endo_histval"),
    "oo_": ("steady_state", "exo_steady_state", "exo_simul", "endo_simul"),
}
RESULTS = frozenset(
    {"irfs", "dr", "mean", "var", "endo_simul", "occbin", "planner_objective_value"}
)
_DEFAULTS = {"order": 2.0, "irf": 40.0, "periods": 0.0, "drop": 100.0, "ar": 5.0, "first_obs": 1.0}
_DEFAULTS |= dict.fromkeys(("hp_filter", "loglinear", "prefilter", "presample", "debug"), 0.0)
_DEFAULTS |= dict.fromkeys(("TeX", "noprint", "nograph", "block", "bytecode"), 0.0)
_DEFAULTS |= {
    "qz_criterium": 1.000001,
    "solve_tolf": 2.0 ** (-52 / 3),
    "solve_tolx": 2.0 ** (-104 / 3),
}


def first_structs(program: Program) -> dict[str, Struct]:
    base, model = program.base, dynare_struct("M_")
    groups = {"endo": base.variables, "exo": program.random_shocks, "param": base.parameters}
    for kind, listed in groups.items():
        long_names = [base.long_names.get(name, name) for name in listed]
        model[f"{kind}_names"] = Rows(Cell.column(listed).items)
        model[f"{kind}_names_long"] = Rows(Cell.column(long_names).items)
        model[f"{kind}_nbr"] = float(len(listed))
    shifts = {name.shift or 0 for each in base.equations for name in names(each.residual)} | {0}
    model |= {"orig_endo_nbr": float(len(base.declared_variables))}
    model |= dict.fromkeys(("maximum_lag", "maximum_endo_lag"), float(min(shifts) < 0))
    model |= dict.fromkeys(("maximum_lead", "maximum_endo_lead"), float(max(shifts) > 0))
    model |= dict.fromkeys(("fname", "dname"), Path(base.origin).stem)
    policy = {
        "ramsey_policy": float(base.policy == "commitment"),
        "discretionary_policy": float(base.policy == "discretion"),
        "instruments": Rows(Cell.column(base.planner.instruments if base.planner else ()).items),
    }
    return {
        "M_": model,
        "oo_": dynare_struct("oo_"),
        "options_": dynare_struct("options_", **_DEFAULTS | policy),
    }


def shown_values(program: Program, setting: Setting) -> dict[str, dict[str, Value]]:
    base, shocks = program.base, program.random_shocks
    rows = [base.shocks.index(name) for name in shocks]
    parameters = [setting.parameters.get(name, np.nan) for name in base.parameters]
    return {
        "M_": {
            "params": column(parameters),
            "Sigma_e": tidy(setting.covariance[np.ix_(rows, rows)]),
        },
        "oo_": {
            "steady_state": column([setting.levels[name] for name in base.variables]),
            "exo_steady_state": column([setting.levels[name] for name in shocks]),
        },
    }


def shown_options(options: Mapping[str, Piece]) -> dict[str, Value]:
    found: dict[str, Value] = {}
    for key, piece in options.items():
        found[key] = unquoted(piece)
        with suppress(ValueError):
            found[key] = float(piece.text or 1)
    return found


def shown_path(program: Program, setting: Setting, model: Struct, periods: int) -> dict[str, Value]:
    """As perfect_foresight_setup leaves it: a period is a row of shocks, or a column."""
    variables, lags = program.base.variables, int(model["maximum_lag"])
    listed = [*variables, *program.random_shocks]
    table = np.tile(
        [setting.levels[n] for n in listed], (lags + periods + int(model["maximum_lead"]), 1)
    )
    table[:lags] = [
        setting.history.get((n, 0), 0.0) if setting.history else setting.initial[n] for n in listed
    ]
    for name, first, last, value in setting.scheduled:
        if name in listed:
            table[lags + first - 1 : lags + last, listed.index(name)] = value
    return {
        "endo_simul": tidy(table[:, : len(variables)].T),
        "exo_simul": tidy(table[:, len(variables) :]),
    }


def shown_results(
    result: Mapping[str, Any], reported: Sequence[str], model: Struct
) -> tuple[dict[str, Value], dict[str, Value]]:
    """From a command's result: fields of oo_, and the series that Dynare leaves as variables."""
    fields, series, whole = dict[str, Value](), dict[str, Value](), result
    result = result.get("as_printed", result)
    if "irf" in result:
        responses = {
            f"{name}_{shock}": np.array([path], dtype=float)
            for shock, paths in result["irf"].items()
            for name, path in paths.items()
        }
        series = {name: tidy(path.T) for name, path in responses.items()}
        listed = list(reported or result["steady_state"])
        kinds = ("simulated_moments", "bandpass_moments", "hp_moments", "moments")
        moments = next(result[kind] for kind in kinds if kind in result)
        std = np.array([moments["std"][name] for name in listed], dtype=float)
        correlation = np.array(
            [[moments["correlation"][a][b] for b in listed] for a in listed], dtype=float
        )
        scale = np.outer(std, std)
        fields = {
            "irfs": Struct({name: tidy(path) for name, path in responses.items()}),
            "dr": dynare_struct("oo_.dr", ys=column(list(result["steady_state"].values()))),
            "mean": column([moments["mean"][name] for name in listed]),
            "var": tidy(np.where(scale == 0.0, 0.0, correlation * scale)),
        }
    if result.get("command") == "occbin_solver":
        path = tidy(np.array(list(result["path"].values()), dtype=float).T)
        simulation = dynare_struct("oo_.occbin.simul", piecewise=path)
        fields = {"occbin": dynare_struct("oo_.occbin", simul=simulation)}
    elif (
        result.keys() >= {"path", "initial", "terminal"}
        and result.get("command") != "extended_path"
    ):
        rows = [
            [result["initial"][n], *path, result["terminal"][n]]
            for n, path in result["path"].items()
        ]
        ends = slice(1 - int(model["maximum_lag"]), len(rows[0]) - 1 + int(model["maximum_lead"]))
        fields = {"endo_simul": tidy(table := np.array(rows, dtype=float)[:, ends])}
        series = {name: column(row) for name, row in zip(result["path"], table, strict=True)}
    return fields | _shown_policy(whole), series


def _shown_policy(result: Mapping[str, Any]) -> dict[str, Value]:
    fields: dict[str, Value] = {}
    if rule := result.get("osr"):
        chosen = Struct(rule["parameters"])
        fields["osr"] = dynare_struct(
            "oo_.osr", objective_function=rule["loss"], optim_params=chosen
        )
    if welfare := result.get("welfare"):
        given = {key: np.nan if value is None else value for key, value in welfare.items()}
        starts = {
            "steady_initial_multiplier": given["conditional"],
            "zero_initial_multiplier": given[
                "conditional" + "_without_promises" * (result["regime"] == "commitment")
            ],
        }
        conditional = Struct(starts) if given["order"] else given["conditional"]
        fields["planner_objective_value"] = Struct(
            {"unconditional": given["unconditional"], "conditional": conditional}
        )
    return fields


def _changes(
    names: Sequence[str], before: Value, after: Value, what: str, place: str
) -> tuple[Assign, ...]:
    old, new = real(before).ravel(), real(after).ravel()
    if len(new) != len(old):
        raise Unsupported(f"{what} is given {len(new)} values, where it has {len(old)}.")
    moved = np.flatnonzero((old != new) & ~(np.isnan(old) & np.isnan(new)))
    return tuple(Assign(names[k], Number(float(new[k])), place) for k in moved.tolist())


def steps_of_edit(
    program: Program, field: str, before: Value, after: Value, place: str, is_terminal: bool
) -> list[Step]:
    """For a field such as M_.params."""
    base, shocks = program.base, program.random_shocks
    if before is not None and are_equal(before, after):
        return []
    if field == "M_.params":
        return list(_changes(base.parameters, before, after, field, place))
    if field in ("oo_.steady_state", "oo_.exo_steady_state") and not is_terminal:
        listed = shocks if "exo" in field else base.variables
        return [Values(False, _changes(listed, before, after, field, place))]
    if field == "M_.Sigma_e" and shape(after) == shape(before):
        matrix = real(after)
        return [
            Shocks(
                tuple(
                    Moment(
                        "var", tuple(dict.fromkeys((shocks[i], shocks[j]))), Number(value), place
                    )
                    for i, j in zip(*np.triu_indices(len(shocks)), strict=True)
                    if (value := float(matrix[i, j])) != real(before)[i, j] or (value and i != j)
                )
            )
        ]
    raise Unsupported(f"this change to {field} is not supported.")


def steps_of_path(
    program: Program, before: Struct, after: Struct, model: Struct, place: str
) -> Iterator[Step]:
    """For edits of oo_.endo_simul and oo_.exo_simul. Variables inside the horizon are a guess."""
    if any(shape(after.get(name)) != shape(before[name]) for name in ("endo_simul", "exo_simul")):
        raise Unsupported("the size of oo_.endo_simul or oo_.exo_simul has changed.")
    old, new = (np.hstack([real(s["endo_simul"]).T, real(s["exo_simul"])]) for s in (before, after))
    variables, lags, leads = (
        program.base.variables,
        int(model["maximum_lag"]),
        int(model["maximum_lead"]),
    )
    listed, moves_end = [*variables, *program.random_shocks], leads and (old[-1] != new[-1]).any()

    def entries(row: Array) -> tuple[Assign, ...]:
        return tuple(Assign(n, Number(x), place) for n, x in zip(listed, row.tolist(), strict=True))

    if lags and (moves_end or (old[0] != new[0]).any()):
        if any(
            (n.shift or 0) < -1 for each in program.base.equations for n in names(each.residual)
        ):
            raise Unsupported(
                "with lags of more than a period, give the ends in histval and endval."
            )
        yield History(tuple((0, entry) for entry in entries(new[0])))
    if moves_end:
        yield Values(True, entries(new[-1]))
    inside = slice(lags, len(new) - leads), slice(len(variables), None)
    yield Shocks(
        tuple(
            Scheduled(
                listed[len(variables) + j], t + 1, t + 1, Number(float(new[inside][t, j])), place
            )
            for t, j in np.argwhere((old[inside] != new[inside]) | bool(moves_end)).tolist()
        )
    )


def extended_path_options(options: Struct, piece: Piece) -> dict[str, Piece]:
    """Those that MATLAB code has set in options_.ep."""
    found = {}
    for key, path in (("solver_periods", ("periods",)), ("order", ("stochastic", "order"))):
        value = options.get("ep")
        for field in path:
            value = value.get(field) if isinstance(value, Struct) else value
        if value is not None:
            found[key] = Piece.alone(f"{value:g}" if isinstance(value, float) else "?", piece.place)
    return found


def is_harmless_option(field: str) -> bool:
    return field.lower() not in options_of("", "done", "refused")


def options_of_edit(field: str, value: Value, place: str) -> dict[str, Piece]:
    """For options_.field = value."""
    if is_harmless_option(field):
        return {}
    if (
        field == "bandpass"
        and isinstance(value, Struct)
        and value.keys() <= {"indicator", "passband"}
    ):
        is_on = real(value.get("indicator", 0.0)).any()
        field, value = "bandpass_filter", value.get("passband", 1.0) if is_on else 0.0
    inner = {"steadystate": "nocheck", "lmmcp": "status"}.get(field)
    if inner and isinstance(value, Struct) and value.keys() == {inner}:
        field, value = field.replace("steadystate", inner), value[inner]
    if field not in options_of("", "done") - options_of("options_", "done") or isinstance(
        value, Struct | Cell
    ):
        raise Unsupported(f"options_.{field} is not supported.")
    if not isinstance(value, str):
        value = " ".join(f"{number:.17g}" for number in real(value).ravel()) or "0"
    return {field: Piece.alone(value, place)}
