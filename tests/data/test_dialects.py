import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from saddlepath.data import DataError, ReadOptions, read_data

QUARTERS = [
    *("%YQ%q", "%Yq%q", "%Y-Q%q", "%Y Q%q", "Q%q %Y", "Q%q/%y", "%qQ%Y", "%Y:%q", "%Y.%q", "%YT%q"),
    *("%Y-%m-%d", "%Y-%m-%d 00:00:00", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%Y%m%d", "%Y%q"),
    *("%b %Y", "%b-%y", "%d%b%Y", "%B %d, %Y", "%YM%m", "%Y-%m", "%Y%m"),
]


@st.composite
def saved_tables(draw):
    def pick(*choices):
        return draw(st.sampled_from(choices))

    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    periods, annual = draw(st.integers(6, 20)), draw(st.booleans())
    index = pd.period_range(
        str(draw(st.integers(1950, 2015))), periods=periods, freq="Y" if annual else "Q"
    )
    scales = 10.0 ** rng.integers(-1, 8, 3)
    table = pd.DataFrame(rng.uniform(-1, 9, (periods, 3)) * scales, index, ["y", "x", "h"]).round(2)
    how, spelling = (
        pick("start", "end"),
        pick("%Y", "%Y-%m-%d", "%d/%m/%Y") if annual else pick(*QUARTERS),
    )
    dates = [(p if "%q" in spelling else p.asfreq("D", how)).strftime(spelling) for p in index]

    decimal = pick(".", ",")
    marks = str.maketrans(
        {".": decimal, ",": pick("", " ", "\xa0", "'", ".,".replace(decimal, ""))}
    )
    rows = [
        [d, *(f"{v:,.2f}".translate(marks) for v in row)]
        for d, row in zip(dates, table.to_numpy(), strict=True)
    ]
    case = pick(str.lower, str.upper, str.title)
    header = [case(name) for name in (pick("date", "period", "time"), "y", "x", "h")]
    before = pick(
        [],
        [["Comptes nationaux, données révisées"], []],
        [["Table 1", "", "", ""], ["in €", "", "", ""]],
    )
    after = pick([], [[], ["Source: a statistical office; 2020, revised"]], [["", "", "", ""]])
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=pick(",", ";", "\t"),
        lineterminator=pick("\n", "\r\n", "\r"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    )
    writer.writerows([*before, header, *rows[:: pick(1, -1)], *after])
    return text.getvalue().encode(
        pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    ), table


@settings(max_examples=300)
@given(saved_tables())
def test_random_dialects_read_back_exactly(tmp_path_factory, case):
    content, table = case
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    path.write_bytes(content)
    pd.testing.assert_frame_equal(
        read_data(path).series, table, check_names=False, check_exact=True
    )


@pytest.fixture
def read(tmp_path):
    def reader(text, **options):
        (tmp_path / "my.csv").write_text(text)
        return read_data(tmp_path / "my.csv", ReadOptions(**options)).series

    return reader


@pytest.mark.parametrize(
    ("text", "options", "first", "values"),
    [
        ("date;y\n1980;1.234\n1981;2.345", {"decimal": ","}, "1980", [1234, 2345]),
        ("date;y\n1980;1,234\n1981;2,345", {}, "1980", [1.234, 2.345]),
        ('date,y\n1980,"1,234"\n1981,"2,345"', {}, "1980", [1234, 2345]),
        ("date,y\n80,1\n81,2", {"dates": "stata"}, "1980Q1", [1, 2]),
        ("y,x\n1,5\n2,6", {"first_period": "1999Q4"}, "1999Q4", [1, 2]),
        ("year,quarter,y\n1980,4,1\n1981,1,2", {}, "1980Q4", [1, 2]),
        ("date,y\n29221,1\n29312,2\n29403,3", {}, "1980Q1", [1, 2, 3]),
        ("date,y\n1/4/1980,1\n1/4/1981,2", {}, "1980", [1, 2]),
        ("sep=;\ndate;y\nunit;EUR\n1980;1\n1981;2\nMean;1,5", {}, "1980", [1, 2]),
        ('"y" "x"\n"1980 Q1" 1 2\n"1980 Q2" 2 3', {}, "1980Q1", [1, 2]),
        (
            "land,year,y,x\nA,1980,1999,2000\nB,1980,7,8\nA,1981,2001,2002",
            {"where": "land=A"},
            "1980",
            [1999, 2001],
        ),
    ],
)
def test_odd_but_clear_files(read, text, options, first, values):
    series = read(text, **options)["y"]
    assert (str(series.index[0]), series.tolist()) == (first, values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date;y\n1980;1.234\n1981;2.345", r"'1.234' is ambiguous.*--decimal"),
        ("date,y\n1/4/1980,1\n2/5/1980,2\n3/6/1980,3", r"ambiguous.*--dates day-first"),
        ("date,y\n1980Q1,1.5\n1980Q5,2\n1980Q3,3", r"line 3: '1980Q5' is not a date"),
        ("date,y,x\n1980Q1,1,2\n,2,3\n1980Q3,3,4", r"line 3: the date is missing"),
        ("date,y\n1980Q1,1\n1981,2\n1980Q3,3", r"'1981' is not of the same kind"),
        ("date,y,x\n1980,1,5,2\n1981,1,2", r"line 2: 4 cells"),
        ("date,y,x\n1980,1,2\n1981,1\n1982,1,2\n1983,1,2", r"line 3: 2 cells"),
        (
            "date;y\n1980;1,5\n1981;2,5\n1982;3.5",
            r"'3.5' is not a number with the decimal mark ','",
        ),
        ("date,y,y\n1980,1,2\n1981,2,3", r"2 series of that name"),
        ("date,y\n1980,5%\n1981,1", r"'5%' is not a number"),
        ("1980,1,2\n1981,2,3", r"no row of names"),
        ("date,y\n", r"no data"),
        ("", r"is empty"),
        ("date,y\n\0\0\1\2 1980", r"is not text"),
    ],
)
def test_unclear_files_are_never_guessed(read, text, message):
    with pytest.raises(DataError, match=message):
        read(text)


@pytest.mark.parametrize("first", ["2999Q1", "9999Q1"])
def test_simulated_quarters_may_run_far_into_the_future(first, tmp_path):
    frame = pd.DataFrame({"y": np.arange(1.0, 13.0)}, pd.period_range(first, periods=12, freq="Q"))
    frame.to_csv(tmp_path / "long.csv")
    for source in (frame, tmp_path / "long.csv"):
        read = read_data(source, columns=["y"]).series
        assert read.index.equals(frame.index)
        assert read["y"].tolist() == frame["y"].tolist()
