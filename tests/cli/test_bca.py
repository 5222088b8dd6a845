import json
import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from saddlepath.data import read_accounts
from tests.cli.conftest import contents

QUICK = ("--preset", "bckm2016", "--published")


@pytest.fixture(scope="module")
def levels():
    return read_accounts("us").levels.loc["1990":"2014"].rename_axis("date")


def test_json_has_the_promised_names(saddlepath, tmp_path):
    result = saddlepath.json("bca", "pwt:JPN", "--set", "alpha=0.36", "--set", "psi=5/2")
    assert list(result["calibration"]) == [
        "alpha",
        "beta",
        "delta",
        "psi",
        "sigma",
        "gn",
        "gz",
        "a",
    ]
    assert result["calibration"]["alpha"] == 0.36
    assert set(result["theta"]) == {"sbar", "P", "Q"}
    assert list(result["observables"]) == ["date", "y", "x", "h", "g"]
    assert result["observables"]["date"][0] == "1950"
    assert [sum(result["phi"][name]) for name in "yxh"] == pytest.approx([1, 1, 1])
    assert isinstance(result["loglik"], float)
    assert not list(tmp_path.iterdir())


def test_results_folder_and_its_study_run_again(saddlepath, levels, tmp_path):
    levels.rename(columns={"h": "<b>work</b>"}).to_csv("my <i>data.csv")
    options = ("--map", "h=<b>work</b>", "--seed", 3, "--starts", 4, "--set", "sigma=2")
    done = saddlepath("bca", "my <i>data.csv", *options, "--out", "out")
    assert "wedge accounts for" in done.stdout
    out = tmp_path / "out"
    result, page = json.loads((out / "result.json").read_text()), (out / "report.html").read_text()
    assert result["provenance"]["seed"] == 3
    assert result["provenance"]["data_sha256"] in page
    assert page.count("data:image/svg+xml") == 6
    assert not re.search(r"<b>|<i>|<script|https?://", page)
    assert pd.read_csv(out / "wedges.csv")["labor"].tolist() == pytest.approx(
        result["wedges"]["labor"]
    )
    assert all((out / f"tables/phi.{kind}").exists() for kind in ("tex", "md", "csv"))
    assert saddlepath.json("bca", out / "study.toml") == result
    fixed = saddlepath.json("bca", out / "study.toml", "--theta", out / "result.json")
    assert (fixed["fit"], fixed["loglik"]) == (None, result["loglik"])


