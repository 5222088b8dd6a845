"""A 40-equation model as a whole process against Dynare, and perfect foresight by horizon."""

import shutil
import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path

from saddlepath.solve import load_model, solve_perfect_foresight

from .timing import SADDLEPATH, has_dynare, process, show, show_runs, spread

MODEL = Path(__file__).with_name("islands.mod").resolve()
_PATH = (
    "import sys; from saddlepath.solve import load_model, solve_perfect_foresight as solve; "
    "solve(load_model(sys.argv[1]), int(sys.argv[2]), shocks={'e1': [-0.07]})"
)


def _whole_process(order: int) -> None:
    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(MODEL, folder)
        for _ in range(5):
            ours.append(process(*SADDLEPATH, "solve", MODEL, "--order", order, "--json"))
            if has_dynare():
                script = f"dynare islands nolog -Dorder={order}"
                theirs.append(
                    process("octave", "--no-gui", "-q", "--eval", script, folder=Path(folder))
                )
    show_runs(f"saddlepath solve, 40 equations, order {order}", ours)
    ratios = [peer.seconds / own.seconds for own, peer in zip(ours, theirs, strict=False)]
    show(
        "  times faster than Dynare under Octave", spread(ratios) if ratios else "Dynare is absent"
    )


def run() -> None:
    for order in (1, 2):
        _whole_process(order)
    model, floor = load_model(MODEL), process(sys.executable, "-c", _PATH, MODEL, 1).megabytes
    for periods in (400, 4000):
        solve = partial(solve_perfect_foresight, model, periods, shocks={"e1": [-0.07]})
        seconds = timeit.repeat(solve, number=1, repeat=6)[1:]
        memory = process(sys.executable, "-c", _PATH, MODEL, periods).megabytes - floor
        show(
            f"perfect foresight, 40 equations, {periods} periods",
            f"{spread(seconds, ' s')}, {memory:.0f} MB more",
        )
