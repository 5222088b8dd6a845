"""The posterior of a business cycle accounting."""

import pandas as pd

from ..estimate.bca.bands import Bands
from ..estimate.bca.counterfactuals import VARIABLE_NAMES
from ..estimate.bca.process import WEDGES
from ..estimate.bca.result import Accounting
from .document import Block
from .tables import Table
from .uncertainty import band_charts


def posterior_phi_table(bands: Bands) -> Table:
    return Table(
        "phi_posterior",
        "The posterior of phi, and the probability that each wedge is the largest",
        bands.phi.rename(index=dict(VARIABLE_NAMES), level=0),
        f"From {bands.draws:,} draws.",
    )


def band_blocks(result: Accounting, bands: Bands) -> list[Block]:
    first, last = result.episode.first, result.episode.last
    paths, data = {}, {}
    for wedge in WEDGES:
        for name, words in VARIABLE_NAMES.items():
            label, seen = f"{words.capitalize()}: {wedge}", result.observables[name].loc[first:last]
            paths[label] = 100.0 * pd.DataFrame(bands.counterfactuals[name][wedge])
            data[label] = 100.0 * seen / seen.iloc[0]
    wedges = {f"{w.capitalize()} wedge": 100.0 * pd.DataFrame(bands.wedges[w]) for w in WEDGES}
    note = (
        f"{result.episode.base} = 100. The labor and government wedges come from the data alone, "
        "and the efficiency wedge depends only on the first capital stock."
    )
    whole_sample = band_charts("wedge_bands", "The wedges, with bands that hold 90%", wedges, note)
    return [
        posterior_phi_table(bands),
        *band_charts(
            "one_wedge_bands",
            "The data, and the economy with one wedge, with posterior bands",
            paths,
            f"{first} = 100. Method: {result.method}.",
            data,
        ),
        *(whole_sample if result.chain else ()),
    ]
