"""saddlepath solve, for an economy with private information."""

from typing import TYPE_CHECKING, Any

from .. import console
from ..output import Output
from .shared import FOR_CONTRACTS, FOR_HOUSEHOLDS, completed, refuse

if TYPE_CHECKING:
    from ...solve import ContractEconomy


def run(economy: "ContractEconomy", given: dict[str, Any], output: Output) -> None:
    from ...report.contracts import contracts_report, contracts_tables, contracts_to_dict
    from ...solve.analysis import analyse
    from ...solve.contracts.system import VARIABLES
    from ...solve.linear import positions

    refuse(given, economy.name, *FOR_HOUSEHOLDS, "method", "horizon", "draw")
    output.claim([], ["path.csv", "distribution.csv"])
    if given["order"] == 2:
        raise console.UsageError(f"{economy.name} is solved to first order only.")
    shown = list(dict.fromkeys(given["variables"] or VARIABLES))
    positions(shown, VARIABLES, "variable")
    settings = console.chosen(given, *FOR_CONTRACTS, "seed")
    if "agents" in settings or "device" in settings:
        settings.setdefault("engine", "panel")
    if "agents" in settings and settings["engine"] != "panel":
        raise console.UsageError("--agents does not apply to the adjoint engine.")
    economy = economy.with_settings(**settings)
    solution = economy.solve_contracts()
    options = console.chosen(given, "periods", "hp_filter", "seed")
    analysis = analyse(solution.linear, simulated=given["simulate"], **options)
    notices = [*economy.notices, *solution.warnings]
    result = completed(contracts_to_dict(solution, analysis), economy, given, notices)

    def summarise() -> None:
        console.say(f"{economy.name}, {economy.information} information, by spline histories")
        for table in contracts_tables(solution, analysis, shown):
            console.say(f"\n{table.to_text()}")
        console.say("\nFor the responses and the contract, add --out DIR or --json.")

    output.deliver(
        result, lambda: contracts_report(economy.name, solution, analysis, shown, result), summarise
    )
