"""Ctrl-C ends a command promptly, whatever it is doing.

Python acts on a signal only between its own instructions, and one call to LAPACK, SymEngine or a
compiled kernel can last minutes. Some hold the interpreter's lock, so no thread could step in. A
small second process hears of each signal, and ends the command if it does not end itself.
"""

import atexit
import os
import signal
import time
from contextlib import suppress

_GRACE = 1.0  # seconds for the command to tidy up


def enforce_interruption() -> None:
    """Call it once, before any thread is started or large library imported."""
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return  # as in a background job, which is meant to ignore Ctrl-C
    command, (hearing, telling) = os.getpid(), os.pipe()
    try:
        watcher = os.fork()
    except (AttributeError, OSError):  # Windows, or no process to spare: end at once
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        return
    if not watcher:
        try:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            os.close(telling)
            _watch(hearing, command)
        finally:
            os._exit(0)
    os.close(hearing)
    os.set_blocking(telling, False)
    signal.set_wakeup_fd(telling, warn_on_full_buffer=False)
    atexit.register(_dismiss, watcher)


def _watch(pipe: int, command: int) -> None:
    """The pipe brings each signal's number, and closes when the command ends."""
    while signal.SIGINT not in (heard := os.read(pipe, 64)):
        if not heard:
            return
    time.sleep(_GRACE)
    if os.getppid() == command:
        os.kill(command, signal.SIGTERM)


def _dismiss(watcher: int) -> None:
    with suppress(OSError):
        os.kill(watcher, signal.SIGKILL)
        os.waitpid(watcher, 0)
