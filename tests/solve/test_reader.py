"""Each feature of the language, in a small file of our own with a known answer."""

import pickle
import re
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from saddlepath.solve import Model, ModelError, load_model, solve_first_order
from saddlepath.solve.modfile.scanner import Scanner
from saddlepath.solve.modfile.source import Source, split_lines
from saddlepath.solve.modfile.syntax import fewest_terms, parse_expression

HEAD = "var y; varexo e; parameters rho;\n"
BODY = "model; y = rho*y(-1) + e; end;\nshocks; var e; stderr 1; end;\n"


def response(text, variable="y", periods=3, shock="e"):
    return solve_first_order(Model.from_text(text)).irf(shock, periods)[variable].tolist()


@pytest.mark.parametrize(
    "setting",
    [
        "rho = 0.5; // rho = 0.9;\n% rho = 0.8;\n/* rho = 0.7;\n */",
        "rho = 5d-1;",
        "rho = -2^2/-8;",
        "rho = 2^-1;",
        "rho = 4/4/2*1;",
        "rho = 1 - 0.25 - 0.25;",
        "rho = EXP(ln(normcdf(3, 3, 2)));",
        "rho = max(0.5, sin(pi/12))*(1 < 2);",
        "half = 1/2\nrho = half;",
        "a = 1, b = a + ...\n 1; rho = a/b;",
        "rho = 0.9; set_param_value('rho', 0.5)",
        "title = 'it''s 100%; really'\nx = [1 2; 3 4]';\ndisp(x)\nrho = 0.5;",
        "rho = mean(data); rho = 0.5;",
        "for i = 1:3\n  disp(i)\nend\nrho = 0.5;",
        "verbatim;\n  figure('name', 'end;x')\n  half = 0.5;\nend;\nrho = half;",
        "%{\nrho = 0.9;\n%}\nrho = 0.5;",
        "@#define n = 2\nrho = 1/@{n};",
        "@#ifndef n\n@# define n = 4\n@#endif\n@#if n < 2\nrho=1;\n@#elseif n == 4 && "
        "true\nrho=0.5;\n@#else\nrho=2;\n@#endif",
        "rho = 0\n@#for i in 1:5 when i != 5\n + @{i}/20\n@#endfor\n;",
        '@#define s = ["r" + "ho", "x"] // names\n'
        '@#if "x" in s\n@{s[1]} = 1/@{length(s)};\n@#endif',
    ],
)
def test_ways_to_set_a_parameter(setting):
    assert response(f"{HEAD}{setting}\n{BODY}") == pytest.approx([1, 0.5, 0.25])


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8", "utf-8-sig", "utf-16"])
def test_declarations_and_encodings(tmp_path, encoding):
    text = """// Galí
    VAR y ${y; \\%}$ (long_name='output (100%); // né', units='x'), lambda;
    varexo e; Parameters pi, Pi;
    pi = 0.5; Pi = 2;
    Model(linear);
    # both = pi*y(-1) + e;
    [name='law; of (motion)', other="x"]
    y(0) = both;
    lambda - Pi*y(1);
    END;
    shocks; var e = 4; end;""".replace("\n", "\r\n")
    (tmp_path / "m.mod").write_bytes(text.encode(encoding))
    model = load_model(tmp_path / "m.mod")
    assert model.specification.long_names["y"] == "output (100%); // né"
    assert model.specification.equations[0].label == "law; of (motion)"
    assert solve_first_order(model).irf("e", 2)["lambda"].tolist() == pytest.approx([2, 1])


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("y = x(-3)", [0, 0, 0, 1, 0.5]),
        ("y = x(+3)", [0.125, 0.0625, 0.03125, 0.015625, 0.0078125]),
        ("y = e(-2) + e(+1) + e(+2)", [0, 0, 1, 0, 0]),
        ("y = exp(x(+2) + x(-2) + e) - 1", [1.25, 0.125, 1.0625, 0.53125, 0.265625]),
        ("y = (2 + x)^2/steady_state(2 + x) - 2", [2, 1, 0.5, 0.25, 0.125]),
        ("y = rho(+1)*x", [0.5, 0.25, 0.125, 0.0625, 0.03125]),
        ("y = y(-1) + x", [1, 1.5, 1.75, 1.875, 1.9375]),
    ],
)
def test_leads_lags_and_unit_roots(equation, expected):
    text = f"""var x y; varexo e; parameters rho; rho = 0.5;
    model; x = rho*x(-1) + e; {equation}; end; shocks; var e; stderr 1; end;"""
    assert response(text, periods=5) == pytest.approx(expected, abs=1e-12)


