"""Ctrl-C, in a real process. The work would last far longer than any of these waits."""

import os
import signal
import subprocess
import sys
import time

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends signals")

# `sum` of a range is one instruction: like LAPACK's QZ, it keeps the lock and hears no signal.
SCRIPT = """
import sys, time, signal
from saddlepath import cli
signal.signal(signal.SIGINT, signal.{handler})
@cli.application.command()
def work():
    try:
        print("begun", flush=True)
        {work}
    finally:
        print("tidied", flush=True)
sys.argv[1:] = ["work"]
cli.main()
"""


def interrupted(work, handler="default_int_handler", send=os.killpg, number=signal.SIGINT):
    """The output is read to its end, so no process of the command's is left holding it."""
    command = [sys.executable, "-c", SCRIPT.format(work=work, handler=handler)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as process:
        try:
            assert process.stdout.readline() == "begun\n"
            time.sleep(0.3)
            send(process.pid, number)
            said, told = process.communicate(timeout=20)
        finally:
            process.kill()
    return process.returncode, said.strip(), told.strip()


@pytest.mark.parametrize("send", [os.kill, getattr(os, "killpg", None)])
def test_a_call_that_hears_no_signal_is_ended(send):
    assert interrupted("sum(range(10**14))", send=send) == (-signal.SIGTERM, "", "")


def test_a_command_that_hears_it_tidies_up():
    assert interrupted("time.sleep(600)") == (1, "tidied", "Aborted!")


def test_a_background_job_still_ignores_it():
    assert interrupted("time.sleep(2.5)", handler="SIG_IGN") == (0, "tidied", "")


def test_a_killed_command_leaves_no_process():
    status, _, _ = interrupted("time.sleep(600)", send=os.kill, number=signal.SIGKILL)
    assert status == -signal.SIGKILL
