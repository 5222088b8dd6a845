"""An economy with private information as JSON, tables and figures."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ..solve import ContractSolution
from ..solve.analysis import Analysis
from .document import Report
from .panels import panel_chart
from .solution import analysis_report, analysis_tables, analysis_to_dict
from .tables import Table


def contracts_to_dict(solution: ContractSolution, analysis: Analysis) -> dict[str, Any]:
    responses = solution.cross_section_responses(len(analysis.responses[1]["e"]))
    system = solution.system
    return analysis_to_dict(analysis) | {
        "rules": solution.rules.reset_index().to_dict("list"),
        "newborn": solution.newborn.to_dict(),
        "distribution": solution.distribution.reset_index().to_dict("list"),
        "cross_section": solution.cross_section.to_dict("index"),
        "cross_section_irf": {
            k: pd.DataFrame(responses[k]).to_dict("list") for k in ("mean", "sd")
        },
        "knots": len(system.contract.knots),
        "lags": system.lags,
        "engine": system.settings.engine,
        "relative_standard_error": system.standard_error,
    }


def contracts_tables(
    solution: ContractSolution, analysis: Analysis, shown: Sequence[str]
) -> list[Table]:
    """Without the rules' coefficients: the history's reduced states have no meaning one by one."""
    tables = [table for table in analysis_tables(analysis, shown) if table.name != "policy"]
    across = solution.cross_section.rename_axis("quantity")
    return [
        *tables,
        Table("cross_section", "Across agents, in the steady state", across, "", ".6g"),
    ]


def contracts_report(
    title: str,
    solution: ContractSolution,
    analysis: Analysis,
    shown: Sequence[str],
    result: Mapping[str, Any],
) -> Report:
    report = analysis_report(title, analysis, shown, result)
    dispersion = solution.cross_section_responses(len(analysis.responses[1]["e"]))[["sd"]]
    dispersion = dispersion.droplevel(0, axis=1).round(12)
    below = solution.distribution.cumsum().shift(fill_value=0.0)
    inside = below.sum(axis=1).between(1e-4, 1.0 - 1e-3)
    # Knots reach far into the tails, which would flatten all that happens where agents live.
    lived = inside | inside.shift(1, fill_value=False) | inside.shift(-1, fill_value=False)
    shown_knots = below.index[lived] if lived.any() else below.index
    rules = solution.rules.loc[shown_knots].round(12)
    sections = {
        **report.sections,
        "The solution": [*contracts_tables(solution, analysis, shown)],
        "The contract": [
            panel_chart("rules", "Steady-state rules", rules),
            panel_chart("distribution", "Shares of agents below a promise", below.loc[shown_knots]),
            panel_chart("dispersion", "Responses of standard deviations across agents", dispersion),
        ],
    }
    return replace(report, subtitle="The spline-history method", sections=sections)
