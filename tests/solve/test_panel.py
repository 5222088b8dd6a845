"""Both engines against brute-force differences, and the CUDA kernel against the CPU's."""

import ctypes
import os
import shutil
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from saddlepath.accuracy.unreduced.contracts import BruteForce
from saddlepath.solve import ModelError, load_economy
from saddlepath.solve.contracts import Settings, panel, panel_cpu, panel_cuda


@pytest.fixture(scope="module")
def mirrlees():
    economy = load_economy("mirrlees").with_values(survival=0.9, curvature_c=2.0)
    return economy.with_settings(knots=9).solve_contracts()


@pytest.fixture(scope="module")
def searchers():
    economy = load_economy("unemployment-insurance", {"information": "full"})
    return economy.with_settings(knots=40).solve_contracts().system


@pytest.fixture(scope="module")
def hidden_searchers():
    economy = load_economy("unemployment-insurance").with_values(patience_sd=0.01)
    return economy.with_settings(knots=40).solve_contracts().system


def tool(name):
    if not shutil.which(name):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {name}")
    return name


def test_both_engines_match_brute_force(mirrlees):
    people, lags, agents = mirrlees.system.population, 6, 2**17
    each = np.eye(len(mirrlees.system.directions))
    adjoint = people.adjoint(lags, each)
    simulated = panel.simulate_effects(people, lags, each, Settings(agents=agents))
    brute = BruteForce(mirrlees, agents, lags, seed=1)
    for lag, branch, knot in np.ndindex(lags, 2, 3):
        expected, error = brute.derivative(lag, branch, 3 + knot)
        at = lag, slice(None), 9 * branch + 3 + knot
        assert (abs(expected) > 10 * error).all()
        assert (abs(adjoint[at] - expected) < 4 * error).all()
        noise = np.hypot(error, simulated.errors[at])
        assert (abs(simulated.effects[at] - expected) < 4 * noise).all()
    assert (abs(simulated.totals - people.totals) < 4 * simulated.total_errors).all()
    assert simulated.shares.sum() == pytest.approx(1.0)


def test_the_engines_agree_on_chosen_probabilities(searchers):
    people, directions = searchers.population, searchers.directions
    simulated = panel.simulate_effects(people, 5, directions, Settings(agents=2**17))
    exact, size = people.adjoint(5, directions), np.linalg.norm(simulated.errors)
    assert np.linalg.norm(simulated.effects - exact) < 3 * size < 0.2 * np.linalg.norm(exact)


def test_the_engines_agree_when_promises_are_shocked(hidden_searchers):
    people, directions = hidden_searchers.population, hidden_searchers.directions
    simulated = panel.simulate_effects(people, 1, directions, Settings(agents=2**17))
    assert (abs(simulated.totals - people.totals) < 4 * simulated.total_errors).all()
    knots, grid = people.contract.knots, people.contract.grid
    retired = people.mass.reshape(2, -1)[:, grid > 0.0].sum(axis=1)
    np.testing.assert_allclose(
        simulated.shares[:, knots[:-1] >= 0.0].sum(axis=1), retired, atol=4e-3
    )


def test_the_panel_solves_an_economy_and_follows_its_seed():
    economy = load_economy("mirrlees").with_values(survival=0.9)
    exact = economy.solve().irf("e")["Y"]
    first, again, other = (
        economy.with_settings(engine="panel", agents=2**16, seed=seed).solve().irf("e")["Y"]
        for seed in (1, 1, 2)
    )
    assert first.equals(again)
    assert not first.equals(other)
    assert abs(first - exact).max() < 0.01 * exact.max()


def test_the_cuda_source_compiles(tmp_path):
    (tmp_path / "lives.cu").write_text(panel_cuda.SOURCE)
    subprocess.run([tool("nvcc"), "-ptx", "lives.cu"], cwd=tmp_path, check=True)
    assert ".entry lives" in (tmp_path / "lives.ptx").read_text()


