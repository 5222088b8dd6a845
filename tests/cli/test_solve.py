import re
from pathlib import Path

import pytest

PATH = """var k; varexo a; model; k = 0.5*k(-1) + a; end;
endval; a = 1; end; steady; perfect_foresight_setup(periods=50); perfect_foresight_solver;"""


def test_json_has_the_promised_names(saddlepath):
    result = saddlepath.json("solve", "rbc")
    assert len(result["irf"]["e"]["Y"]) == 40
    percent = {n: 100 * result["risk_correction"][n] / result["steady_state"][n] for n in "LC"}
    assert percent == pytest.approx({"L": 0.0117, "C": -0.0109}, abs=5e-5)  # Reiter (2023)
    changed = saddlepath.json(
        "solve", "rbc", "--order", 1, "--set", "e=0.1", "--set", "rho=0.5", "--periods", 3
    )
    assert changed["irf"]["e"]["Z"] == pytest.approx([0.1, 0.05, 0.025])
    assert "risk_correction" not in changed


def test_a_perfect_foresight_file(saddlepath):
    Path("m.mod").write_text(PATH)
    assert len(saddlepath.json("solve", "m.mod")["path"]["k"]) == 50
    short = saddlepath.json("solve", "m.mod", "--periods", 2, "--out", "out", "--figures", "pdf")
    assert (short["path"]["k"], short["horizon"]) == (pytest.approx([1, 1.5]), 50)
    assert Path("out/figures/path.pdf").exists()


def test_options_that_are_not_applied_are_announced(saddlepath):
    Path("m.mod").write_text(
        "var y; varexo e; model; y = e; end;\nstoch_simul(order=4, loglinear, irf=5);"
    )
    done = saddlepath("solve", "m.mod")
    assert "line 2: the option loglinear is not applied" in done.stderr
    assert "order 4, which is not supported. This is order 3" in done.stderr
    assert len(saddlepath.json("solve", "m.mod")["irf"]["e"]["y"]) == 5


def test_report(saddlepath):
    done = saddlepath(
        "solve",
        "prototype",
        "--hp-filter",
        1600,
        "--simulate",
        9,
        "--variable",
        "y",
        "--out",
        "out",
    )
    assert "Variance decomposition of HP cycles" in done.stdout
    assert len(Path("out/simulation.csv").read_text().splitlines()) == 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("absent.mod",), "no file 'absent.mod'"),
        (("rbc", "--set", "rho=1.5"), "no stable solution"),
        (("rbc", "--set", "beta=2"), "steady_state_model gives Y = nan"),
        (("rbc", "--set", "e=-1"), "cannot be the value for 'e'"),
        (("rbc", "--method", "magic"), "Invalid value for .--method"),
        (("rbc", "--variable", "y"), "Did you mean 'Y'"),
        (("rbc", "--hp-filter", -1), "must be positive"),
    ],
)
def test_bad_input(saddlepath, arguments, message):
    assert re.search(message, saddlepath.error("solve", *arguments))


@pytest.mark.parametrize("method", ["undetermined", "riccati", "vaughan"])
def test_methods(saddlepath, method):
    ours = saddlepath.json("solve", "rbc", "--method", method)
    assert (ours["method"], ours["order"]) == (method, 1)
    assert ours["irf"]["e"]["C"] == pytest.approx(saddlepath.json("solve", "rbc")["irf"]["e"]["C"])
    assert "first order only" in saddlepath.error("solve", "rbc", "--method", method, "--order", 2)


def test_wedges_of_a_model_beside_the_data(saddlepath):
    found = saddlepath.json(
        "wedges", "liquidity", "-D", "information=fuerst", "--periods", 500, "--out", "out"
    )
    assert list(found["volatility"])[:2] == ["United States, 1959Q1-2019Q4", "liquidity"]
    assert Path("out/figures/responses.svg").exists()


def test_of_many_shocks_a_few_are_drawn_and_all_are_written(saddlepath):
    names = [f"e{i}" for i in range(1, 23)]
    sizes = "".join(f"var {name} = 1;" for name in names[:-1])
    Path("m.mod").write_text(
        f"var y; varexo {' '.join(names)}; model; y = {'+'.join(names)}; end; shocks; {sizes} end;"
    )
    for folder, options, drawn in (("a", [], ["irf_1", "irf_2"]), ("b", ["--draw=e9"], ["irf_9"])):
        assert saddlepath("solve", "m.mod", "--out", folder, *options).exit_code == 0
        assert sorted(path.stem for path in Path(folder, "figures").iterdir()) == drawn
        assert f"{21 - len(drawn)} of the 21 shocks" in Path(folder, "report.html").read_text()
        assert "e21,1,1.0\n" in Path(folder, "irf.csv").read_text()
    assert "'u' is not a shock" in saddlepath.error("solve", "m.mod", "--out=c", "--draw=u")
    assert "no variance" in saddlepath.error("solve", "m.mod", "--out=c", "--draw=e22")
    assert "needs --out" in saddlepath.error("solve", "m.mod", "--draw=e1")


@pytest.mark.parametrize("method", ["value-iteration", "law-of-motion", "recursive-equilibrium"])
def test_global_methods(saddlepath, tmp_path, method):
    found = saddlepath.json("solve", "rbc", "--method", method, "--simulate", 5, "--out", "out")
    second = saddlepath.json("solve", "rbc", "--order", 2)
    assert found["irf"]["e"]["K"] == pytest.approx(second["irf_second_order"]["e"]["K"], rel=2e-3)
    assert found["stochastic_steady_state"]["K"] > found["steady_state"]["K"]
    assert max(row["max"] for row in found["equation_errors"]) < 1e-5
    assert (tmp_path / "out" / "tables" / "equation_errors.tex").exists()
    assert "--degree" in saddlepath.error("solve", "rbc", "--degree", 3)
