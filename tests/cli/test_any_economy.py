"""The commands treat every economy alike, and a user's own Python file too."""

import json
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

from saddlepath.estimate import Estimation, Runner
from saddlepath.solve import QuadraticSolution, dsge, load_economy
from tests.conftest import ROOT
from tests.test_docs import blocks

PLAIN = """
import numpy as np
from saddlepath.solve import LinearSolution
from my_helper import NAME

class AR:
    name = NAME
    def __init__(self, rho=0.5, e=1.0):
        self.parameters = {"rho": rho, "e": e}
    def with_values(self, values=None, **more):
        return AR(**self.parameters | dict(values or {}) | more)
    def solve(self):
        rho, e = self.parameters.values()
        return LinearSolution(("y",), ("y",), ("e",), [0], [[rho]], [[1]], [[rho]], [[1]], [[e**2]])
"""
OWN = {
    "contracts": ("tastes.py:Tastes", "C"),
    "households": ("jobs.py:economy", "C"),
    "plain": ("plain.py:AR", "y"),
}


@pytest.fixture(autouse=True)
def files(saddlepath, monkeypatch):
    """The manual's own examples, as a user would save them."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name, page, start, end in (
        ("tastes.py", "private-information", "class Tastes", "solution = "),
        ("jobs.py", "households", "= HouseholdEconomy(", "first, second = "),
    ):
        (text,) = [each for each in blocks(ROOT / f"docs/{page}.md", "python") if start in each]
        Path(name).write_text(
            text.split(end)[0].replace("points=100", "points=50").replace("knots=30", "knots=20")
        )
    Path("plain.py").write_text(PLAIN)
    Path("my_helper.py").write_text("NAME = 'ar'")


@pytest.mark.parametrize("name", ["growth", "mirrlees", "jobs.py:economy"])
def test_options_mean_the_same(name, saddlepath):
    linear = saddlepath.json(
        "solve", name, "--periods", 6, "--method", "qz", "--order", 1, "--draw", "e", "--out", "a"
    )
    path = ("solve", name, "--method", "perfect-foresight", "--shock", "e", "--size", -0.01)
    found = saddlepath.json(*path, "--periods", 6, "--horizon", 200)
    assert found["horizon"] == 200
    for variable, response in linear["irf"]["e"].items():
        moved = np.array(found["path"][variable]) - linear["steady_state"][variable]
        np.testing.assert_allclose(
            moved / -0.01, response, atol=2e-3 * np.abs(response).max() + 1e-6
        )
    assert "--size does not apply to a perturbation" in saddlepath.error("solve", name, "--size", 1)
    assert "order only" in saddlepath.error("solve", name, "--order", 3 + (name == "growth"))


@pytest.mark.parametrize(("name", "observed"), OWN.values(), ids=OWN)
def test_a_users_economy_is_solved_and_estimated_on_workers(name, observed, saddlepath):
    result = saddlepath.json("solve", name, "--set", "rho=0.6", "--simulate", 300, "--out", "out")
    assert Path("out/figures/irf_1.svg").exists()
    data = pd.DataFrame(result["simulation"])
    estimation = Estimation(name, data, ["rho, 0.4, 0, 0.99"], observed=[observed])
    alone = estimation.fit("mle", starts=2)
    with Runner(2, patience=0) as runner:
        assert estimation.fit("mle", starts=2, runner=runner).parameters.equals(alone.parameters)
    assert abs(alone.parameters["rho"] - 0.6) < 4 * alone.standard_errors["rho"]


@pytest.mark.parametrize(("name", "orders"), [("tastes.py:Tastes", 1), ("jobs.py:economy", 2)])
def test_a_users_economy_gets_the_verdict(name, orders, saddlepath):
    result = saddlepath.json("accuracy", name, "--size", 0.5, "--variable", "C", "--out", "out")
    found = result["suites"][name]
    assert list(found["convergence"]["e"].values()) == pytest.approx(range(2, 2 + orders), abs=0.3)
    assert found["findings"][0].startswith("First order stays within 1%")


def test_a_built_in_economy_gets_the_verdict_with_other_values(saddlepath):
    result = saddlepath.json("accuracy", "growth", "--set", "sigma=4", "--require", "2=1")
    assert result["suites"]["growth"]["findings"][0].startswith("First order")
    assert "no nonlinear path" in saddlepath.error("accuracy", "plain.py:AR")


def test_defines_are_keywords_and_the_code_is_in_the_fingerprint(saddlepath):
    assert saddlepath.json("solve", "plain.py:AR", "-D", "rho=0.25")["policy"]["y"]["y(-1)"] == 0.25
    text, prints = Path("tastes.py").read_text(), []
    for edited in (
        text,
        f"# a comment\n{text}",
        text.replace("1 + economy.spread", "1 + 2 * economy.spread"),
    ):
        Path("tastes.py").write_text(edited)
        prints.append(load_economy("tastes.py:Tastes").fingerprint())
    assert prints[0] == prints[1] != prints[2]


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("x = 1\ny = x / 0", "bad.py:y", "bad.py, line 2: ZeroDivisionError"),
        ("x = (", "bad.py:x", "bad.py: SyntaxError"),
        ("economy = 1", "bad.py:econmy", "Did you mean 'economy'"),
        ("economy = 1", "bad.py", "Give bad.py:NAME"),
        ("economy = 1", "bad.py:economy", "is not an economy"),
        ("", "absent.py:economy", "There is no file 'absent.py'"),
    ],
)
def test_a_fault_in_the_file_is_explained(text, name, message, saddlepath):
    Path("bad.py").write_text(text)
    assert message in saddlepath.error("solve", name)


def test_a_new_order_is_one_class_and_one_solver(saddlepath, monkeypatch):
    @dataclass(frozen=True, eq=False)
    class Cubic(QuadraticSolution):
        """Its cubic terms are zero, so that the verdict must find it wanting."""

        order: ClassVar[int] = 3

        def by_order(self):
            return {**QuadraticSolution(**vars(self)).by_order(), 3: self}

    monkeypatch.setitem(dsge.EXPANSIONS, 3, lambda model: Cubic(**vars(dsge.EXPANSIONS[2](model))))
    result = saddlepath.json("solve", "rbc", "--order", 3, "--out", "out")
    assert result["irf_third_order"] == result["irf_second_order"]
    assert Path("out/irf_third_order.csv").exists()
    checks = json.loads(saddlepath("accuracy", "rbc", "--require", "3=1", "--json").stdout)[
        "checks"
    ]
    assert [each["name"] for each in checks if not each["passed"]] == ["rbc: order 3 converges"]


def test_the_built_in_economies_are_listed_once():
    """So a new one needs only its file, its row and its suite."""
    sources = [
        p
        for d in ("accuracy", "cli", "estimate", "report", "solve")
        for p in (ROOT / d).rglob("*.py")
    ]
    for name in ("unemployment-insurance", "liquidity"):
        listing = {
            p.stem for p in sources if re.search(f'"{name}"|{name},', p.read_text(encoding="utf-8"))
        }
        assert listing <= {"built_in", name.replace("-", "_")}
