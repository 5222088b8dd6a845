import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.conftest import ROOT

BASELINE = ROOT / "accuracy/baseline.json"


def test_quick_suites_against_the_committed_baseline(saddlepath):
    result = saddlepath.json("accuracy", "--baseline", BASELINE)
    for check in result["checks"]:
        assert {"name", "value", "reference", "error", "tolerance", "passed"} <= set(check)
    for suite in result["suites"].values():
        assert suite["findings"][-1].endswith("errors in the baseline have grown.")


def test_a_model_is_gated_by_its_baseline(saddlepath):
    Path("m.mod").write_text((ROOT / "solve/economies/growth.mod").read_text())
    done = saddlepath("accuracy", "m.mod", "--save-baseline", "base.json", "--out", "out")
    assert (done.exit_code, "First order stays within 1%" in done.stdout) == (0, True)
    assert all(Path(f"out/tables/m_reiter_1.{kind}").exists() for kind in ("md", "tex", "csv"))
    saved = Path("base.json").read_text()
    assert (
        saddlepath("accuracy", "m.mod", "--baseline", "base.json", "--set", "e=0.005").exit_code
        == 0
    )

    both = ("--baseline", "base.json", "--save-baseline", "base.json", "--junit", "junit.xml")
    worse = saddlepath("accuracy", "m.mod", *both, "--set", "e=0.011", "--json")
    assert (worse.exit_code, json.loads(worse.stdout)["passed"]) == (1, False)
    assert ElementTree.parse("junit.xml").findall(".//failure")
    assert Path("base.json").read_text() == saved
    assert saddlepath("accuracy", "m.mod", "--baseline", "base.json", "--size", 1).exit_code == 1


def test_a_required_accuracy(saddlepath):
    assert saddlepath("accuracy", "growth.mod", "--require", "1=10").exit_code == 2
    Path("m.mod").write_text((ROOT / "solve/economies/rbc.mod").read_text())
    assert saddlepath("accuracy", "m.mod", "--require", "1=10").exit_code == 1
    assert saddlepath("accuracy", "m.mod", "--require", "2=10").exit_code == 0


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        ("[1]", "is not a baseline"),
        (
            '{"format_version": 1, "suites": {"growth": {"errors": {"a": "x"}}}}',
            "is not a baseline",
        ),
        ('{"format_version": 9}', "format version 9"),
        ('{"format_version": 1, "suites": {"other": {"errors": {}}}}', "none of these suites"),
        ('{"format_version": 1, "full": true, "suites": {}}', "with --full"),
    ],
)
def test_bad_baselines(saddlepath, stored, message):
    Path("base.json").write_text(stored)
    assert message in saddlepath.error("accuracy", "growth", "--baseline", "base.json")


def test_unknown_suite(saddlepath):
    assert "Did you mean 'growth'" in saddlepath.error("accuracy", "grwoth")
