"""Which series plays which role, and what in that choice was a guess."""

import re
from collections.abc import Sequence

from .catalogue import Catalogue
from .codes import CONVENTIONS, PLAIN, ROLES
from .errors import DataError, some
from .formulas import Formula

_AMBIGUOUS = {
    "gdp": "real output, not output at current prices",
    "inv": "investment, not inventories",
    "cons": "consumption, not construction",
}
_REAL_OUTPUT = re.compile(r"(?i)r_?gdp|gdp_?(r|v|k|real|vol)|real.?(gdp|output)")


def _first_available(catalogue: Catalogue, texts: Sequence[str]) -> Formula | None:
    for text in texts:
        formula = Formula.parse(text, catalogue)
        if all(map(catalogue.candidates, formula.references)):
            return formula
    return None


def assign_roles(
    catalogue: Catalogue, mapped: dict[str, Formula], notes: list[str], warnings: list[str]
) -> tuple[dict[str, Formula], bool]:
    """The user's mapping; then columns named as the roles; then codes; then other names.

    Also whether a publisher's codes were recognised.
    """
    known = catalogue.is_named
    fitting = (
        each.formulas
        for each in CONVENTIONS
        if all(map(known, each.needs)) and any(map(known, each.formulas["y"]))
    )
    coded = next(fitting, {})
    roles = {}
    for role in ROLES:
        plain = () if coded and role in ("y", "ny") else PLAIN.formulas[role]
        if role in ("h", "pop"):  # these often come from another publisher
            plain += tuple(text for each in CONVENTIONS for text in each.formulas.get(role, ()))
        formula = mapped.get(role) or _first_available(
            catalogue, (role, *coded.get(role, ()), *plain)
        )
        if formula:
            roles[role] = formula
    # A recipe's other parts would contradict, or overrule, what the user chose.
    if "c" in mapped and "g" not in mapped:
        roles.pop("g", None)
    if "ny" in roles and "ny" not in mapped and coded:
        theirs = {r for part in coded.values() for text in part for r in text.upper().split("+")}
        chosen = [r for role in "xcg" if role in mapped for r in mapped[role].references]
        if any(reference.upper() not in theirs | {"FPI"} for reference in chosen):
            raise DataError(
                "These data have series at current and at constant prices. If the ones that "
                "you mapped are at current prices, add --map ny=GDP. If they are real, add "
                f"--map ny={roles['y'].text} and map x and c both."
            )
    _question_guesses(catalogue, roles, mapped, notes, warnings)
    return roles, bool(coded)


def _question_guesses(
    catalogue: Catalogue,
    roles: dict[str, Formula],
    mapped: dict[str, Formula],
    notes: list[str],
    warnings: list[str],
) -> None:
    def has(name: str) -> bool:
        return bool(catalogue.candidates(name))

    guessed = {role: each.text for role, each in roles.items() if role not in mapped}
    imports = next(filter(has, ("M", "IM", "imports")), None)
    if guessed.get("x") == "x" and imports and ("X" in catalogue.names() or has("I")):
        investment = _first_available(catalogue, ("I", *PLAIN.formulas["x"][1:]))
        if not investment:
            raise DataError(
                f"'X' beside '{imports}' may be exports. Name investment with --map x=NAME, which "
                "may be X itself."
            )
        roles["x"], text = (
            investment,
            f"'X' beside '{imports}' is taken as exports, and '{investment.text}' as investment",
        )
        if guessed.get("g"):
            roles["g"] = Formula.parse(f"{guessed['g']}+X-{imports}", catalogue)
            text += "; net exports are added to g"
        warnings.append(f"{text}. Otherwise give --map x=NAME.")
    elif "x" not in roles and has("I") and {"y", "c"} <= roles.keys():
        roles["x"] = Formula.parse("I", catalogue)
        warnings.append(
            "'I' is taken as investment, not an interest rate. Otherwise give --map x=NAME."
        )
    for role, text in guessed.items():
        if text in _AMBIGUOUS and role != "ny":
            rivals = [name for name in catalogue.names() if _REAL_OUTPUT.match(name)] * (
                role == "y"
            )
            if rivals:
                warnings.append(
                    f"'{text}' is taken as real output, but beside {some(rivals, 4)} it is "
                    "probably at current prices. Choose with --map y=NAME."
                )
            else:
                notes.append(
                    f"'{text}' is taken as {_AMBIGUOUS[text]} (else give --map {role}=NAME)."
                )
