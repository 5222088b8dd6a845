"""--out harms no input and no file of the user's, and leaves nothing stale."""

import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from saddlepath.report.contents import CONTENTS, MANIFEST
from tests.cli.conftest import contents
from tests.conftest import ROOT

STORED = ROOT / "tests/stored/1"
MODE = ("estimate", "ar.mod", "ar.csv", "--starts", 1, "--method", "mode")
MCMC = ("estimate", "ar.mod", "ar.csv", "--starts", 1, "--ensembles", 2, "--workers", 1)
ENDLESS = (*MCMC, "--ess", 1e7, "--max-draws", 10**9)


@pytest.fixture(autouse=True)
def inputs(tmp_path):
    for name in ("ar.mod", "ar.csv", "study.toml", "estimate.json"):
        shutil.copy(STORED / name, tmp_path)


@pytest.fixture
def no_work(monkeypatch):
    def worked(*_, **__):
        pytest.fail("the refusal should have come before the work")

    return lambda: [
        monkeypatch.setattr(name, worked)
        for name in (
            "saddlepath.estimate.Estimation.fit",
            "saddlepath.estimate.bca.account",
            "saddlepath.solve.Model.perturb",
        )
    ]


def names(folder):
    return {path.relative_to(folder).as_posix() for path in contents(Path(folder))}


