"""Numbers as people write them: decimal points or commas, and thousands separators."""

import math
import re
from collections import Counter
from collections.abc import Iterable

from .errors import DataError, shown
from .sheet import Cell

_MISSING_MARKS = (
    ". .. ... : - -- --- \u2013 \u2014 \u2026 na n/a n.a. n.a nan #n/a #na #nv null none (na) (d) "
    "nd .... ..... n.d. (x) -nan"
)
# A formula that failed. It is read as missing, with a warning.
ERRORS = frozenset(["#ref!", "#div/0!", "#value!", "#name?", "#num!", "#null!", "#spill!"])
MISSING = frozenset({"", *_MISSING_MARKS.split(), *ERRORS})
_FULL_WIDTH = {code + 0xFEE0: code for code in map(ord, "0123456789.,+-")}
_SPACES = "'\u2019 \u00a0\u2009\u202f"
_ANY = re.compile(rf"[-+\u2212]?(?=[.,]?[0-9])[0-9.,{_SPACES}]+(?:[eE][-+]?[0-9]+)?")
_EITHER = re.compile(r"[-+\u2212]?[1-9][0-9]{0,2}([.,])[0-9]{3}")


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}([{grouping}{_SPACES}])(?:[0-9]{{2,3}}\1)*[0-9]{{3}}"
    return re.compile(
        rf"[-+\u2212]?(?=[{decimal}]?[0-9])(?:{whole})(?:[{decimal}][0-9]*)?(?:[eE][-+]?[0-9]+)?"
    )


_STYLES = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    mark: str.maketrans({mark: ".", "\u2212": "-"} | dict.fromkeys(other + _SPACES))
    for mark, other in (".,", ",.")
}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip().lower() in MISSING


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_ANY.fullmatch(cell.strip().translate(_FULL_WIDTH)))


def decimal_mark(cells: Iterable[Cell], delimiter: str, origin: str) -> str:
    """The mark that most cells prove. 1.234 and 1,234 prove nothing, and are judged last."""
    proofs: Counter[str] = Counter()
    doubtful: dict[str, str] = {}
    for cell in cells:
        text = cell.strip() if isinstance(cell, str) else ""
        if either := _EITHER.fullmatch(text):
            doubtful.setdefault(either[1], text)
        elif len(fits := [mark for mark, style in _STYLES.items() if style.fullmatch(text)]) == 1:
            proofs[fits[0]] += 1
            if proofs[fits[0]] > 1000:
                break
    if proofs:
        return proofs.most_common(1)[0][0]
    # By custom, a file with commas between cells has decimal points, one with semicolons commas.
    if delimiter == "," or not doubtful or (set(doubtful) == {"."} and delimiter != ";"):
        return "."
    if delimiter == ";" and set(doubtful) == {","}:
        return ","
    example = next(iter(doubtful.values()))
    raise DataError(
        f"{origin}: '{example}' is ambiguous: its mark may be decimal or may separate thousands, "
        "and no other number shows which. Give --decimal . or --decimal ,",
        remedy=("--decimal", "."),
    )


def parse_number(cell: Cell, decimal: str) -> float:
    """nan for a missing value. Raises ValueError, which quotes the cell, for anything else."""
    if isinstance(cell, str):
        text = cell.strip().translate(_FULL_WIDTH)
        if text.lower() in MISSING:
            return math.nan
        if not _STYLES[decimal].fullmatch(text):
            rule = f" with the decimal mark '{decimal}' of the rest" if is_number(text) else ""
            raise ValueError(f"'{shown(text)}' is not a number{rule}")
        cell = float(text.translate(_PLAIN[decimal]))
    if math.isinf(cell):
        raise ValueError("the value is infinite")
    return cell
