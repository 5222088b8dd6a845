"""Put together what the user gave, what the model's file says, and the defaults."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from ..data import Dataset, ReadOptions, read_data
from ..data.reader import Source
from ..solve import BUILT_IN, Economy, Model, load_economy
from ..solve.errors import spelling_hint
from ..solve.linear import positions
from . import plan as written
from .built_in import OBSERVED, USUAL
from .errors import EstimationError
from .likelihood import Sample
from .parameters import Parameter, Space

Data = Source | Sequence[Source] | None


@dataclass(frozen=True, eq=False)
class Setup:
    """`dataset` has a column for each observable. `method` is what the file would do, and
    `datafile` the data that it names, if those were read."""

    economy: Model | Economy
    shocks: Sequence[str]
    parameters: Sequence[Parameter]
    dataset: Dataset
    sample: Sample
    method: str
    datafile: Path | None = None


def load_for_estimation(
    name: str | PathLike[str], defines: Mapping[str, str] | None = None
) -> Model | Economy:
    """As `load_economy`, but a file is read as far as its estimation command."""
    files = [path for path in (Path(name), Path(f"{name}.mod")) if path.is_file()]
    if files and name not in (*BUILT_IN, *USUAL):
        return Model.from_file(files[0], defines=defines, for_estimation=True)
    return load_economy(name, defines)


def set_up(
    economy: Model | Economy, data: Data, observed: Sequence[str], reading: ReadOptions
) -> Setup:
    observed = list(dict.fromkeys([observed] if isinstance(observed, str) else observed))
    if isinstance(economy, Model):
        return _of_file(economy, data, observed or list(economy.specification.observed), reading)
    usual, solution = USUAL.get(economy.name), economy.solve()
    if usual and (data is None or not observed):
        dataset, sample = usual.cycles(data, reading), Sample(prefilter=True, logs=True)
        observed = observed or list(OBSERVED)
        positions(observed, list(dataset.series.columns), "series of the national accounts")
    elif data is None or not observed:
        raise EstimationError(f"Give data for {economy.name}, and name its observables.")
    else:
        dataset, sample = read_data(data, reading, columns=observed), Sample()
    positions(observed, solution.variables, "variable")
    parameters = usual.parameters(economy.parameters, observed) if usual else []
    dataset = replace(dataset, series=dataset.series[observed])
    return Setup(economy, solution.shocks, parameters, dataset, sample, "mode")


def _of_file(model: Model, data: Data, observed: list[str], reading: ReadOptions) -> Setup:
    if not observed:
        raise EstimationError(
            f"{model.name} has no observables. List them in varobs, or give --observe."
        )
    plan, model = model.specification.plan, model.observing(observed)
    options = plan.options
    datafile = None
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
    return Setup(model, model.shocks, parameters, dataset, sample, method, datafile)


def settle(
    setup: Setup, more: Sequence[Parameter | str], given: Mapping[str, float], fixed: Sequence[str]
) -> tuple[Model | Economy, Space, dict[str, float]]:
    """The economy at its fixed values, what is estimated, and an `Economy`'s fixed errors."""
    economy, observed, values = setup.economy, list(setup.dataset.series.columns), dict(given)
    lines = [each for each in more if isinstance(each, str)]
    added = [each for each in more if isinstance(each, Parameter)]
    added += written.parse_parameters(lines, economy, observed)
    named = {each.name: each for each in (*setup.parameters, *added)}
    listed = [replace(p, start=values.pop(n)) if n in values else p for n, p in named.items()]
    for name in set(fixed).difference(named):
        hint = spelling_hint(name, named)
        raise EstimationError(f"--fix: '{name}' is not among the estimated parameters.{hint}")

    def with_values(values: dict[str, float]) -> tuple[Model | Economy, dict[str, float]]:
        errors = {
            n: v for n, v in values.items() if n in observed and not isinstance(economy, Model)
        }
        return economy.with_values({n: v for n, v in values.items() if n not in errors}), errors

    moved, errors = with_values(values)
    listed = [written.settled(p, moved, (*setup.shocks, *observed), errors) for p in listed]
    moved, errors = with_values(
        values | {p.name: p.start or 0.0 for p in listed if p.name in fixed}
    )
    return moved, Space([each for each in listed if each.name not in fixed]), errors
