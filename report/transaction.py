"""Replace many files in a folder, all or none, even if the process is killed on the way.

The new files wait in a staging folder, and the old ones move into it. While its journal exists the
change can be undone; removing the journal commits it. A guard process, which is this file run as a
script, waits for the writer to end and undoes what it left. If the machine itself stops, the next
run in the folder does that. The file imports only the standard library, so that the guard starts
in milliseconds.
"""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

STAGING, _JOURNAL = ".saddlepath-writing", "journal.json"


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def has_digest(path: Path, expected: object) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == expected


def is_inside(name: str) -> bool:
    """Whether a name that was read from a file stays inside its folder."""
    parts = PurePosixPath(name).parts
    return bool(parts) and not ({"/", ".."} & set(parts) or {"\\", ":"} & set(name))


def write_durably(path: Path, content: bytes) -> None:
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def replace_files(folder: Path, changes: Mapping[str, bytes | None], lock: int | None) -> None:
    """Write each content under its name, and remove the names that have None.

    The caller holds `lock` on the folder, and the guard keeps it until the folder is whole.
    """
    staging = folder / STAGING
    with _guard(folder, lock):
        try:
            staging.mkdir()
            for number, content in enumerate(changes.values()):
                if content is not None:
                    write_durably(staging / f"new-{number}", content)
            journal = {name: new if new is None else digest(new) for name, new in changes.items()}
            write_durably(staging / "draft", json.dumps(journal).encode())
            (staging / "draft").replace(staging / _JOURNAL)
            for number, (name, content) in enumerate(changes.items()):
                target = folder / name
                if target.exists():
                    target.replace(staging / f"old-{number}")
                if content is not None:
                    target.parent.mkdir(exist_ok=True)
                    (staging / f"new-{number}").replace(target)
            (staging / _JOURNAL).unlink()
            _remove_empty_folders(folder, changes)
        finally:
            with suppress(OSError):  # the guard tries again
                recover(folder)


def recover(folder: Path) -> None:
    """Undo a change that was not committed, and remove its staging folder. It can be repeated."""
    staging = folder / STAGING
    if staging.is_symlink() or not staging.is_dir():
        return
    if (staging / _JOURNAL).exists():
        journal = json.loads((staging / _JOURNAL).read_bytes())
        for number, (name, expected) in enumerate(journal.items()):
            target, old, new = folder / name, staging / f"old-{number}", staging / f"new-{number}"
            if not is_inside(name):
                continue
            if not new.exists() and has_digest(target, expected):  # else the user has changed it
                target.replace(new)
            if old.exists() and not target.exists():
                target.parent.mkdir(exist_ok=True)
                old.replace(target)
        _remove_empty_folders(folder, journal)
        (staging / _JOURNAL).unlink()
    shutil.rmtree(staging)


def _remove_empty_folders(folder: Path, names: Mapping[str, object]) -> None:
    for parent in {(folder / name).parent for name in names if is_inside(name)} - {folder}:
        with suppress(OSError):
            parent.rmdir()


@contextmanager
def _guard(folder: Path, lock: int | None) -> Iterator[None]:
    """Its input closes when the block ends or this process dies. It is in a session of its own,
    out of the way of signals to the command's."""
    try:
        guard = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, str(folder.absolute())],
            stdin=subprocess.PIPE,
            start_new_session=True,
            pass_fds=() if lock is None or sys.platform == "win32" else (lock,),
        )
    except OSError:
        guard = None
    try:
        yield
    finally:
        if guard:
            guard.communicate()


if __name__ == "__main__":
    sys.stdin.buffer.read()
    with suppress(OSError):
        recover(Path(sys.argv[1]))
