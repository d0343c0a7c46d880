"""How the UI's runs ended, in words for the terminal."""

from datetime import datetime

import dagster as dg

from tradearea.errors import InputError

_ENDED = [dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE]
_FAULTS = {
    dg.DagsterEventType.STEP_FAILURE,
    dg.DagsterEventType.RESOURCE_INIT_FAILURE,
    dg.DagsterEventType.RUN_FAILURE,
}


class Outcomes:
    def __init__(self, instance: dg.DagsterInstance) -> None:
        self._instance = instance
        self._told = {run.run_id for run in self._latest()}

    def news(self) -> list[str]:
        """A message for each run that has ended since the last call."""
        runs = [run for run in reversed(self._latest()) if run.run_id not in self._told]
        self._told.update(run.run_id for run in runs)
        return [f"{datetime.now():%Y-%m-%d %H:%M} Run {run.run_id[:8]} {self._ending(run)}" for run in runs]

    def _latest(self) -> list[dg.DagsterRun]:
        return list(self._instance.get_runs(dg.RunsFilter(statuses=_ENDED), limit=5))

    def _ending(self, run: dg.DagsterRun) -> str:
        if run.is_success:
            checks = self._events(run, {dg.DagsterEventType.ASSET_CHECK_EVALUATION})
            results = [event.asset_check_evaluation_data for event in checks]
            return "\n".join(["succeeded.", *(f"Warning: {r.description}" for r in results if not r.passed)])
        return f"failed: {next(map(_reason, self._events(run, _FAULTS)), 'see its log.')}"

    def _events(self, run: dg.DagsterRun, kinds: set[dg.DagsterEventType]) -> list[dg.DagsterEvent]:
        return [entry.get_dagster_event() for entry in self._instance.all_logs(run.run_id, of_type=kinds)]


def users_message(messages: list[str]) -> str:
    """Of an error and its causes, as Dagster words them, the one that was written for the user."""
    ours = f"{InputError.__module__}.InputError: "
    return next((text.removeprefix(ours) for text in messages if text.startswith(ours)), messages[-1]).strip()


def _reason(event: dg.DagsterEvent) -> str:
    messages, error = [], getattr(event.event_specific_data, "error", None)
    while error:
        messages.append(error.message)
        error = error.cause
    return users_message(messages or ["its process ended early, as when it is killed or runs out of memory."])
