"""What every command shares: its common options, its output, and how it fails."""

import os
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ..report.document import Report

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a summary.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Write tables, figures, series and an HTML report here."),
]
Seed = Annotated[
    int | None,
    typer.Option(min=0, help="Seed of every random draw. By default 0.", show_default=False),
]


class UsageError(ValueError):
    """The options cannot be used as they are."""


def one_thread() -> None:
    """On small matrices BLAS threads only spin. This must come before NumPy is imported."""
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")


def _safe(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def say(text: str = "") -> None:
    typer.echo(
        _safe(text)
        .encode(sys.stdout.encoding or "utf-8", "replace")
        .decode(sys.stdout.encoding or "utf-8")
    )


def prose(*sentences: str, label: str = "") -> None:
    width = min(shutil.get_terminal_size().columns, 100)
    for text in sentences:
        say(
            textwrap.fill(
                label + text,
                width,
                subsequent_indent="  ",
                break_on_hyphens=False,
                break_long_words=False,
            )
        )


def tell(text: str) -> None:
    """For the user's eyes, and not part of the result."""
    typer.echo(_safe(text), err=True)


@contextmanager
def explaining_errors() -> Iterator[None]:
    """Bad input, or a model with no solution, ends in a message and exit status 2."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        tell(f"Error: {error.filename or 'input or output'}: {error.strerror or error}.")
        raise typer.Exit(2) from None
    except MemoryError:
        tell("Error: there is not enough memory for a problem of this size.")
        raise typer.Exit(2) from None
    except ValueError as error:
        if not type(error).__module__.startswith("saddlepath."):
            raise
        tell(f"Error: {error}")
        raise typer.Exit(2) from None


def pairs(texts: Iterable[str] | None, option: str) -> dict[str, str]:
    found = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not (equals and name.strip() and value.strip()):
            raise UsageError(f"{option} takes name=value, not '{text}'.")
        found[name.strip()] = value.strip()
    return found


def numbers(texts: Iterable[str] | None, option: str = "--set") -> dict[str, float]:
    """name=value, where the value is a number or a fraction such as 1/3."""
    values = {}
    for name, text in pairs(texts, option).items():
        top, slash, bottom = text.partition("/")
        try:
            values[name] = float(top) / float(bottom) if slash else float(top)
        except (ValueError, ZeroDivisionError):
            raise UsageError(f"{option} {name}: '{text}' is not a number.") from None
    return values


def given(**options: Any) -> dict[str, Any]:
    """The options that the user gave."""
    return {
        name: value
        for name, value in options.items()
        if value is not None and value not in ([], {})
    }


def check_folder(out: Path | None) -> None:
    """Before long work, refuse a folder that its results could not be written to."""
    if out is not None:
        nearest = next(path for path in (out, *out.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise UsageError(f"--out: {nearest} is a file, not a folder.")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise UsageError(f"--out: the folder {nearest} is not writable.")


def deliver(
    result: Mapping[str, Any],
    report: Callable[[], "Report"],
    summarise: Callable[[], None],
    as_json: bool,
    out: Path | None,
    more_files: Mapping[str, bytes] | None = None,
) -> None:
    from ..report.document import to_json
    from ..report.output import write_files

    if out is not None:
        write_files(out, {**(more_files or {}), **report().files()})
    if as_json:
        typer.echo(to_json(result), nl=False)
    else:
        summarise()
    if out is not None:
        tell(f"Wrote {out / 'report.html'}, with its tables, figures and series.")


class ProgressLine:
    """Progress on standard error: one line that is rewritten, or in a log a line now and then."""

    def __init__(self) -> None:
        self._task, self._shown = "", 0.0
        self._live = sys.stderr.isatty()

    def __call__(self, task: str, done: int, total: int) -> None:
        now, is_new = time.monotonic(), task != self._task
        if self._live and (is_new or done == total or now - self._shown > 0.1):
            typer.echo(
                "\r\x1b[K" + (f"{task}: {done} of {total}" if done < total else ""),
                err=True,
                nl=False,
            )
        elif not self._live and done < total and (is_new or now - self._shown > 10.0):
            tell(f"{task}: {done} of {total}")
        else:
            return
        self._task, self._shown = task, now


@contextmanager
def announcing_compilation() -> Iterator[None]:
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        announced = False

        def on_start(self, _: object) -> None:
            if not self.announced:
                self.announced = True
                tell(
                    "\r" * sys.stderr.isatty()
                    + "Compiling the numerical kernels. This takes under a minute, once."
                )

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
