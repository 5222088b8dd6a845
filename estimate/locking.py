"""One run at a time in a folder. The system holds the lock, so a killed run leaves none."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_LOCK_FILE = ".saddlepath.lock"


class FolderError(ValueError):
    """Results cannot be written there without harm to other files, or to another run."""


def _lock(path: Path, flags: int, stack: ExitStack) -> int:
    descriptor = os.open(path, flags)
    stack.callback(os.close, descriptor)
    if sys.platform == "win32":
        import msvcrt

        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            raise BlockingIOError from None
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # A run that failed may have removed the folder that it made, just as we opened it.
        if not (path.exists() and os.path.samestat(os.fstat(descriptor), path.stat())):
            raise BlockingIOError
    return descriptor


@contextmanager
def locked(folder: Path) -> Iterator[int | None]:
    """Make the folder and hold it. One that was made here and is left empty is removed again.

    It gives the descriptor that holds the lock; or None, on a file system that has no locks.
    """
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        descriptor = None
        # Windows and NFS lock only files, and there an empty one stays behind.
        for path, flags in ((folder, os.O_RDONLY), (folder / _LOCK_FILE, os.O_RDWR | os.O_CREAT)):
            try:
                descriptor = _lock(path, flags, stack)
                break
            except BlockingIOError:
                raise FolderError(
                    f"Another run is using {folder}. Wait for it to end, or give another --out."
                ) from None
            except OSError:
                continue
        try:
            yield descriptor
        finally:
            with suppress(OSError):
                for path in made:
                    path.rmdir()
