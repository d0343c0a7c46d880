"""One set of definitions for a study, behind both `tradearea run` and the UI."""

from collections.abc import Iterator

import dagster as dg

from tradearea.assets.plan import plan
from tradearea.orchestration.assets import assets
from tradearea.orchestration.cron import check_schedule
from tradearea.orchestration.watching import wait_for_inputs
from tradearea.study.schema import Study
from tradearea.warehouse.build import Build
from tradearea.warehouse.steps import Listener

JOB = "refresh"
_AUTOMATIC = {"dagster/schedule_name", "dagster/sensor_name"}


class _RunLog(Listener):
    def progress(self, step: str, message: str) -> None:
        if message:
            dg.get_dagster_logger().info(f"{step}: {message}")

    def notice(self, message: str) -> None:
        dg.get_dagster_logger().warning(message)


def definitions(study: Study, listener: Listener | None = None) -> dg.Definitions:
    check_schedule(study)
    steps = plan(study)

    @dg.resource(description="The run's lock on the study, and its private copy of the warehouse.")
    def build(context: dg.InitResourceContext) -> Iterator[Build]:
        # Nobody chose the moment of such a run, and half of a file can look like a whole one.
        if context.run and not _AUTOMATIC.isdisjoint(context.run.tags):
            wait_for_inputs(study)
        with Build.open(study, steps, listener or _RunLog()) as opened:
            yield opened

    job = dg.define_asset_job(
        JOB, description="Brings the warehouse up to date, and redoes only what changed."
    )
    # Every asset shares one DuckDB connection, and a process for each would cost more than the work.
    return dg.Definitions(
        assets(steps), jobs=[job], resources={"build": build}, executor=dg.in_process_executor
    )
