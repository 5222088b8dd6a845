"""Put together what the user gave, what the model's file says, and the defaults."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...data import Dataset, ReadOptions, read_data
from ...data.reader import Source
from ...solve import Solvable
from ...solve.built_in import ECONOMIES
from ...solve.errors import spelling_hint
from ...solve.linear import positions
from ...solve.model.system import EquationSystem
from ..errors import EstimationError
from ..likelihood import Sample
from . import defaults
from . import from_file as written
from .parameters import Parameter, Space

Data = Source | Sequence[Source] | None


@dataclass(frozen=True, eq=False)
class Setup:
    """`dataset` has a column for each observable. `method` is what the file would do, and
    `datafile` the data that it names, if those were read."""

    economy: Solvable
    parameters: Sequence[Parameter]
    dataset: Dataset
    sample: Sample
    method: str
    datafile: Path | None = None


def set_up(economy: Solvable, data: Data, observed: Sequence[str], reading: ReadOptions) -> Setup:
    observed = list(dict.fromkeys([observed] if isinstance(observed, str) else observed))
    if model := economy.equations:
        return _of_file(
            economy, model, data, observed or list(model.specification.observed), reading
        )
    row = ECONOMIES.get(economy.name)
    if row and row.periods_a_year and (data is None or not observed):
        dataset = defaults.cycles(row.periods_a_year, data, reading)
        observed, sample = observed or list(defaults.OBSERVED), Sample(prefilter=True, logs=True)
        positions(observed, list(dataset.series.columns), "series of the national accounts")
    elif data is None or not observed:
        raise EstimationError(f"Give data for {economy.name}, and name its observables.")
    else:
        dataset, sample = read_data(data, reading, columns=observed), Sample()
    parameters = defaults.parameters(economy.parameters, observed, row.estimated) if row else []
    dataset = replace(dataset, series=dataset.series[observed])
    return Setup(economy.observing(observed), parameters, dataset, sample, "mode")


def _of_file(
    economy: Solvable, model: EquationSystem, data: Data, observed: list[str], reading: ReadOptions
) -> Setup:
    if not observed:
        raise EstimationError(
            f"{model.name} has no observables. List them in varobs, or give --observe."
        )
    plan, model = model.specification.plan, model.observing(observed)
    options, datafile = plan.options, None
    if data is None:
        data = datafile = written.written_data(plan)
        reading = replace(reading, cells=reading.cells or options.get("xls_range"))
        if "xls_sheet" in options:
            reading = replace(reading, where=(*reading.where, f"sheet={options['xls_sheet']}"))
    dataset = read_data(data, reading, columns=observed)
    frame = dataset.series
    if "loglinear" in options and "logdata" not in options:
        for name in frame.columns[(frame <= 0.0).any()]:
            raise EstimationError(
                f"loglinear takes the log of '{name}', which is not positive. Add logdata."
            )
        dataset = replace(dataset, series=frame.apply(np.log))
    parameters, method = written.written_parameters(model), "mcmc"
    if options.get("mh_replic") == "0" or not all(each.prior for each in parameters):
        method = "evaluate" if options.get("mode_compute") == "0" else "mode"
    sample = written.written_sample(plan)
    return Setup(economy.observing(observed), parameters, dataset, sample, method, datafile)


def choose_parameters(
    setup: Setup, more: Sequence[Parameter | str], given: Mapping[str, float], fixed: Sequence[str]
) -> tuple[Solvable, Space]:
    """The economy at its fixed values, and what is estimated."""
    economy, observed, values = setup.economy, list(setup.dataset.series.columns), dict(given)
    lines = [each for each in more if isinstance(each, str)]
    added = [each for each in more if isinstance(each, Parameter)]
    added += written.parse_parameters(lines, economy, observed)
    named = {each.name: each for each in (*setup.parameters, *added)}
    listed = [replace(p, start=values.pop(n)) if n in values else p for n, p in named.items()]
    for name in set(fixed).difference(named):
        hint = spelling_hint(name, named)
        raise EstimationError(f"--fix: '{name}' is not among the estimated parameters.{hint}")
    moved = economy.with_values(values)
    listed = [written.with_start_and_bounds(p, moved, (*economy.shocks, *observed)) for p in listed]
    moved = economy.with_values(
        values | {p.name: p.start or 0.0 for p in listed if p.name in fixed}
    )
    return moved, Space([each for each in listed if each.name not in fixed])
