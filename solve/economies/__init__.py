"""The built-in economies."""

from collections.abc import Mapping
from importlib.resources import files
from os import PathLike
from pathlib import Path

from ..errors import ModelError, listing, spelling_hint
from ..model.model import Model

BUILT_IN = ("growth", "rbc", "prototype", "news", "liquidity")


def load_model(name: str | PathLike[str], *, defines: Mapping[str, str] | None = None) -> Model:
    """A built-in economy by name, or a .mod file by path."""
    if name in BUILT_IN:
        text = files(__name__).joinpath(f"{name}.mod").read_text(encoding="utf-8")
        return Model.from_text(text, name=str(name), defines=defines)
    path = Path(name)
    for candidate in (path, Path(f"{path}.mod")):
        if candidate.is_file():
            return Model.from_file(candidate, defines=defines)
    nearby = [other.name for other in path.parent.glob("*.mod")]
    hint = spelling_hint(path.name, [*BUILT_IN, *nearby])
    raise ModelError(
        f"There is no file '{name}', and the built-in models are {listing(BUILT_IN)}.{hint}"
    )