def test_predetermined_variables_are_dated_when_chosen():
    text = f"{HEAD}predetermined_variables y; rho = 0.5;\n" + BODY.replace(
        "y = rho*y(-1)", "y(+1) = rho*y"
    )
    assert response(text) == pytest.approx([1, 0.5, 0.25])


def test_shocks_blocks():
    head = "var y; varexo e u; parameters s; s = 2; model; y = e + u; end;"
    first = "shocks; var e; stderr s; var u = 9; corr e, u = 0.5; end;"

    def covariance(more="", **values):
        return Model.from_text(head + first + more).with_values(values).shock_covariance

    assert_allclose(covariance(), [[4, 3], [3, 9]])
    assert_allclose(covariance("shocks; var e, u = -1; end;"), [[4, -1], [-1, 9]])
    assert_allclose(covariance("shocks(overwrite); var u; stderr 1; end;"), [[0, 0], [0, 1]])
    assert_allclose(covariance(s=4), [[16, 6], [6, 9]])
    assert_allclose(covariance(u=1), [[4, 1], [1, 1]])
    assert response(head + first, periods=1, shock="u") == pytest.approx([6.75**0.5])


def test_derived_parameters_follow_and_later_commands_do_not_count():
    text = f"parameters life; life = 2;\n{HEAD}rho = 1 - 1/life;\n{BODY}"
    model = Model.from_text(text + "stoch_simul(order=1, irf=7) y;\nrho = 0.1; sbvar;")
    assert model.parameters["rho"] == 0.5
    changed = pickle.loads(pickle.dumps(model.with_values(life=4, e=3)))
    assert changed.parameters["rho"] == 0.75
    assert response(changed.to_mod()) == pytest.approx([3, 2.25, 1.6875])
    assert model.specification.command.periods == 7


def test_include_and_defines(tmp_path):
    (tmp_path / "values.inc").write_text("rho = @{value};")
    (tmp_path / "m.mod").write_text(f'{HEAD}@#include "values.inc"\n{BODY}')
    assert load_model(tmp_path / "m.mod", defines={"value": "1/4"}).parameters == {"rho": 0.25}
    with pytest.raises(ModelError, match=r"values\.inc, line 1.*'value' is not defined"):
        load_model(tmp_path / "m.mod")


