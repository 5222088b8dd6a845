"""Files with the layouts of real downloads, and invented numbers. Each JSON has the answer."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from tests.cli.conftest import Command

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize("path", sorted(CASES.glob("*.json")), ids=lambda path: path.stem)
def test_case(path, monkeypatch):
    monkeypatch.chdir(CASES)
    case = json.loads(path.read_text())
    done = Command()("data", case["file"], *case["args"], "--json")
    if not case["series"] and done.exit_code == 2:
        assert re.search(case["may_refuse"], done.stderr)
        return
    found = json.loads(done.stdout)
    assert found["periods"][0] == case["first_period"]
    for name, values in case["series"].items():
        np.testing.assert_allclose(found["series"][name], values, rtol=1e-9)
    if "warning" in case:
        assert re.search(case["warning"], " ".join(found["warnings"]))
    elif not case["series"]:
        pytest.fail("it should have been refused")
