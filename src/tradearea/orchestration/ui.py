"""Serves the Dagster UI for one study, on this machine alone, and keeps its definitions current."""

import signal
import subprocess
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

from tradearea.errors import InputError
from tradearea.orchestration import abandoned, retention, webserver
from tradearea.orchestration.cron import check_schedule, local_timezone
from tradearea.orchestration.home import keep_alive, plain_name
from tradearea.orchestration.outcomes import Outcomes
from tradearea.orchestration.sensor import UI_START
from tradearea.orchestration.server import dagster_dev
from tradearea.orchestration.watching import Stamps, source_stamps
from tradearea.orchestration.webserver import HOST, LOCATION
from tradearea.study.folder import PRIVATE
from tradearea.study.schema import Study

Say = Callable[[str], None]
# The queue keeps runs in order, so that an older study file is never published over a newer one.
_INSTANCE = """\
telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 1
run_queue:
  dequeue_interval_seconds: 1
retention:
  sensor:
    purge_after_days:
      skipped: 1
      started: 7
      success: 7
      failure: 7
  schedule:
    purge_after_days: 7
"""
_WORKSPACE = f"""\
load_from:
  - python_module:
      module_name: tradearea.orchestration.workspace
      location_name: {LOCATION}
"""


def serve(study: Study, port: int, say: Say) -> int:
    """Runs until it is interrupted, and returns the exit status."""
    check_schedule(study)
    if sys.platform == "win32":
        raise InputError("`tradearea ui` needs Linux or macOS. On Windows, start it under WSL.")
    interrupts = _interrupt_on_signals()
    folder, home, address = study.folder, study.folder / PRIVATE / "dagster", f"http://{HOST}:{port}"
    log = home / "ui.log"
    settings = {
        "TRADEAREA_STUDY": str(folder),
        "DAGSTER_DISABLE_TELEMETRY": "1",
        UI_START: uuid.uuid4().hex,
    }
    options = ["--host", HOST, "--port", str(port), "--log-level", "warning", "-w", "workspace.yaml"]
    with suppress(KeyboardInterrupt), _only_ui(home, address), plain_name(home) as alias:
        webserver.require_free(port)
        say(f"Starting the Dagster UI. Its log is {log}.")
        if study.schedule:
            say(f'The schedule "{study.schedule}" is in {local_timezone()} time.')
        (home / "dagster.yaml").write_text(_INSTANCE)
        (home / "workspace.yaml").write_text(_WORKSPACE)
        with dg.DagsterInstance.from_config(str(alias)) as instance:
            abandoned.cancel_unfinished(instance)
            loaded, outcomes = source_stamps(folder), Outcomes(instance)
            with dagster_dev(options, home, settings | {"DAGSTER_HOME": str(alias)}, log) as server:
                if _answers(server, port, say):
                    say(f"The UI is ready at {address}. Stop it with Ctrl-C.")
                is_trim_due = True
                while server.poll() is None:
                    if interrupts:
                        raise KeyboardInterrupt
                    loaded = _reload_if_edited(folder, loaded, port, say)
                    abandoned.fail_silent(instance, folder)
                    for message in outcomes.news():
                        say(message)
                        is_trim_due = True
                    is_trim_due = is_trim_due and retention.trim_runs(instance, home)
                    retention.trim_log(log)
                    keep_alive(alias)
                    time.sleep(1)
        ending = log.read_text(errors="replace").splitlines()[-20:]
        say("\n".join([f"Dagster stopped unexpectedly. The end of {log}:", *ending]))
        return 1
    return 0


def _interrupt_on_signals() -> list[int]:
    """Returns the signals received, since Python drops an interrupt that arrives while an object is being finalised."""
    received = []

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    # A shell starts a background job with SIGINT ignored. Dagster would inherit that.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    return received


@contextmanager
def _only_ui(home: Path, address: str) -> Iterator[None]:
    """Two daemons would each start every run."""
    lock, note = FileLock(home / "ui.lock"), home / "address"
    try:
        home.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        where = f" at {note.read_text()}" if note.exists() else ""
        raise InputError(
            f"The UI of this study is already running{where}. Use it, or stop it first."
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot write in {home}: {error.strerror}. Copy the study to a folder of yours."
        ) from None
    try:
        note.write_text(address)
        yield
    finally:
        lock.release()


def _answers(server: subprocess.Popen[bytes], port: int, say: Say) -> bool:
    """Waits for the webserver. False if Dagster stops first."""
    while server.poll() is None:
        try:
            error = webserver.load_error(port)
        except OSError:
            time.sleep(0.5)
            continue
        if error:
            say(_broken(error))
        return True
    return False


def _reload_if_edited(folder: Path, loaded: Stamps, port: int, say: Say) -> Stamps:
    """Returns the stamps of the files that are loaded now."""
    found = source_stamps(folder)
    if found == loaded:
        return loaded
    # An editor may save in several steps.
    time.sleep(1)
    if source_stamps(folder) != found:
        return loaded
    try:
        error = webserver.reload(port)
    except OSError:
        return loaded
    say(_broken(error) if error else "Reloaded the study.")
    return found


def _broken(error: str) -> str:
    return f"The study cannot be loaded, and nothing will run until it is mended:\n{error}"
