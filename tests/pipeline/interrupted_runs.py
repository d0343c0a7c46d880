"""Run by test_interruptions.py. Imports once, then forks a run for each line of standard input.

Its argument is a scratch folder. A line is `FOLDER HOW POINT`.
The answer is the run's exit status, negative if a signal ended it.
"""

import errno
import gc
import itertools
import os
import resource
import signal
import sys
from pathlib import Path

import pytest
from quick import speed_up

from tradearea import subjects
from tradearea.assets.sql import built_in_steps
from tradearea.cli import app, progress
from tradearea.warehouse import freshness, publishing


def at_call(number, fault, targets):
    """Makes the `number`th call of any of `targets` meet `fault` first."""
    calls = itertools.count()

    def wrap(function):
        def wrapped(*arguments, **options):
            if next(calls) == number:
                fault()
            return function(*arguments, **options)

        return wrapped

    for owner, name in targets:
        setattr(owner, name, wrap(getattr(owner, name)))


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def disk_full():
    raise OSError(errno.ENOSPC, "No space left on device")


PUBLISHING = [(os, "fsync"), (Path, "hardlink_to"), (Path, "replace"), (freshness, "write_receipt")]


def run(folder, how, point):
    if how == "kill_at_step":
        at_call(point, kill, [(progress.Progress, "finished")])
    elif how in ("kill_publishing", "fail_publishing"):
        fault = kill if how == "kill_publishing" else disk_full
        at_call(0, lambda: at_call(point, fault, PUBLISHING), [(publishing.Draft, "publish")])
    elif how == "kill_after_ms":
        signal.setitimer(signal.ITIMER_REAL, point / 1000)
        # However fast the machine, the run is still going when the time is up.
        at_call(0, signal.pause, [(publishing.Draft, "publish")])
    elif how == "limit_bytes":
        resource.setrlimit(resource.RLIMIT_FSIZE, (point, point))
    sys.argv = ["tradearea", "run", folder]
    app.main()


if __name__ == "__main__":
    speed_up(pytest.MonkeyPatch(), sys.argv[1])
    # So that each run finds the SQL parsed and the steps imported.
    built_in_steps([])
    subjects.modules("steps")
    gc.freeze()
    for line in sys.stdin:
        folder, how, point = line.split()
        if (child := os.fork()) == 0:
            with Path(folder, "log").open("w") as log:
                os.dup2(log.fileno(), 1)
                os.dup2(log.fileno(), 2)
            run(folder, how, int(point))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
