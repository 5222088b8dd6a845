import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from saddlepath.solve import (
    BUILT_IN,
    Model,
    load_model,
    solve_first_order,
    solve_perfect_foresight,
    solve_second_order,
)
from saddlepath.solve.model.expression import Apply, Name, Number
from saddlepath.solve.model.expression_text import format_expression
from saddlepath.solve.modfile.source import Piece
from saddlepath.solve.modfile.syntax import parse_expression

seeds = st.integers(0, 2**32).map(np.random.default_rng)


def contraction(rng, n):
    """A matrix with roots inside the unit circle, and some columns of zeros."""
    matrix = rng.normal(size=(n, n)) * (rng.random(n) < 0.7)
    return matrix * rng.uniform(0.2, 0.9) / max(np.linalg.norm(matrix, 2), 1.0)


def determinate_system(rng):
    """M (I - F lead)(I - G lag) y = M H e, whose one stable solution is y = G y(-1) + H e."""
    n = int(rng.integers(1, 7))
    F, G, H = contraction(rng, n), contraction(rng, n), rng.normal(size=n)
    M = np.linalg.qr(rng.normal(size=(n, n)))[0]
    blocks = {"(+1)": -M @ F, "": M @ (np.eye(n) + F @ G), "(-1)": -M @ G}
    equations = [
        " + ".join(
            f"({block[i, j]:.17g})*y{j}{date}"
            for date, block in blocks.items()
            for j in range(n)
            if block[i, j]
        )
        + f" = ({M[i] @ H:.17g})*e"
        for i in range(n)
    ]
    return [f"y{j}" for j in range(n)], equations, G, H


@given(seeds)
def test_random_determinate_systems(rng):
    names, equations, G, H = determinate_system(rng)
    ours = solve_first_order(Model(names, equations, shocks={"e": 1})).irf("e", 6)
    assert_allclose(ours, [np.linalg.matrix_power(G, t) @ H for t in range(6)], atol=1e-11)


@pytest.mark.parametrize("method", ["qz", "undetermined"])
@pytest.mark.parametrize("faint", [1e-17, 1e-40, 1e-300])
def test_zeros_that_rounding_left_change_nothing_in_any_units(faint, method):
    """Two known systems side by side, joined in both directions by faint terms."""
    for rng in map(np.random.default_rng, range(12)):
        (ys, first, G, H), (others, second, K, L) = determinate_system(rng), determinate_system(rng)
        xs, second = ([each.replace("y", "x") for each in part] for part in (others, second))
        second = [each.replace("*e", "*u") for each in second]
        first[0] += f" + {faint}*{rng.choice(xs)}(-1)"
        second[0] += f" + {faint}*{rng.choice(ys)}" * int(rng.integers(2))
        units = {name: 10.0 ** rng.integers(-12, 13) for name in ys + xs}
        equations = [
            re.sub(r"[xy]\d", lambda m, units=units: f"{units[m[0]]}*{m[0]}", each)
            for each in first + second
        ]
        solution = solve_first_order(Model(ys + xs, equations, shocks={"e": 1, "u": 1}), method)
        for shock, impact in (("e", np.r_[H, 0 * L]), ("u", np.r_[0 * H, L])):
            exact = [np.linalg.matrix_power(block_diag(G, K), t) @ impact for t in range(6)]
            assert_allclose(solution.irf(shock, 6) * list(units.values()), exact, atol=1e-10)


def nonlinear_system(rng):
    names, equations, _, _ = determinate_system(rng)

    def term():
        return f"{rng.choice(names)}({rng.integers(-2, 3)})"

    return names, [f"{each} + 0.3*{term()}*(exp({term()} + e) - 1)" for each in equations]


@settings(max_examples=20)
@given(seeds)
def test_errors_shrink_as_the_square_and_the_cube(rng):
    model = Model(*nonlinear_system(rng), shocks={"e": 1})
    second, errors = solve_second_order(model), []
    for size in (2e-3, 1e-3):
        exact = solve_perfect_foresight(model, 200, shocks={"e": [size]}).levels[:20]
        errors.append(
            [
                np.abs(each.irf("e", 20, size) - exact).max().max()
                for each in (second.linear, second)
            ]
        )
    for power, large, small in zip((2, 3), *errors, strict=True):
        assert large < 1e-15 or large / small > 2 ** (power - 0.1)


@given(seeds)
def test_order_scale_and_names_do_not_matter(rng):
    model = load_model("rbc")
    units = dict(zip(model.variables, 10.0 ** rng.integers(-6, 7, 6), strict=True))
    new = dict(
        zip(model.variables, rng.permutation(["lambda", "E", "pi", "in", "x_1", "é"]), strict=True)
    )

    def rewritten(side):
        pattern = r"\b([YCIKLZ])\b(\([-+]1\))?"
        return re.sub(
            pattern, lambda m: f"({units[m[1]]}*{new[m[1]]}{m[2] or ''})", format_expression(side)
        )

    equations = [
        f"1e{rng.integers(-8, 9)}*({rewritten(each.residual)})"
        for each in model.specification.equations
    ]
    guess = {new[name]: 1.1 * value / units[name] for name, value in model.steady_state().items()}
    other = Model(
        list(map(str, rng.permutation(list(new.values())))),
        list(map(str, rng.permutation(equations))),
        shocks={"e": 0.007},
        parameters=model.parameters,
        guess=guess,
    )
    ours, theirs = solve_second_order(model), solve_second_order(other)
    order, scale = list(new.values()), list(units.values())
    assert_allclose(theirs.irf("e", 9, 5)[order] * scale, ours.irf("e", 9, 5), atol=1e-10)
    assert_allclose(theirs.mean()[order] * scale, ours.mean(), atol=1e-10)
    assert_allclose(theirs.moments(1600).std[order] * scale, ours.moments(1600).std, atol=1e-10)


def applications(parts):
    def of(operations, fewest, most):
        arguments = st.lists(parts, min_size=fewest, max_size=most).map(tuple)
        return st.builds(Apply, st.sampled_from(operations), arguments)

    return of(["+", "*"], 2, 4) | of(["/", "^", "<", "!=", "max"], 2, 2) | of(["-", "exp"], 1, 1)


leaves = st.builds(Number, st.floats(0, 1e300).map(abs)) | st.builds(
    Name, st.sampled_from("ab"), st.none() | st.integers(-3, 3)
)


@settings(max_examples=300)
@given(st.recursive(leaves, applications, max_leaves=12))
def test_printing_and_reading_an_expression_changes_nothing(expression):
    assert parse_expression(Piece.alone(format_expression(expression), "test")) == expression


@pytest.mark.parametrize("name", BUILT_IN)
def test_printing_and_reading_a_model_changes_nothing(name):
    model = load_model(name)
    again = Model.from_text(model.to_mod())
    assert again.specification == model.specification
    assert solve_first_order(again).policy.equals(solve_first_order(model).policy)
