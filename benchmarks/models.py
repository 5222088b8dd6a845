"""Whole processes against Dynare and dsgelab, at 40 and 400 equations; and perfect foresight."""

import shutil
import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path

from saddlepath.solve import load_model, solve_perfect_foresight

from .rivals import is_present, without_macros
from .timing import SADDLEPATH, process, show, show_runs, spread

MODEL = Path(__file__).with_name("islands.mod").resolve()
_PATH = (
    "import sys; from saddlepath.solve import load_model, solve_perfect_foresight as solve; "
    "solve(load_model(sys.argv[1]), int(sys.argv[2]), shocks={'e1': [-0.07]})"
)
_DSGELAB = (
    "import dsgelab as d; m = d.from_mod('plain.mod'); "
    "d.solve(m.model, m.params, steady=m.steady_state())"
)


def _whole_process(order: int, islands: int, folder: Path) -> None:
    ours = (*SADDLEPATH, "solve", MODEL, "--order", order, "-D", f"count={islands}", "--json")
    script = f"dynare islands nolog -Dorder={order} -Dcount={islands}"
    peers = {"Dynare": ("octave", "--no-gui", "-q", "--eval", script)}
    if (order, islands) == (1, 8):  # at second order it takes minutes
        peers["dsgelab"] = (sys.executable, "-c", _DSGELAB)
    peers = {name: command for name, command in peers.items() if is_present(name)}
    count = 3 if (order, islands) in ((2, 80), (3, 16)) else 5  # Dynare takes a minute
    turns = [
        [process(*each, folder=folder) for each in (ours, *peers.values())] for _ in range(count)
    ]
    show_runs(f"saddlepath solve, {5 * islands} equations, order {order}", [t[0] for t in turns])
    for i, name in enumerate(peers, 1):
        ratios, peak = [t[i].seconds / t[0].seconds for t in turns], turns[0][i].megabytes
        show(f"  times faster than {name}, which takes {peak:.0f} MB", spread(ratios))


def _options() -> None:
    plain = (*SADDLEPATH, "solve", MODEL, "-D", "count=80")
    options = (), ("--hp-filter", "1600"), ("--out", "results")
    turns = [[process(*plain, *each) for each in options] for _ in range(5)]
    for i, each in enumerate(options):
        show_runs(" ".join(("400 equations, with no --json", *each)), [t[i] for t in turns])
        if i:
            show("  times the plain solve", spread([t[i].seconds / t[0].seconds for t in turns]))


def third_order() -> None:
    """We give three kinds of response and the exact moments. Dynare gives only the rules, and then
    its simulated responses too."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(MODEL, folder)
        for islands in (8, 16):
            _whole_process(3, islands, Path(folder))
        if is_present("Dynare"):  # once, since it takes a minute
            ours = process(*SADDLEPATH, "solve", MODEL, "--order", 3, "--json")
            script = "dynare islands nolog -Dorder=3 -Dresponses=40"
            theirs = process("octave", "--no-gui", "-q", "--eval", script, folder=Path(folder))
            show(
                "40 equations: times faster than its responses",
                f"{theirs.seconds / ours.seconds:.0f}",
            )


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(MODEL, folder)
        Path(folder, "plain.mod").write_text(without_macros(MODEL))
        for order, islands in ((1, 8), (2, 8), (1, 80), (2, 80)):
            _whole_process(order, islands, Path(folder))
    third_order()
    _options()
    model, floor = load_model(MODEL), process(sys.executable, "-c", _PATH, MODEL, 1).megabytes
    for periods in (400, 4000):
        solve = partial(solve_perfect_foresight, model, periods, shocks={"e1": [-0.07]})
        seconds = timeit.repeat(solve, number=1, repeat=6)[1:]
        memory = process(sys.executable, "-c", _PATH, MODEL, periods).megabytes - floor
        show(
            f"perfect foresight, 40 equations, {periods} periods",
            f"{spread(seconds, ' s')}, {memory:.0f} MB more",
        )
