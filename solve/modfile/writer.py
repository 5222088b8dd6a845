"""Write a `Specification` as .mod text that reads back to the same one."""

from collections.abc import Iterable, Iterator

from ..model.expression import Expression
from ..model.expression_text import format_expression
from ..model.specification import (
    DISCOUNT,
    Assign,
    Bound,
    Command,
    Computed,
    Constraint,
    Equation,
    History,
    Homotopy,
    Moment,
    Regimes,
    Reporting,
    Scheduled,
    Shocks,
    Specification,
    Step,
    Values,
)


def _quoted(text: str) -> str:
    return f'"{text}"' if "'" in text else f"'{text}'"


def _block(header: str, statements: Iterable[str]) -> str:
    return "\n".join([f"{header};", *(f"  {line};" for line in statements), "end;"])


def _assignment(assign: Assign | Computed, date: str = "") -> str:
    if isinstance(assign, Computed):
        return assign.text
    if assign.expression is None:
        return f"{assign.name} = set_by_matlab_code()"
    return f"{assign.name}{date} = {format_expression(assign.expression)}"


def _bound(bound: Bound) -> str:
    return f"{bound.variable} {'>' if bound.is_lower else '<'} {format_expression(bound.value)}"


def _equation(equation: Equation) -> str:
    tags = {**equation.tags, **{key: format_expression(x) for key, x in equation.problem.items()}}
    if bound := equation.bound:
        tags["mcp"] = _bound(bound)
    listed = ", ".join(f"{key}={_quoted(value)}" for key, value in tags.items())
    sides = " = ".join(map(format_expression, (equation.left, equation.right)))
    return f"[{listed}]\n  {sides}" if tags else sides


def _constraint(constraint: Constraint) -> str:
    parts = (item for item in vars(constraint).items() if isinstance(item[1], Expression))
    conditions = (f"{key} {format_expression(value)}" for key, value in parts)
    return "; ".join([f"name {_quoted(constraint.name)}", *conditions])


def _shock(entry: Moment | Scheduled) -> str:
    value = format_expression(entry.expression)
    if isinstance(entry, Scheduled):
        return f"var {entry.name}; periods {entry.first}:{entry.last}; values ({value})"
    if entry.kind == "stderr":
        return f"var {entry.names[0]}; stderr {value}"
    return f"{entry.kind} {', '.join(entry.names)} = {value}"


def _step(step: Step) -> str:
    if isinstance(step, Assign):
        return _assignment(step) + ";"
    if isinstance(step, Values):
        return _block("endval" if step.terminal else "initval", map(_assignment, step.entries))
    if isinstance(step, History):
        return _block("histval", (_assignment(entry, f"({t})") for t, entry in step.entries))
    if isinstance(step, Shocks):
        is_relative = any(isinstance(each, Scheduled) and each.relative for each in step.entries)
        options = ", ".join(["surprise"] * step.surprise + ["overwrite"] * step.overwrite)
        header = "m" * is_relative + "shocks" + f"({options})" * bool(options)
        return _block(header, map(_shock, step.entries))
    if isinstance(step, Homotopy):
        lines = (
            ", ".join(
                [
                    end.name,
                    *(
                        _assignment(e).partition(" = ")[2]
                        for e in (*step.starts, end)
                        if e.name == end.name
                    ),
                ]
            )
            for end in step.ends
        )
        steady = f"steady(homotopy_mode=1, homotopy_steps={step.stages});"
        return "\n".join([_block("homotopy_setup", lines), steady, "options_.homotopy_mode = 0;"])
    return "resid;" if step.parameters_only else "steady;"


def _reporting(reporting: Reporting) -> Iterator[str]:
    for key, value in vars(reporting).items():
        if isinstance(value, tuple) and value:
            inside = " ".join(map(str, value))
            yield f"{key}=({inside})" if key == "irf_shocks" else f"{key}=[{inside}]"
        elif value != getattr(Reporting(), key):
            yield key if value is True else f"{key}={value!r}"


def _command(command: Command) -> str:
    if command.kind == "perfect_foresight":
        horizon = f"(periods={command.periods})" if command.periods else ""
        bounds = "(lmmcp)" if command.bounded else ""
        return f"perfect_foresight_setup{horizon};\nperfect_foresight_solver{bounds};"
    if command.kind == "occbin":
        return (
            f"occbin_setup;\noccbin_solver(simul_periods={command.periods}, "
            f"simul_check_ahead_periods={command.ahead}, simul_maxit={command.guesses}"
            f"{', simul_curb_retrench' * command.curbs_retrench});"
        )
    if command.kind == "extended_path":
        bounds = ", lmmcp" * command.bounded
        return f"extended_path(periods={command.periods}, solver_periods={command.ahead}{bounds});"
    options = {"order": command.order, "irf": command.periods, "hp_filter": command.hp_filter}
    if command.cutoff != Command().cutoff:
        options["qz_criterium"] = command.cutoff
    given = [f"{key}={value!r}" for key, value in options.items() if value is not None]
    listed = ", ".join([*given, *_reporting(command.reporting)])
    return " ".join([f"stoch_simul({listed})", *command.reported]) + ";"


def _statements(specification: Specification) -> Iterator[str]:
    planner, long_names = specification.planner, specification.long_names
    specification = specification.private()
    for word, declared in (
        ("var", specification.variables),
        ("varexo", specification.shocks),
        ("parameters", specification.parameters),
        ("varobs", specification.observed),
    ):
        entries = [
            f"{name} (long_name={_quoted(long_names[name])})"
            if name in long_names and word != "varobs"
            else name
            for name in declared
        ]
        if entries:
            yield f"{word} {' '.join(entries)};"
    static = (each for each in specification.static if "static" in each.tags)
    flat = f"(differentiate_forward_vars=({' '.join(specification.flat_ends)}))"
    header = "model" + flat * bool(specification.flat_ends)
    regimes = specification.regimes or Regimes((), ())
    others = (each.equation for each in regimes.alternatives if each.bind)
    yield _block(header, map(_equation, (*specification.equations, *others, *static)))
    if regimes.constraints:
        yield _block("occbin_constraints", map(_constraint, regimes.constraints))
    if not specification.checked:
        yield "options_.steadystate.nocheck = 1;"
    if specification.closed_form:
        yield _block("steady_state_model", map(_assignment, specification.closed_form))
    if planner:
        yield f"planner_objective {format_expression(planner.objective)};"
    if planner and planner.bounds:
        yield _block("ramsey_constraints", map(_bound, planner.bounds))
    yield from map(_step, specification.steps)
    command = _command(specification.command)
    if planner and planner.kind != "rule":
        named = f", instruments=({', '.join(planner.instruments)})" * bool(planner.instruments)
        options = f"planner_discount={DISCOUNT}{named}"
        if planner.kind == "commitment":
            yield f"ramsey_model({options});"
        else:
            command = command.replace("stoch_simul(", f"discretionary_policy({options}, ")
    yield command


def format_specification(specification: Specification) -> str:
    return "\n".join(_statements(specification)) + "\n"