def start(*arguments):
    command = [sys.executable, "-m", "saddlepath.cli", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def wait_for(path, process):
    while not path.exists():
        assert process.poll() is None, process.communicate()
        time.sleep(0.05)


@pytest.mark.parametrize(
    ("command", "harmed"),
    [
        ("estimate ar.mod data.csv --first-obs 5 --out .", "data.csv is an input"),
        ("estimate named.mod --out .", "data.csv is an input"),
        ("estimate ar.mod link.csv --out .", "data.csv is an input"),
        ("estimate ar.mod ar.csv --out .", "data.csv, which saddlepath did not write"),
        ("bca study.toml --window 2001Q1:2003Q1 --out .", "study.toml is an input"),
        ("bca --out .", "study.toml, which saddlepath did not write"),
        ("solve ar.mod --out paper", "moments.tex, which saddlepath did not write"),
    ],
)
def test_a_file_of_the_users_is_refused_first(command, harmed, saddlepath, tmp_path, no_work):
    shutil.copy("ar.csv", "data.csv")
    Path("link.csv").symlink_to("data.csv")
    Path("named.mod").write_text(Path("ar.mod").read_text() + "estimation(datafile='data.csv');")
    Path("paper/tables").mkdir(parents=True)
    Path("paper/tables/moments.tex").write_text("mine")
    before = contents(tmp_path)
    no_work()
    assert harmed in saddlepath.error(*command.split())
    assert contents(tmp_path) == before


def test_other_files_may_share_the_folder(saddlepath, tmp_path):
    for name in ("notes.txt", "draws.csv", "replications.csv", "irf.csv"):
        Path(name).write_text("mine")
    before = contents(tmp_path)
    for _ in range(2):
        saddlepath.json(*MODE, "--out", ".")
    assert before.items() < contents(tmp_path).items()


def test_a_result_that_was_edited_or_is_read_is_kept(saddlepath, tmp_path, no_work):
    saddlepath.json(*MODE, "--out", "out")
    no_work()
    assert "is an input" in saddlepath.error("estimate", "ar.mod", "out/data.csv", "--out", "out")
    assert "is an input" in saddlepath.error("compare", "out", "--out", "out")
    Path("out/tables/estimates.tex").write_text("polished")
    before = contents(tmp_path)
    assert "changed since" in saddlepath.error(*MODE, "--out", "out")
    assert contents(tmp_path) == before


def test_a_study_can_be_run_again_in_its_own_folder(saddlepath):
    first, study = saddlepath.json("bca", "study.toml", "--out", "."), STORED / "study.toml"
    assert saddlepath.json("bca", "study.toml", "--out", ".")["phi"] == first["phi"]
    assert Path("study.toml").read_bytes() == study.read_bytes()


def test_nothing_is_left_of_another_method(saddlepath):
    saddlepath.json(*MCMC, "--figures", "pdf", "--replications", 2, "--out", "out")
    assert {"draws.csv", "replications.csv"} < names("out")
    chain = {name for name in names("out") if name.startswith("chain/")}
    for command in (MODE, ("solve", "ar.mod")):
        saddlepath.json(*command, "--out", "out")
        saddlepath.json(*command, "--out", command[0])
        assert names("out") == names(command[0]) | chain


def test_a_folder_from_before_the_list_of_files(saddlepath, tmp_path):
    """Version 0.1 wrote the same files, and no list of them."""
    saddlepath.json(*MCMC, "--out", "out")
    Path("out", MANIFEST).unlink()
    Path("out/tables/mine.tex").write_text("mine")
    saddlepath.json(*MODE, "--out", "out")
    saddlepath.json(*MODE, "--out", "new")
    left = {name for name in names("out") - names("new") if not name.startswith("chain/")}
    assert left == {"tables/mine.tex"}


@pytest.mark.parametrize(
    "command",
    [
        "solve rbc --order 2 --hp-filter 1600 --simulate 9",
        "solve growth --method perfect-foresight",
        "solve mirrlees --engine panel --agents 4096",
        "solve divisible-labor -D points=60 --order 2 --distribution 3",
        "estimate ar.mod ar.csv --starts 1 --replications 2 --forecast 4 --arviz --workers 1",
        "bca pwt:JPN --starts 2 --robustness",
        "data us",
        "compare estimate.json",
        "wedges rbc pwt:USA --periods 200",
    ],
)
def test_every_file_is_known_before_the_work(command, saddlepath):
    saddlepath.json(*command.split(), "--out", "out")
    written = json.loads(Path("out", MANIFEST).read_text())["files"]
    assert CONTENTS[command.split()[0]].found_in(Path("out")) == sorted(written)


@pytest.mark.parametrize("option", ["--junit", "--save-baseline"])
def test_a_gates_file_replaces_only_its_own_kind(option, saddlepath):
    before = Path("ar.csv").read_bytes()
    assert "ar.csv exists" in saddlepath.error("accuracy", "ar.mod", option, "ar.csv")
    assert Path("ar.csv").read_bytes() == before
    for _ in range(2):
        assert saddlepath("accuracy", "ar.mod", option, "kept").exit_code == 0


def test_two_seeds_started_together_leave_one_chain(saddlepath, tmp_path):
    runs = {seed: start(*ENDLESS, "--seed", seed, "--out", "new/out") for seed in (1, 2)}
    try:
        while all(run.poll() is None for run in runs.values()):
            time.sleep(0.05)
        (seed,) = [seed for seed, run in runs.items() if run.poll() is None]
        assert "Another run is using" in runs[3 - seed].communicate()[1]
        assert runs[3 - seed].returncode == 2
        wait_for(tmp_path / "new/out/chain/round-00000.npz", runs[seed])
    finally:
        for run in runs.values():
            run.kill()
            run.communicate()
    resumed, whole = (
        saddlepath.json(*MCMC, "--seed", seed, "--out", out) for out in ("new/out", "whole")
    )
    assert resumed["parameters"] == whole["parameters"]


def test_a_chain_records_the_version_of_each_round(saddlepath):
    shutil.copytree(STORED / "chain", "out/chain")
    done = saddlepath(*MCMC, "--ess", 1e6, "--max-draws", 7200, "--out", "out", "--json")
    result = json.loads(done.stdout)
    version = result["provenance"]["version"]
    assert result["rounds_by_version"] == {"0.1.0": 2, version: 1}
    with np.load("out/chain/round-00002.npz") as stored:
        assert stored["version"] == version
