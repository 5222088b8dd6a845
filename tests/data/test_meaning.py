"""Accounts that are spoiled in one way each are doubted for that reason, and sound ones are not."""

import numpy as np
import pandas as pd
import pytest

from saddlepath.data import COUNTRIES, DataError, ReadOptions, Recipe, read_accounts
from saddlepath.estimate.bca import account
from tests.cli.conftest import Command


@pytest.fixture(scope="module")
def us():
    accounts = read_accounts("us")
    return accounts.levels.assign(pop=accounts.population).loc["1970":"2015"]


def rising(frame, a_year, columns):
    factor = np.exp(a_year * np.arange(len(frame)) / 4)
    return frame.assign(**{name: frame[name] * factor for name in columns})


def totals(frame):
    return frame.drop(columns="pop").mul(frame["pop"] / frame["pop"].mean(), axis=0)


@pytest.mark.parametrize(
    ("spoil", "doubt"),
    [
        (lambda f: rising(f, 0.05, "yxg"), "at current prices, or a total"),
        (lambda f: rising(f, -0.04, "x"), "Is only one of them at current prices"),
        (totals, "there is no population"),
        (
            lambda f: rising(f, 0.02, ["pop"]).assign(y=1e6 * f.y, x=1e6 * f.x, g=1e6 * f.g),
            "give --per-capita",
        ),
        (lambda f: f.assign(x=f.x / 4), "annual rates and quarters"),
        (lambda f: f.assign(h=f.h * 3), "at an annual rate"),
        (lambda f: f.assign(c=(f.y - f.x - f.g) / 4), r"c \+ x \+ g differs from y"),
        (
            lambda f: f.assign(h=f.h * (1 + 0.02 * (f.index.quarter == 3))),
            "h move.* with the seasons",
        ),
        (
            lambda f: f.rename(columns={"x": "I"}).assign(c=f.y - f.x - f.g),
            "'I' is taken as investment",
        ),
    ],
)
def test_a_doubt(spoil, doubt, us):
    assert read_accounts(us).warnings() == []
    assert pd.Series(read_accounts(spoil(us)).warnings(), dtype=str).str.contains(doubt).any()


def test_output_at_current_prices_is_refused_unless_allowed(us):
    frame, options = (
        us.rename(columns={"y": "GDP, current prices"}),
        ReadOptions(map={"y": "GDP, current prices"}),
    )
    with pytest.raises(DataError, match=r"is at current prices.*--allow-implausible"):
        account(read_accounts(frame, options))
    allowed = read_accounts(frame, options, Recipe(allow_implausible=True))
    summary = account(allowed, preset="bckm2016", published=True).summary()
    assert summary.index("is at current prices") < summary.index("wedge mattered most")


def test_a_doubt_comes_before_the_finding(us, tmp_path):
    totals(us).to_csv(path := tmp_path / "totals.csv")
    shown = Command()("bca", path, "--quick", "--starts", 1, "--out", tmp_path / "out").stdout
    for text in (
        " ".join(shown.split()),
        (tmp_path / "out/report.html").read_text(encoding="utf-8"),
    ):
        assert text.index("there is no population") < text.index("wedge mattered most")


def test_exports_are_never_investment_in_silence(us):
    frame = us.rename(columns={"x": "X"}).assign(M=us.x / 2)
    with pytest.raises(DataError, match="may be exports"):
        read_accounts(frame)
    assert read_accounts(frame, ReadOptions(map={"x": "X"})).warnings() == []
    found = read_accounts(frame.assign(I=us.x, X=us.x / 1.5))
    np.testing.assert_allclose(found.levels[["x", "g"]].T, [us.x, us.g + us.x / 6])


def test_annual_hours_make_the_accounts_annual(us):
    hours = us[["h"]].groupby(us.index.year).mean().rename_axis("year")
    found = read_accounts([us.drop(columns="h"), hours])
    np.testing.assert_allclose(found.levels["y"], us["y"].groupby(us.index.year).mean())
    assert "'y' is quarterly but 'h' is annual" in found.warnings()[0]


@pytest.mark.parametrize("name", ["us", *(f"pwt:{code}" for code in COUNTRIES)])
def test_no_false_alarm_on_any_30_years_of_the_bundled_data(name):
    accounts = read_accounts(name)
    index, length = accounts.levels.index, 30 * accounts.periods_a_year
    for first in range(0, len(index) - length, accounts.periods_a_year):
        assert accounts.between(index[first], index[first + length]).warnings() == []
    assert accounts.warnings() == []


@pytest.mark.parametrize("name", ["bckm_us", "bckm_us_detrended", "ckm_us", "ckm_us_corrected"])
def test_no_false_alarm_on_the_papers_data(name, shared):
    assert read_accounts(shared / f"bca/{name}.csv").warnings() == []
