"""Closes the records of runs whose process is gone, which would hold Dagster's queue for ever."""

import time
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

from tradearea.study.folder import PRIVATE, RUN_LOCK

SILENT_SECONDS = 180
_UNDER_WAY = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]


def cancel_unfinished(instance: dg.DagsterInstance) -> None:
    """For when none of the UI's processes is running."""
    statuses = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.QUEUED, *_UNDER_WAY]
    for run in instance.get_runs(dg.RunsFilter(statuses=statuses)):
        instance.report_run_canceled(run, "The UI was stopped before this run finished.")


def fail_silent(instance: dg.DagsterInstance, folder: Path) -> None:
    """Dagster notices a killed run by itself, unless the code server was killed with it."""
    for run in instance.get_runs(dg.RunsFilter(statuses=_UNDER_WAY)):
        last = instance.get_records_for_run(run.run_id, limit=1, ascending=False).records
        if all(time.time() - event.timestamp > SILENT_SECONDS for event in last) and not _is_locked(folder):
            instance.report_run_failed(run, "The process of this run has gone.")


def _is_locked(folder: Path) -> bool:
    """A long fit is silent too, but it holds the study's lock."""
    try:
        with FileLock(folder / PRIVATE / RUN_LOCK, blocking=False):
            return False
    except Timeout:
        return True
