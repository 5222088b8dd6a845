"""The one way in which this package compiles a kernel."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from .kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, *, cache: bool = True, **options: Any) -> Function:
    """Compile with Numba and its `options` at the first call, and keep the machine code on disk.

    Division by zero gives inf or nan, as in NumPy, so that a bad trial point is a value to
    reject and not an exception. Kernels pass one another NumPy scalars rather than literals, since
    each literal has its callee compiled anew.
    """
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if cache:
        # This fails if no folder is writable. Then nothing is kept.
        with suppress(RuntimeError):
            compiled._cache = KernelCache(function)
    return cast(Function, compiled)
