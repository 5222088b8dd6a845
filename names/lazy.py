"""A package's names, imported when they are first used."""

import ast
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def on_first_use(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Its `__getattr__` and `__dir__`. Homes are read from its imports under `TYPE_CHECKING`."""
    module = sys.modules[package]

    def find(name: str) -> Any:
        for node in ast.walk(ast.parse(Path(str(module.__file__)).read_bytes())):
            if isinstance(node, ast.ImportFrom) and any(each.name == name for each in node.names):
                return vars(module).setdefault(
                    name, getattr(import_module(f".{node.module}", package), name)
                )
        if name.isidentifier() and find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find, lambda: sorted({*vars(module), *module.__all__})
