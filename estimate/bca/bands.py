"""How sure the accounting is: posterior bands on the wedges, the counterfactuals and phi."""

from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...data import fingerprint
from ...numerics.arrays import Array
from ..errors import EstimationError
from ..mcmc import Chain, Shape, sample
from ..mcmc.checkpoint import IDENTITY_DIGITS
from ..mcmc.sampler import checkpoint
from ..parallel.progress import Progress
from ..parallel.runner import Runner
from ..results.quantiles import BANDS, banded
from .counterfactuals import ECONOMIES, ONE_WEDGE, VARIABLE_NAMES, VARIABLES
from .likelihood import WedgeLikelihood
from .measurement import Measurement
from .nonlinear import ROUGH
from .options import Options
from .posterior import NAMES, WedgePosterior
from .preparation import Prepared
from .prior import WedgePrior
from .process import WEDGES
from .reduced_form import to_theta

_DRAWS, _FEW_DRAWS = 1000, 160
_SHAPE = Shape(batches=1, walkers=10)


@dataclass(frozen=True, eq=False)
class Bands:
    """Quantiles over `draws` from the posterior, by the chosen counterfactual method.

    Without `mcmc` they come from a short run, and cover the episode and the one-wedge economies.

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


def _prior(prepared: Prepared, options: Options) -> WedgePrior:
    return options.wedge_prior(prepared.accounts.periods_a_year).for_bands()


def _posterior(prepared: Prepared, options: Options) -> WedgePosterior:
    likelihood = WedgeLikelihood(prepared.for_estimation, prepared.calibration)
    return WedgePosterior(likelihood, options.max_radius, options.widest, _prior(prepared, options))


def _identity(prepared: Prepared, options: Options) -> str:
    constants = pd.DataFrame(prepared.calibration.constants())
    data = [fingerprint(each, IDENTITY_DIGITS) for each in (prepared.for_estimation, constants)]
    prior = () if options.is_flat else astuple(_prior(prepared, options))
    return repr((data, options.max_radius, options.widest, *prior))


def holds_chain(folder: Path, prepared: Prepared, options: Options) -> bool:
    run = _identity(prepared, options), NAMES, options.seed, options.goal, _SHAPE
    return checkpoint(folder, *run).holds_run()


def sample_wedge_process(
    prepared: Prepared, options: Options, runner: Runner, folder: Path | None, progress: Progress
) -> Chain:
    """Draws of the reduced form. They start from the data alone, and not from the maximum."""
    posterior = _posterior(prepared, options)
    return sample(
        posterior,
        NAMES,
        posterior.centres,
        seed=options.seed,
        goal=options.goal,
        shape=_SHAPE,
        runner=runner,
        folder=folder,
        identity=_identity(prepared, options),
        progress=progress,
    )


def measure_bands(
    chain: Chain | None, prepared: Prepared, options: Options, progress: Progress
) -> tuple[Bands | None, list[str]]:
    """The bands from a chain, or else from a short run; and any doubts about them."""
    posterior, rng = _posterior(prepared, options), np.random.default_rng(options.seed)
    points = chain.flat(_DRAWS).to_numpy() if chain else posterior.short_run(_FEW_DRAWS, rng)
    calibration, economies = prepared.calibration, ECONOMIES if chain else ONE_WEDGE
    whole = WedgeLikelihood(prepared.observables, calibration)
    _, first, last = prepared.rows
    wedges, paths, shares, fault = [], [], [], ""
    for done, point in enumerate(np.ascontiguousarray(points)):
        progress("Measuring the bands", done, len(points))
        try:
            theta = to_theta(point, calibration, posterior.means)
            measured = Measurement(
                prepared,
                theta,
                whole.completed(theta),
                whole=chain is not None,
                precision=ROUGH,
                first_capital=0.0 if options.is_flat else posterior.first_capital(point, rng),
            )
            indexes = measured.paths(options.method, economies)
        except EstimationError as error:
            fault = str(error)
            continue
        wedges.append(measured.wedges(options.method))
        shares.append(measured.phi(indexes))
        episode = np.stack([indexes[name][first : last + 1] for name in economies], axis=2)
        paths.append((episode / episode[0]).reshape(len(episode), -1))
    progress("Measuring the bands", len(points), len(points))
    lost = f"{len(points) - len(shares)} of {len(points)} draws are left out of the bands. {fault}"
    if len(shares) < 0.5 * len(points):
        return None, [f"There are no bands. {lost}"]
    rows = pd.MultiIndex.from_product([VARIABLES, WEDGES], names=["variable", "wedge"])
    phi = pd.DataFrame(np.quantile(shares, list(BANDS.values()), axis=0).reshape(3, -1).T, rows)
    phi = phi.set_axis(list(BANDS), axis=1)
    phi["largest"] = (np.argmax(shares, axis=2)[..., None] == np.arange(4)).mean(axis=0).ravel()
    index = prepared.observables.index
    bands = Bands(
        len(shares),
        banded(np.array(wedges), index[measured.rows], WEDGES),
        banded(np.array(paths), index[first : last + 1], VARIABLES, list(economies)),
        phi,
    )
    doubts = [lost] * (len(shares) < 0.98 * len(points))
    if chain is None and _is_sticky(np.array(shares)[:, 0]):
        doubts.append(
            "The short run behind the bands moved slowly, so they are rough. Give --mcmc."
        )
    return bands, doubts


def _is_sticky(draws: Array) -> bool:
    """Whether the ranks' autocorrelation leaves a column worth under a tenth of its draws."""
    ranks = pd.DataFrame(draws).rank()
    return not all(column.autocorr() < 9.0 / 11.0 for _, column in ranks.items())
