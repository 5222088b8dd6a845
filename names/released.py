"""Keep the spellings of `released.toml` working."""

import sys
import tomllib
from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)
_ROOT = "saddlepath."


@cache
def _table() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def released_names(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module that has moved, or has lost a name."""

    def find(name: str) -> Any:
        old, table = module.removeprefix(_ROOT), _table()
        home, _, new = table["names"].get(f"{old}.{name}", "").rpartition(".")
        if not name.startswith("__") and (home := home or table["modules"].get(old)):
            return getattr(import_module(_ROOT + home), new or name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


def released_members(owner: Class) -> Class:
    """Give a class the old names of its members."""
    for old, new in _table()["members"][owner.__name__].items():
        setattr(owner, old, property(attrgetter(new), doc=f"The released name of `{new}`."))
    return owner


class _MovedModules:
    """Python asks it last, for a module that it has not found."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> Any:
        is_moved = name.startswith(_ROOT) and name.removeprefix(_ROOT) in _table()["modules"]
        return ModuleSpec(name, self) if is_moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = released_names(module.__name__)


sys.meta_path.append(_MovedModules())
