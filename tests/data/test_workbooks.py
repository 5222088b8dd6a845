"""Each workbook format's extent, against the rectangle that the reader then builds."""

import gzip
import zipfile

import numpy as np
import pytest
import xlwt
from python_calamine import CalamineWorkbook

from saddlepath.data import DataError, ReadOptions, limits, read_data
from tests.data import workbooks
from tests.data.workbooks import FORMATS, series


def assert_counted_exactly(path, monkeypatch):
    book = CalamineWorkbook.from_path(str(path))
    tables = [book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in book.sheet_names]
    cells = sum(len(row) for table in tables for row in table)
    monkeypatch.setattr(limits, "CELLS", cells - 1)
    with pytest.raises(DataError, match=f"at least {cells:,} cells, counting empty ones"):
        read_data(path)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", FORMATS)
def test_cells_are_counted_as_the_reader_holds_them(kind, seed, tmp_path, monkeypatch):
    rng, values = np.random.default_rng(seed), [1.5, 2.5, None, "a", "long " * 30]

    def some(most):
        return map(int, np.unique(rng.integers(most, size=12)))

    sheets = [
        {row: {column: values[rng.integers(5)] for column in some(40)} for row in some(300)}
        for _ in range(3)
    ]
    FORMATS[kind][0](path := tmp_path / f"book.{kind}", *sheets)
    assert_counted_exactly(path, monkeypatch)


def test_cells_that_do_not_say_where_they_are(tmp_path, monkeypatch):
    far = {900: dict.fromkeys(range(30), 1.0)}
    workbooks.xlsx(path := tmp_path / "book.xlsx", series() | far, placed=False)
    assert_counted_exactly(path, monkeypatch)


def test_the_packed_numbers_and_shared_strings_of_another_writer(tmp_path, monkeypatch):
    book = xlwt.Workbook()
    for name, row in {"packed": [1, 2, 3, 4], "mixed": ["a", 0.1234567, 1, None, "b"]}.items():
        sheet = book.add_sheet(name)
        for column, value in enumerate(row):
            sheet.write(7, 3 + column, value)
    book.save(path := tmp_path / "book.xls")
    assert_counted_exactly(path, monkeypatch)


@pytest.mark.parametrize("kind", FORMATS)
def test_cells_with_only_a_format_are_ordinary(kind, tmp_path):
    write, row, column = FORMATS[kind]
    edge = {number: {column: None} for number in (*range(20, 5000), row)}
    write(path := tmp_path / f"book.{kind}", series() | edge)
    assert list(read_data(path, columns=["y"]).series["y"]) == [0.5 * i for i in range(1, 13)]


@pytest.mark.parametrize("kind", FORMATS)
def test_a_damaged_workbook_is_explained(kind, tmp_path):
    FORMATS[kind][0](path := tmp_path / f"book.{kind}", series())
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(DataError, match="not a readable workbook"):
        read_data(path)


def test_an_xls_file_whose_sectors_are_out_of_order(tmp_path, monkeypatch):
    rows = dict.fromkeys(range(40), dict.fromkeys(range(20), 1.5))
    workbooks.xls(path := tmp_path / "book.xls", rows)
    content = bytearray(path.read_bytes())
    # Swap sectors 1 and 2, and thread the table of sectors 0, 2, 1, 3.
    content[1024:2048] = content[1536:2048] + content[1024:1536]
    table = 512 * (1 + int.from_bytes(content[76:80], "little"))
    content[table : table + 12] = np.array([2, 3, 1], "<u4").tobytes()
    path.write_bytes(content)
    assert_counted_exactly(path, monkeypatch)


def test_an_ods_value_that_is_repeated_counts_each_time(tmp_path, monkeypatch):
    workbooks.ods(plain := tmp_path / "plain.ods", series() | {20: {3: 7.25}})
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(path := tmp_path / "b.ods", "w") as new:
        for name in old.namelist():
            more = b'"7.25" table:number-columns-repeated="50"'
            new.writestr(name, old.read(name).replace(b'"7.25"', more))
    assert_counted_exactly(path, monkeypatch)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_line_is_measured_in_characters(end, encoding, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LINE_CHARACTERS", 50)
    path = tmp_path / "d.csv.gz"

    def read(length):
        lines = ["year,y", *(f"{1900 + i},{i}" for i in range(40)), "é" * length, ""]
        path.write_bytes(gzip.compress(end.join(lines).encode(encoding)))
        return read_data(path, columns=["y"]).series

    assert len(read(50)) == 40
    with pytest.raises(DataError, match="line past the limit"):
        read(51)


def test_a_codec_that_is_not_for_text_is_refused(tmp_path):
    (path := tmp_path / "d.csv").write_text("year,y\n2000,1\n")
    with pytest.raises(DataError, match="cannot be read with the encoding 'hex'"):
        read_data(path, ReadOptions(encoding="hex"))


def test_a_panel_may_have_more_rows_than_a_series_has_dates(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PERIODS", 60)
    rows = [f"c{i},{year},{i}\n" for i in range(40) for year in range(1950, 2000)]
    (path := tmp_path / "d.csv").write_text("country,year,y\n" + "".join(rows))
    found = read_data(path, columns=["y[country=c39]"]).series
    assert found.iloc[:, 0].tolist() == [39.0] * 50
