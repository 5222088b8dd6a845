"""What is installed, and our model files in the form that dsgelab reads."""

import shutil
from importlib.util import find_spec
from pathlib import Path

from saddlepath.solve.modfile.macros import expand_macros
from saddlepath.solve.modfile.source import split_lines

from .timing import show


def is_present(peer: str) -> bool:
    """A Python package, or Dynare. One that is absent is reported."""
    programs = ("octave", "dynare-preprocessor")
    found = all(map(shutil.which, programs)) if peer == "Dynare" else find_spec(peer) is not None
    if not found:
        show(f"  {peer}", "is absent")
    return found


def without_macros(path: Path) -> str:
    lines, _ = expand_macros(split_lines(path.read_text(), path.name), None, {})
    return "\n".join(line.text for line in lines)
