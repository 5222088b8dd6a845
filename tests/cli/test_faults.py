"""Each writing command fails or is killed at every one of its writes, and loses nothing."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.cli.faults import state
from tests.conftest import ROOT

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs fork")

COMMANDS = {
    "solve": "solve ar.mod --order 2 --simulate 5",
    "estimate": "estimate ar.mod ar.csv --method mode --starts 1",
    "compare": "compare estimate.json",
    "data": "data ar.csv",
    "accuracy": "accuracy ar.mod",
    "bca": "bca study.toml",
    "wedges": "wedges rbc pwt:USA --periods 200",
}
SAMPLING = "estimate ar.mod ar.csv --starts 1 --ensembles 2 --max-draws 4800 --workers 1 --out out"


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("ar.mod", "ar.csv", "estimate.json", "study.toml"):
        shutil.copy(ROOT / "tests/stored/1" / name, tmp_path)


def trials(seed, start, command):
    """Those with a fault, and the state after the one that had none."""
    program = [sys.executable, "-m", "tests.cli.faults", str(seed), start, *command.split()]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(program, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    *faulty, whole = map(json.loads, done.stdout.splitlines())
    assert not any("Traceback" in each["said"] for each in (*faulty, whole))
    return faulty, whole["state"]


@pytest.mark.parametrize(("seed", "command"), [*enumerate(COMMANDS.values())], ids=COMMANDS)
def test_the_folder_is_old_or_new(seed, command, saddlepath, tmp_path):
    assert saddlepath("solve", "ar.mod", "--hp-filter", 100, "--out", "out").exit_code == 0
    (tmp_path / "out/tables/mine.tex").write_text("mine")
    old = state()
    faulty, new = trials(
        seed, "saddlepath.report.output:ResultsFolder.write", f"{command} --out out"
    )
    assert {name for name in old if old[name] == new.get(name)} >= {
        *("ar.mod", "ar.csv", "estimate.json", "study.toml", "out/tables/mine.tex")
    }
    assert "out/tables/hp_moments.csv" in old.keys() - new.keys()
    assert len(faulty) > 3 * len(new.items() - old.items()) > 0
    for trial in faulty:
        assert trial["state"] in ([new] if trial["status"] == 0 else [old, new]), trial["fault"]
        if trial["fault"] == "full disk" and trial["status"]:
            assert (trial["status"], trial["state"]) == (2, old)
            assert "No space left" in trial["said"]


@pytest.mark.parametrize("seed", range(4))
def test_a_baseline_is_old_or_new(seed, saddlepath):
    command = "accuracy growth --save-baseline b.json"
    assert saddlepath("accuracy", "ar.mod", "--save-baseline", "b.json").exit_code == 0
    old = state()
    faulty, new = trials(seed, "saddlepath.report.output.write_file", command)
    assert old["b.json"] != new["b.json"]
    for trial in faulty:
        assert {name: trial["state"][name] for name in old} in (old, new)


def test_a_chain_holds_only_whole_rounds():
    old = state()
    faulty, new = trials(0, "saddlepath.estimate.mcmc.sampler._rounds", SAMPLING)
    lengths = set()
    for trial in faulty:
        trial["state"].pop("out/chain/.saddlepath-round", None)  # the next round writes over it
        assert old.items() < trial["state"].items() < new.items()
        lengths.add(len(trial["state"]) - len(old))
    assert lengths == {1, 2, 3}
