"""A Dask cluster on this machine that has no workers, or whose scheduler dies."""

import json
import subprocess
import sys
import time

import numpy as np
import pytest

from saddlepath.estimate import Estimation, EstimationError
from saddlepath.estimate.diagnostics import monte_carlo as replication
from saddlepath.report.estimation import fit_tables
from tests.conftest import ROOT

FILES = [str(ROOT / "tests/stored/1" / name) for name in ("ar.mod", "ar.csv")]


@pytest.fixture
def start(tmp_path):
    started = []

    def start(module, *arguments):
        command = [sys.executable, "-m", module, *map(str, arguments)]
        errors = subprocess.PIPE if "saddlepath" in module else subprocess.DEVNULL
        started.append(
            subprocess.Popen(command, cwd=tmp_path, stdout=errors, stderr=errors, text=True)
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.mark.parametrize(
    "work",
    ["--method mode --replications 2000", "--ess 1e7 --max-draws 1000000000"],
    ids=["replications", "mcmc"],
)
def test_no_workers_and_then_no_scheduler(work, start, tmp_path):
    place = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    file = tmp_path / "scheduler.json"
    scheduler = start("dask", "scheduler", *place, "--port", 0, "--scheduler-file", file)
    while not (file.exists() and file.read_text().endswith("}")):
        assert scheduler.poll() is None
        time.sleep(0.1)
    address = json.loads(file.read_text())["address"]
    options = ("--starts", 1, "--scheduler", address, "--out", "out", *work.split())
    run = start("saddlepath.cli", "estimate", *FILES, *options)
    assert any(f"Waiting for a worker: the Dask cluster at {address}" in s for s in run.stderr)
    start("dask", "worker", address, *place, "--no-nanny", "--local-directory", tmp_path)
    assert any(line.startswith(("Replications", "Sampling")) for line in run.stderr)
    scheduler.kill()
    said = run.stderr.read()
    assert (run.wait(), run.stdout.read()) == (2, "")
    assert f"The Dask scheduler at {address} was lost" in said
    assert "Traceback" not in said
    assert not (tmp_path / "out/result.json").exists()


def test_a_table_counts_the_replications_that_finished(monkeypatch):
    once, estimation = replication._once, Estimation(*FILES)

    def sometimes(shared, seed):
        if seed[0] or seed[1] % 2:
            raise EstimationError("No mode.")
        return once(shared, seed)

    monkeypatch.setattr(replication, "_once", sometimes)
    fit = estimation.fit("mode", starts=1)
    found = fit.replicate(5, seed=0)
    assert (found.to_dict()["samples"], found.to_dict()["failed"]) == (3, 2)
    assert fit_tables(fit, found)[-1].title.startswith("Estimates from 3 simulated samples; 2 more")
    assert found.table()["bias"].item() == pytest.approx(np.nanmean(found.estimates - found.truth))
    with pytest.raises(EstimationError, match="None of the 2 replications finished"):
        fit.replicate(2, seed=1)
