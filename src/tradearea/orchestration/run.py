"""Runs a study's assets once, in this process."""

import dagster as dg

from tradearea.orchestration.definitions import JOB, definitions
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Listener


def run_study(study: Study, listener: Listener) -> None:
    job = definitions(study, listener).resolve_job_def(JOB)
    quiet = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
    with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as instance:
        # Nobody will read this run's event log, and writing it takes a fifth of a small study's time.
        instance.event_log_storage.store_event = lambda event: None  # type: ignore[method-assign]
        try:
            job.execute_in_process(quiet, instance=instance)
        except (dg.DagsterError, dg.Failure) as error:
            raise _cause(error) from None


def _cause(error: BaseException) -> BaseException:
    """Dagster wraps what an asset or a resource raised."""
    while isinstance(error, dg.DagsterError | dg.Failure) and error.__cause__ is not None:
        error = error.__cause__
    return error
