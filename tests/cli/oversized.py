"""Each limit that the manual states, passed by a little and by a lot.

A case writes its files in a folder, and gives the command's arguments. The tests check the
refusals, and `benchmarks/limits.py` times them.
"""

import gzip
import os
import struct
import subprocess
import sys
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import savemat

from tests.data import workbooks

CAP = 2 * 2**30
COMMAND = ("sh", "-c", f'ulimit -v {CAP // 1024}; exec "$@"', "sh", sys.executable)
COMMAND += ("-m", "saddlepath.cli")
ISLANDS = Path(__file__).resolve().parents[2] / "benchmarks/islands.mod"


def capped(arguments, folder):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)


def _model(text, *options):
    def write(folder, size):
        (folder / "m.mod").write_text(text(size))
        return "solve", "m.mod", *options

    return write


def _equation(right):
    return f"var y; varexo e; model; y = {right}; end;"


def _many_terms(size):
    """Each local variable doubles the one before."""
    doubled = "".join(f"# a{i + 1} = a{i} + a{i};" for i in range(size))
    return f"var y; varexo e; model; # a0 = e; {doubled} y = a{size}; end;"


def _many_variables(size):
    equations = "".join(f"y{i} = 0.5*y{i}(-1) + e;\n" for i in range(size))
    return f"var {' '.join(f'y{i}' for i in range(size))}; varexo e; model; {equations} end;"


def _long_lags(size):
    equations = "".join(f"y{i} = 0.5*y{i}(-500) + e;" for i in range(size))
    return f"var {' '.join(f'y{i}' for i in range(size))}; varexo e; model; {equations} end;"


def _option(*arguments):
    return lambda _, size: [str(each).format(size) for each in arguments]


def _file(name, write, *arguments):
    def case(folder, size):
        write(folder / name, size)
        return *(arguments or ["data"]), name

    return case


def _hollow(start):
    """A file that takes no room on the disk."""

    def write(path, size):
        path.write_bytes(start)
        os.truncate(path, size)

    return write


def _packed(start):
    def write(path, megabytes):
        lines = gzip.compress(b"2000Q1,1.234567890,\n" * 50_000)
        path.write_bytes(gzip.compress(start + b"date,y,x\n") + lines * megabytes)

    return write


def _long_line(path, size):
    path.write_text("date,y\n" + "2000Q1,1\n" * 5_000_000 + "1" * size + "\n")


def _unpacking(path, megabytes):
    workbooks.xlsx(path, workbooks.series())
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings.xml", "w") as member,
    ):
        for _ in range(megabytes):
            member.write(b" " * 1_000_000)


def _panel(path, countries):
    """200 cells a country."""
    years = "".join(f"c#,{year},1.5,2.5\n" for year in range(1950, 2000))
    with path.open("w") as file:
        file.write("country,year,y,x\n")
        file.writelines(years.replace("#", str(i)) for i in range(countries))


def _stray(write):
    return lambda path, far: write(path, workbooks.series() | {far[0]: {far[1]: 1.0}})


def _full(write):
    def case(path, rows):
        write(path, dict.fromkeys(range(rows), dict.fromkeys(range(200), 1)))

    return case


def _stata(path, rows):
    """A hundred columns of bytes."""
    frame = pd.DataFrame(np.ones((1, 100), np.int8)).add_prefix("v")
    frame.to_stata(path, write_index=False, version=114)
    content = path.read_bytes()
    _hollow(content[:6] + struct.pack("<I", rows) + content[10:])(path, len(content) + 100 * rows)


def _matlab(path, size):
    savemat(path, {"y": np.zeros(size, np.int8)}, do_compression=True)


def _rows(path, rows):
    path.write_text("y,x\n" + "1.5,2.5\n" * rows)


def _accounts(path, rows):
    lines = (f"{1 + i % 7 / 100},0.2,0.3,0.1\n" for i in range(rows))
    path.write_text("y,x,h,g\n" + "".join(lines))


def _sheets_of_strays(path, count):
    workbooks.xls(path, *[workbooks.series() | {25_000: {199: 1.0}}] * count)


_CELLS, _BYTES = "limit of 10,000,000", "limit of 300,000,000"
_islands = partial(_option, "solve", ISLANDS, "-D")

