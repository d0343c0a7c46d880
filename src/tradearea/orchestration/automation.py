"""A study's definitions as the UI serves them: with the sensor and the schedule."""

from pathlib import Path

import dagster as dg

from tradearea.orchestration.cron import local_timezone
from tradearea.orchestration.definitions import JOB, definitions
from tradearea.orchestration.sensor import awaiting_reload, new_files_sensor
from tradearea.orchestration.watching import Stamps, source_stamps
from tradearea.study.folder import study_folder
from tradearea.study.loading import load_study
from tradearea.study.schema import Study

SCHEDULE = "on_schedule"


def automated_definitions(folder: Path) -> dg.Definitions:
    # Stamped before they are read, so that an edit in between counts as a change.
    loaded = source_stamps(study_folder(folder))
    study = load_study(folder)
    assets = definitions(study)
    schedules = [_schedule(study, loaded)] if study.schedule else []
    triggers = dg.Definitions(sensors=[new_files_sensor(study, loaded)], schedules=schedules)
    return dg.Definitions.merge(assets, triggers)


def _schedule(study: Study, loaded: Stamps) -> dg.ScheduleDefinition:
    def request(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        # Runs that take longer than the interval would otherwise pile up.
        if context.instance.get_runs(
            dg.RunsFilter(job_name=JOB, statuses=[dg.DagsterRunStatus.QUEUED]), limit=1
        ):
            return dg.SkipReason("A run is already waiting to start.")
        return awaiting_reload(study, loaded) or dg.RunRequest()

    return dg.ScheduleDefinition(
        name=SCHEDULE,
        job_name=JOB,
        cron_schedule=study.schedule,
        execution_timezone=local_timezone(),
        execution_fn=request,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Starts a run at the times that `schedule` gives in the study file.",
    )
