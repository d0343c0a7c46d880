"""The sensor: one run each time the study's files change and then settle."""

import json
import os
import time

import dagster as dg

from tradearea.errors import counted
from tradearea.orchestration.names import JOB, prefixed
from tradearea.orchestration.watching import SETTLE_SECONDS, Stamps, input_stamps, source_stamps
from tradearea.study.folder import STUDY_FILE, USER_SQL
from tradearea.study.schema import Study
from tradearea.warehouse.fingerprints import code_hash, digest

# `tradearea ui` sets this to a new value at each start.
UI_START = "TRADEAREA_UI_START"


def new_files_sensor(study: Study, loaded: Stamps, prefix: str | None) -> dg.SensorDefinition:
    """`loaded` is what the study file and the SQL were when these definitions were made."""
    job = prefixed(prefix, JOB)

    @dg.sensor(
        name=prefixed(prefix, "new_files"),
        job_name=job,
        minimum_interval_seconds=SETTLE_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Starts a run once new, changed or removed files have stopped changing.",
    )
    def new_files(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        if outdated := awaiting_reload(study, loaded):
            return outdated
        stamps = loaded | input_stamps(study)
        state = digest([stamps, os.environ.get(UI_START), code_hash()])
        seen, since, requested = _read(context.cursor)
        # Only the last state is remembered, and no run key is used, so going back to an earlier one runs again.
        if state != seen or since > time.time():
            since, requested = time.time(), False
        is_due = not requested and time.time() - since >= SETTLE_SECONDS
        context.update_cursor(json.dumps([state, since, requested or is_due]))
        if is_due:
            return dg.RunRequest()
        if requested:
            return dg.SkipReason(
                f"No change in {counted(len(stamps), 'file')}.{_last_run(context.instance, job)}"
            )
        newest = max(stamps, key=lambda name: stamps[name].touched_ns)
        return dg.SkipReason(
            f"Waiting until the files have not changed for {SETTLE_SECONDS} seconds. The newest is {newest}."
        )

    return new_files


def awaiting_reload(study: Study, loaded: Stamps) -> dg.SkipReason | None:
    if source_stamps(study.folder) == loaded:
        return None
    remedy = (
        "The definitions are about to be reloaded, and a run will follow."
        if UI_START in os.environ
        else 'Open Lineage and click "Reload definitions".'
    )
    return dg.SkipReason(f"{STUDY_FILE} or {USER_SQL}/*.sql has changed. {remedy}")


def _read(cursor: str | None) -> tuple[str, float, bool]:
    try:
        seen, since, requested = json.loads(cursor or "")
        return str(seen), float(since), bool(requested)
    except (ValueError, TypeError):
        # The UI lets anyone clear or edit the cursor.
        return "", 0.0, False


def _last_run(instance: dg.DagsterInstance, job: str) -> str:
    for run in instance.get_runs(dg.RunsFilter(job_name=job), limit=1):
        if run.status in (dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED):
            return (
                f" The last run, {run.run_id[:8]}, did not succeed, so the warehouse may be out of date. "
                "Its log says why. The next change starts another."
            )
    return ""
