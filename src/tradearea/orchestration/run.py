"""Runs a study's assets once, in this process."""

from typing import Any

from tradearea.orchestration.startup import lasting_imports

with lasting_imports():
    import dagster as dg

    from tradearea.orchestration.assets import study_assets
    from tradearea.orchestration.cron import check_schedule
    from tradearea.study.schema import Study
    from tradearea.warehouse.steps import Listener


def run_study(study: Study, listener: Listener) -> None:
    check_schedule(study)
    assets = study_assets(study, None, listener)
    quiet = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
    with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as instance:
        _keep_no_log(instance)
        try:
            dg.materialize([assets], run_config=quiet, instance=instance)
        except (dg.DagsterError, dg.Failure) as error:
            raise _cause(error) from None


def _keep_no_log(instance: dg.DagsterInstance) -> None:
    """Nobody will read this run's event log. Writing it, and asking it about every asset, is most of a small run."""
    log: Any = instance.event_log_storage
    log.store_event = lambda event: None
    log.get_asset_records = lambda asset_keys=None: []
    log.fetch_observations = lambda *arguments, **options: dg.EventRecordsResult([], "", False)


def _cause(error: BaseException) -> BaseException:
    """Dagster wraps what an asset or a resource raised."""
    while isinstance(error, dg.DagsterError | dg.Failure) and error.__cause__ is not None:
        error = error.__cause__
    return error
