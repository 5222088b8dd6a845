"""Read OccBin's constraints, and sort the versions of equations that their tags give."""

import re
from collections.abc import Iterable, Sequence

from ..errors import ModelError, spelling_hint
from ..model.expression import Apply, Expression, names
from ..model.specification import Alternative, Constraint, Equation, Regimes
from .declarations import Declarations, unquoted
from .equations import EquationReader
from .source import Piece

_PARTS = ("bind", "relax", "error_bind", "error_relax")


def read_constraints(
    pieces: Iterable[Piece], reader: EquationReader, declared: Declarations
) -> tuple[Constraint, ...]:
    """name 'zlb'; bind r <= 0; relax r > 0;"""
    found: dict[str, tuple[Piece, dict[str, Expression]]] = {}
    parts: dict[str, Expression] | None = None
    for piece in pieces:
        word = re.split(r"\W", piece.text, maxsplit=1)[0].lower()
        rest = piece.part(len(word))
        if word == "name" and unquoted(rest) != rest.text:
            if unquoted(rest) in found:
                raise piece.error(f"there is already a constraint named {rest.text}.")
            found[unquoted(rest)] = (piece, parts := {})
        elif parts is None or word not in _PARTS or word in parts:
            raise piece.error(
                "syntax error: write name 'NAME'; bind CONDITION; and then, if needed, relax, "
                "error_bind and error_relax, once each."
            )
        else:
            parts[word] = _condition(word, rest, reader, declared)
    for name, (piece, given) in found.items():
        if "bind" not in given:
            raise piece.error(f"the constraint '{name}' needs a bind condition.")
    return tuple(Constraint(n, **given, place=piece.place) for n, (piece, given) in found.items())


def _condition(
    word: str, piece: Piece, reader: EquationReader, declared: Declarations
) -> Expression:
    found = reader.side(piece)
    is_inequality = isinstance(found, Apply) and found.operation in ("<", "<=", ">", ">=")
    if not (is_inequality or word.startswith("error")):
        raise piece.error(f"the {word} condition must be an inequality.")
    for name in names(found):
        if name.shift or declared.kinds[name.name] in ("shock", "trend"):
            raise piece.error_at_word(
                f"a condition may hold only parameters and this period's variables. Define a "
                f"variable that equals this '{name.name}'.",
                name.name,
            )
    return found


def _tagged(equation: Equation, tag: str, known: Sequence[str]) -> frozenset[str]:
    listed = frozenset(equation.tags.get(tag, "").replace(",", " ").split())
    for name in sorted(listed.difference(known)):
        raise ModelError(
            f"{equation.place}: '{name}' in the tag {tag} is not named in an occbin_constraints "
            f"block.{spelling_hint(name, known)}"
        )
    return listed


def sorted_by_regime(
    equations: Sequence[Equation], constraints: tuple[Constraint, ...]
) -> tuple[tuple[Equation, ...], Regimes | None]:
    """The equations where every constraint is relaxed, and their other versions."""
    known = [each.name for each in constraints]
    kept, rows, alternatives = list[Equation](), dict[str, int](), list[Alternative]()
    for equation in equations:
        bind, relax = (_tagged(equation, tag, known) for tag in ("bind", "relax"))
        if not (bind or relax):
            kept.append(equation)
            continue
        if "name" not in equation.tags or bind & relax:
            raise ModelError(
                f"{equation.place}: each version of an equation needs the same name tag, and "
                "no constraint in both bind and relax."
            )
        if (row := rows.setdefault(equation.label, len(kept))) == len(kept):
            kept.append(equation)
        alternatives.append(Alternative(row, bind, relax, equation))
    if not constraints:
        return tuple(kept), None
    regimes = Regimes(constraints, tuple(alternatives))
    return regimes.equations(kept, ()), regimes
