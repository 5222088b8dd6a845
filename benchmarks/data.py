"""Reading one country from bulk downloads of 20 MB and 200 MB."""

import tempfile
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np

from .timing import SADDLEPATH, process, show_runs

_QUARTERS = [f"{year}-Q{quarter}" for year in range(1960, 2020) for quarter in range(1, 5)]
_CODES = ["B1GQ", "P5G", "P31_S14_S15", *(f"OTHER{i}" for i in range(97))]


def _series() -> Iterator[tuple[str, str, np.ndarray]]:
    rng = np.random.default_rng(0)
    for country in count():
        for code in _CODES:
            yield f"C{country}", code, rng.uniform(1e3, 1e5, len(_QUARTERS)).round(1)


def _sdmx() -> Iterator[str]:
    yield "DATAFLOW,LAST UPDATE,freq,unit,s_adj,na_item,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
    for country, code, values in _series():
        key = f"ESTAT:NAMQ_10_GDP(1.0),15/03/20 23:00:00,Q,CLV20_MEUR,SCA,{code},{country}"
        yield "".join(f"{key},{q},{v},\n" for q, v in zip(_QUARTERS, values, strict=True))


def _tsv() -> Iterator[str]:
    yield "\t".join(["freq,unit,s_adj,na_item,geo\\TIME_PERIOD", *_QUARTERS]) + "\n"
    for country, code, values in _series():
        yield " \t".join([f"Q,CLV20_MEUR,SCA,{code},{country}", *map(str, values.tolist())]) + "\n"


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "bulk")
        for layout, lines in (("SDMX-CSV", _sdmx), ("Eurostat TSV", _tsv)):
            for megabytes in (0.2, 20, 200):
                with path.open("w") as file:
                    for text in lines():
                        file.write(text)
                        if file.tell() > megabytes * 1e6:
                            break
                runs = [
                    process(*SADDLEPATH, "data", path, "--where", "geo=C0", "--json")
                    for _ in range(3)
                ]
                show_runs(f"saddlepath data, {layout}, {megabytes} MB", runs)
