"""What households add to a report: their distribution, steady and simulated."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..economy import Description
from ..exhibit import Exhibit
from .simulation import DistributionPath

_SHOWN_MASS = 0.995  # the figure leaves out the richest, whose tail would fill it


def describe(
    cells: pd.DataFrame,
    variables: Sequence[str],
    simulated: DistributionPath | None,
    notices: Sequence[str],
) -> Description:
    asset, totals = cells.columns[0], [name for name in cells if name in variables]
    mass = cells.groupby(asset)["mass"].sum()
    sums = cells[totals].mul(cells["mass"], axis=0).groupby(cells[asset]).sum()
    means = sums.div(mass.where(mass > 0.0), axis=0)
    share = mass.cumsum().rename("share with at most these assets")
    curves = pd.concat([share, means], axis=1)[share < _SHOWN_MASS]
    note = f"Each total's mean term, by assets held, for the poorest {_SHOWN_MASS:.1%}."
    exhibits = [Exhibit("households", "The steady state", curves, note, plot="panels")]
    points = pd.concat([mass, means], axis=1).reset_index()
    results: dict[str, Any] = {"distribution": points.to_dict("list")}
    if simulated:
        results["distribution_simulation"] = {
            "levels": simulated.levels.to_dict("list"),
            "residuals": simulated.residuals.to_dict("list"),
            "lowest_mass": simulated.lowest_mass,
        }
        title = f"Market-clearing residuals over {len(simulated.levels)} simulated periods"
        note = "What households supply less the solution's level, as a share of the steady state."
        exhibits.append(
            Exhibit("residuals", title, simulated.table().rename_axis("total"), note, ".1e")
        )
    series = {"distribution": cells.rename_axis("cell")}
    return Description(notices, "", results, "Households", exhibits, series)
