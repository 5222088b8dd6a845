"""Write results so that no other file is harmed, and a failure leaves the earlier ones whole."""

import json
import os
import secrets
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from ..estimate.locking import FolderError, locked
from .contents import FORMAT_VERSION, MANIFEST, our_files
from .transaction import digest, has_digest, recover, replace_files, write_durably


class ResultsFolder:
    """A folder that this process holds: see `held`."""

    def __init__(self, path: Path, lock: int | None) -> None:
        self.path, self._lock = path, lock

    def require_free(self, names: Iterable[str], inputs: Collection[Path] = ()) -> None:
        """Refuse if writing `names`, and clearing the last run's files, would harm another file."""
        ours, names = our_files(self.path), set(names)
        for name in sorted(ours | names):
            if any(same_file(self.path / name, each) for each in inputs):
                raise FolderError(
                    f"{self.path / name} is an input, and the results would replace it. Give "
                    "another --out."
                )
        self._refuse_any(names - ours)

    def _refuse_any(self, names: Iterable[str]) -> None:
        taken = {self.path / name for name in names if os.path.lexists(self.path / name)}
        parents = {(self.path / name).parent for name in names}
        taken |= {path for path in parents if os.path.lexists(path) and not path.is_dir()}
        if taken:
            more = f" (and {len(taken) - 1} more)" if len(taken) > 1 else ""
            raise FolderError(
                f"The results would replace {min(taken)}{more}, which saddlepath did not write, or "
                "which has been changed since. Move it, or give another --out."
            )

    def write(self, contents: Mapping[str, bytes], kept: Collection[str] = ()) -> None:
        """Put `contents` in the place of the last run's files, but for those that are `kept`."""
        ours, listed = our_files(self.path), {name: digest(data) for name, data in contents.items()}
        self._refuse_any(
            [n for n in contents if n not in ours and not has_digest(self.path / n, listed[n])]
        )
        listed |= {name: digest((self.path / name).read_bytes()) for name in ours if name in kept}
        manifest = {"format_version": FORMAT_VERSION, "files": listed}
        changes = {
            **dict.fromkeys(sorted(ours - listed.keys())),
            **contents,
            MANIFEST: json.dumps(manifest, indent=1, sort_keys=True).encode(),
        }
        replace_files(self.path, changes, self._lock)


def same_file(one: Path, other: Path) -> bool:
    return one.exists() and other.exists() and one.samefile(other)


@contextmanager
def held(folder: Path) -> Iterator[ResultsFolder]:
    """Lock the folder, and undo any writing that a stopped machine left half done."""
    with locked(folder) as lock:
        recover(folder)
        yield ResultsFolder(folder, lock)


def write_files(folder: Path, contents: Mapping[str, bytes]) -> None:
    with held(folder) as results:
        results.write(contents)


def write_file(path: Path, content: bytes) -> None:
    """Whole or not at all. The caller has decided that what is there may be replaced."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".saddlepath-{secrets.token_hex(4)}")
    try:
        write_durably(draft, content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
