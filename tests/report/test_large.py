"""A large result is written quickly and shown in part, and loses no number."""

import csv
import io
import json
import math

import numpy as np
import pandas as pd
import pytest

from saddlepath.report import document, tables
from saddlepath.report.document import Report, to_json
from saddlepath.report.figures import Chart
from saddlepath.report.tables import Table, frame_to_csv


@pytest.fixture
def awkward():
    """Doubles of every magnitude, from random bits."""
    numbers = np.random.default_rng(0).integers(2**64, size=(300, 7), dtype=np.uint64).view(float)
    numbers[~np.isfinite(numbers)] = 0.0
    numbers[0] = 0.0, -0.0, math.nan, 1e-5, 1e16, 5e-324, math.nan
    labels = pd.MultiIndex.from_product([["=a", 'b,"c', ""], range(100)], names=["shock", None])
    return pd.DataFrame(numbers, labels)


@pytest.mark.parametrize("last", [1.0, math.inf])
def test_bulk_csv_has_the_plain_one_s_cells(awkward, last, monkeypatch):
    def cells():
        rows = list(csv.reader(io.StringIO(frame_to_csv(awkward))))
        return [[*row[:2], *(cell and float(cell).hex() for cell in row[2:])] for row in rows]

    awkward.iloc[-1, -1] = last
    plain = cells()
    monkeypatch.setattr(tables, "MANY_NUMBERS", 0)
    assert cells() == plain


@pytest.mark.parametrize("more", [None, "é\x9b", "\udc80", 2**70])
def test_bulk_json_has_the_same_values(awkward, more, monkeypatch):
    monkeypatch.setattr(document, "MANY_NUMBERS", 0)
    result = {"numbers": awkward[1:].to_numpy().tolist(), "more": more}
    text = to_json(result, indent=1)
    assert text.isascii()
    assert json.loads(text) == result


def test_a_huge_table_is_whole_only_in_csv():
    frame = pd.DataFrame(np.arange(300 * 100.0).reshape(300, 100))
    files = Report("t", "s", [], {"a": [Table("big", "Big", frame)]}, {}).files()
    for name in ("report.html", "tables/big.md", "tables/big.tex"):
        assert b"100 of 300 rows and 12 of 100 columns" in files[name]
        assert b"9911.00" in files[name]
        assert b"9912.00" not in files[name]
    whole = pd.read_csv(io.BytesIO(files["tables/big.csv"]), index_col=0)
    np.testing.assert_array_equal(whole, frame)


def test_drawing_reports_its_progress():
    charts, told = [Chart(name, name, lambda figure: figure.subplots()) for name in "ab"], []
    Report("t", "s", [], {"a": charts}, {}).files(progress=lambda *each: told.append(each[1:]))
    assert told == [(0, 2), (1, 2), (2, 2)]
