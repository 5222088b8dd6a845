import os

import numpy as np
import pandas as pd
import pytest

from saddlepath.report.output import write_files
from saddlepath.report.tables import Table
from tests.cli.conftest import contents


def test_a_failed_write_leaves_earlier_results_whole(tmp_path, monkeypatch):
    write_files(tmp_path, {"a.csv": b"old", "tables/b.tex": b"old"})
    before, calls = contents(tmp_path), []

    def full_disk(_):
        calls.append(1)
        if len(calls) == 2:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        write_files(tmp_path, {"a.csv": b"new", "tables/b.tex": b"new"})
    assert contents(tmp_path) == before


def test_table_formats():
    frame = pd.DataFrame(
        {"R&D": [-1.234, np.nan, -0.001]}, pd.Index(["a|b", "50%", "-x"], name="k_1")
    )
    table = Table("t", "Title", frame)
    assert table.rows == [["a|b", "-1.23"], ["50%", ""], ["-x", "0.00"]]
    assert r"| a\|b | -1.23 |" in table.to_markdown()
    assert r"k\_1 & R\&D" in table.to_latex()
    assert r"a\textbar{}b & $-$1.23 \\" in table.to_latex()
    assert "-{}-box" in Table("t", "--box", frame).to_latex()
    assert table.to_csv() == "k_1,R&D\na|b,-1.234\n50%,\n'-x,-0.001\n"
