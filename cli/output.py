"""Where a command's results go: the terminal, and the folder of --out."""

import os
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import click

from .console import ProgressLine, UsageError, tell

if TYPE_CHECKING:
    from ..report.document import Report
    from ..report.output import ResultsFolder

# Files that are written only if one of these options is given.
_ON_REQUEST = {
    "simulation.csv": ("simulate", "shocks"),
    "replications.csv": ("replications",),
    ".nc": ("arviz",),
}


def _is_among(name: str, names_and_suffixes: Collection[str]) -> bool:
    return name in names_and_suffixes or Path(name).suffix in names_and_suffixes


class Claims(Protocol):
    folder: Path | None

    def claim(self, inputs: Iterable[str | Path | None], unwritten: Iterable[str] = ()) -> None: ...


class Output:
    """It takes the folder at once, and holds it until the command ends."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.folder: Path | None = given["out"]
        self._given, self._context = given, click.get_current_context()
        self._results: ResultsFolder | None = None
        self._kept: tuple[str, ...] = ()
        if self.folder is None:
            if given["figures"]:
                raise UsageError("--figures needs --out DIR.")
            return
        nearest = next(p for p in (self.folder, *self.folder.absolute().parents) if p.exists())
        if not nearest.is_dir():
            raise UsageError(f"--out: {nearest} is a file, not a folder.")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise UsageError(f"--out: the folder {nearest} is not writable.")
        from ..report.output import held

        self._results = self._context.with_resource(held(self.folder))

    def claim(
        self,
        inputs: Iterable[str | Path | None],
        unwritten: Iterable[str] = (),
        kept: Iterable[str] = (),
    ) -> None:
        """Before the work: refuse if the results would replace an input, or another's file.

        Of the command's usual files, this run has no `unwritten`, and leaves `kept` as they are.
        """
        from ..report.contents import CONTENTS

        if self._results is None:
            return
        self._kept, given = tuple(kept), self._given
        spared = [*unwritten, *self._kept]
        spared += [
            name for name, options in _ON_REQUEST.items() if not any(map(given.get, options))
        ]
        spared += [f".{kind}" for kind in ("pdf", "png") if kind not in given["figures"]]
        contents = CONTENTS[str(self._context.command.name)]
        names = [n for n in contents.found_in(self._results.path) if not _is_among(n, spared)]
        self._results.require_free(names, [Path(each) for each in inputs if each])

    def deliver(
        self,
        result: Mapping[str, Any],
        report: Callable[[], "Report"],
        summarise: Callable[[], None],
        more_files: Mapping[str, bytes] | None = None,
    ) -> None:
        from ..report.document import to_json

        if self._results is not None:
            files = {**(more_files or {}), **report().files(self._given["figures"], ProgressLine())}
            self._results.write({n: c for n, c in files.items() if n not in self._kept}, self._kept)
        if self._given["as_json"]:
            click.echo(to_json(result), nl=False)
        else:
            summarise()
        if self.folder is not None:
            tell(f"Wrote {self.folder / 'report.html'}, with its tables, figures and series.")
