"""The Riccati solver and value iteration against QuantEcon's."""

import warnings

import numpy as np
from scipy.sparse import csr_matrix

from saddlepath.accuracy.references.closed_forms import BrockMirman
from saddlepath.numerics.riccati import Hamiltonian, riccati
from saddlepath.solve import load_model, solve_by_value_iteration

from .rivals import is_present
from .timing import race, show


def _riccati(states: int) -> None:
    from quantecon import solve_discrete_riccati

    rng = np.random.default_rng(0)
    A, B = rng.normal(size=(states, states)) / states**0.5, rng.normal(size=(states, 2))
    Q, R = np.eye(states), np.eye(2)

    def ours() -> np.ndarray:  # it maximises, where the peer minimises
        return -riccati(Hamiltonian(A, -B @ np.linalg.solve(R, B.T), -Q, A.T))

    np.testing.assert_allclose(ours(), solve_discrete_riccati(A, B, Q, R), rtol=1e-7, atol=1e-7)
    race(
        f"Riccati equation, {states} states",
        ours,
        lambda: solve_discrete_riccati(A, B, Q, R),
        "QuantEcon",
    )


def _value_iteration() -> None:
    """With full depreciation, so that both can be judged by the exact rule. The peer is given the
    exact hours, and its arrays are built off the clock."""
    from quantecon.markov import DiscreteDP, rouwenhorst

    exact, sigma = BrockMirman(alpha=0.36, beta=0.96, rho=0.9), 0.02
    model = load_model("growth").with_values(vars(exact), delta=1.0, e=sigma)
    with warnings.catch_warnings(action="ignore"):  # it warns of an old change to its arguments
        chain = rouwenhorst(5, exact.rho, sigma)
    for points in (100, 1000):
        grid = exact.capital * np.exp(np.linspace(-0.12, 0.12, points))
        k, z = (each.ravel() for each in np.meshgrid(grid, chain.state_values, indexing="ij"))
        output = k**exact.alpha * (np.exp(z) * exact.hours) ** (1.0 - exact.alpha)
        truth = exact.alpha * exact.beta * output
        state, action = np.divmod(np.arange(len(k) * points), points)
        cells = (5 * action[:, None] + np.arange(5)).ravel(), 5 * np.arange(len(state) + 1)
        moves = csr_matrix((chain.P[state % 5].ravel(), *cells), shape=(len(state), len(k)))
        peer = DiscreteDP(np.log(output[state] - grid[action]), moves, exact.beta, state, action)
        theirs = grid[peer.solve("policy_iteration").sigma]
        solution = solve_by_value_iteration(model)
        ours = solution.rule(np.column_stack([k, 0.0 * z]), z[:, None])[:, 4]
        errors = [np.abs(each / truth - 1.0).max() for each in (ours, theirs)]
        race(
            "value iteration",
            lambda: solve_by_value_iteration(model),
            lambda dp=peer: dp.solve("policy_iteration"),
            f"DiscreteDP on {points} points",
        )
        show("  largest error in the rule: ours, theirs", "{:.0e}, {:.0e}".format(*errors))


def run() -> None:
    if not is_present("quantecon"):
        return
    for states in (3, 40):
        _riccati(states)
    _value_iteration()
