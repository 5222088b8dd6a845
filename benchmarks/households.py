"""The household economies at the paper's sizes, and divisible labor against sequence-jacobian.

Times are CPU seconds. Each round starts from a new economy, so ours includes differentiating and
compiling the household's problem.
"""

import sys
import time
from collections.abc import Callable
from importlib.util import find_spec

from saddlepath.solve import HOUSEHOLD_ECONOMIES, load_economy

from .timing import process, show, spread

_ROUNDS, _PERIODS, _SIZE = 5, 100, -10.0
_WHOLE = "from saddlepath.solve import *; load_economy({!r}).solve_second_order()"


def _seconds(work: Callable[..., object], *arguments: object, **options: object) -> float:
    start = time.process_time()
    work(*arguments, **options)
    return time.process_time() - start


def _against_peer(nodes: int) -> None:
    """The peer has its usual 300 periods and tolerance. Each path's error is measured against the
    same solver's with a longer horizon and a tighter tolerance."""
    from saddlepath.accuracy.sequence_space import SequenceSpace

    economy = load_economy("divisible-labor")
    shock, rest = [[_SIZE * economy.parameters["e"]]], economy.steady_state()
    peer = SequenceSpace(economy.parameters, economy.linearised.block.grid.points, 7, nodes)
    peer.solve(450, 1e-12)
    their_limit = peer.path(_SIZE, 1e-11)[:_PERIODS]
    our_limit = economy.perfect_foresight(shock, 400, tolerance=1e-12).levels[:_PERIODS]
    first, paths = [], []
    for _ in range(_ROUNDS):
        first.append((_seconds(load_economy("divisible-labor").solve), _seconds(peer.solve)))
        ours = _seconds(economy.perfect_foresight, shock, _PERIODS)
        paths.append((ours, _seconds(peer.path, _SIZE)))
    for label, rounds in (("steady state and first order", first), ("path after -10 s.d.", paths)):
        show(f"divisible-labor, {label}", spread([mine for mine, _ in rounds], " s"))
        ratios = [theirs / mine for mine, theirs in rounds]
        show(f"  times faster than the peer with {nodes} noise states", spread(ratios))
    found = economy.perfect_foresight(shock, _PERIODS).levels, peer.path(_SIZE)[:_PERIODS]
    gaps = found[0] - our_limit, found[1] - their_limit
    errors = [(gap.abs().max() / rest)[their_limit.columns].max() for gap in gaps]
    show("  the path's relative error: ours, theirs", "{:.0e}, {:.0e}".format(*errors))


def run() -> None:
    for name in HOUSEHOLD_ECONOMIES:
        load_economy(name, {"points": "80", "states": "5"}).solve()  # loads the kernels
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
    if find_spec("sequence_jacobian") is None:
        show("sequence-jacobian", "is absent")
        return
    for nodes in (3, 7):
        _against_peer(nodes)