# name: (the case, its size by a little and by a lot, what the message says)
CASES = {
    "model file": (_file("m.mod", _hollow(b""), "solve"), 2_000_001, 10**10, "limit of 2,000,000"),
    "text after macros": (
        _model(lambda n: f"@#for i in 1:{n}\n{'a' * 999}\n@#endfor\n"),
        *(2_010, 50_000, "limit of 2,000,000"),
    ),
    "macro steps": (
        _model(lambda n: f"@#for i in 1:{n}\n@#endfor\n"),
        *(200_001, 10**12, "limit of 200,000"),
    ),
    "macro nesting": (_model(lambda n: "@#if 1\n" * n + "@#endif\n" * n), 51, 10**5, "limit of 50"),
    "expression": (
        _model(lambda n: _equation("exp(" * n + "e" + ")" * n)),
        *(151, 390_000, "limit of 150"),
    ),
    "terms": (_model(_many_terms), 18, 100, "limit of 500,000"),
    "written terms": (
        _model(lambda n: _equation("+".join(["2*e"] * n))),
        *(166_667, 490_000, "limit of 500,000"),
    ),
    "lag": (_model(lambda n: _equation(f"y(-{n})")), 501, 10**12, "limited to 500"),
    "variables": (_model(_many_variables), 3_001, 29_000, "limit of 3,000"),
    "variables of lags": (_model(_long_lags), 7, 2_000, "limit of 3,000"),
    "second order": (_islands("count={}", "--order", 2), 131, 600, "limit of 100,000,000"),
    "periods": (_option("solve", "rbc", "--periods", "{}"), 100_001, 10**12, "100000"),
    "path": (
        _islands("count=80", "--method", "perfect-foresight", "--horizon", "{}"),
        *(12_501, 100_000, "1 to 12,500 periods"),
    ),
    "responses": (_islands("count=80", "--periods", "{}"), 3_126, 100_000, "limit of 100,000,000"),
    "responses in memory": (_islands("count=80", "--periods", "{}"), 1_250, 3_000, "has 2.0 GB"),
    "simulation": (_islands("count={}", "--simulate", 100_000), 187, 600, "limit of 100,000,000"),
    "knots": (_option("solve", "mirrlees", "--knots", "{}"), 601, 10**9, "to 600"),
    "history": (_option("solve", "mirrlees", "--lags", "{}"), 20_001, 10**9, "to 20000"),
    "agents": (_option("solve", "mirrlees", "--agents", "{}"), 2**40 + 1, 10**20, "whole number"),
    "grid": (_option("solve", "divisible-labor", "-D", "points={}"), 6_500, 10**8, "has 2.0 GB"),
    "households' path": (
        _option("solve", "olg", "--method", "perfect-foresight", "--periods", "{}"),
        *(2_000, 100_000, "has 2.0 GB"),
    ),
    "households' statistics": (
        _option("solve", "olg", "--order", 2, "--count", "{}"),
        *(36, 100, "has 2.0 GB"),
    ),
    "text": (_file("d.csv", _hollow(b"date,y\n")), 10**9 + 1, 10**11, "limit of 1,000,000,000"),
    "packed text": (_file("d.csv.gz", _packed(b"")), 1_001, 20_000, "limit of 1,000,000,000"),
    "packed text with a mark": (
        _file("d.csv.gz", _packed(b"\xef\xbb\xbf")),
        *(1_001, 20_000, "limit of 1,000,000,000"),
    ),
    "line": (_file("d.csv", _long_line), 1_000_001, 10**8, "limit of 1,000,000 characters"),
    "unpacked workbook": (_file("d.xlsx", _unpacking), 301, 1_500, _BYTES),
    "bytes of .xls": (_file("d.xls", _hollow(b"\xd0\xcf\x11\xe0")), 300_000_001, 10**10, _BYTES),
    "bytes of .dta": (_file("d.dta", _hollow(b"")), 300_000_001, 10**10, _BYTES),
    "bytes of .mat": (_file("d.mat", _hollow(b"")), 300_000_001, 10**10, _BYTES),
    "cells of text": (_file("d.csv", _panel), 50_001, 200_000, _CELLS),
    "cells of .dta": (_file("d.dta", _stata), 100_001, 2_900_000, _CELLS),
    "cells of .mat": (_file("d.mat", _matlab), 10_000_001, 200_000_000, _CELLS),
    **{
        f"stray value in .{name}": (_file(f"d.{name}", _stray(write)), (50_000, 199), far, _CELLS)
        for name, (write, *far) in workbooks.FORMATS.items()
    },
    "stray values in sheets": (_file("d.xls", _sheets_of_strays), 2, 10, _CELLS),
    **{
        f"full .{name}": (_file(f"d.{name}", _full(write)), 50_001, 65_000, "past the limit")
        for name, (write, *_) in workbooks.FORMATS.items()
        if name != "ods"  # whose bytes pass their limit first
    },
    "dates": (_file("d.csv", _rows), 100_001, 20_000_000, "limit of 100,000 dates"),
    "sample": (
        _file("d.csv", _accounts, "bca", "--first-period", "1900Q1"),
        20_001,
        99_000,
        "limit of 20,000 periods",
    ),
}