def test_matlab_has_no_shell_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "system('touch made')\nsave made rho\nx = fopen('made', 'w');\n"
    model = Model.from_text(f"{HEAD}rho = 0.5;\n{code}{BODY}")
    solve_first_order(model)
    passed, failed = model.specification.notices
    assert passed.endswith("is passed over: model, line(s) 3, 4.")
    assert "what it sets is not used: model, line(s) 5." in failed
    with pytest.raises(ModelError, match="line 3: this may change the model"):
        Model.from_text(f"{HEAD}rho = 0.5;\n__import__('os').system('touch made')\n{BODY}")
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "rho = 0.5;\nmodel;\n  y = rh*y(-1) + e;\nend;",
            r"line 4, column 7: unknown name 'rh'. Did you mean 'rho'",
        ),
        ("rho = 0.5;\nmodel;\n  y = rho*(y(-1) + e;\nend;", r"line 4.*'\(' is never closed"),
        ("rho = 0.5;\nmodel;\n  y = rho y(-1);\nend;", r"line 4, column 11.*operator or a ';'"),
        (
            "rho = 0.5;\nmodel;\n  y = lgo(e);\nend;",
            r"'lgo' is not a supported function.*Did you mean 'log'",
        ),
        ("rho = 0.5;\nmodel;\n  y = 2^e^2;\nend;", r"Write \(a\^b\)\^c"),
        ("rho = 0.5\nmodel; y = e; end;", r"line 3, column 1.*';' missing"),
        ("rho = 0.5;\nmodle; y = e; end;", r"line 3.*Did you mean 'model'"),
        ("model; y = e;\nshocks; var e = 1; end;", r"'end;' is missing before 'shocks'"),
        ("model; y = e;", r"no 'end;'"),
        ("/* model; y = e; end;", r"comment has no"),
        ("var z; model; y = e; end;", r"1 equation\(s\) for 2 variable\(s\).*in no equation: z"),
        ("parameters y;", r"'y' is already declared as a variable"),
        (f"rhoo = 0.5;\n{BODY}", r"'rho' has not been given a value. Is it misspelt as 'rhoo'"),
        (f"rho = 0/0;\n{BODY}", r"'rho' is nan"),
        (f"x = fzero(@f, 1);\nrho = x/2;\n{BODY}", r"'x' is set by MATLAB.*line 2: 'f' is not"),
        (f"x = 0.5; x(1) = f(0.9);\nrho = x;\n{BODY}", r"'x' is set by MATLAB code"),
        (f"x = 0.5; [x, s] = f(2);\nrho = x;\n{BODY}", r"'x' is set by MATLAB code"),
        (f"x = 0.5;\nload values.mat\nrho = x;\n{BODY}", r"'x' is set by MATLAB code"),
        (f"rho = 0.5;\nif flag\n rho = 0.9;\nend\n{BODY}", r"'rho' is set by MATLAB code"),
        (f"rho = 0.5;\nif flag, rho = 0.9; end\n{BODY}", r"'rho' is set by MATLAB code"),
        (f"rho = 0.5;\nif flag\n{BODY}end", r"line 3.*may change the model.*'flag'"),
        (f"rho = 0.5;\nM_.params(1) = f(1);\n{BODY}", r"line 3.*may change the model"),
        (f"rho = 0.5;\n{BODY}sbvar;", r"line 5.*'sbvar' is not supported"),
        (
            f"rho = 0.5;\n{BODY}stoch_simul(partial_information);",
            r"'partial_information' is not supported",
        ),
        (f"rho = 0.5;\nmissing_script;\n{BODY}", r"line 3.*may change the model"),
        (f"options_.partial_information = 1;\n{BODY}", r"line 2.*partial_information is not supp"),
        (f"M_.H = 1;\n{BODY}", r"line 2.*change to M_.H is not supported"),
        (f"if 1 > 0, error('no %d', 3); end\n{BODY}", r"line 2.*stops itself: no 3"),
        (f"{BODY}stoch_simul; change_type(var) rho;", r"'change_type' is not supported"),
        ("var(big) z;", r"option 'big' is not supported"),
        ("model; [static] y = e; end;", r"\[static\] equation needs one that is \[dynamic\]"),
        ("model; y = var_expectation(a); end;", r"var_expectation is not supported"),
        ("model; y = e; end; shocks; var e = -1; end;", r"-1 cannot be the variance of 'e'"),
        ("@#if 1\n", r"line 2.*has no @#endif"),
        ('@#error "stop here"', r"stop here"),
        ("model; y = y(-9999); end;", r"limited to 500"),
        ("model; y = " + "exp(" * 5000 + "e" + ")" * 5000 + "; end;", r"limit of 150"),
        ("model; y = " + "-" * 5000 + "e; end;", r"limit of 150"),
        ("@#for i in 1:1e12\n@#endfor", r"limit of 200,000 steps"),
        ("@#for i in 1:999\n@#for j in 1:999\n@#endfor\n@#endfor", r"limit of 200,000 steps"),
        (
            '@#define s = "ab"\n@#for i in 1:99\n@#define s = s + s\n@#endfor',
            r"limit of 200,000 steps",
        ),
        ("@#if 1\n" * 99 + "@#endif\n" * 99, r"limit of 50"),
        (
            "model; #a0 = e;\n@#for i in 1:60\n#a@{i} = a@{i-1}*a@{i-1};\n@#endfor\ny = a60; end;",
            r"limit of 500,000",
        ),
        (" " * 2_000_001, r"limit of 2,000,000"),
    ],
    ids=lambda value: value[:30],
)
def test_faults_are_explained(text, message):
    with pytest.raises(ModelError, match=re.compile(message, re.DOTALL)):
        solve_first_order(Model.from_text(HEAD + text))