def changed(date, column, value):
    def change(frame):
        frame = frame.astype(object)
        frame.loc[date, column] = value
        return frame

    return change


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda d: d.drop(columns="x"), (), r"no column 'x' \(investment\)"),
        (lambda d: d.drop(columns="g"), (), r"no column 'g' .* or c"),
        (changed("1995Q2", "y", "1.2o"), (), r"'y' at 1995Q2, '1.2o' is not a number"),
        (changed("1995Q2", "y", "inf"), (), r"'y' at 1995Q2"),
        (changed("1995Q2", "x", None), (), r"'x' has no value for 1995Q2"),
        (lambda d: pd.concat([d, d.loc["1999Q3":"1999Q3"]]), (), r"1999Q3 appears twice"),
        (lambda d: d.drop(pd.Period("2001Q1")), (), r"skip 2001Q1"),
        (changed("2003Q4", "g", 0.0), (), r"'g' must be positive, but is 0 in 2003Q4"),
        (changed("2003Q4", "g", 9.0), (), r"c = y - x - g must be positive.*2003Q4"),
        (
            lambda d: d.assign(h=d["h"] * 1300),
            (),
            r"'h' must be between 0 and 1.*--hours-endowment",
        ),
        (lambda d: d.iloc[:7], (), r"too short.*7 complete"),
        (lambda d: d.reset_index(drop=True).set_index("y"), (), r"no date column"),
        (None, ("--base", "1970Q1"), r"--base: 1970Q1 is outside the sample, 1990Q1 to 2014Q4"),
        (None, ("--base", "soon"), r"--base: 'soon' is not a date"),
        (None, ("--window", "2010Q1:2020Q1"), r"--window: 2020Q1 is outside"),
        (None, ("--sample", "2010:2000"), r"--sample: 2010Q1 is after"),
        (None, ("--set", "alhpa=0.3"), r"--set.*Did you mean 'alpha'"),
        (None, ("--set", "beta=nan"), r"beta is nan"),
        (None, ("--set", "delta"), r"--set takes name=value"),
        (None, ("--counterfactual", "best"), r"--counterfactual takes own-capital"),
    ],
)
def test_bad_input_is_named_and_loses_nothing(saddlepath, levels, spoil, options, message):
    (spoil or pd.DataFrame.copy)(levels).to_csv("my.csv")
    Path("out").mkdir()
    Path("out/result.json").write_text("earlier")
    before = contents(Path("out"))
    assert re.search(message, saddlepath.error("bca", "my.csv", *QUICK, *options, "--out", "out"))
    assert contents(Path("out")) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("absent.csv",), "absent.csv does not exist"),
        (("pwt:XYZ",), "ARG, CAN"),
        (("--published",), "--published needs --preset"),
        (("pwt:USA", *QUICK), "needs quarterly data"),
        (("--theta", "absent.json"), "absent.json"),
        (("--out", __file__), "is a file"),
    ],
)
def test_bad_options(saddlepath, arguments, message):
    assert message in saddlepath.error("bca", *arguments)


def test_hours_can_be_scaled(saddlepath, levels):
    levels.to_csv("share.csv")
    levels.assign(h=levels["h"] * 1300).to_csv("hours.csv")
    scaled = saddlepath.json("bca", "hours.csv", *QUICK, "--hours-endowment", 1300)
    assert scaled["loglik"] == pytest.approx(saddlepath.json("bca", "share.csv", *QUICK)["loglik"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version = 3", "format version 3"),
        ("format_version = '1'", "with no quotation marks"),
        ("[bca]\nwindw = '2008:2010'", "The nearest is 'window'"),
        ("[bca]\nstarts = 'many'", "starts in [bca] cannot be"),
        ("[bca", "not valid TOML"),
    ],
)
def test_bad_study_files(saddlepath, text, message):
    Path("study.toml").write_text(text)
    assert message in saddlepath.error("bca", "study.toml")


def test_each_row_of_robustness_is_the_command_with_its_option(saddlepath):
    command = ("bca", "pwt:USA", "--starts", 4)
    result = saddlepath.json(*command, "--robustness", "--out", "out")
    rows = {row["kind"]: row for row in result["robustness"]}
    assert list(rows) == ["sample", "trend", "adjustment cost", "bound", "method"]
    for row in rows.values():
        alone = saddlepath.json(*command, "--quick", *row["change"].split())["phi"]
        assert all(row["phi"][name] == pytest.approx(alone[name], abs=1e-9) for name in "yxh")
    assert len(pd.read_csv("out/tables/robustness.csv")) == len(result["robustness"]) + 1
    assert Path("out/figures/robustness.svg").exists()


def test_a_study_records_every_option_in_force(saddlepath):
    saddlepath("bca", "--starts", 1, "--quick", "--out", "out")
    study = tomllib.loads(Path("out/study.toml").read_text())
    assert study["format_version"] == 2
    assert "2000Q1" in study["recipe"]["population_breaks"]
    wanted = {"counterfactual": "nonlinear", "prior": "tight", "box": 2, "max_radius": 0.995}
    wanted |= {"sample": "1959Q1:2019Q4", "window": "2008Q1:2011Q3", "seed": 0}
    assert wanted.items() <= study["bca"].items()
    assert saddlepath.json("bca", "out/study.toml", "--box", 1.1)["fit"]["prior"]["steady"] is None
