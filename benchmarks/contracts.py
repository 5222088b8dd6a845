"""The spline-history method: the adjoint against brute force, whole solutions, and the panel."""

import itertools
import sys
import timeit

import numpy as np

from saddlepath.accuracy.brute_force import BruteForce
from saddlepath.solve import load_economy

from .timing import SADDLEPATH, process, show, show_runs, spread

_AGENTS, _SLICE = 2**23, 2**15
_PANEL = (
    "from saddlepath.solve import load_economy; "
    "from saddlepath.solve.contracts import Settings, panel; "
    "s = load_economy('mirrlees').solve_contracts().system; "
    "panel.simulate_effects(s.population, 273, s.directions, Settings(agents={}))"
)


def run() -> None:
    economy = load_economy("mirrlees")
    solution = economy.with_settings(paper=True).solve_contracts()
    people, lags = solution.system.population, solution.system.lags
    every = np.eye(len(solution.system.directions))
    brute = BruteForce(solution, _SLICE, lags, seed=0)
    coefficients = (lags + 1) * (2 * len(solution.rules) + 2)
    ours, theirs = [], []
    for _ in range(5):
        ours.append(timeit.timeit(lambda: people.adjoint(lags, every), number=10) / 10)
        one = timeit.timeit(lambda: brute.derivative(5, 0, 10), number=2) / 2
        theirs.append(one * coefficients * _AGENTS / _SLICE)
    show("adjoint, 20 knots and 273 lags", spread([1e3 * t for t in ours], " ms"))
    show("brute force, extrapolated to 2^23 agents", spread([t / 3600 for t in theirs], " hours"))
    show("  times faster", spread([b / a for a, b in zip(ours, theirs, strict=True)]))
    for name, start in (("alpha_low", 1.6), ("rho", 0.9)):
        values = itertools.count(start, 1e-3)

        def again(name: str = name, values: "itertools.count[float]" = values) -> None:
            economy.with_values({name: next(values)}).solve()

        times = timeit.repeat(again, number=1, repeat=21)
        show(f"solve again at a new {name}", spread([1e3 * t for t in times], " ms"))
    command = *SADDLEPATH, "solve", "mirrlees", "--json"
    show_runs("saddlepath solve mirrlees", [process(*command) for _ in range(3)])
    process(sys.executable, "-c", _PANEL.format(64))  # compiles
    for power in (6, 19, 21, 23):
        found = process(sys.executable, "-c", _PANEL.format(2**power))
        show_runs(f"panel of 2^{power} agents, a thread a core", [found])
