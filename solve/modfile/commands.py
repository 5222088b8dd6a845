"""Dynare's commands and their options, as language.toml lists them."""

import math
import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from importlib.resources import files
from types import MappingProxyType
from typing import Any

from ..errors import spelling_hint
from ..model import limits
from ..model.specification import Command, Reporting
from .source import Piece

LANGUAGE = MappingProxyType(
    tomllib.loads(files(__package__).joinpath("language.toml").read_text(encoding="utf-8"))
)

# A command also takes the options of those that it stands for.
_INHERITED = MappingProxyType(
    {
        "simul": ("perfect_foresight_setup", "perfect_foresight_solver"),
        "ramsey_policy": ("ramsey_model", "stoch_simul"),
        "discretionary_policy": ("ramsey_model", "stoch_simul"),
        "osr": ("stoch_simul",),
    }
)


def marked(table: Mapping[str, str], *marks: str) -> frozenset[str]:
    return frozenset(word for mark in marks for word in table.get(mark, "").lower().split())


def options_of(word: str, *marks: str) -> frozenset[str]:
    """With no word, those of every command."""
    words = (word, *_INHERITED.get(word, ()))
    tables = (table for name, table in LANGUAGE["options"].items() if name in words or not word)
    return frozenset().union(*(marked(table, *marks) for table in tables))


WITHOUT_EFFECT = marked(LANGUAGE["commands"], "harmless")
OTHER_TASKS = marked(LANGUAGE["commands"], "left_out")
CHANGE_NO_STEP = WITHOUT_EFFECT | OTHER_TASKS
OTHER_BLOCKS = marked(LANGUAGE["blocks"], "harmless")
UNSUPPORTED = marked(LANGUAGE["commands"], "refused") | marked(LANGUAGE["blocks"], "refused")
BLOCKS = marked(LANGUAGE["blocks"], *LANGUAGE["blocks"])
KEYWORDS = BLOCKS | marked(LANGUAGE["commands"], *LANGUAGE["commands"])
_HARMLESS_OPTIONS = options_of("", "harmless") - options_of("options_", "harmless")


def refuse_other_options(options: dict[str, Piece], piece: Piece, word: str = "") -> None:
    """Those that are neither done nor harmless for this command."""
    known = options_of(word, "done", "harmless")
    for key in options.keys() - known - _HARMLESS_OPTIONS:
        hint = "" if key in options_of(word, "refused") else spelling_hint(key, known)
        raise piece.error_at_word(f"the option '{key}' is not supported.{hint}", key)


def is_on(options: Mapping[str, Piece], key: str) -> bool:
    return key in options and options[key].text != "0"


def number(key: str, piece: Piece, lowest: float, highest: float, *, whole: bool) -> float:
    try:
        value = float(piece.text)
    except ValueError:
        value = math.nan
    if not lowest <= value <= highest or (whole and not value.is_integer()):
        kind = "a whole number" if whole else "a number"
        raise piece.error(f"{key} must be {kind} from {lowest:g} to {highest:g}.")
    return value


def _count(key: str, piece: Piece, lowest: int, highest: int = limits.PERIODS) -> int:
    return int(number(key, piece, lowest, highest, whole=True))


def _entries(piece: Piece) -> list[Piece]:
    """Of [1 4 8] or (a, b)."""
    inside = piece.bracketed()[0] if piece.text.startswith(("[", "(")) else piece
    inside = replace(inside, text=re.sub(r"\s*:\s*", ":", inside.text))
    return [part for part in inside.split(", \t\n") if part.text]


def _horizons(key: str, piece: Piece) -> tuple[int, ...]:
    found: set[int] = set()
    for entry in _entries(piece):
        ends = [_count(key, end, 1, 10_000) for end in entry.split(":")]
        found.update(range(ends[0], ends[-1] + 1, ends[1] if ends[2:] else 1))
    return tuple(sorted(found))


def _band(key: str, piece: Piece) -> tuple[float, ...]:
    ends = [number(key, end, 2, 1e9, whole=False) for end in _entries(piece) if end.text != "1"]
    if ends and (len(ends) != 2 or ends[0] >= ends[1]):
        raise piece.error("write bandpass_filter=[6 32], with the shortest period first.")
    return tuple(ends) or (6.0, 32.0)


def _reporting(options: Mapping[str, Piece]) -> Reporting:
    found: dict[str, Any] = {}
    for key, value in options.items():
        if key in ("periods", "drop"):
            found[key] = _count(key, value, 0, 10**12)
        elif key == "ar":
            found[key] = _count(key, value, 0, 1000)
        elif not is_on(options, key):
            continue
        elif key in ("loglinear", "relative_irf", "pruning"):
            found[key] = True
        elif key == "irf_shocks":
            found[key] = tuple(entry.text for entry in _entries(value))
        elif key == "one_sided_hp_filter":
            found[key] = number(key, value, 0, 1e12, whole=False)
        elif key == "bandpass_filter":
            found[key] = _band(key, value)
        elif key == "filtered_theoretical_moments_grid":
            found[key] = _count(key, value, 8)
        elif key == "conditional_variance_decomposition":
            found[key] = _horizons(key, value)
    return Reporting(**found)


def read_stoch_simul(
    options: dict[str, Piece], reported: tuple[str, ...], piece: Piece
) -> tuple[Command, list[str]]:
    """The command under all the options in force, and notices about them."""
    command, notices = (
        Command(order=2, reported=reported, reporting=_reporting(options), place=piece.place),
        [],
    )
    for key, value in options.items():
        if key == "order":
            command = replace(command, order=_count(key, value, 1, 99))
        elif key == "irf":
            command = replace(command, periods=_count(key, value, 0) or None)
        elif key == "hp_filter":
            command = replace(command, hp_filter=number(key, value, 0, 1e12, whole=False) or None)
        elif key == "qz_criterium":
            command = replace(command, cutoff=number(key, value, 0.5, 2, whole=False))
        elif key == "spectral_density":
            notices.append(f"{piece.place}: no spectral density is computed.")
    return command, notices


def read_perfect_foresight(options: dict[str, Piece], earlier: Command, piece: Piece) -> Command:
    """The same for perfect_foresight_setup, perfect_foresight_solver or simul."""
    is_mixed = "solve_algo" in options and options["solve_algo"].text in ("10", "11")
    horizon = _count("periods", options["periods"], 1) if "periods" in options else earlier.periods
    bounded = earlier.bounded or is_on(options, "lmmcp") or is_mixed
    return Command("perfect_foresight", periods=horizon, bounded=bounded)


def read_occbin(options: Mapping[str, Piece], piece: Piece) -> Command:
    """The same for occbin_solver."""

    def given(key: str, default: int) -> int:
        return _count(key, options[key], 1) if key in options else default

    return Command(
        "occbin",
        periods=given("simul_periods", 100),
        place=piece.place,
        ahead=given("simul_check_ahead_periods", Command.ahead),
        guesses=given("simul_maxit", Command.guesses),
        curbs_retrench=is_on(options, "simul_curb_retrench"),
    )


def read_extended_path(options: Mapping[str, Piece], piece: Piece) -> Command:
    if "periods" not in options:
        raise piece.error("write extended_path(periods=...).")
    if is_on(options, "order"):
        raise piece.error("the stochastic extended path is not supported. Set its order to 0.")
    ahead = options.get("solver_periods")
    return Command(
        "extended_path",
        periods=_count("periods", options["periods"], 1),
        bounded=is_on(options, "lmmcp"),
        place=piece.place,
        ahead=_count("solver_periods", ahead, 1) if ahead else Command.ahead,
    )
