"""--order 3, --shocks, OccBin and the extended path, from the command line."""

import json
from pathlib import Path

import pytest

from saddlepath.estimate import Estimation
from saddlepath.solve import ModelError, load_model
from tests.conftest import ROOT

VOLATILITY, TWO = (ROOT / "examples" / f"{name}.mod" for name in ("volatility", "two_constraints"))
EXPONENTIAL = """var x y; varexo e u; model; x = 0.5*x(-1) + e + u; y = exp(x); end;
initval; y = 1; end; shocks; var e; stderr 0.1; end;"""


@pytest.fixture
def files(saddlepath):
    Path("m.mod").write_text(EXPONENTIAL)
    Path("s.csv").write_text("u,e\n0.1,0.3\n0,0\n")


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("options", "y"),
    [
        (("--order", 1), [1.4, 1.2]),
        (("--order", 2), [1.48, 1.22]),
        (("--order", 3), [1.48 + 0.064 / 6, 1.22 + 0.008 / 6]),
        (("--method", "extended-path"), [1.4918246976, 1.2214027582]),
    ],
)
def test_given_shocks_at_any_order(saddlepath, options, y):
    result = saddlepath.json("solve", "m.mod", "--shocks", "s.csv", *options)
    assert result["simulation"]["y"] == pytest.approx(y, rel=1e-10)


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("text", "x", "notice"),
    [
        ("e\n1\n0\n", [1, 0.5], "no column for u"),
        (",e,u\n0,1,0\n1,0,1\n", [1, 1.5], ""),
        ("period;E;u\n2;0,5;0\n4;0;1\n", [0, 0.5, 0.25, 1.125], "does not list"),
        ("date,e,u\n2001Q4,1,0\n2002Q1,0,0\n", [1, 0.5], ""),
    ],
)
def test_layouts_of_shocks(saddlepath, text, x, notice):
    Path("s.csv").write_text(text)
    result = saddlepath.json("solve", "m.mod", "--shocks", "s.csv")
    assert result["simulation"]["x"] == pytest.approx(x)
    assert [notice in each for each in result["notices"]] == [True] * bool(notice)


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("ee,u\n1,0\n", (), "the column 'ee' is not a shock. Did you mean 'e'?"),
        ("e,u\n1,0\n,1\n", (), "'e' has no value in period 2"),
        ("e,e\n1,0\n", (), "more than one series for 'e'"),
        ("e,u\n1,0\n", ("--simulate", 5), "--simulate does not apply"),
        ("e,u\n1,0\n", ("--method", "piecewise-linear"), "no occbin_constraints"),
    ],
)
def test_bad_shocks_are_refused(saddlepath, text, options, message):
    Path("s.csv").write_text(text)
    assert message in saddlepath.error("solve", "m.mod", "--shocks", "s.csv", *options)


def test_volatility_matters_only_at_third_order(saddlepath):
    result = saddlepath.json("solve", VOLATILITY, "--out", "out", "--variable", "c", "--draw", "ev")
    assert result["order"] == 3
    assert max(map(abs, result["irf_second_order"]["ev"]["c"])) < 1e-16
    for key in ("irf_third_order", "irf_stochastic_steady_state", "irf_generalised"):
        assert result[key]["ev"]["c"][0] < -1e-4 < 0 < result[key]["ev"]["k"][0]
        assert Path(f"out/{key}.csv").exists()
    second = saddlepath.json("solve", VOLATILITY, "--order", 2, "--as-dynare")
    assert second["moments"]["std"]["c"] == pytest.approx(0.0231579815295)  # Dynare 5.3's


def test_a_file_too_large_for_its_order_is_solved_at_the_second(saddlepath, monkeypatch):
    monkeypatch.setattr("saddlepath.solve.model.limits.THIRD_ORDER_TERMS", 100)
    result = saddlepath.json("solve", VOLATILITY)
    assert result["order"] == 2
    assert result["notices"][0].startswith("This is order 2. volatility.mod at third order has")
    assert "past the limit of 100" in saddlepath.error("solve", VOLATILITY, "--order", 3)


def test_the_verdict_at_third_order(saddlepath):
    suite = saddlepath.json("accuracy", VOLATILITY, "--size", 1)["suites"][VOLATILITY.as_posix()]
    assert list(suite["convergence"]["ez"].values()) == pytest.approx([2, 3, 4], abs=0.02)


def test_an_occbin_file(saddlepath):
    result = saddlepath.json("solve", TWO, "--out", "out", "--variable", "r")
    assert result["path"]["r"][2] == pytest.approx(0, abs=1e-16)
    assert result["linear_path"]["r"][2] < -1e-4
    assert "zlb binds" in Path("out/path.csv").read_text()
    assert saddlepath.json("run", TWO)["commands"][0]["path"] == result["path"]
    assert "cannot impose the occbin" in saddlepath("solve", TWO, "--order", 1).stderr
    assert "none to draw" in saddlepath.error("solve", TWO, "--simulate", 50)
    drawn = saddlepath.json("solve", TWO, "--simulate", 200, "--set", "eb=0.005")
    assert min(drawn["simulation"]["r"]) == pytest.approx(0, abs=1e-16)
    assert min(drawn["simulation"]["notional"]) < 0


def test_a_method_that_cannot_impose_the_constraints_refuses(saddlepath):
    Path("d.csv").write_text("y\n1\n1.01\n0.99\n1\n")
    estimation = "estimate", TWO, "d.csv", "--observe", "y", "--estimate", "stderr eb, 0.01"
    assert "binding constraints is not supported" in saddlepath.error(*estimation)
    with pytest.raises(ModelError, match="cannot be estimated under its occbin_constraints"):
        Estimation(load_model(TWO), "d.csv", observed=["y"])
    assert "cannot impose" in saddlepath.error("solve", TWO, "--method", "recursive-equilibrium")


@pytest.mark.parametrize(("allowed", "status"), [(0.1, 0), (0.001, 1)])
def test_the_piecewise_linear_error_can_be_required(saddlepath, allowed, status):
    done = saddlepath("accuracy", TWO, "--require", "piecewise=1", "--max-error", allowed, "--json")
    assert done.exit_code == status
    assert json.loads(done.stdout)["checks"][0]["passed"]


def test_a_file_with_an_extended_path(saddlepath):
    Path("m.mod").write_text(EXPONENTIAL + "extended_path(periods=7);")
    one, again, other = (saddlepath.json("solve", "m.mod", "--seed", s) for s in (1, 1, 2))
    assert len(one["simulation"]["y"]) == 7
    assert one["simulation"] == again["simulation"] != other["simulation"]
