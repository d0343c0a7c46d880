"""Runs a study's steps once, in this process.

These are the steps that `assets` gives to Dagster, in the same order. A command has no UI to report to, and loading
Dagster would take a third of a short run.
"""

from tradearea.orchestration.startup import lasting_imports
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Listener


def run_study(study: Study, listener: Listener) -> None:
    with lasting_imports():
        from tradearea.assets.plan import plan
        from tradearea.warehouse.build import Build

        if study.schedule is not None:
            from tradearea.orchestration.cron import check_schedule

            check_schedule(study)
        steps = plan(study)
    with Build.open(study, steps, listener) as build:
        build.publish()
