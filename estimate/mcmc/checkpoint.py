"""A run on disk: a file for its start and one for each round, each written whole or not at all.

Format 2 is that of a run with gradients, whose rounds also hold their `Experience`. Any other run
keeps format 1, and a run goes on with the moves that it began with.
"""

import json
import os
import zipfile
from collections import Counter
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ..errors import EstimationError
from ..locking import locked
from ..results.serialisation import package_version
from .hamiltonian import Experience
from .rounds import Round

FORMAT_VERSION = 2
_UNRECORDED = "0.1.0"  # the only version that did not write its own in each file
IDENTITY_DIGITS = 8  # of computed numbers in an identity: their last bits differ between machines


class Start(NamedTuple):
    """Each ensemble's walkers; and each mode, with the Cholesky factor of its rough covariance."""

    walkers: Array
    centres: Array
    factors: Array
    with_gradients: bool = False


class Checkpoint:
    """`identity` must change with anything that changes the draws. No folder keeps nothing."""

    def __init__(self, folder: Path | None, identity: str) -> None:
        self._folder, self._identity = folder, identity
        self.versions: list[str] = []  # that made each round that was read or saved

    def held(self) -> AbstractContextManager[object]:
        """Keep other runs out of the folder."""
        return nullcontext() if self._folder is None else locked(self._folder)

    def _write(self, name: str, with_gradients: bool, **arrays: Any) -> None:
        if self._folder is None:
            return
        partial = self._folder / ".saddlepath-round"
        arrays.update(
            format_version=1 + with_gradients, identity=self._identity, version=package_version()
        )
        try:
            with partial.open("wb") as file:
                np.savez(file, **arrays)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self._folder / f"{name}.npz")
        finally:
            partial.unlink(missing_ok=True)

    def _read(self, name: str) -> dict[str, Any] | None:
        if self._folder is None or not (path := self._folder / f"{name}.npz").exists():
            return None
        try:
            with np.load(path, allow_pickle=False) as stored:
                arrays = dict(stored)
            version, identity = int(arrays["format_version"]), str(arrays["identity"])
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            raise EstimationError(
                f"{path} is damaged. Remove it, and the run will make it again."
            ) from None
        if not 1 <= version <= FORMAT_VERSION:
            raise EstimationError(
                f"{path} has format version {version}. Upgrade saddlepath to read it."
            )
        if identity != self._identity:
            raise EstimationError(
                f"{self._folder} holds a chain for another model, data, prior or seed. It is left "
                "as it is: give another --out, or remove that folder."
            )
        return arrays

    def holds_run(self) -> bool:
        """Whether the folder has a run with this identity."""
        try:
            return self.start() is not None
        except EstimationError:
            return False

    def start(self) -> Start | None:
        stored = self._read("start")
        if stored is None:
            return None
        with_gradients = int(stored["format_version"]) > 1
        return Start(stored["walkers"], stored["centres"], stored["factors"], with_gradients)

    def save_start(self, start: Start) -> None:
        self._write("start", **start._asdict())

    def round(self, number: int) -> Round | None:
        stored = self._read(f"round-{number:05}")
        if stored is None:
            return None
        self.versions.append(str(stored.get("version", _UNRECORDED)))
        failures = Counter(json.loads(str(stored["failures"])))
        found = Round(stored["draws"], stored["log_density"], float(stored["acceptance"]), failures)
        if "gradients" not in stored:
            return found
        return found._replace(experience=Experience(stored["gradients"], float(stored["log_step"])))

    def save_round(self, number: int, done: Round) -> None:
        self.versions.append(package_version())
        arrays = done._asdict() | {"failures": json.dumps(done.failures)}
        del arrays["experience"]
        if done.experience:
            arrays |= done.experience._asdict()
        self._write(f"round-{number:05}", bool(done.experience), **arrays)
