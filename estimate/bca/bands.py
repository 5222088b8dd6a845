"""How sure the accounting is: posterior bands on the wedges, the counterfactuals and phi."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...data import fingerprint
from ...solve.arrays import Array
from ..errors import EstimationError
from ..mcmc import Chain, Shape, sample
from ..mcmc.checkpoint import IDENTITY_DIGITS
from ..parallel import Runner
from ..progress import Progress
from ..quantiles import BANDS, banded
from .counterfactuals import ECONOMIES, VARIABLE_NAMES, VARIABLES, log_paths, phi_shares
from .economies import Prototype
from .likelihood import WedgeLikelihood
from .options import Options
from .posterior import NAMES, WedgePosterior
from .preparation import Prepared
from .process import WEDGES, WedgeProcess, as_levels
from .reduced_form import to_theta
from .wedges import reported_wedges

_DRAWS = 1000
_SHAPE = Shape(batches=1, walkers=10)


@dataclass(frozen=True, eq=False)
class Bands:
    """Quantiles over `draws` from the posterior, by the chosen counterfactual method.

    Attributes
    ----------
    wedges : a column for each (wedge, band), with the base date at 1.
    counterfactuals : a column for each (variable, economy, band), over the episode, starting at 1.
    phi : a row for each (variable, wedge), with its bands and the probability that it is largest.
    """

    draws: int
    wedges: pd.DataFrame
    counterfactuals: pd.DataFrame
    phi: pd.DataFrame

    @property
    def largest(self) -> pd.DataFrame:
        """The probability that each wedge has the largest phi, a row for each variable."""
        rows = self.phi["largest"].to_numpy().reshape(len(VARIABLES), -1)
        return pd.DataFrame(rows, list(VARIABLES), list(WEDGES))

    def findings(self) -> list[str]:
        clauses = []
        for name, chances in self.largest.iterrows():
            wedge = str(chances.idxmax())
            low, high = (self.phi[end][str(name)][wedge] for end in ("5%", "95%"))
            clauses.append(
                f"the {wedge} wedge is the largest for {VARIABLE_NAMES[str(name)]} with "
                f"probability {chances.max():.2f} (phi {low:.2f} to {high:.2f})"
            )
        return [f"In the posterior, {'; '.join(clauses)}. Ranges hold 90% of it."]

    def to_dict(self) -> dict[str, Any]:
        def nested(frame: pd.DataFrame) -> dict[str, Any]:
            if frame.columns.nlevels == 1:
                return {str(name): values.tolist() for name, values in frame.items()}
            return {name: nested(pd.DataFrame(frame[name])) for name in frame.columns.unique(0)}

        dated = {"wedges": self.wedges, "counterfactuals": self.counterfactuals}
        return {
            "draws": self.draws,
            "phi": {
                name: nested(pd.DataFrame(self.phi[list(BANDS)].xs(name))) for name in VARIABLES
            },
            "probability_largest": nested(self.largest.T),
            **{name: {"date": list(map(str, f.index)), **nested(f)} for name, f in dated.items()},
        }


def sample_wedge_process(
    prepared: Prepared, options: Options, runner: Runner, folder: Path | None, progress: Progress
) -> Chain:
    """Draws of the reduced form. They start from the data alone, and not from the maximum."""
    likelihood = WedgeLikelihood(prepared.for_estimation, prepared.calibration)
    posterior = WedgePosterior(likelihood, options.max_radius, options.box)
    constants = pd.DataFrame(prepared.calibration.constants())
    identity = [fingerprint(each, IDENTITY_DIGITS) for each in (prepared.for_estimation, constants)]
    return sample(
        posterior,
        NAMES,
        posterior.centres,
        seed=options.seed,
        goal=options.goal,
        shape=_SHAPE,
        runner=runner,
        folder=folder,
        identity=repr((identity, options.max_radius, options.box)),
        progress=progress,
    )


def measure_bands(
    chain: Chain, prepared: Prepared, method: str, observations: Callable[[WedgeProcess], Array]
) -> tuple[Bands | None, list[str]]:
    """The bands, and a warning if the accounting does not exist at some draws."""
    index, calibration = prepared.observables.index, prepared.calibration
    means = WedgeLikelihood(prepared.for_estimation, calibration).exact_data.means
    base, first, last = prepared.rows
    points, wedges, paths, shares, fault = chain.flat(_DRAWS).to_numpy(), [], [], [], ""
    for point in points:
        try:
            theta = to_theta(np.ascontiguousarray(point), calibration, means)
            prototype, observed = Prototype(theta, prepared.for_wedges), observations(theta)
            states = prototype.states(observed)
            logs = log_paths(
                prototype, states[: max(last, base) + 1], method, base, min(base, first)
            )
        except EstimationError as error:
            fault = str(error)
            continue
        levels = as_levels(observed, calibration.g_in_levels)
        wedges.append(reported_wedges(prototype, levels, states, base))
        shares.append(phi_shares(logs | {"data": observed[:, :3]}, first, last))
        episode = np.stack([logs[name][first : last + 1] for name in ECONOMIES], axis=2)
        paths.append(np.exp(episode - episode[0]).reshape(len(episode), -1))
    lost = f"{len(points) - len(shares)} of {len(points)} draws are left out of the bands. {fault}"
    if not shares:
        return None, [lost]
    rows = pd.MultiIndex.from_product([VARIABLES, WEDGES], names=["variable", "wedge"])
    phi = pd.DataFrame(np.quantile(shares, list(BANDS.values()), axis=0).reshape(3, -1).T, rows)
    phi = phi.set_axis(list(BANDS), axis=1)
    phi["largest"] = (np.argmax(shares, axis=2)[..., None] == np.arange(4)).mean(axis=0).ravel()
    counterfactuals = banded(np.array(paths), index[first : last + 1], VARIABLES, list(ECONOMIES))
    bands = Bands(len(shares), banded(np.array(wedges), index, WEDGES), counterfactuals, phi)
    return bands, [lost] * bool(fault)
