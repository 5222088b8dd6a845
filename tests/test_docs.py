"""The manual's commands and snippets run, and its links lead somewhere."""

import re
import shlex
import shutil

import pytest

from tests.cli.conftest import Command
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "solve/economies/rbc.mod", "my_model.mod")
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *words = shlex.split(line, comments=True)
        if program == "saddlepath":
            done = Command()(*(ROOT / w if "/" in w and (ROOT / w).exists() else w for w in words))
            assert done.exit_code == 0, (line, done.stderr)
    for snippet in blocks(page, "python"):
        exec(snippet, {})
    for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
