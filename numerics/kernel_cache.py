"""Machine code on disk, which is used only if it is whole and all its sources are unchanged.

Numba's own cache looks only at a kernel's own file, though the code of the kernels that it calls
and the constants that it reads are compiled into it.
"""

import hashlib
import inspect
import os
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def _sources(function: Any) -> bytes:
    """A hash of the files of every function and class that it reaches, and of their constants."""
    waiting, files, constants = [function], {str(Path(__file__).with_name("jit.py"))}, {}
    for each in waiting:
        files.add(inspect.getfile(each))
        codes = [each.__code__] if inspect.isfunction(each) else []
        for code in codes:
            codes += filter(inspect.iscode, code.co_consts)
            for name in set(code.co_names) & each.__globals__.keys():
                value = inspect.unwrap(each.__globals__[name])
                if not (callable(value) or inspect.ismodule(value)):
                    constants[each.__module__, name] = pickle.dumps(value)
                elif (
                    getattr(value, "__module__", "").startswith("saddlepath.")
                    and value not in waiting
                ):
                    waiting.append(value)
    texts = sorted(_digest(Path(name).read_bytes()) for name in files)
    return _digest(repr((numba.__version__, texts, sorted(constants.items()))).encode())


class KernelCache(FunctionCache):  # type: ignore[misc]
    """A file for each signature, which starts with a hash of the sources and of itself. Whatever
    goes wrong with one costs only a compilation."""

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = _digest(repr((signature, codegen.magic_tuple())).encode()).hex()[:16]
        return Path(self.cache_path, f"{self._impl.filename_base}.{key}.nbc")

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with suppress(Exception):
            content = self._path(signature, context.codegen()).read_bytes()
            if content[:32] == _digest(_sources(self._py_func) + content[32:]):
                return self._impl.rebuild(context, pickle.loads(content[32:]))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._impl.check_cachable(compiled):
            path, content = (
                self._path(signature, compiled.codegen),
                dumps(self._impl.reduce(compiled)),
            )
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                draft = path.with_suffix(f".{os.getpid()}")
                draft.write_bytes(_digest(_sources(self._py_func) + content) + content)
                draft.replace(path)
