"""`dagster dev` as a group of processes that ends with the process that started it."""

import os
import runpy
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

_GRACE_SECONDS = 5


@contextmanager
def dagster_dev(
    options: Sequence[str], home: Path, settings: Mapping[str, str], log: Path
) -> Iterator[subprocess.Popen[bytes]]:
    log.write_bytes(b"")
    # For appending, so that writers follow the log's end when it is trimmed.
    with log.open("ab") as output:
        server = subprocess.Popen(
            [sys.executable, "-m", __name__, "dev", *options],
            cwd=home,
            env={**os.environ, **settings},
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    with server:
        try:
            yield server
        finally:
            try:
                _signal_group(server.pid, signal.SIGINT)
                with suppress(subprocess.TimeoutExpired):
                    server.wait(_GRACE_SECONDS)
            finally:
                # Dagster leaves runs and code servers to end in their own time. Killing a run is safe.
                _signal_group(server.pid, signal.SIGKILL)


def _signal_group(leader: int, number: int) -> None:
    # macOS refuses to signal a group in which only finished processes are left.
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, number)


def _end_with_parent() -> None:
    """The parent never writes to our input, so it ends only when the parent does, even by `kill -9`."""
    os.read(sys.stdin.fileno(), 1)
    _signal_group(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    runpy.run_module("dagster", run_name="__main__")
