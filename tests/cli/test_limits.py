import sys

import pytest

from tests.cli.oversized import CASES, capped


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory that is enforced")
@pytest.mark.parametrize("far", [False, True], ids=["by a little", "by a lot"])
@pytest.mark.parametrize("name", CASES)
def test_a_limit_is_refused_within_2_gb(name, far, tmp_path):
    write, *sizes, message = CASES[name]
    done = capped(write(tmp_path, sizes[far]), tmp_path)
    for path in tmp_path.iterdir():
        path.unlink()
    assert (done.returncode, done.stdout) == (2, ""), done.stderr
    assert message in done.stderr
