"""An economy of heterogeneous households as JSON, tables and figures."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ..solve.analysis import Analysis
from ..solve.households import DistributionPath, HouseholdEconomy
from .document import Report
from .panels import panel_chart
from .solution import analysis_report, analysis_tables, analysis_to_dict
from .tables import Table

_SHOWN_MASS = 0.995  # the figure leaves out the richest, whose tail would fill it


def _by_assets(economy: HouseholdEconomy) -> pd.DataFrame:
    """The mass at each grid point, and the totals' mean terms there."""
    cells = economy.distribution()
    asset, totals = cells.columns[0], [name for name in cells if name in economy.variables]
    mass = cells.groupby(asset)["mass"].sum()
    sums = cells[totals].mul(cells["mass"], axis=0).groupby(cells[asset]).sum()
    return pd.concat([mass, sums.div(mass.where(mass > 0.0), axis=0)], axis=1)


def households_to_dict(
    economy: HouseholdEconomy, analysis: Analysis, simulated: DistributionPath | None
) -> dict[str, Any]:
    result = analysis_to_dict(analysis)
    result["distribution"] = _by_assets(economy).reset_index().to_dict("list")
    if simulated:
        result["distribution_simulation"] = {
            "levels": simulated.levels.to_dict("list"),
            "residuals": simulated.residuals.to_dict("list"),
            "lowest_mass": simulated.lowest_mass,
        }
    return result


def households_tables(
    analysis: Analysis, shown: Sequence[str], simulated: DistributionPath | None
) -> list[Table]:
    """Without the rules' coefficients: the distribution's statistics mean nothing one by one."""
    tables = [table for table in analysis_tables(analysis, shown) if table.name != "policy"]
    if simulated:
        title = f"Market-clearing residuals over {len(simulated.levels)} simulated periods"
        note = "What households supply less the solution's level, as a share of the steady state."
        tables.append(
            Table("residuals", title, simulated.table().rename_axis("total"), note, ".1e")
        )
    return tables


def households_report(
    economy: HouseholdEconomy,
    analysis: Analysis,
    shown: Sequence[str],
    simulated: DistributionPath | None,
    result: Mapping[str, Any],
) -> Report:
    report, points = analysis_report(economy.name, analysis, shown, result), _by_assets(economy)
    share = points["mass"].cumsum().rename("share with at most these assets")
    curves = pd.concat([share, points.drop(columns="mass")], axis=1)[share < _SHOWN_MASS]
    note = f"Each total's mean term, by assets held, for the poorest {_SHOWN_MASS:.1%}."
    sections = {
        **report.sections,
        "The solution": [*households_tables(analysis, shown, simulated)],
        "Households": [panel_chart("households", "The steady state", curves, note)],
    }
    series = {**report.series, "distribution": economy.distribution().rename_axis("cell")}
    return replace(report, sections=sections, series=series)
