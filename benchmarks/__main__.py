import compileall
import os
import platform
import sys
from importlib import import_module

NAMES = (
    "bca",
    "models",
    "classical",
    "contracts",
    "households",
    "estimation",
    "posterior",
    "data",
    "limits",
)
STUDIES = ("recovery", "samples")  # of accuracy and not of speed, and run only by name

for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ[variable] = "1"
if unknown := set(sys.argv[1:]) - {*NAMES, *STUDIES}:
    sys.exit(f"The benchmarks are {', '.join(NAMES + STUDIES)}; not {', '.join(unknown)}.")
for folder in ("accuracy", "cli", "data", "estimate", "report", "solve"):
    compileall.compile_dir(folder, quiet=1)  # as installing does
print(f"Python {platform.python_version()}, {platform.machine()}, one thread; median (range)")
for name in sys.argv[1:] or NAMES:
    print(f"\n{name}")
    import_module(f"benchmarks.{name}").run()
