"""Machine code on disk never outlives its sources, and a bad file costs only a compilation."""

import os
import site
import subprocess
import sys
import venv
import zipfile

import pytest

from tests.conftest import ROOT

# The variance of x = x(-1)/2 + u is 4/3. The kernel that finds it calls `add`, in another file.
PROBE = """
import numpy as np
from saddlepath.numerics.compiled.doubling import lyapunov_doubling as kernel
print(round(kernel(np.full((1, 1), 0.5), np.eye(1))[0].item(), 4), len(kernel.stats.cache_hits))
"""
ADD = "target[i, j] += weight * term[i, j]"


def install(python, folder, version, change=("", "")):
    """By pip, from a wheel of the bottom layer."""
    wheel, about = (
        folder / f"saddlepath-{version}-py3-none-any.whl",
        f"saddlepath-{version}.dist-info",
    )
    with zipfile.ZipFile(wheel, "w") as archive:
        for path in (ROOT / "numerics").rglob("*.py"):
            text = path.read_text(encoding="utf-8").replace(*change)
            archive.writestr(f"saddlepath/{path.relative_to(ROOT).as_posix()}", text)
        archive.writestr(
            f"{about}/METADATA", f"Metadata-Version: 2.1\nName: saddlepath\nVersion: {version}\n"
        )
        archive.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        archive.writestr(f"{about}/RECORD", "".join(f"{name},,\n" for name in archive.namelist()))
    pip = [sys.executable, "-m", "pip", "--python", python, "install", "-qU", "--no-index", wheel]
    subprocess.run(pip, check=True, capture_output=True)


@pytest.fixture
def python(tmp_path):
    venv.create(tmp_path / "env")
    python = next(tmp_path.glob("env/*/python" + ".exe" * (os.name == "nt")))
    install(python, tmp_path, 1)
    return python


def probe(python, before=""):
    """It borrows this environment's NumPy and Numba."""
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    code = f"import sys; sys.path += {site.getsitepackages()!r}\n{before}{PROBE}"
    done = subprocess.run(
        [python, "-c", code], env=environment, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def test_an_upgrade_that_changes_only_a_callee_or_a_constant(python, tmp_path):
    assert [probe(python), probe(python)] == ["1.3333 0", "1.3333 1"]
    install(python, tmp_path, 2, (ADD, ADD.replace("+=", "+= 0.0 *")))
    assert probe(python) == "1.0 0"
    patched = "import saddlepath.numerics.compiled.doubling as d; d._DOUBLINGS = 23"
    assert probe(python, patched) == "1.0 0"


def test_a_damaged_or_unwritable_cache(python, tmp_path):
    probe(python)
    files = sorted(tmp_path.rglob("*.nbc"))
    assert len(files) >= 3
    for number, path in enumerate(files):
        content = bytearray(path.read_bytes())
        content[len(content) // 3] ^= 0xFF
        path.write_bytes(content[: None if number % 2 == 0 else 20])
    assert [probe(python), probe(python)] == ["1.3333 0", "1.3333 1"]
    for path in files:  # permissions would not stop root
        path.unlink()
        path.mkdir()
    assert probe(python) == "1.3333 0"
