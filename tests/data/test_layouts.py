import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from saddlepath.data import DataError, ReadOptions, limits, read_accounts, read_data
from saddlepath.estimate.bca import account
from tests.data import writers

SAMPLES = Path(__file__).parent / "samples"
OECD = ReadOptions(where=["REF_AREA=AAA", "PRICE_BASE=L"])
EUROSTAT = ReadOptions(where=["geo=AA", "s_adj=SCA", "unit!=CP_MEUR"])
CHOICES = {
    "oecd_sdmx.csv": OECD,
    "oecd_sdmx_labels.csv": ReadOptions(
        {"c": "P3"}, ["country=Aland, Republic of", "price_base=l"]
    ),
    "eurostat.tsv": EUROSTAT,
    "eurostat_sdmx.csv": EUROSTAT,
    "wdi_wide.csv": ReadOptions({"h": "XX.HRS.TOTL"}, ["Country Code=AAA"]),
    "pwt.xlsx": ReadOptions(where=["countrycode=AAA"]),
    "decimal_dates.csv": ReadOptions(dates="start"),
    "decimal_dates_end.csv": ReadOptions(dates="end"),
}


def clean(frequency):
    table = pd.read_csv(SAMPLES / f"clean_{frequency}.csv", index_col=0)
    return table.set_axis(
        pd.PeriodIndex(table.index.astype(str), freq="Y" if frequency == "annual" else "Q")
    )


def same(ours, expected):
    assert list(ours.index) == list(expected.index)
    assert_allclose(ours[expected.columns], expected, rtol=1e-12)


@pytest.mark.parametrize("path", sorted(SAMPLES.iterdir()), ids=lambda path: path.name)
def test_samples_read_back(path):
    annual = path.name in ("wdi_wide.csv", "pwt.xlsx", "clean_annual.csv")
    same(read_data(path, CHOICES.get(path.name)).series, clean("annual" if annual else "quarterly"))


@pytest.mark.parametrize("name", CHOICES)
def test_decoys_are_asked_about(name):
    with pytest.raises(DataError, match=r"ambiguous.*--(where|dates)"):
        read_data(SAMPLES / name)


def test_bea_by_line_number():
    found = read_data(SAMPLES / "bea_nipa.csv", ReadOptions({"y": "1", "x": "5", "goods": "3+9"}))
    same(found.series, clean("quarterly"))
    with pytest.raises(DataError, match="any of 3, 9, 11"):
        read_data(SAMPLES / "bea_nipa.csv", ReadOptions({"c": "Goods"}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (ReadOptions(where=["REF_AREA=AAB"]), "values are AAA, BBB"),
        (ReadOptions(where=["nation=AAA"]), "no such dimension"),
        (
            ReadOptions({"x": "P5"}, ["REF_AREA=BBB"]),
            "have 'P5', but not with --where REF_AREA=BBB",
        ),
        (ReadOptions({"x": "P55"}, OECD.where), "nearest is 'P5'"),
        (ReadOptions({"y": "B1GQ[PRICE_BASE=V]"}, OECD.where), "differ in their price base"),
    ],
)
def test_wrong_choices(options, message):
    with pytest.raises(DataError, match=message):
        read_data(SAMPLES / "oecd_sdmx.csv", options)


@pytest.fixture(scope="module")
def full_length():
    us = read_accounts("us")
    table = us.levels.mul(us.population, axis=0).assign(pop=us.population).loc["1970Q2":"2015"]
    table = table.assign(c=table["y"] - table["x"] - table["g"])[["y", "c", "x", "h", "pop"]]
    return table.round(4), account(table.round(4), starts=1)


@pytest.mark.parametrize("write", writers.QUARTERLY)
def test_each_layout_gives_the_same_accounting(write, full_length, tmp_path):
    table, expected = full_length
    write(tmp_path / "download", table)
    result = account(tmp_path / "download", starts=1)
    assert result.loglik == expected.loglik
    assert result.phi.equals(expected.phi)
    assert result.provenance["data_sha256"] == expected.provenance["data_sha256"]


@pytest.mark.parametrize("write", writers.ANNUAL)
def test_annual_layouts(write, tmp_path):
    write(tmp_path / "download", clean("annual"))
    same(read_data(tmp_path / "download").series, clean("annual"))


