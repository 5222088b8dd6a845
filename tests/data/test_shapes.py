"""Tables are found from their shape. Every file here holds the series 101, 102, ... from 1990Q1."""

import shlex

import numpy as np
import openpyxl
import pytest
import xlwt
from scipy.io import savemat

from saddlepath.data import DataError, ReadOptions, read_data
from saddlepath.data.study import read_study
from saddlepath.estimate import Estimation
from tests.cli.conftest import Command
from tests.conftest import ROOT

QUARTERS = [(1990 + t // 4, 1 + t % 4, 101 + t) for t in range(8)]
ROMAN, MONTHS = ["", "I", "II", "III", "IV"], ["", "Jan-Mar", "Apr-Jun", "Jul-Sep", "Oct-Dec"]


def down(head, line, tail=""):
    return "\n".join([head, *(line(*each) for each in QUARTERS), tail])


def across(label, cell):
    return ",".join([label, *(cell(*each) for each in QUARTERS)])


PLAIN = lambda y, q, v: f"{y}Q{q},{v},7"  # noqa: E731
TEXTS = {
    "a year printed once": down(
        "Jahr,Quartal,GDP", lambda y, q, v: f"{y if q == 1 else ''},{ROMAN[q]},{v}"
    ),
    "in the same column": down("Period,GDP", lambda y, q, v: f"{y if q == 1 else ''} Q{q},{v}"),
    "spans of months": down("Period,GDP", lambda y, q, v: f"{MONTHS[q]} {y},{v}"),
    "flagged dates": down("date,GDP", lambda y, q, v: f"{y}Q{q}{' (p)' * (v > 106)},{v}"),
    "in Portuguese": down("Trimestre;GDP", lambda y, q, v: f"{q}º trimestre {y};{v}"),
    "statistics below": down(
        "date,GDP,z", PLAIN, "Full sample mean,104.5,7\n1990:1-1990:4,102.5,7"
    ),
    "years above, heading repeated": down(
        "Time,Output,Other\nCode,GDP,Z\n1990,410,7\n1991,426,7\nEnd\nTime,Output,Other\nCode,GDP,Z",
        PLAIN,
    ),
    "side by side": down(
        "Annual,,,Quarterly,\n,Level,,,GDP", lambda y, q, v: f"{v + 1800},{v * 4.5},,{y}q{q},{v}.0"
    ),
    "numbered quarters across": "\n".join(
        [
            across("Line,,", lambda y, q, v: str(y)),
            across(",,", lambda y, q, v: str(q)),
            across("1,Product,GDP", lambda y, q, v: str(v)),
        ]
    ),
    "right to left": down("Output,Title\nGDP,Code", lambda y, q, v: f"{v},{y} Q{q}"),
    "right to left, across": across("", lambda y, q, v: f"{y}Q{q}")[1:]
    + ",Name\n"
    + across("", lambda y, q, v: str(v))[1:]
    + ",GDP",
    "full-width digits": down("date,GDP", lambda y, q, v: f"{y}Q{q},{v}".replace(",1", ",\uff11")),
    "a year a row": "Series Id:,GDP,,,,\nYear,Qtr1,Qtr2,Qtr3,Qtr4,Annual\n"
    "1990,101,102,103,104,1\n1991,105,106,107,108,1\n1992,n/a,,,,",
    "a vector's code": down(
        "REF_DATE,GEO,VECTOR,COORDINATE,VALUE",
        lambda y, q, v: f"{y}-{3 * q - 2:02},CA,GDP,1,{v}\n{y}-{3 * q - 2:02},BC,v2,2,5",
    ),
    "more codes than values": down(
        "Nr;A;B;C;D;Zeit;E;F;G;GDP;Z", lambda y, q, v: f"81;a;b;Jahr;d;{y}Q{q};e;f;g;{v},0;1,5"
    ),
    "named by the line above": across("Time period", lambda y, q, v: f"{y}-Q{q}")
    + "\nTransaction: GDP\n"
    + across("", lambda y, q, v: str(v)),
    "the dates again": across("Name", lambda y, q, v: f"{y}Q{q}")
    + ",,1990Q2,1990Q3\n"
    + across("GDP", lambda y, q, v: str(v))
    + ",,1.5,2.5",
    "a first date in brackets": "/* a remark\nof two lines */\n<1990 Q1>\n"
    + down("GDP z", lambda y, q, v: f"{v} 7"),
    "html": "<html><body><table><tr><td colspan=3>Accounts"
    "<tr><th rowspan=2>Time<th>GDP<sup>1</sup><th>R&amp;D<tr><td>bn<td>bn"
    + down("", lambda y, q, v: f"<tr><td>Q{q}-{y}<td>{v}<td>&nbsp;"),
}


@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_a_shape(text, tmp_path):
    (path := tmp_path / "download.xls").write_text(text, encoding="utf-8")
    series = read_data(path, ReadOptions(map={"y": "GDP"})).series["y"].dropna()
    assert (str(series.index[0]), series.tolist()) == ("1990Q1", list(range(101, 109)))


def stacked(unit, factor):
    dates, values = (
        across("TIME", lambda y, q, v: f"{y}-Q{q}"),
        across("Spain", lambda y, q, v: str(v * factor)),
    )
    return f"Unit of measure,{unit}\nIndicator,GDP\n{dates}\nGEO (Labels)\n{values}\n"


@pytest.mark.parametrize(
    "text",
    [
        stacked("Chain linked volumes", 1) + stacked("Current prices", 2),
        down("Country Code,date,y", lambda y, q, v: f"A A,{y}Q{q},{v}\nBB,{y}Q{q},5"),
        down(",Aland,,Bland,\n,y,x,y,x", lambda y, q, v: f"{y}Q{q},{v},1,2,3"),
        down("date,y", lambda y, q, v: f"{y + (q - 1) / 4},{v}"),
    ],
    ids=["stacked tables", "a panel", "merged headings", "decimal dates"],
)
def test_an_ambiguity_gives_a_command_to_paste(text, tmp_path):
    (path := tmp_path / "my file.csv").write_text(text)
    program, *words = shlex.split(Command().error("data", path).splitlines()[-1])
    assert program == "saddlepath"
    assert Command().json(*words)["series"]["y"] == list(range(101, 109))


@pytest.mark.parametrize("kind", ["xlsx", "xls", "csv"])
def test_a_failed_formula_is_named(kind, tmp_path):
    rows = [
        ["date", "y"],
        *([f"{y}Q{q}", "#REF!" if v == 103 else v + v % 3] for y, q, v in QUARTERS),
    ]
    path = tmp_path / f"d.{kind}"
    if kind == "xlsx":
        book = openpyxl.Workbook()
        list(map(book.create_sheet("second").append, rows))
        book.save(path)
    elif kind == "xls":
        book = xlwt.Workbook()
        book.add_sheet("first")
        sheet = book.add_sheet("second")
        for i, (date, value) in enumerate(rows):
            sheet.write(i, 0, date)
            (sheet.row(i).set_cell_error if value == "#REF!" else sheet.row(i).write)(1, value)
        book.save(path)
    else:
        path.write_text("\n".join(f"{date},{value}" for date, value in rows))
    (warning,) = read_data(path).warnings
    assert "'y' has #REF! at 1990Q3" in warning
    assert warning in Estimation(ROOT / "tests/stored/1/ar.mod", path).warnings


def test_a_matlab_file_names_what_it_leaves_out(tmp_path):
    stored = {
        "y": np.arange(9.0),
        "m": np.ones((9, 2)),
        "r": np.arange(8.0),
        "s": {"a": 1},
        "z": np.ones(9),
    }
    savemat(path := tmp_path / "d.mat", stored, do_compression=True)
    found = read_data(path)
    assert list(found.series) == ["y", "m 1", "m 2", "z"]
    assert "r (8), s (a struct)" in found.warnings[0]
    with pytest.raises(DataError, match=r"no series 'r'.*Left out: r \(8\)"):
        read_data(path, columns=["r"])


@pytest.mark.parametrize(
    "name", ["abs_a.xlsx", "xls_with_theme_a.xls", "bckm_matrix_a.mat", "excel_2003_xml_a.xls"]
)
def test_damage_never_gives_a_traceback(name, tmp_path):
    whole, rng = (ROOT / "tests/data/cases" / name).read_bytes(), np.random.default_rng(0)
    refused = 0
    for trial in range(40):
        content = np.frombuffer(whole, np.uint8).copy()
        content[rng.integers(len(content), size=3)] = rng.integers(256, size=3)
        (path := tmp_path / name).write_bytes(
            content[: rng.integers(len(whole)) if trial % 2 else None]
        )
        try:
            read_data(path, ReadOptions(dates="end"))
        except DataError:
            refused += 1
    assert refused


def test_a_study_that_was_pasted_or_saved_on_an_old_mac(tmp_path):
    (path := tmp_path / "s.toml").write_bytes("[data]\rfiles =\xa0['a\xa0b.csv']\r".encode())
    assert read_study(path).files == [str(tmp_path / "a\xa0b.csv")]


def test_a_title_names_no_one_column(tmp_path):
    (path := tmp_path / "d.csv").write_text(down("Indicator,GDP,\nTime,Belgium,Spain", PLAIN))
    assert list(read_data(path).series) == ["Belgium", "Spain"]
