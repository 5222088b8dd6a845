import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from saddlepath.data import ReadOptions, Recipe, read_accounts, read_data
from saddlepath.data.inspection import inspect


@pytest.fixture(scope="module")
def levels():
    return read_accounts("us").levels.loc["1975":"1998"]


def test_us_recipe():
    """A row worked out separately from the raw series, in 2012 dollars a person a quarter."""
    y, x, h, g = read_accounts("us").levels.loc["2019Q4"]
    assert np.array([y, x, g]) * 1e6 / 4 == pytest.approx([18475.5, 4533.4, 2814.9], abs=0.05)
    assert h == pytest.approx(0.20782, abs=5e-6)
    without = inspect(read_data("us"), Recipe(durables=False))
    assert without.shares["x/y"] == pytest.approx(0.173, abs=5e-4)


@pytest.mark.parametrize(
    ("code", "means"), [("JPN", [0.303, 0.162, 0.196]), ("gbr", [0.205, 0.112, 0.161])]
)
def test_penn_world_table_recipe(code, means):
    shares = inspect(read_data(f"pwt:{code}")).shares
    assert [shares["x/y"], shares["g/y"], shares["h"]] == pytest.approx(means, abs=5e-4)


def test_nominal_shares_and_public_investment(levels):
    prices = 1.01 ** np.arange(len(levels))
    frame = levels.assign(GDPN=levels["y"] * prices, x=levels["x"] * prices, g=levels["g"] * prices)
    options = ReadOptions({"ny": "GDPN", "public_investment": "0.25*g"})
    assert_allclose(read_accounts(frame, options).levels, levels)
    moved = read_accounts(frame, options, Recipe(public_investment=True)).levels
    assert_allclose(moved[["x", "g"]].T, [levels["x"] + levels["g"] / 4, 0.75 * levels["g"]])


@pytest.mark.parametrize("people", [1.0, 150.0, 2e8])
@pytest.mark.parametrize("total_hours", [True, False])
def test_totals_are_divided_by_population(levels, people, total_hours):
    population = people * 1.005 ** np.arange(len(levels))
    totals = levels.mul(population, axis=0).assign(population=population)
    totals["h"] = totals["h"] if total_hours else levels["h"]
    assert_allclose(read_accounts(totals).levels, levels)


def test_series_a_head_beside_a_population(levels):
    frame = levels.assign(pop=2e8 * 1.003 ** np.arange(len(levels)))
    assert_allclose(read_accounts(frame).levels, levels)
    totals = read_accounts(frame, recipe=Recipe(per_capita=False))
    assert_allclose(totals.levels["y"], frame["y"] / frame["pop"])


def test_published_hours_are_scaled(levels):
    frame = levels.mul(2e5).assign(pop=2e5, c=0.0).drop(columns="g")
    frame["c"] = frame["y"] / 2
    fred = frame.assign(h=levels["h"] * 400).set_axis(
        ["GDPC1", "GPDIC1", "HOANBS", "CNP16OV", "PCECC96"], axis=1
    )
    assert read_accounts(fred).levels["h"].mean() == pytest.approx(0.25)
    assert read_accounts(fred, recipe=Recipe(mean_hours=0.3)).levels["h"].mean() == pytest.approx(
        0.3
    )
    thousands = frame.assign(h=frame["h"] * 1300).set_axis(
        ["B1GQ", "P5G", "EMP_DC", "POP_NC", "P31_S14_S15"], axis=1
    )
    assert_allclose(read_accounts(thousands).levels["h"], levels["h"])


def step(frame, size):
    return np.where(frame.index >= pd.Period("1990Q1"), size, 1.0)


@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (lambda d: d.assign(y=100 * d["y"].pct_change()), "'y' (output) looks like a growth rate"),
        (lambda d: d.assign(x=d["x"] / 1000), "mixed units"),
        (lambda d: d.assign(x=d["x"] * 1000), "mixed units"),
        (lambda d: d.mul(step(d, 1000), axis=0).assign(h=d["h"]), "factor of 1.01e+03 in 1990Q1"),
        (
            lambda d: d.assign(y=d["y"] * np.tile([0.97, 1, 1, 1.03], 24)),
            "y move(s) with the seasons",
        ),
        (lambda d: d.assign(pop=step(d, 1.25)), "Population has a break in 1990Q1"),
        (lambda d: d.assign(h=d["h"] / 100), "Hours average"),
    ],
)
def test_likely_mistakes(levels, spoil, warning):
    assert inspect(read_data(levels)).warnings == ()
    assert warning in " ".join(inspect(read_data(spoil(levels))).warnings)


def test_stated_multipliers_are_applied_to_observables(tmp_path):
    series = {"B1GQ,S1,XDC": (2, 9), "P5,S1,XDC": (500, 6), "P3,S1M,XDC": (1000, 6)}
    series |= {"EMP,S1,H": (7800, 6), "POP,S1,PS": (10_000, 3)}
    rows = [
        f"{key},{year},{v},{power}" for key, (v, power) in series.items() for year in (2000, 2001)
    ]
    header = "TRANSACTION,SECTOR,UNIT_MEASURE,TIME_PERIOD,OBS_VALUE,UNIT_MULT"
    (tmp_path / "oecd.csv").write_text("\n".join([header, *rows]))
    shares = inspect(read_data(tmp_path / "oecd.csv")).shares
    assert shares == pytest.approx({"x/y": 0.25, "g/y": 0.25, "c/y": 0.5, "h": 780 / 5200})
