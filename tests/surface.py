"""The public surface of the installed saddlepath, as data. For a release, run there:

python tests/surface.py > tests/released/VERSION.json
"""

import dataclasses
import inspect
import json
import symtable
import sys
from importlib import import_module
from pathlib import Path

from click.testing import CliRunner

from saddlepath.cli import application

PACKAGES = "data solve solve.contracts solve.households estimate estimate.bca accuracy report"
STORED = Path(__file__).parent / "stored/1"
COMMANDS = (
    "data us",
    "bca --starts 2",
    "bca pwt:JPN --preset bckm2016 --starts 2",
    "solve rbc --order 2 --hp-filter 1600 --simulate 3",
    "solve growth --method perfect-foresight",
    "solve mirrlees",
    "solve divisible-labor -D points=60 --order 2 --distribution 3",
    "solve divisible-labor -D points=60 --method perfect-foresight",
    "estimate {}/ar.mod {}/ar.csv --method mode --starts 1 --replications 2 --workers 1",
    "estimate {}/ar.mod {}/ar.csv --starts 1 --workers 1",
    "compare {}/estimate.json",
    "accuracy growth",
    "wedges rbc pwt:USA --periods 200",
)


def parameters(function):
    """Each as its name, with * if it must be given by name and = if it has a default."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    marks = {"VAR_POSITIONAL": "...", "VAR_KEYWORD": "**", "KEYWORD_ONLY": "*"}
    return " ".join(
        marks.get(p.kind.name, "") + p.name + "=" * (p.default is not p.empty) for p in found
    )


def signatures():
    found = {}
    for package in PACKAGES.split():
        module = import_module(f"saddlepath.{package}")
        for name in module.__all__:
            found[f"{package}:{name}"] = parameters(value := getattr(module, name))
            if inspect.isclass(value) and not issubclass(value, Exception):
                is_data = dataclasses.is_dataclass(value)
                for member in (*dir(value), *(value.__dataclass_fields__ if is_data else ())):
                    if not member.startswith("_"):
                        found[f"{package}:{name}.{member}"] = parameters(getattr(value, member, 0))
    return found


def modules():
    """The names that each module defines, whether or not they are in an `__all__`."""
    found = {}
    for package in filter(str.isalpha, PACKAGES.split()):
        folder = Path(import_module(f"saddlepath.{package}").__file__).parent
        for path in sorted(folder.rglob("*.py")):
            table = symtable.symtable(path.read_text(encoding="utf-8"), path.name, "exec")
            names = [each.get_name() for each in table.get_symbols() if each.is_assigned()]
            module = ".".join((package, *path.relative_to(folder).with_suffix("").parts))
            found[module.removesuffix(".__init__")] = " ".join(n for n in names if n[0] != "_")
    return found


def options():
    return {
        name: sorted(flag for each in command.params for flag in (*each.opts, *each.secondary_opts))
        for name, command in application.commands.items()
    }


def json_keys(command):
    """Two levels down. A key that is a file's path is not part of the format."""
    words = [word.format(STORED) for word in command.split()]
    result = json.loads(CliRunner().invoke(application, [*words, "--json"]).stdout)
    inner = [f"{a}.{b}" for a, part in result.items() if isinstance(part, dict) for b in part]
    return sorted(key for key in (*result, *inner) if str(STORED) not in key)


if __name__ == "__main__":
    keys = {command: " ".join(json_keys(command)) for command in COMMANDS}
    found = {"signatures": signatures(), "options": options(), "json": keys, "modules": modules()}
    json.dump(found, sys.stdout, indent=0)
