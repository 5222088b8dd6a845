"""What users stored in each format version still opens. Never write these files again."""

import json
import shutil
from collections import Counter

import numpy as np
import pytest

from saddlepath.estimate import Estimation, Goal
from saddlepath.estimate.bca import account
from saddlepath.estimate.mcmc.checkpoint import Checkpoint, Start
from saddlepath.estimate.posterior import Posterior
from saddlepath.solve import load_economy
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
    kept = [np.load(path)["draws"] for path in sorted(stored.glob("chain/round-*"))[1:]]
    np.testing.assert_allclose(chain.draws, 1 / (1 + np.exp(-np.hstack(kept))), rtol=1e-14)
    assert contents(stored) == before


def test_a_chain_goes_on_to_a_marginal_likelihood(stored):
    before, estimation = contents(stored), Estimation("ar.mod", "ar.csv")
    fit = estimation.fit(starts=1, goal=Goal(ess=3000, ensembles=2), folder="chain")
    assert before.items() < contents(stored).items()
    grid = np.linspace(0.0, 1.0, 402)[1:-1, None]
    expected = np.logaddexp.reduce(fit.posterior.values(grid, Counter())) - np.log(401)
    assert abs(fit.log_marginal_likelihood - expected) < 3.5 * fit.log_marginal_likelihood_se < 0.05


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
    assert again["phi"]["y"] == pytest.approx(result["phi"]["y"], abs=1e-9)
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


@pytest.mark.filterwarnings("ignore:A mass of")
@pytest.mark.parametrize(
    ("name", "defines", "identity", "point", "log_posterior"),
    [
        (
            "mirrlees",
            {},
            "b707d1a2a566a0c8e3c25b3c60d358eabb98c6cdc63059205c06e83b012fcf9c",
            [0.9, 0.015, 0.02, 0.03, 1.6, 2.2],
            453.296586,
        ),
        (
            "indivisible-labor",
            {"points": "120", "states": "5"},
            "b215eda7eb8c5eb851f59c847c24b874c2eb438de2a54ab7deda351440305ece",
            [0.9, 0.015, 0.02, 0.03],
            2093.703714,
        ),
    ],
    ids=["mirrlees", "indivisible-labor"],
)
def test_a_built_in_economys_chain_keeps_its_posterior(
    name, defines, identity, point, log_posterior, tmp_path
):
    """Both the identity, with --starts 1 --ensembles 2, and the density are version 0.1's."""
    Checkpoint(tmp_path, identity).save_start(Start(*np.zeros((3, 1))))
    today, goal = Estimation(load_economy(name, defines)), Goal(ensembles=2)
    earlier = today._of_chain(tmp_path, 0, 1, goal)
    density = Posterior(earlier.likelihood, earlier.space)
    assert density(np.array(point)) == pytest.approx(log_posterior, abs=1e-4)
    assert "version 0.1" in earlier.warnings[-1]
    assert today._of_chain(tmp_path, 1, 1, goal) is None  # another seed


# What version 0.1 printed for `saddlepath bca --sample 1980:2014`.
EARLIER_LOGLIK, EARLIER_PHI = 1886.938244, [0.209281, 0.025088, 0.078160, 0.687471]


@pytest.mark.parametrize("heading", ["format_version = 1", ""])
def test_the_earlier_defaults_keep_their_numbers(heading, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saddlepath = Command()
    (tmp_path / "old.toml").write_text(f"{heading}\n[bca]\nsample = '1980:2014'")
    done = saddlepath("bca", "old.toml", "--json", "--out", "out")
    assert "keeps the earlier ones" in done.stderr
    result = json.loads(done.stdout)
    del result["provenance"]["options"]["prior"]
    (tmp_path / "old.json").write_text(json.dumps(result))
    flags = ("--box", 2, "--counterfactual", "own-capital", "--population-breaks", "none")
    again = [("out/study.toml",), ("--theta", "old.json", "--sample", "1980:2014")]
    again += [(*flags, "--sample", "1980:2014")] * bool(heading)
    for each in [result, *(saddlepath.json("bca", "--quick", *command) for command in again)]:
        assert each["loglik"] == pytest.approx(EARLIER_LOGLIK, abs=1e-5)
        assert each["phi"]["y"] == pytest.approx(EARLIER_PHI, abs=1e-4)
