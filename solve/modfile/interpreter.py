"""Run a .mod file: its statements in order, over one workspace."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ..model.expression import Number
from ..model.specification import (
    DISCOUNT,
    Assign,
    Command,
    History,
    Homotopy,
    Scheduled,
    Shocks,
    SimpleRule,
    Specification,
    Steady,
    Step,
    Values,
    stated_pairs,
)
from ..model.system import EquationSystem, Structure
from ..policy.simple_rule import RuleSearch
from . import blocks, commands, estimates, structs
from .assembly import Assembly
from .declarations import split_options, unquoted
from .estimation_blocks import PlanReader
from .ledger import EVERYTHING
from .matlab.faults import Fault, Unsupported
from .matlab.machine import Jump
from .matlab.statements import Foreign, walk
from .matlab.values import Handle, Value, dynare_struct, text
from .policy import KINDS, OWN_OPTIONS, RuleReader
from .program import NOTICE, PARAMETER, SOLVING, Program
from .routines import column
from .source import Piece

Result = Mapping[str, Any]  # as `solve` and `estimate` give it in JSON
NO_OCCBIN_ESTIMATION = "estimation under occasionally binding constraints is not supported."
_ON_ESTIMATES = ("estim_params_", "set_all_parameters", "get_posterior_parameters")
_READ_ALREADY = ("planner_objective", "ramsey_constraints")
_PERTURBING = ("stoch_simul", "ramsey_policy", "discretionary_policy", "osr")
_MOVING = ("method_of_moments", "identification", "dynare_sensitivity", "sensitivity")


class Turn(NamedTuple):
    """A command that is reached. `specification` is the model with the values then in force."""

    word: str
    place: str
    specification: Callable[[], Specification]
    can_be_estimated: bool
    is_last: bool


Perform = Callable[[Turn], Result | None]  # None if it is not run


class Reached(Exception):
    """To stop the file at a command."""

    def __init__(self, specification: Specification) -> None:
        self.specification = specification


@dataclass(frozen=True, eq=False)
class _Again:
    """The steps at one command, for other values. Earlier commands give what they gave."""

    program: Program
    estimates: bool
    results: tuple[Result | None, ...]
    optima: tuple[tuple[Assign, ...], ...]
    _last: list[tuple[dict[str, float], tuple[Step, ...]]] = field(default_factory=list)

    def __call__(self, overrides: Mapping[str, float]) -> tuple[Step, ...]:
        """One model asks several times, and a run may hold a search for a rule."""
        for values, steps in self._last:
            if values == overrides:
                return steps
        steps = self._run(overrides)
        self._last[:] = [(dict(overrides), steps)]
        return steps

    def _run(self, overrides: Mapping[str, float]) -> tuple[Step, ...]:
        results = list(self.results)

        def perform(turn: Turn) -> Result | None:
            if not results:
                raise Reached(turn.specification())
            return results.pop(0)

        return (
            Interpreter(self.program, perform, self.estimates, overrides, self.optima)
            .finish()
            .steps
        )


class Interpreter(Assembly):
    """Without `estimates`, the blocks for an estimation are not read. `optima` stand in for the
    searches of the first osr commands."""

    def __init__(
        self,
        program: Program,
        perform: Perform,
        estimates: bool,
        overrides: Mapping[str, float] | None = None,
        optima: Sequence[tuple[Assign, ...]] = (),
    ) -> None:
        super().__init__(program, overrides or {})
        self._perform, self._estimates, self._overrides = perform, estimates, dict(overrides or {})
        self._rules, self._replayed = RuleReader(self.declared, self.ledger.add), list(optima)
        self._optima: list[tuple[Assign, ...]] = []
        self._rule: SimpleRule | None = None  # while an osr command is carried out
        self._solved_at: int | None = None  # how many steps came before the last solution
        self._homotopy: Homotopy | None = None
        self._results: list[Result | None] = []
        self._latest: Result = {}  # of the estimations
        self._unread: list[Foreign] = []
        self._extended: dict[str, Piece] = {}  # the options of extended_path
        self._is_last = self._was_spoilt = False

    def finish(self) -> Specification:
        """The model at the command where `perform` stops the file, or else at its end."""
        statements = self.program.statements
        last = max(
            (k for k, each in enumerate(statements) if _may_solve(each)), default=len(statements)
        )
        try:
            for number, statement in enumerate(statements):
                self._is_last = number == len(statements) - 1 and not self.program.fault
                word = statement.word if isinstance(statement, Foreign) else ""
                if number > last and any(self._results) and word not in commands.OTHER_TASKS:
                    self.notices += ["What follows the last command changes no result."]
                elif isinstance(statement, Foreign):
                    self.foreign(statement)
                else:
                    self.run_line(statement)
            if self.program.fault:
                raise self.program.fault
        except Reached as reached:
            return reached.specification
        except Jump:
            self.from_matlab()
        if self.spoilt and self._results and not self._was_spoilt:  # it came after the last command
            self.notices += [self.spoilt] * (not any(self._results))
            self.spoilt = ""
        return self._specification()

    def foreign(self, statement: Foreign) -> None:
        is_inside = self.has_the_word
        self.from_matlab()
        self._is_last &= not is_inside
        word, piece = statement.word, statement.piece
        self.place = piece.place
        self.budget.spend(len(piece.text) / 20 + 2 * len(statement.inside) if is_inside else 0)
        if word == PARAMETER:
            self.set_parameter(piece)
        elif word == NOTICE:
            self.notices.append(f"{piece.place}: {piece.text}")
        elif word in commands.OTHER_TASKS:
            after = " In Dynare it changes the parameters." * (word in _MOVING)
            self.notices.append(
                f"{piece.place}: '{word}' is not run, so it changes no value.{after}"
            )
        elif word.startswith(PlanReader.WORDS):
            if self._estimates:
                self.notices += self.plan.read(statement, self.options)
            elif word == "estimated_params":
                self._unread.append(statement)
        elif word in RuleReader.WORDS:
            self._rules.read(statement)
        elif word not in (*_READ_ALREADY, *commands.WITHOUT_EFFECT, *commands.OTHER_BLOCKS):
            (self._block if word in commands.BLOCKS else self._statement)(statement)
        if is_inside and word not in commands.CHANGE_NO_STEP:
            self.ledger.rely()
            self.to_matlab()

    def call(
        self, target: str | Handle, arguments: Sequence[Value], wanted: int = 1
    ) -> list[Value]:
        """With those of Dynare's own functions that files call. Loops call stoch_simul so, under
        the options in force."""
        if target in _ON_ESTIMATES:
            return [self._on_estimates(str(target), arguments)]
        if target != "stoch_simul":
            return super().call(target, arguments, wanted)
        self.from_matlab()
        self._is_last = False
        self._solve("stoch_simul", self.command.reported, Piece.alone("", self.place))
        self.to_matlab()
        return [0.0, *(self.scopes[0][name] for name in ("oo_", "options_", "M_"))][
            : max(wanted, 1)
        ]

    def _on_estimates(self, function: str, arguments: Sequence[Value]) -> Value:
        if function == "estim_params_":
            return dynare_struct(function)
        reader = PlanReader(self.program.declared, None) if self._unread else self.plan
        for statement in self._unread:
            reader.read(statement, {})
        names = estimates.in_dynares_order(
            (e.name for e in reader.plan.estimated), self.program.base
        )
        if function == "set_all_parameters":
            held = [each.names for each in stated_pairs(self.ledger.steps, "var")]
            return estimates.set_all_parameters(names, arguments[0], arguments[2], held=held)
        kind = "mean" if self._latest.get("method") == "mcmc" else "mode"
        if not self._latest or text(arguments[0]) != kind:
            raise Unsupported(
                "this estimate is not available. `saddlepath run` gives an estimation's mode, "
                "or after MCMC its mean."
            )
        return column([self._latest["parameters"][name] for name in names])

    def _block(self, statement: Foreign) -> None:
        word, pieces, declared = statement.word, iter(statement.inside), self.declared
        if word == "homotopy_setup":
            self._homotopy = blocks.read_homotopy(pieces, declared)
        elif word == "histval":
            self.ledger.add(blocks.read_history(pieces, declared))
        elif word in ("initval", "endval"):
            self.ledger.add(blocks.read_values(word == "endval", pieces, declared))
        else:
            entries = [
                replace(each, relative=True)
                if word == "mshocks" and isinstance(each, Scheduled)
                else each
                for each in blocks.read_shocks(pieces, declared)
            ]
            options = _options(statement)[0]
            if "surprise" in options and not all(isinstance(e, Scheduled) for e in entries):
                raise statement.piece.error("surprises are given with periods and values.")
            self.ledger.add(Shocks(tuple(entries), "overwrite" in options, "surprise" in options))

    def _statement(self, statement: Foreign) -> None:
        word, piece = statement.word, statement.piece
        rest = piece.part(len(word))
        if word == "varobs":
            self.observed += self.declared.listed(rest, "variable")
        elif word == "sigma_e":
            self.ledger.add(
                blocks.read_covariances(piece, self.program.random_shocks, self.declared)
            )
        elif word == "periods":
            self.options[word] = rest.part(rest.text.startswith("="))
        elif word == "load_params_and_steady_state":
            self._load(rest.bracketed()[0] if rest.text.startswith("(") else rest)
        elif word == "resid":
            self._owe()
        else:
            self._command_with_options(statement)

    def _command_with_options(self, statement: Foreign) -> None:
        word, piece, (options, after) = statement.word, statement.piece, _options(statement)
        if word != "estimation" or self._estimates:
            commands.refuse_other_options(options, piece, word)
        if after.text and word not in (*_PERTURBING, "estimation"):
            raise after.error("syntax error: is a ';' missing before this?")
        if word in KINDS:
            self._set_discount(options.get("planner_discount"), word, piece)
            options = {key: value for key, value in options.items() if key not in OWN_OPTIONS}
        if word == "estimation":
            self._refuse_occbin(piece)
        if word in ("estimation", "osr"):
            self.options["order"] = Piece.alone("1", piece.place)
        if word == "extended_path":  # its order is not that of stoch_simul
            self._extended |= structs.extended_path_options(self.shown("options_"), piece) | options
        else:
            self.options |= options
        if word == "steady":
            self._steady()
        elif word == "occbin_setup":
            self.occbin_setup = len(self.ledger.steps)
        elif word == "estimation":
            self._estimate(piece)
        elif word == "evaluate_planner_objective":
            self._evaluate_objective(piece)
        elif word == "osr":
            self._optimise_rule(self.declared.listed(after, "variable"), piece)
        elif word != "ramsey_model":
            self._solve(word, self.declared.listed(after, "variable"), piece)

    def _refuse_occbin(self, piece: Piece) -> None:
        if self._estimates and self.occbin_setup is not None:
            raise piece.error(NO_OCCBIN_ESTIMATION)

    def _set_discount(self, given: Piece | None, word: str, piece: Piece) -> None:
        is_set = any(isinstance(s, Assign) and s.name == DISCOUNT for s in self.ledger.steps)
        if given is None and is_set and word != "discretionary_policy":
            return
        if given is None and is_set:
            self.notices.append(
                f"{piece.place}: with no planner_discount the discount factor is 1 again, as in "
                "Dynare."
            )
        value = self.declared.given(given) if given else Number(1.0)
        self.ledger.add(Assign(DISCOUNT, value, piece.place), twin=True)

    def _evaluate_objective(self, piece: Piece) -> None:
        """Every solution comes with its welfare, so only later values need another."""
        if not self.program.base.planner or self._solved_at is None:
            raise piece.error(
                "evaluate_planner_objective needs a planner_objective, and a solution before it."
            )
        later = self.ledger.steps[self._solved_at :]
        if self.command.kind == "stoch_simul" and any(_is_a_start(step) for step in later):
            self._show(self._turn("evaluate_planner_objective", piece), self.command.reported)

    def _optimise_rule(self, reported: tuple[str, ...], piece: Piece) -> None:
        self._rule, self.options["order"] = self._rules.rule(piece), Piece.alone("1", piece.place)
        self.command = commands.read_stoch_simul(self.options, reported, piece)[0]
        if self._replayed:
            optimum = self._replayed.pop(0)
        else:
            so_far = Structure(replace(self._specification("osr"), rerun=None))
            search = RuleSearch(EquationSystem._of(so_far, self._overrides))
            optimum = search.steps(search.optimum())
        self._optima.append(optimum)
        for step in optimum:
            self.ledger.add(step)
        if not self._estimates:  # at other values the rule is chosen again, but not at each draw
            self.ledger.note([EVERYTHING])
            self.ledger.rely()
        self._solve("osr", reported, piece)
        self._rule = None

    def _owe(self) -> None:
        """The command evaluates the closed form, which may set parameters."""
        self.ledger.owed = self.program.set_by_closed_form
        self.ledger.leave_twins(self.ledger.owed)

    def _steady(self) -> None:
        step: Step = Steady()
        if self._homotopy and commands.is_on(self.options, "homotopy_mode"):
            stages = self.options.get("homotopy_steps")
            count = commands.number("homotopy_steps", stages, 0, 1e9, whole=True) if stages else 10
            step = replace(self._homotopy, stages=int(min(max(count, 1), 200)))
            self.ledger.leave_twins(entry.name for entry in step.ends)
        self.prepare_closed_form()
        self.ledger.leave_twins(self.program.set_by_closed_form)
        self.ledger.add(step)

    def _load(self, name: Piece) -> None:
        given = unquoted(name)
        path = self.files.find(given, (Path(given).suffix.lower(),), self.folders)
        if path is None:
            raise name.error(f"there is no file '{given[:80]}'.")
        try:
            values = {key: Number(float(value)) for key, value in self.files.lines(path)}
        except (Fault, ValueError):
            raise name.error(f"{path.name} must have a name and a number on each line.") from None
        entries = [
            Assign(key, value, path.name)
            for key, value in values.items()
            if key in self.declared.kinds
        ]
        for entry in (entry for entry in entries if entry.name in self.program.base.parameters):
            self.ledger.add(entry)
        self.ledger.add(
            Values(False, tuple(e for e in entries if e.name not in self.program.base.parameters))
        )

    def _solve(self, word: str, reported: tuple[str, ...], piece: Piece) -> None:
        if word in _PERTURBING:
            self.command, notices = commands.read_stoch_simul(self.options, reported, piece)
            self.notices += notices * (not self._estimates)
            self._suit_command_to_planner(piece)
            for name in self.command.reporting.irf_shocks:
                self.declared.require(name, ["shock"], piece)
        elif word == "occbin_solver":
            if not self.program.base.regimes:
                raise piece.error("occbin_solver needs an occbin_constraints block.")
            self.command = commands.read_occbin(self.options, piece)
        elif word == "extended_path":
            self.command = commands.read_extended_path(self._extended, piece)
        else:
            self.command = commands.read_perfect_foresight(self.options, Command(), piece)
            if self.options.pop("endval_steady", None) is not None:
                self._steady()
            if word != "perfect_foresight_solver":
                if self.program.base.planner and self.program.base.planner.bounds:
                    self.ledger.add(Steady(parameters_only=True))  # to learn the planner's sense
                self.path_setup, self.path_edits = len(self.ledger.steps), []
                self.horizon = self.command.periods or 0
                self.awaits_path = word == "perfect_foresight_setup" and bool(self.horizon)
        if word == "perfect_foresight_setup":
            return
        result, self.awaits_path = self._turn(word, piece), False
        self.show_unknown(f"{piece.place}: the results of {word} are not available here.")
        self._show(result, reported)
        if word in _PERTURBING:
            self._owe()

    def _suit_command_to_planner(self, piece: Piece) -> None:
        base = self.program.base
        if base.policy == "commitment" and not self.command.reported:
            self.command = replace(self.command, reported=base.declared_variables)
        elif base.policy == "discretion":
            if "order" in self.options and self.command.order > 1:
                self.notices.append(f"{piece.place}: discretion is solved to first order.")
            self.command = replace(self.command, order=1)

    def _show(self, result: Result | None, reported: tuple[str, ...]) -> None:
        self._solved_at = len(self.ledger.steps)
        if result:
            self.show_result(result, reported or self.command.reported)

    def _estimate(self, piece: Piece) -> None:
        if self._estimates:
            self.plan.close(self.options, piece)
        if not (result := self._turn("estimation", piece)):
            self.notices.append(
                f"{piece.place}: 'estimation' is not run, so it changes no value. `saddlepath run` "
                "goes on from its estimates, as Dynare does."
            )
            return
        self._latest = result
        base, earlier = self.program.base, list(self.ledger.steps)
        for step in estimates.steps_of_estimates(result["parameters"], base, earlier, piece.place):
            self.ledger.add(step)
        self._owe()

    def _turn(self, word: str, piece: Piece) -> Result | None:
        is_ready = bool(self.plan.plan.estimated and self.observed)
        result = self._perform(
            Turn(word, piece.place, partial(self._specification, word), is_ready, self._is_last)
        )
        self._results.append(result)
        self._was_spoilt = bool(self.spoilt)
        return result

    def _specification(self, word: str = "") -> Specification:
        optima = tuple(self._optima) * self._estimates
        again = _Again(self.program, self._estimates, tuple(self._results), optima)
        return replace(self.assembled(word, again), simple_rule=self._rule)


def _options(statement: Foreign) -> tuple[dict[str, Piece], Piece]:
    return split_options(statement.piece.part(len(statement.word)))


def _is_a_start(step: Step) -> bool:
    """Whether it changes the states or the shocks that welfare is conditional on."""
    is_shock = isinstance(step, Shocks) and any(isinstance(e, Scheduled) for e in step.entries)
    return is_shock or isinstance(step, History)


def _may_solve(statement: Any) -> bool:
    return any(
        each.word in (*SOLVING, "estimation") or "stoch_simul" in each.piece.text
        for each in walk([statement])
    )
