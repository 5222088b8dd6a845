"""What `saddlepath solve`'s methods share: what each hands back, and the file of --shocks."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from ..numerics.arrays import Array
    from ..report.document import Report
    from ..solve import Solvable


class Found(NamedTuple):
    result: dict[str, Any]
    notices: Sequence[str]
    report: Callable[[dict[str, Any]], "Report"]
    summary: Callable[[], str]


def given_shocks(economy: "Solvable", given: Mapping[str, Any]) -> tuple["Array | None", list[str]]:
    """With the notices of reading them."""
    if given["shocks"] is None:
        return None, []
    from ..solve.given_shocks import read_shocks

    return read_shocks(given["shocks"], economy.shocks)
