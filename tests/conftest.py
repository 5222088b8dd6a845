import json
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

# Hypothesis also draws constants from the source that is imported so far, which depends on the
# order of the tests. It has no setting against that.
providers.is_local_module_file = lambda path: False
settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")

ROOT = Path(__file__).resolve().parents[1]


class Shared:
    """Reference files that may not be redistributed. They live beside the checkout."""

    def __init__(self, folder):
        self.folder = folder

    def __truediv__(self, name):
        return self.folder / name

    def json(self, name):
        return json.loads((self.folder / name).read_text())


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "bca").is_dir():
        reason = "needs the reference files of ../shared, which are not part of the project"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return Shared(folder)
