"""The household economies at the paper's sizes, and divisible labor against sequence-jacobian.

Times are CPU seconds. Each round starts from a new economy, so ours includes differentiating and
compiling the household's problem.
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import pandas as pd

from saddlepath.solve import HOUSEHOLD_ECONOMIES, load_economy

from .rivals import is_present
from .timing import SADDLEPATH, process, show, show_runs, spread

_ROUNDS, _PERIODS, _SIZE = 9, 100, -10.0
_WHOLE = "from saddlepath.solve import *; load_economy({!r}).solve_second_order()"


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _against_peer(nodes: int) -> None:
    """The peer has its usual 300 periods and tolerance, and our tolerance is tightened until our
    path is as accurate. Each path's error is measured against the same solver's with a longer
    horizon and a tighter tolerance, over the first 100 periods."""
    from saddlepath.accuracy.references.sequence_space import SequenceSpace

    economy = load_economy("divisible-labor")
    shock, rest = [[_SIZE * economy.parameters["e"]]], economy.steady_state()

    def error(path: pd.DataFrame, limit: pd.DataFrame) -> float:
        return float(((path - limit)[:_PERIODS].abs().max() / rest)[their_limit.columns].max())

    peer = SequenceSpace(economy.parameters, economy.linearised.block.grid.points, 7, nodes)
    peer.solve(450, 1e-12)
    their_limit = peer.path(_SIZE, 1e-11)
    peer.solve()
    their_error = error(peer.path(_SIZE), their_limit)
    our_limit = economy.perfect_foresight(shock, 400, tolerance=1e-12).levels
    for share in (1.0, 0.5, 0.25, 0.1):
        our_path = partial(
            economy.perfect_foresight, shock, _PERIODS, tolerance=share * their_error
        )
        if (our_error := error(our_path().levels, our_limit)) <= their_error:
            break
    first, paths = [], []
    for _ in range(_ROUNDS):
        first.append((_seconds(load_economy(economy.name).solve), _seconds(peer.solve)))
        paths.append((_seconds(our_path), _seconds(partial(peer.path, _SIZE))))
    for label, rounds in (("steady state and first order", first), ("path after -10 s.d.", paths)):
        show(f"divisible-labor, {label}", spread([mine for mine, _ in rounds], " s"))
        ratios = [theirs / mine for mine, theirs in rounds]
        show(f"  times faster than the peer with {nodes} noise states", spread(ratios))
    show("  the path's relative error: ours, theirs", f"{our_error:.1e}, {their_error:.1e}")


def run() -> None:
    for name in HOUSEHOLD_ECONOMIES:
        load_economy(name, {"points": "150"}).solve()  # loads the kernels
        economy = load_economy(name)
        first, second = _seconds(economy.solve), _seconds(economy.solve_second_order)
        show(f"{name}, steady state and first order", f"{first:.3g} s")
        show("  second order", f"{second:.3g} s more, or {second / first:.2f} times that")
        again = _seconds(economy.with_values(rho=0.9, e=0.01).solve)
        show("  first order at other parameters of the shock", f"{again:.3g} s")
        whole = process(sys.executable, "-c", _WHOLE.format(name))
        show(
            "  all in a new process, by the clock",
            f"{whole.seconds:.3g} s, {whole.megabytes:.0f} MB",
        )
    finer = *SADDLEPATH, "solve", "divisible-labor", "-D", "points=2000", "--order", 2, "--json"
    show_runs("divisible-labor on 2,000 points, to second order", [process(*finer)])
    if is_present("sequence_jacobian"):
        for nodes in (3, 5, 7):
            _against_peer(nodes)
