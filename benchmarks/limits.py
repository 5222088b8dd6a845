"""How long each stated limit takes to be refused, under a cap of 2 GB."""

import tempfile
import time
from pathlib import Path

from tests.cli.oversized import CASES, capped

from .timing import show


def run() -> None:
    for name, (write, *sizes, message) in CASES.items():
        times = []
        for size in sizes:
            with tempfile.TemporaryDirectory() as folder:
                arguments, start = write(Path(folder), size), time.perf_counter()
                done = capped(arguments, folder)
                times.append(f"{time.perf_counter() - start:.1f} s")
            if done.returncode != 2 or message not in done.stderr:
                times[-1] += f" NOT REFUSED: {done.stderr[-200:]}"
        show(f"{name}, by a little and by a lot", ", ".join(times))
