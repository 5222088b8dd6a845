"""The default accounting on every sample of 30 years or more, on a grid of its two ends.

python -m benchmarks samples
"""

import pandas as pd

from saddlepath.data import COUNTRIES, Accounts, read_accounts
from saddlepath.estimate import Runner
from saddlepath.estimate.bca import WEDGES, account
from saddlepath.estimate.parallel.runner import cores

YEARS, STARTS = 30, 4


def _one(data: tuple[Accounts, str], sample: str | None) -> "pd.Series[float]":
    result = account(data[0], window=data[1], sample=sample, starts=STARTS, quick=True)
    assert result.method == "nonlinear"
    return result.phi.T["y"]


def _grid(runner: Runner, source: str, window: str, firsts: list[str], lasts: list[str]) -> None:
    accounts = read_accounts(source)
    index, periods = accounts.levels.index, YEARS * accounts.periods_a_year
    start, end = window.split(":")
    # With each end goes the shortest sample that has it.
    ends = {(first, last) for first in firsts for last in lasts}
    ends |= {(str(pd.Period(last, index.freq) - periods + 1), last) for last in lasts}
    pairs = sorted(
        (first, last)
        for first, last in ends
        if first <= start and last >= end and len(accounts.levels[first:last]) >= periods
    )
    usual, *found = runner.map(_one, (accounts, window), [None, *map(":".join, pairs)])
    phi = pd.DataFrame(found, pd.MultiIndex.from_tuples(pairs))
    moves, leaders = (phi - usual).abs().max(axis=1), phi.idxmax(axis=1).value_counts()
    print(f"\n{source}, {window}: {len(phi)} samples; the largest wedge {leaders.to_dict()}")
    for wedge in WEDGES:
        print(f"  {wedge:<11}{usual[wedge]:.2f} ({phi[wedge].min():.2f} to {phi[wedge].max():.2f})")
    print(f"  largest move {moves.max():.3f} at {moves.idxmax()}; {(moves > 0.2).sum()} over 0.2")
    if source == "us":
        print(phi[usual.idxmax()].unstack().to_string(float_format="{:.2f}".format, na_rep=""))


def run() -> None:
    with Runner(cores()) as runner:
        firsts = [f"{year}Q1" for year in range(1948, 1993, 2)]
        lasts = [*(f"{year}Q4" for year in range(2011, 2022)), "2022Q2"]
        _grid(runner, "us", "2008Q1:2011Q3", firsts, lasts)
        lasts = [*(f"{year}Q4" for year in range(1985, 2020, 5)), "2019Q4", "2022Q2"]
        _grid(runner, "us", "1979Q1:1985Q4", firsts, lasts)
        firsts = [str(year) for year in range(1950, 1989, 5)]
        for code in COUNTRIES:
            _grid(runner, f"pwt:{code}", "2007:2011", firsts, ["2011", "2014", "2017"])
