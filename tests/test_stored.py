"""What users stored in each format version still opens. Never write these files again."""

import json
import shutil

import numpy as np
import pytest

from saddlepath.estimate import Estimation, Goal
from saddlepath.estimate.bca import account
from tests.cli.conftest import Command, contents
from tests.conftest import ROOT


@pytest.fixture(params=sorted((ROOT / "tests/stored").iterdir()), ids=lambda path: path.name)
def stored(request, tmp_path, monkeypatch):
    shutil.copytree(request.param, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_chain_gives_its_draws(stored):
    before, goal = contents(stored), Goal(ess=1e6, max_draws=4800, ensembles=2)
    chain = Estimation("ar.mod", "ar.csv").fit(starts=1, goal=goal, folder="chain").chain
    with np.load("chain/round-00001.npz") as last:
        np.testing.assert_allclose(chain.draws, 1 / (1 + np.exp(-last["draws"])), rtol=1e-14)
    assert contents(stored) == before


def test_an_accounting_chain_is_taken_up(stored):
    before = contents(stored)
    options = {"starts": 1, "mcmc": True, "ensembles": 2, "ess": 1e6, "max_draws": 4000}
    assert account("pwt:JPN", folder="bca_chain", **options).chain.evaluations == 4000
    assert before.items() < contents(stored).items()


def test_a_study_and_its_theta_give_their_result(stored):
    result, saddlepath = json.loads((stored / "bca.json").read_text()), Command()
    again = saddlepath.json("bca", "study.toml")
    assert again["loglik"] == pytest.approx(result["loglik"], abs=1e-6)
    assert again["episode"] == result["episode"]
    assert result.keys() <= again.keys()
    assert saddlepath.json("bca", "--theta", "bca.json")["theta"] == result["theta"]


def test_an_estimate_is_compared(stored):
    result = json.loads((stored / "estimate.json").read_text())
    assert Command().json("compare", "estimate.json")["estimates"] == {
        "estimate.json": result["parameters"]
    }
    assert result.keys() <= Estimation("ar.mod", "ar.csv").fit("mode", starts=1).to_dict().keys()


def test_a_baseline_gates(stored):
    command = ("accuracy", ROOT / "solve/economies/growth.mod", "--baseline", "baseline.json")
    assert "0 of 11 errors in the baseline have grown" in Command()(*command).stdout
    assert Command()(*command, "--set", "e=0.02").exit_code == 1
