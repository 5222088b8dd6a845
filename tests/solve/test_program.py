"""A .mod file runs as a program. Each answer is a closed form, unless it is said to be Dynare's."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from saddlepath.solve import (
    Model,
    ModelError,
    load_model,
    solve_perfect_foresight,
    solve_second_order,
)

HEAD = "var y; varexo e; parameters rho b;\nb = 2;\n"
BODY = "model; y = b*(1 - rho) + rho*y(-1) + e; end;\nshocks; var e; stderr 1; end;\n"


def persistence(model):
    return model.solve().irf("e", 2)["y"].iloc[1]


def written(folder, text, **files):
    for name, code in files.items():
        (folder / f"{name}.m").write_text(code)
    (folder / "m.mod").write_text(text)
    return load_model(folder / "m.mod")


@pytest.mark.parametrize(
    "code",
    [
        "v = [1 b];\nrho = v(1)/v(end);",
        "rho = mean([0 2/b]);",
        "x = fzero(@(x) b*x - 1, 0.3);\nrho = x;",
        "c = 2*b;\ns.a = [c 1];\nset_param_value('rho', 2/s.a(1));",
        "M_.params(1) = 1/M_.params(2);",
        "if b > 3\n rho = 0.25;\nelse\n rho = 0.5;\nend",
        "rho = 1;\nfor k = 2:b\n rho = rho*(k - 1)/k;\nend",
        "rho = 1;\nwhile rho*b > 1\n rho = rho/2;\nend",
        "eval(['x = 1/' num2str(b) ';']);\nrho = x;",
    ],
)
def test_matlab_code_follows_other_values(code):
    model = pickle.loads(pickle.dumps(Model.from_text(f"{HEAD}{code}\n{BODY}")))
    assert persistence(model) == pytest.approx(0.5)
    assert persistence(model.with_values(b=4)) == pytest.approx(0.25)
    assert persistence(Model.from_text(model.with_values(b=4).to_mod())) == pytest.approx(0.25)
    assert persistence(model.with_values(rho=0.1)) == pytest.approx(0.1)


def test_code_that_changes_nothing_needs_no_new_run():
    model = Model.from_text(f"{HEAD}rho = 0.5;\nshown = mean([rho b]);\n{BODY}")
    assert model.specification.rerun is None


def test_a_script_sets_only_the_twin_of_a_parameter(tmp_path):
    model = written(tmp_path, f"{HEAD}rho = 0.5;\nother;\n{BODY}", other="rho = 0.9;")
    assert persistence(model) == pytest.approx(0.5)
    assert "sets its own rho, and not the parameter" in model.notices[0]
    text = f"{HEAD}rho = 0.5;\nset_param_value('rho', 0.1);\nx = rho;\nb = x;\n{BODY}"
    assert Model.from_text(text).parameters == {"rho": 0.1, "b": 0.5}


def test_a_long_loop_that_cannot_be_evaluated_taints_only_what_it_sets():
    loop = "for k = 1:1e6\n z(k) = absent(k);\nend\n"
    assert persistence(Model.from_text(f"{HEAD}rho = 0.5;\n{loop}{BODY}")) == pytest.approx(0.5)
    with pytest.raises(ModelError, match="'absent' is not"):
        Model.from_text(f"{HEAD}{loop}rho = z(1);\n{BODY}").solve()


STEADY = {
    "current": """function [ys, params, check] = m_steadystate(ys, exo, M_, options_)
        params = M_.params; params(1) = 1/params(2); ys(1) = params(2); check = params(2) > 9;""",
    "dynare 4": """function [ys, check] = any_name(ys, ~)
        global M_
        for k = 1:M_.param_nbr, eval([deblank(M_.param_names(k, :)) ' = M_.params(k);']); end
        set_param_value('rho', 1/b); ys = b; check = b > 9;""",
}


@pytest.mark.parametrize("kind", STEADY)
def test_a_steady_state_file_runs_at_each_set_of_values(tmp_path, kind):
    model = pickle.loads(pickle.dumps(written(tmp_path, HEAD + BODY, m_steadystate=STEADY[kind])))
    moved = model.with_values(b=4)
    assert (moved.steady_state()["y"], persistence(moved)) == pytest.approx((4, 0.25))
    assert persistence(Model.from_text(moved.to_mod())) == pytest.approx(0.25)
    with pytest.raises(ModelError, match="found no steady state"):
        model.with_values(b=10).solve()
    with pytest.raises(ModelError, match="'rho' cannot be set"):
        model.with_values(rho=0.3).solve()
    other = written(tmp_path, HEAD + BODY, m_steadystate=STEADY[kind].replace("1/", "0.5/"))
    assert other.fingerprint() != model.fingerprint()


def test_functions_in_the_closed_form_and_in_the_model(tmp_path):
    text = """var y; varexo e; parameters rho b; b = 2;
    external_function(name=pull, nargs=2);
    model; y = pull(y(-1), rho)*b^(1 - rho)*exp(e); end; shocks; var e = 1; end;
    steady_state_model; [y, rho] = both(b); end;"""
    files = {
        "pull": "function z = pull(x, p)\nz = x^p;",
        "both": "function [a, c] = both(b)\na = b; c = 1/b;",
    }
    assert persistence(written(tmp_path, text, **files).with_values(b=4)) == pytest.approx(1.0)


def test_values_after_a_steady_state_use_it():
    text = f"parameters c;{HEAD}rho = 0.5;{BODY}steady; c = y; shocks; var e; stderr 0.1*y; end;"
    model = Model.from_text(text).with_values(b=3)
    assert (model.parameters["c"], model.value_of("e")) == pytest.approx((3, 0.3))
    assert model.evaluator(["b"], ["y"]) is None


@pytest.mark.parametrize(("inside", "is_quick"), [("identification;", True), ("rho = 0.3;", False)])
def test_only_a_branch_that_can_change_the_model_slows_its_estimation(inside, is_quick):
    model = Model.from_text(f"{HEAD}rho = 0.5;{BODY}\nif b > 0\n{inside}\nend\n")
    assert (model.evaluator(["b"], ["y"]) is not None) == is_quick


@pytest.mark.parametrize(
    ("head", "equations"),
    [
        ("trend_var(growth_factor=g) A; var(deflator=A) y;", "y = (g*y(-1))^0.5*A(+1)^0.5*exp(e)"),
        (
            "log_trend_var(log_growth_factor=log(g)) A; var(log_deflator=A) y;",
            "y = (y(-1) + log(g) + A(-1) + 2*log(g) + g - log(g))/2 + g*e",
        ),
        ("var(log) y;", "y = (g*y(-1))^0.5*exp(e)"),
        ("var y;", "[dynamic] y = y(-1)^0.5*steady_state(y)^0.5*exp(e); [static] y = g"),
    ],
)
def test_ways_to_state_one_stationary_model(head, equations):
    text = f"parameters g; g = 1.5; {head} varexo e; model; {equations}; end;"
    text += "initval; y = 1; end; shocks; var e = 1; end;"
    for model in (first := Model.from_text(text), Model.from_text(first.to_mod())):
        assert model.steady_state()["y"] == pytest.approx(1.5)
        assert_allclose(model.solve().irf("e", 3)["y"], [1.5, 0.75, 0.375])


def test_a_model_with_no_balanced_growth_is_refused():
    text = """parameters g; g = 1.5; trend_var(growth_factor=g) A; var(deflator=A) y; varexo e;
    model; y = 0.5*y(-1) + 1 + e; end;"""
    with pytest.raises(ModelError, match="no balanced growth path"):
        Model.from_text(text)


def test_an_expectation_is_that_of_the_whole_term():
    text = """var y x; varexo e; model; x = e; y = EXPECTATION(-1)(exp(x)); end;
    steady_state_model; x = 0; y = 1; end; shocks; var e = 0.04; end;"""
    solution = solve_second_order(Model.from_text(text))
    assert solution.mean()["y"] == pytest.approx(1.02)
    assert not solution.irf("e", 4)["y"].any()


@pytest.mark.parametrize(
    ("kind", "before", "after", "expected"),
    [
        ("varexo", "v = [3; 4];\nshocks; var e; periods 2:3; values (v); end;", "", [2, 4, 6]),
        ("varexo_det", "shocks; var e; periods 1; values 2; end;", "", [3, 2.5, 2.25]),
        ("varexo", "mshocks; var e; periods 2; values 3; end;", "", [2, 4, 3]),
        ("varexo", "", "oo_.exo_simul(M_.maximum_lag + 2, 1) = 3;", [2, 4, 3]),
        ("varexo", "", "oo_.endo_simul(1, 1) = 4;", [3, 2.5, 2.25]),
        ("varexo", "histval; y(0) = 9; end; histval; y(0) = 2*y; end;", "", [3, 2.5, 2.25]),
        ("varexo", "homotopy_setup; e, 2; end; steady(homotopy_mode=1);", "", [4, 4, 4]),
    ],
)
def test_ways_to_set_a_path(kind, before, after, expected):
    text = f"""var y; {kind} e; model; y = 0.5*y(-1) + e; end; initval; e = 1; end; steady;
    {before}
    perfect_foresight_setup(periods=5);
    {after}
    perfect_foresight_solver;"""
    for model in (first := Model.from_text(text), Model.from_text(first.to_mod())):
        assert_allclose(solve_perfect_foresight(model).levels["y"][:3], expected)


@pytest.mark.parametrize("matrix", ["[4; 1 9]", "[4, 1; (3*3)]"])
def test_sigma_e_is_either_triangle(matrix):
    text = f"var y; varexo e u; model; y = e + u; end;\nSigma_e = {matrix};\n"
    assert_allclose(Model.from_text(text).shock_covariance, [[4, 1], [1, 9]])


def test_values_from_a_saved_file(tmp_path):
    (tmp_path / "saved.txt").write_text("rho 0.25\nb 3\ny 3\ne 0\n")
    model = written(tmp_path, f"{HEAD}{BODY}load_params_and_steady_state('saved.txt');")
    assert (model.before_solving.levels["y"], persistence(model)) == pytest.approx((3, 0.25))


def test_a_path_near_zero_is_found_where_the_terms_are_near_one():
    text = """var x; varexo e; model; exp(x) = 0.1 + 0.9*exp(x(-1)) + e; end;
    shocks; var e; periods 1; values 0.0001; end; simul(periods=400);"""
    path = solve_perfect_foresight(Model.from_text(text)).levels["x"]
    assert_allclose(path, np.log1p(1e-4 * 0.9 ** np.arange(400)), rtol=0, atol=1e-14)


def test_a_sound_path_has_no_doubts():
    text = """var y p; varexo a; model; y = 0.5*y(-1) + a; p = 0.9*p(+1) + y; end;
    shocks; var a; periods 1; values 1; end; simul(periods=40);"""
    assert not solve_perfect_foresight(Model.from_text(text)).notices


@pytest.mark.parametrize(
    "equations",
    [
        ["p = p(-1) + e", "w = (w(-1) + p)/2", "y = exp(w - p)"],
        ["p = p(-1)*exp(e)", "w = sqrt(w(-1)*p)", "y = w/p"],
    ],
)
def test_a_ratio_with_a_common_trend_has_a_mean(equations):
    """log y is an AR(1) of persistence 1/2, whose shock is -e/2."""
    model = Model(["p", "w", "y"], equations, shocks={"e": 0.1}, guess=dict.fromkeys("pwy", 1))
    mean = solve_second_order(model).mean()
    assert mean["y"] == pytest.approx(1 + 0.5 * 0.05**2 / 0.75, rel=1e-12)
    assert mean[["p", "w"]].isna().all()


def test_a_repeated_unit_root_has_no_variance():
    equations = ["p = 3*p(-1) - 3*p(-2) + p(-3) + u", "d = p - 3*p(-1) + 3*p(-2) - p(-3)"]
    std = Model(["p", "d"], equations, shocks={"u": 2}).solve().moments().std
    assert np.isnan(std["p"])
    assert std["d"] == pytest.approx(2)


def test_with_no_guess_the_determinate_steady_state_is_taken():
    """The roots -0.01 and 1 are unstable."""
    model = Model(
        ["y"], ["y = y(-1) + 0.75*(y(-1) - 1)*(y(-1) - 1/3)*(y(-1) + 0.01) + e"], shocks={"e": 1}
    )
    assert model.steady_state()["y"] == pytest.approx(1 / 3)
    in_logs = Model(["n"], ["log(1 - exp(n)) = log(0.7) + e"], shocks={"e": 1})
    assert in_logs.steady_state()["n"] == pytest.approx(np.log(0.3))


@pytest.mark.parametrize(
    "code",
    ["for k = 1:2\n x = k/4;\n if absent(k), break, end\nend", "x = early(1);"],
)
def test_what_follows_a_jump_that_may_happen_is_unknown(tmp_path, code):
    early = "function x = early(k)\nx = 0.25;\nif absent(k), return, end\nx = 0.5;"
    with pytest.raises(ModelError, match="'absent' is not"):
        written(tmp_path, f"{HEAD}{code}\nrho = x;\n{BODY}", early=early).solve()


def test_fsolve_finds_a_root_beside_a_pole():
    code = "x = fsolve(@(n) (1 - n)/n*(60*n - 19)/(20 - 60*n) - 2, 0.02);\nrho = x;\n"
    x = Model.from_text(HEAD + code + BODY).parameters["rho"]
    assert x == pytest.approx(np.roots([60, 39, -19]).max())


def test_code_after_the_only_estimation_does_not_stop_a_solution():
    model = Model.from_text(f"{HEAD}rho = 0.5;\n{BODY}estimation(datafile=d);\nmy_tables;")
    assert persistence(model) == pytest.approx(0.5)
    assert any("'my_tables' is not" in text for text in model.notices)


def test_endval_steady_ends_a_path_at_its_steady_state():
    text = """var y; varexo e; model; y = 0.5*y(+1) + e; end; endval; e = 1; end;
    perfect_foresight_setup(periods=3, endval_steady); perfect_foresight_solver;"""
    assert_allclose(solve_perfect_foresight(Model.from_text(text)).levels["y"], 2)


def test_a_name_is_found_by_comparison():
    text = f'{HEAD}x = M_.params(M_.param_names == "b");\nrho = 1/x;\n{BODY}'
    assert persistence(Model.from_text(text)) == pytest.approx(0.5)


def test_set_all_parameters_takes_values_in_dynares_order():
    text = """var y; varexo e u w; parameters rho; model; y = rho*y(-1) + e + u + w; end;
    shocks; var e = 1; var u = 1; var w = 1; corr e, u = 0.5; var e, w = 0.25; end;
    estimated_params; rho, 0.1; corr u, w, 0; stderr e, 1; end;
    M_ = set_all_parameters([2; 0.1; 0.7], estim_params_, M_);"""
    model = Model.from_text(text)
    assert model.parameters == {"rho": 0.7}
    assert_allclose(model.shock_covariance, [[4, 1, 0.25], [1, 1, 0.1], [0.25, 0.1, 1]])


def test_options_are_unset_and_structs_put_back():
    code = """saved = {M_, oo_, options_};
    options_.relative_irf = 1; options_.qz_criterium = 1.5; M_.params(1) = 0.9;
    options_.irf = 3;
    M_ = saved{1}; oo_ = saved{2}; options_ = saved{3};
    options_.qz_criterium = [];
    stoch_simul;"""
    model = Model.from_text(f"{HEAD}rho = 0.5;\n{BODY}{code}")
    command = model.specification.command
    assert (command.reporting.relative_irf, command.periods, command.cutoff) == (
        False,
        40,
        1 + 1e-6,
    )
    assert persistence(model) == pytest.approx(0.5)


def test_a_loop_around_a_task_that_is_left_out_changes_nothing(tmp_path):
    loop = "while absent\n prior_function(function='draw');\nend\n"
    draw = "function x = draw(x, M_)\nM_ = set_all_parameters(x, [], M_);"
    model = written(tmp_path, f"{HEAD}rho = 0.5;\n{BODY}{loop}stoch_simul;", draw=draw)
    assert persistence(model) == pytest.approx(0.5)