def test_the_cuda_source_matches_the_cpu_on_the_host(tmp_path, mirrlees, hidden_searchers):
    (tmp_path / "lives.cpp").write_text(panel_cuda.SOURCE)
    command = [tool("g++"), "-shared", "-fPIC", "-o", "lives.so", "lives.cpp"]
    subprocess.run(command, cwd=tmp_path, check=True)
    library, threads = ctypes.CDLL(str(tmp_path / "lives.so")), 3
    ctypes.c_longlong.in_dll(library, "host_threads").value = threads
    scalars = {np.float64: ctypes.c_double, np.int64: ctypes.c_longlong}
    for system in (mirrlees.system, hidden_searchers):
        tables = panel.tabulate(system.population, 12, seed=5)[0]
        given = panel_cuda.arguments(tables, 10, 3000, threads, np)
        for thread in range(threads):
            ctypes.c_longlong.in_dll(library, "host_thread").value = thread
            library.lives(*(a.ctypes if a.ndim else scalars[type(a)](a) for a in given))
        for ours, theirs in zip(given[-2:], panel_cpu.simulate(tables, 10, 3000), strict=True):
            np.testing.assert_allclose(ours, theirs, atol=1e-11 * abs(theirs).max())


def test_the_device_matches_the_cpu(searchers):
    try:
        simulate = panel_cuda.device_kernel()
    except ModelError as error:
        pytest.skip(str(error))
    tables = panel.tabulate(searchers.population, 12, seed=5)[0]
    found, expected = simulate(tables, 0, 10**5), panel_cpu.simulate(tables, 0, 10**5)
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-9 * abs(theirs).max())


def test_a_missing_gpu_is_explained(monkeypatch):
    economy = load_economy("mirrlees").with_settings(engine="panel", device="cuda")
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(ModelError, match=r"saddlepath\[gpu\]"):
        economy.solve()
    cuda = SimpleNamespace(runtime=SimpleNamespace(getDeviceCount=lambda: 0))
    monkeypatch.setitem(sys.modules, "cupy", SimpleNamespace(cuda=cuda))
    with pytest.raises(ModelError, match="No GPU"):
        economy.solve()


@pytest.mark.parametrize(("capability", "runs"), [("52", False), ("60", True), ("120", True)])
def test_an_old_gpu_is_refused_before_the_kernel_is_built(monkeypatch, capability, runs):
    built = []
    cuda = SimpleNamespace(
        runtime=SimpleNamespace(getDeviceCount=lambda: 1),
        Device=lambda: SimpleNamespace(compute_capability=capability),
    )
    cupy = SimpleNamespace(cuda=cuda, RawKernel=lambda _, name: built.append(name))
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    if runs:
        panel_cuda.device_kernel()
    else:
        with pytest.raises(ModelError, match=r"capability 6\.0 or later, and this GPU has 5\.2"):
            panel_cuda.device_kernel()
    assert built == ["lives"] * runs


def test_the_length_of_a_call_changes_no_estimate(monkeypatch):
    economy = load_economy("mirrlees").with_values(survival=0.9)
    whole = economy.with_settings(engine="panel", agents=2**14).solve().irf("e")
    monkeypatch.setitem(panel._STEPS, "cpu", 1000)
    sliced = economy.with_settings(engine="panel", agents=2**14).solve().irf("e")
    np.testing.assert_allclose(sliced, whole, atol=1e-12, rtol=0)


def test_an_interrupted_panel_leaves_its_other_agents(monkeypatch):
    calls, simulate = [], panel_cpu.simulate

    def interrupted(tables, first, last):
        calls.append(last - first)
        if first == 0:
            raise KeyboardInterrupt
        assert sum(calls) < 10**8  # or a failure would take hours
        return simulate(tables, first, last)

    monkeypatch.setattr(panel_cpu, "simulate", interrupted)
    with pytest.raises(KeyboardInterrupt):
        load_economy("mirrlees").with_settings(engine="panel", agents=10**11).solve()
    assert sum(calls) < 10**8
