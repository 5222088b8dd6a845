"""Where a run goes does not change its result, even if a worker dies."""

import os
import signal

import numpy as np
import pytest

from saddlepath.estimate import Estimation, EstimationError, Goal, Runner
from tests.estimate.models import NEW_KEYNESIAN, PRIORS, model, simulated


def square(marker, number):
    """The worker that is given 3 dies: once if there is a marker, else always."""
    if number == 3 and not (marker and marker.exists()):
        if marker:
            marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return number**2


def draws(runner, progress=lambda *_: None):
    estimation = Estimation(model(NEW_KEYNESIAN + PRIORS), simulated(NEW_KEYNESIAN))
    goal = Goal(ess=1e6, max_draws=7200, ensembles=2)
    return estimation.fit(starts=2, goal=goal, runner=runner, progress=progress).chain.draws


@pytest.fixture(scope="module")
def alone():
    return draws(Runner())


def test_local_processes(alone, tmp_path):
    with Runner(2, patience=0) as runner:
        assert runner.map(square, tmp_path / "died", range(6)) == [0, 1, 4, 9, 16, 25]
        np.testing.assert_array_equal(draws(runner), alone)
    assert (tmp_path / "died").exists()


def test_a_task_that_always_kills_loses_no_other():
    with Runner(2, patience=0) as runner:
        results = runner.map(square, None, range(2, 6), failed=type)
    assert results == [4, EstimationError, 16, 25]


def test_a_dask_cluster_that_loses_a_worker(alone, tmp_path):
    from distributed import Client, LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
        Runner(scheduler=cluster.scheduler_address) as runner,
    ):
        victims = list(client.run(os.getpid).values())[:1]

        def kill_midway(task, done, total):
            if task.startswith("Sampling") and done == 1 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        np.testing.assert_array_equal(draws(runner, kill_midway), alone)
        assert not victims
        assert runner.map(square, tmp_path / "died", range(5)) == [0, 1, 4, 9, 16]
        assert (tmp_path / "died").exists()