def test_files_that_are_refused(tmp_path):
    (tmp_path / "loop.mod").write_text('@#include "loop.mod"')
    with pytest.raises(ModelError, match="include itself"):
        load_model(tmp_path / "loop.mod")
    (tmp_path / "m.mod").write_text(f"{HEAD}rho = 0.5;\n{BODY}")
    (tmp_path / "m_steadystate.m").touch()
    with pytest.raises(ModelError, match=r"m_steadystate\.m: it must start with a function"):
        load_model(tmp_path / "m.mod").steady_state()
    with pytest.raises(ModelError, match="Did you mean 'growth'"):
        load_model("grwth")


def test_the_python_constructor_gives_the_same_model():
    model = Model(
        ["y"], {"law": "y = mean + rho*(y(-1) - mean) + e"}, shocks={"e": "rho/5"},
        parameters={"rho": 0.5, "mean": "4*rho"}, steady_state={"y": "mean"},
    )  # fmt: skip
    assert model.steady_state()["y"] == 2
    assert Model.from_text(model.to_mod()).specification == model.specification
    assert solve_first_order(model).irf("e", 2)["y"].tolist() == pytest.approx([0.1, 0.05])
    with pytest.raises(ModelError, match="Did you mean 'rho'"):
        model.with_values(rh0=1)


@pytest.mark.parametrize(
    "text",
    [
        "a*b*c + 1e-3*x(-1) - 2.5d+2/y(+1)^2",
        "+a + steady_state(b)*(-1) + x(1.0) + exp(2) + .5*aggregate(c)",
        "a^+b*c - a/-b*c + normcdf(a, 0, 1) + x(+1)*y + 1e+3*z",
    ],
)
def test_the_quick_count_of_terms_is_a_lower_bound(text):
    piece = Scanner(Source(split_lines(text + ";", "m.mod"))).statement()
    size = parse_expression(piece).size
    assert size / 3 < fewest_terms(f"[name='a + b]'] {text}") <= size


REGIMES = """
var y r; varexo e;
model;
  y = 0.5*y(-1) - r + e;
  [name='rate', relax='floor, cap'] r = y;
  [name='rate', bind='floor'] r = -1;
  [name='rate', bind='cap', relax='floor'] r = 1;
end;
occbin_constraints; name 'floor'; bind r < -1; relax y > -1; name 'cap'; bind y > 1; end;
shocks(surprise); var e; periods 1; values 9; end;
shocks(surprise, overwrite); var e; periods 2:3; values -4; end;
occbin_setup(simul_periods=7);
shocks(surprise); var e; periods 5; values 1; end;
occbin_solver(simul_maxit=4);
"""


def test_regimes_and_surprises():
    model = Model.from_text(REGIMES)
    for each in (model, Model.from_text(model.to_mod())):
        own = each.specification
        rates = [own.in_regime(b).equations[1].text for b in ([], ["cap"], ["cap", "floor"])]
        assert rates == ["r = y", "r = 1", "r = -1"]
        assert each.at_steady_state.surprises == (("e", 2, 3, -4.0),)
        assert (own.command.periods, own.command.guesses) == (7, 4)
    assert "only once occbin_setup follows" in model.notices[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("bind='floor'", "bind='flor'", "Did you mean 'floor'"),
        ("bind y > 1", "bind y(-1) > 1", "this period's variables"),
        ("bind y > 1", "relax y > 1", "'cap' needs a bind condition"),
        ("bind y > 1", "bind y", "must be an inequality"),
        (
            "name='rate', relax='floor, cap'",
            "name='other', relax='floor, cap'",
            "'rate'.* 0 versions",
        ),
        ("simul_maxit=4", "simul_maxit=5", "estimation under occasionally"),
        ("occbin_solver(simul_maxit=4)", "estimation(datafile=d)", "estimation under occasionally"),
    ],
)
def test_regimes_that_cannot_be_read(old, new, message):
    with pytest.raises(ModelError, match=message):
        Model.from_text(REGIMES.replace(old, new), for_estimation=True)
