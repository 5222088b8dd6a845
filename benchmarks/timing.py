"""Time functions and whole processes. Rivals take turns, so that a busy machine slows both."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

SADDLEPATH = (sys.executable, "-m", "saddlepath.cli")
# A child starts with its parent's peak memory on the clock, so a small go-between starts it.
_MEASURE = (
    "import resource, subprocess, sys; "
    "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


class Run(NamedTuple):
    seconds: float
    megabytes: float


def spread(values: Sequence[float], unit: str = "") -> str:
    return f"{statistics.median(values):.3g}{unit} ({min(values):.3g} to {max(values):.3g})"


def show(label: str, text: str) -> None:
    print(f"  {label:<52}{text}", flush=True)


def race(label: str, ours: Callable[[], object], peer: Callable[[], object], name: str) -> None:
    timers = [timeit.Timer(ours), timeit.Timer(peer)]
    calls = [timer.autorange()[0] for timer in timers]
    rounds = [[t.timeit(n) / n for t, n in zip(timers, calls, strict=True)] for _ in range(9)]
    show(label, spread([1e3 * mine for mine, _ in rounds], " ms"))
    show(f"  times faster than {name}", spread([theirs / mine for mine, theirs in rounds]))


def process(*command: object, folder: Path | None = None, **environment: str) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-S", "-c", _MEASURE, *map(str, command)],
            cwd=folder or scratch,
            env=os.environ | environment,
            capture_output=True,
            text=True,
            check=False,
        )
        seconds = time.perf_counter() - start
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stderr}")
    return Run(seconds, int(done.stdout) / (2**20 if sys.platform == "darwin" else 2**10))


def show_runs(label: str, runs: Sequence[Run]) -> None:
    peak = max(run.megabytes for run in runs)
    show(label, f"{spread([run.seconds for run in runs], ' s')}, {peak:.0f} MB")
