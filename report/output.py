"""Write results so that a failure leaves the earlier ones whole."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path


def write_files(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Write everything beside its place first, and only then rename it all into place."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as staging:
        moves = []
        for number, (name, content) in enumerate(contents.items()):
            staged, target = Path(staging, str(number)), folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.is_dir():
                raise IsADirectoryError(21, "a folder is in the way", str(target))
            with staged.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            moves.append((staged, target))
        for staged, target in moves:
            staged.replace(target)


def write_file(path: Path, content: bytes) -> None:
    write_files(path.parent, {path.name: content})
