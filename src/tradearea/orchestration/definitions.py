"""A study's Dagster definitions, for the UI and for a user's own code location."""

import re
from pathlib import Path

import dagster as dg

from tradearea.errors import InputError
from tradearea.orchestration.assets import study_assets
from tradearea.orchestration.cron import check_schedule, local_timezone
from tradearea.orchestration.names import JOB, prefixed
from tradearea.orchestration.resource import StudyResource
from tradearea.orchestration.sensor import awaiting_reload, new_files_sensor
from tradearea.orchestration.watching import Stamps, source_stamps
from tradearea.study.folder import study_folder
from tradearea.study.loading import load_study
from tradearea.study.schema import Study


def definitions(folder: str | Path, prefix: str | None = None) -> dg.Definitions:
    """A study's Dagster definitions, to merge with your own by `dagster.Definitions.merge`.

    They hold its assets and checks, the job `refresh`, the sensor `new_files`, the schedule `on_schedule` if the
    study has one, and a `StudyResource` named `tradearea`. They set no executor, and work under any.

    Parameters
    ----------
    folder : str or Path
        The study folder, which holds `tradearea.toml`.
    prefix : str, optional
        A name that keeps this study apart from others. With "north", the asset `stores` becomes `north/stores`, the
        job `north_refresh`, the resource `north_tradearea`, and so on.

    Returns
    -------
    dagster.Definitions
        The study's definitions.
    """
    if prefix is not None and not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", str(prefix)):
        raise InputError(
            f"prefix={prefix!r} cannot be part of a name in Dagster. Start with a letter, and use only letters, "
            "digits and underscores."
        )
    # Stamped before they are read, so that an edit in between counts as a change.
    loaded = source_stamps(study_folder(Path(folder)))
    study = load_study(Path(folder))
    check_schedule(study)
    assets = study_assets(study, prefix)
    job = dg.define_asset_job(
        prefixed(prefix, JOB),
        selection=[assets],
        description="Brings the warehouse up to date, and redoes only what changed.",
    )
    return dg.Definitions(
        [assets],
        jobs=[job],
        sensors=[new_files_sensor(study, loaded, prefix)],
        schedules=[_schedule(study, loaded, prefix)] if study.schedule else [],
        resources={prefixed(prefix, "tradearea"): StudyResource(folder=str(study.folder))},
    )


def _schedule(study: Study, loaded: Stamps, prefix: str | None) -> dg.ScheduleDefinition:
    job = prefixed(prefix, JOB)

    def request(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        # Runs that take longer than the interval would otherwise pile up.
        if context.instance.get_runs(
            dg.RunsFilter(job_name=job, statuses=[dg.DagsterRunStatus.QUEUED]), limit=1
        ):
            return dg.SkipReason("A run is already waiting to start.")
        return awaiting_reload(study, loaded) or dg.RunRequest()

    return dg.ScheduleDefinition(
        name=prefixed(prefix, "on_schedule"),
        job_name=job,
        cron_schedule=study.schedule,
        execution_timezone=local_timezone(),
        execution_fn=request,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Starts a run at the times that `schedule` gives in the study file.",
    )
