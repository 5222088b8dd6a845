"""An economy from the user's own Python file, named as my_file.py:name. The file is run."""

import ast
import hashlib
import sys
import traceback
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from .errors import ModelError, spelling_hint

_PREFIX = "saddlepath_user_"


def source_mark(economy: object) -> str:
    """For a class from a user's file, a hash of that file's code, which its repr would not show."""
    return module if (module := type(economy).__module__).startswith(_PREFIX) else ""


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def object_from_file(path: Path, name: str, defines: Mapping[str, str]) -> Any:
    """A class or a function is called, with `defines` as its keywords."""
    if not path.is_file():
        raise ModelError(f"There is no file '{path}'.")
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # for the modules beside it, here and in local workers
    try:
        code = ast.parse(path.read_bytes(), str(path))
        module = ModuleType(_PREFIX + hashlib.sha256(ast.dump(code).encode()).hexdigest()[:16])
        module.__file__ = str(path)
        # Dataclasses look for their module. Without it afterwards, classes are pickled whole.
        sys.modules[module.__name__] = module
        try:
            exec(compile(code, path, "exec"), vars(module))
        finally:
            del sys.modules[module.__name__]
        if name not in vars(module):
            hint = (
                spelling_hint(name, vars(module)) or f" Give {path}:NAME, where NAME is an economy."
            )
            raise ModelError(f"it defines no '{name}'.{hint}")
        if callable(found := vars(module)[name]):
            return found(**{key: _literal(text) for key, text in defines.items()})
        if defines:
            raise ModelError(f"-D needs a function or a class, and '{name}' is neither. Use --set.")
        return found
    except (Exception, SystemExit) as error:  # the user's code may raise anything
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)
        ]
        kind = "" if isinstance(error, ModelError) else f"{type(error).__name__}: "
        raise ModelError(
            f"{path}{f', line {lines[-1]}' if lines else ''}: {kind}{error}"
        ) from error
