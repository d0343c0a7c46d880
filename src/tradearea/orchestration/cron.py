"""The study's `schedule`: whether it is valid, and the time zone that it is read in."""

import os
from pathlib import Path
from zoneinfo import available_timezones

import dagster as dg

from tradearea.errors import InputError
from tradearea.study.folder import STUDY_FILE
from tradearea.study.schema import Study

_LOCAL_TIME = Path("/etc/localtime")


def check_schedule(study: Study) -> None:
    if study.schedule is None:
        return
    try:
        dg.ScheduleDefinition(name="trial", job_name="trial", cron_schedule=study.schedule)
        # Dagster accepts a day that never comes, such as 31 April, until it looks for one.
        dg.TimeWindowPartitionsDefinition(
            start="2000", fmt="%Y", cron_schedule=study.schedule
        ).get_first_partition_window()
    except (dg.DagsterInvalidDefinitionError, ValueError):
        raise InputError(
            f'{STUDY_FILE}: schedule = "{study.schedule}" is not a cron schedule. Give five fields: minute, '
            'hour, day of the month, month and day of the week. "0 6 * * *" is 06:00 every day.'
        ) from None


def local_timezone() -> str:
    """The name of the machine's time zone, or UTC if it has none."""
    setting = os.environ.get("TZ", "").removeprefix(":") or str(_LOCAL_TIME)
    path = str(Path(setting).resolve()) if Path(setting).is_absolute() else setting
    # The name ends the path, as in /usr/share/zoneinfo/America/Chicago.
    parts, known = path.split("/"), available_timezones() - {"localtime"}
    endings = ("/".join(parts[start:]) for start in range(len(parts)))
    return next((name for name in endings if name in known), "UTC")
