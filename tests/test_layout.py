"""The rule on which folder may import which, and that every folder is packaged."""

import ast
import subprocess
import sys
import tomllib

import pytest

from tests.conftest import ROOT

MAY_IMPORT = {
    "data": set(),
    "solve": set(),
    "estimate": {"solve", "data"},
    "accuracy": {"solve", "estimate", "data"},
    "report": {"solve", "estimate", "data", "accuracy"},
    "cli": {"solve", "estimate", "data", "accuracy", "report"},
}


def imported_folders(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not (node.module or "").startswith("saddlepath"), f"{path}: import relatively"
            if node.level > len(package):
                yield node.module.split(".")[0]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_follow_the_layers(folder):
    for path in (ROOT / folder).rglob("*.py"):
        assert set(imported_folders(path)) <= MAY_IMPORT[folder], path


def test_every_package_is_listed():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = {
        ".".join(("saddlepath", *path.relative_to(ROOT).parts[:-1]))
        for folder in MAY_IMPORT
        for path in (ROOT / folder).rglob("__init__.py")
    }
    assert found == set(settings["packages"])


@pytest.mark.parametrize(("module", "library"), [("cli", "numpy"), ("solve", "numba")])
def test_start_up_leaves_out_slow_imports(module, library):
    probe = f"import sys, saddlepath.{module}; print('{library}' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "False"
