"""Keeps Dagster's records of the UI's runs within a fixed size. The warehouse's history is not touched."""

import os
import re
import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import dagster as dg

KEPT_RUNS = 50
LOG_BYTES = 2_000_000
# A long backlog is worked off in turns, so that the UI goes on answering.
_RUNS_AT_ONCE = 10
_ENDED = [dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED]
_RUN_ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def trim_runs(instance: dg.DagsterInstance, home: Path, kept: int = KEPT_RUNS) -> bool:
    """Deletes the oldest of the runs that have ended. Returns whether there are more to delete."""
    ended = dg.RunsFilter(statuses=_ENDED)
    excess = instance.get_runs_count(ended) - kept
    if excess > 0:
        for record in instance.get_run_records(ended, limit=min(excess, _RUNS_AT_ONCE), ascending=True):
            instance.delete_run(record.dagster_run.run_id)
    if excess > _RUNS_AT_ONCE:
        return True
    _delete_leftovers(instance, home)
    return False


def _delete_leftovers(instance: dg.DagsterInstance, home: Path) -> None:
    """Deleting a run, here or in the UI, leaves its emptied database, its compute logs and its checks' results."""
    events = home / "history" / "runs"
    for path in [*events.glob("*"), *(home / "storage").glob("*")]:
        if (run := _RUN_ID.match(path.name)) and instance.get_run_by_id(run[0]) is None:
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)
    # Dagster has no call that deletes these, short of wiping the asset. If the file is busy, the next trim does it.
    with suppress(sqlite3.OperationalError), closing(sqlite3.connect(events / "index.db")) as index, index:
        for (run_id,) in index.execute("select distinct run_id from asset_check_executions").fetchall():
            if run_id and instance.get_run_by_id(run_id) is None:
                index.execute("delete from asset_check_executions where run_id = ?", [run_id])


def trim_log(log: Path) -> None:
    """Moves a long log's text to `NAME.1`. The file itself stays, since Dagster's processes have it open."""
    with suppress(OSError):
        if log.stat().st_size > LOG_BYTES:
            try:
                shutil.copyfile(log, older := log.with_name(f"{log.name}.1"))
            except OSError:
                older.unlink(missing_ok=True)
            os.truncate(log, 0)
