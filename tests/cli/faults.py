"""Run a command again and again, with a fault at each of its writes in turn.

    python -m tests.cli.faults SEED START ARGUMENTS...

The writes are those inside the function START. To save time the command runs only once as far as
that, and is copied there by `fork`. The working folder is put back before each trial, which is
printed as a line of JSON.
"""

import errno
import hashlib
import json
import math
import os
import pkgutil
import random
import signal
import subprocess
import sys
from pathlib import Path

from saddlepath.cli import application
from saddlepath.report.transaction import recover

FAULTS = ("full disk", "Ctrl-C", "kill", "power cut")
_EVENTS = {"os.rename", "os.remove", "os.rmdir", "os.mkdir", "os.fsync"}
_NOT_REACHED = 99


def state(folder=Path()):
    return {
        path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in folder.rglob("*")
        if path.is_file()
    }


def _restore(files, folders):
    for path in sorted(Path().rglob("*"), reverse=True):
        if path.is_file() and path.read_bytes() != files.get(path):
            path.unlink()
        elif path.is_dir() and path not in folders:
            path.rmdir()
    for path, content in files.items():
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)


class Trial:
    def __init__(self, fault, writes):
        self.fault, self.writes_left, self.children = fault, writes, []
        sync, start = os.fsync, subprocess.Popen
        os.fsync = lambda file: (sys.audit("os.fsync", file), sync(file))
        subprocess.Popen = lambda *a, **k: self.children.append(start(*a, **k)) or self.children[-1]
        sys.addaudithook(self._hear)

    def _hear(self, event, arguments):
        is_write = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if not (event in _EVENTS or is_write) or "__pycache__" in str(arguments[0]):
            return
        self.writes_left -= 1
        if self.writes_left != -1:
            return
        if self.fault == "full disk":
            raise OSError(errno.ENOSPC, "No space left on device")
        if self.fault == "Ctrl-C":
            raise KeyboardInterrupt
        for child in self.children * (self.fault == "power cut"):
            child.kill()
        os.kill(os.getpid(), signal.SIGKILL)


def _trials(rng):
    """Returns only in a copy of the process, with its fault planted."""
    files = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    folders = {path for path in Path().rglob("*") if path.is_dir()}
    for writes in range(100_000):
        _restore(files, folders)
        fault, (heard, told) = rng.choice(FAULTS), os.pipe()
        if not (child := os.fork()):
            os.dup2(told, 1), os.dup2(told, 2)
            return Trial(fault, writes)
        os.close(told)
        with os.fdopen(heard) as pipe:  # it closes when the command and its children have ended
            said = pipe.read()
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if fault == "power cut":
            recover(Path("out"))  # as the next run there does first
        found = {"fault": fault, "status": status, "said": said[-500:], "state": state()}
        sys.stdout.write(json.dumps(found) + "\n")
        sys.stdout.flush()
        if status == _NOT_REACHED:
            break
    os._exit(0)


def main(seed, start, *arguments):
    owner, name = start.rsplit(".", 1)
    owner, trials = pkgutil.resolve_name(owner), []
    function = getattr(owner, name)

    def copied(*given, **named):
        if not trials:
            trials.append(_trials(random.Random(int(seed))))
        found = function(*given, **named)
        if trials[0].writes_left >= 0:
            trials[0].writes_left = math.inf
        return found

    setattr(owner, name, copied)
    try:
        application(list(arguments))
    except SystemExit as end:
        sys.stdout.flush()
        os._exit(end.code if trials[0].writes_left < 0 else _NOT_REACHED)


if __name__ == "__main__":
    main(*sys.argv[1:])
