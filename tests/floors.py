"""Print the oldest release that pyproject.toml allows of each dependency, for `make floors`."""

import sys
import tomllib
from pathlib import Path

# The GPU's library cannot be run without one, and the other extras are the developers' tools.
TESTED_EXTRAS = ("arviz", "cluster")


def floors():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = [each for name in TESTED_EXTRAS for each in project["optional-dependencies"][name]]
    pairs = (requirement.split(">=") for requirement in (*project["dependencies"], *extras))
    return [f"{name}=={oldest}\n" for name, oldest in pairs]


if __name__ == "__main__":
    sys.stdout.writelines(floors())
