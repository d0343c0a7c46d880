import dagster as dg
import pytest
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteJobOrigin, RemoteRepositoryOrigin
from studies import INPUTS, Study, tradearea

from tradearea.orchestration.cron import local_timezone
from tradearea.orchestration.definitions import definitions
from tradearea.orchestration.names import JOB


def scheduled(folder, cron="0 6 * * *"):
    return Study.create(folder, f'schedule = "{cron}"\n{INPUTS}')


def test_the_schedule_is_on_and_in_local_time(tmp_path, monkeypatch):
    monkeypatch.setenv("TZ", "America/Chicago")
    (schedule,) = definitions(scheduled(tmp_path).folder).schedules
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("0 6 * * *", "America/Chicago")
    assert schedule.default_status == dg.DefaultScheduleStatus.RUNNING
    assert not definitions(Study.create(tmp_path, INPUTS).folder).schedules


def test_the_zone_is_named_by_a_link_or_else_is_utc(tmp_path, monkeypatch):
    (tmp_path / "localtime").symlink_to(tmp_path / "zoneinfo/Europe/London")
    monkeypatch.setenv("TZ", f":{tmp_path / 'localtime'}")
    assert local_timezone() == "Europe/London"
    monkeypatch.setenv("TZ", "Nowhere")
    assert local_timezone() == "UTC"


@pytest.mark.parametrize("command", ["run", "ui"])
@pytest.mark.parametrize(
    "cron", ["daily", "", "0 25 * * *", "0 6 * *", "* * * * * *", "0 0 30 2 *", "0 0 31 4 *", "*/0 * * * *"]
)
def test_a_bad_schedule_is_refused(tmp_path, command, cron):
    result = tradearea(command, scheduled(tmp_path, cron).folder)
    assert result.code == 2
    assert f'schedule = "{cron}" is not a cron schedule' in result.err


def test_ticks_neither_pile_up_nor_use_old_definitions(tmp_path):
    study = scheduled(tmp_path)
    defs = definitions(study.folder)
    with dg.instance_for_test() as instance:

        def tick():
            return defs.schedules[0].evaluate_tick(dg.build_schedule_context(instance))

        assert len(tick().run_requests) == 1
        study.add("# a note")
        assert "has changed" in tick().skip_message
        origin = RemoteJobOrigin(
            RemoteRepositoryOrigin(RegisteredCodeLocationOrigin("tradearea"), "study"), JOB
        )
        instance.add_run(dg.DagsterRun(JOB, status=dg.DagsterRunStatus.QUEUED, remote_job_origin=origin))
        assert "already waiting" in tick().skip_message
