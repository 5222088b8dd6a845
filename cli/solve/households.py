"""saddlepath solve, for an economy of heterogeneous households."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import console
from ..output import Output
from .shared import FOR_CONTRACTS, FOR_HOUSEHOLDS, NOT_OF_A_PATH, completed, deliver_path, refuse

if TYPE_CHECKING:
    from ...solve.households import HouseholdEconomy


def run(economy: "HouseholdEconomy", given: dict[str, Any], output: Output) -> None:
    refuse(given, f"{economy.name}, whose grid is set with -D", "horizon", *FOR_CONTRACTS)
    refuse(given, economy.name, "draw")
    method = _perturbation if given["method"] in (None, "qz") else _path
    output.claim([], NOT_OF_A_PATH if method is _path else ["path.csv"])
    # The notices are told once, with the result.
    with console.announcing_compilation(), warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        method(economy, given, output, raised)


def _perturbation(
    economy: "HouseholdEconomy",
    given: dict[str, Any],
    output: Output,
    raised: Sequence[warnings.WarningMessage],
) -> None:
    from ...report.households import households_report, households_tables, households_to_dict
    from ...solve.analysis import analyse
    from ...solve.households import Reduction
    from ...solve.linear import positions

    refuse(given, "a perturbation", "size")
    if given["order"] != 2:
        refuse(given, "first order; add --order 2", *FOR_HOUSEHOLDS)
    shown = list(dict.fromkeys(given["variables"] or economy.variables))
    positions(shown, economy.variables, "variable")
    reduction = Reduction(
        given["statistics"] or "cea",
        lossless=not given["reduced"],
        **console.chosen(given, "count"),
    )
    simulated = None
    if periods := given["distribution"]:  # first, since it may be refused for its size
        simulated = economy.simulate_distribution(
            periods, seed=given["seed"] or 0, reduction=reduction
        )
    solution = economy.solve_second_order(reduction) if given["order"] == 2 else economy.solve()
    options = console.chosen(given, "periods", "hp_filter", "seed")
    analysis = analyse(solution, simulated=given["simulate"], **options)
    found = households_to_dict(economy, analysis, simulated)
    result = completed(found, economy, given, [str(each.message) for each in raised])

    def summarise() -> None:
        console.say(f"{economy.name}, solved to order {analysis.order}")
        for table in households_tables(analysis, shown, simulated):
            console.say(f"\n{table.to_text()}")
        console.say("\nFor the responses and the distribution, add --out DIR or --json.")

    output.deliver(
        result, lambda: households_report(economy, analysis, shown, simulated, result), summarise
    )


def _path(
    economy: "HouseholdEconomy",
    given: dict[str, Any],
    output: Output,
    raised: Sequence[warnings.WarningMessage],
) -> None:
    if given["method"] != "perfect-foresight":
        raise console.UsageError(f"--method {given['method']} does not apply to {economy.name}.")
    refuse(given, "perfect foresight", "order", "hp_filter", "simulate", *FOR_HOUSEHOLDS[:-1])
    size = 1.0 if given["size"] is None else given["size"]
    shocks = [size * economy.parameters[name] * (name == "e") for name in economy.shocks]
    path = economy.perfect_foresight([shocks], **console.chosen(given, "periods"))
    deliver_path(economy, path, given, output, [str(each.message) for each in raised])
