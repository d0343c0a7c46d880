"""Serves the Dagster UI for one study, on this machine alone."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

from tradearea.errors import InputError
from tradearea.study.folder import PRIVATE

HOST = "127.0.0.1"
_INSTANCE = """\
telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 1
"""
_WORKSPACE = """\
load_from:
  - python_module:
      module_name: tradearea.orchestration.workspace
      location_name: tradearea
"""


def require_free(port: int) -> None:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError as error:
            raise InputError(
                f"Port {port} cannot be used: {error.strerror}. Choose another with --port."
            ) from None


def serve(folder: Path, port: int) -> int:
    """Runs until it is interrupted, and returns the exit status."""
    home = folder / PRIVATE / "dagster"
    home.mkdir(parents=True, exist_ok=True)
    (home / "dagster.yaml").write_text(_INSTANCE)
    (home / "workspace.yaml").write_text(_WORKSPACE)
    settings = {"DAGSTER_HOME": str(home), "TRADEAREA_STUDY": str(folder), "DAGSTER_DISABLE_TELEMETRY": "1"}
    options = ["--host", HOST, "--port", str(port), "--log-level", "warning", "-w", "workspace.yaml"]
    settings["PYTHONWARNINGS"] = "ignore:Function `dev_command`"
    # A shell starts a background job with SIGINT ignored. Dagster would inherit that, and ignore SIGTERM too.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    server = subprocess.Popen(
        [sys.executable, "-m", "dagster", "dev", *options], cwd=home, env=os.environ | settings
    )
    try:
        return 1 if server.wait() else 0
    except KeyboardInterrupt:
        server.terminate()
        server.wait()
        return 0
