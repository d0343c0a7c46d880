"""No run whose process has gone keeps its place in Dagster's queue."""

import dagster as dg
import pytest

from tradearea.orchestration import abandoned
from tradearea.orchestration.names import JOB
from tradearea.warehouse.publishing import exclusive

Status = dg.DagsterRunStatus


@pytest.fixture
def instance():
    with dg.DagsterInstance.ephemeral() as opened:
        yield opened


def test_a_start_closes_what_the_last_one_left(instance):
    left = [Status.NOT_STARTED, Status.STARTING, Status.STARTED, Status.CANCELING, Status.SUCCESS]
    runs = [instance.add_run(dg.DagsterRun(JOB, status=status)) for status in left]
    abandoned.cancel_unfinished(instance)
    assert [instance.get_run_by_id(run.run_id).status for run in runs] == [Status.CANCELED] * 4 + [
        Status.SUCCESS
    ]


def test_a_run_is_failed_only_when_it_is_silent_and_nothing_holds_the_lock(instance, tmp_path, monkeypatch):
    run = instance.add_run(dg.DagsterRun(JOB, status=Status.STARTED))
    instance.report_engine_event("Started.", run)

    def status():
        abandoned.fail_silent(instance, tmp_path)
        return instance.get_run_by_id(run.run_id).status

    assert status() == Status.STARTED
    monkeypatch.setattr(abandoned, "SILENT_SECONDS", -1)
    with exclusive(tmp_path, print):
        assert status() == Status.STARTED
    assert status() == Status.FAILURE