def test_dataframes():
    table = clean("quarterly")
    for frame in (table, table.to_timestamp(how="end"), table.reset_index(), table[::-1]):
        same(read_data(frame).series, table)
    same(read_data(clean("annual").set_axis(range(1980, 1992))).series, clean("annual"))


def test_files_are_joined_and_months_averaged(tmp_path):
    table = clean("quarterly")
    writers.fred(tmp_path / "accounts.csv", table.drop(columns="pop"))
    months = pd.period_range("1980-01", periods=37, freq="M")
    values = np.append(np.add.outer(table["pop"].to_numpy(), [-0.002, 0.0005, 0.0015]), 9.0)
    writers.fred(tmp_path / "people.csv", pd.DataFrame({"pop": values}, months))
    found = read_data([tmp_path / "accounts.csv", tmp_path / "people.csv"])
    same(found.series, table)
    assert "monthly" in found.notes[0]

    mixed = table.drop(columns="pop").asfreq("M", how="start").reindex(months).assign(pop=values)
    writers.fred(tmp_path / "mixed.csv", mixed)
    same(read_data(tmp_path / "mixed.csv").series, table)

    writers.fred(tmp_path / "people.csv", clean("annual")[["pop"]])
    joined = read_data([tmp_path / "accounts.csv", tmp_path / "people.csv"])
    assert "'CNP16OV' is annual" in joined.notes[0]
    by_year = joined.series["pop"].groupby(joined.series.index.year).mean()
    np.testing.assert_allclose(by_year, clean("annual")["pop"][:3], rtol=1e-3)


def test_limits(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "date", 1
    book.save(tmp_path / "sparse.xlsx")
    with pytest.raises(DataError, match="cells, counting empty ones, past the limit"):
        read_data(tmp_path / "sparse.xlsx")

    monkeypatch.setattr(limits, "BINARY_BYTES", 100_000)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 200_000)
    with pytest.raises(DataError, match="bytes when unpacked, past the limit"):
        read_data(tmp_path / "big.xlsx")

    monkeypatch.setattr(limits, "TEXT_BYTES", 400)
    writers.tidy(tmp_path / "packed.gz", clean("quarterly"))
    for path in (tmp_path / "packed.gz", SAMPLES / "oecd_sdmx.csv"):
        with pytest.raises(DataError, match="larger than the limit"):
            read_data(path)


@pytest.mark.parametrize("write", [writers.workbook, writers.stata, writers.matlab, writers.tidy])
def test_a_cut_download_is_an_error(write, tmp_path):
    path = tmp_path / "download"
    write(path, clean("quarterly"))
    path.write_bytes(path.read_bytes()[:140])
    with pytest.raises(DataError, match="download"):
        read_data(path)


def test_a_long_table_that_was_edited(tmp_path):
    table = pd.read_csv(SAMPLES / "eurostat_sdmx.csv", dtype=str)
    table.loc[::3, "s_adj"] = " " + table["s_adj"].str.lower()
    table.iloc[:, ::-1].to_csv(tmp_path / "edited.csv", index=False)
    same(read_data(tmp_path / "edited.csv", EUROSTAT).series, clean("quarterly"))


@pytest.mark.parametrize(
    ("text", "values", "is_noted"),
    [
        ('a\n1\n""\n3\n4\n', [1, np.nan, 3, 4], False),
        ("a\n1\n\n3\n4\n\n", [1, np.nan, 3, 4], False),
        ("a\n\n1\n\n3\n\n4\n", [1, 3, 4], False),
        ("a,b\n1,1\nNaN,\n3,1\n4,1\n", [1, np.nan, 3, 4], False),
        ("a,b\n1,1\n,\n3,1\n4,1\n", [1, 3, 4], True),
    ],
)
def test_an_empty_row_without_dates_is_never_dropped_in_silence(tmp_path, text, values, is_noted):
    (tmp_path / "d.csv").write_text(text)
    dataset = read_data(tmp_path / "d.csv", columns=["a"])
    np.testing.assert_array_equal(dataset.series["a"], values)
    assert any("empty line(s) 3" in note for note in dataset.notes) == is_noted
