"""Results as plain data, fit for JSON."""

import math
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np


def jsonable(value: Any) -> Any:
    """Dicts, lists, text and numbers only. A number that is not finite becomes None."""
    if type(value) is float:  # first, since a large result holds millions
        return value if math.isfinite(value) else None
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float):
        return jsonable(float(value))
    return value if value is None or isinstance(value, int | str) else str(value)


def package_version() -> str:
    return version("saddlepath")
