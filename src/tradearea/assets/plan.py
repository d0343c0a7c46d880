"""The steps that a study's sections call for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tradearea.assets.report_page import report_step
from tradearea.assets.sql import built_in_steps, user_steps
from tradearea.study.schema import Study
from tradearea.subjects import SUBJECTS
from tradearea.warehouse.steps import Step
from tradearea.warehouse.tables import Tables


def plan(study: Study) -> list[Step]:
    # Loading every model's libraries would take longer than many a run. Revenue also has choice sets with no model.
    kinds = {"revenue", *(model.kind for model in study.models.values())}
    steps = [
        _summing_in_order(step) if subject.sums_in_sql else step
        for subject in SUBJECTS
        if (subject.folder / "steps.py").is_file() and (subject.name in kinds or not subject.is_model)
        for step in subject.module("steps").steps(study)
    ]
    steps += [_summing_in_order(step) if step.group == "marts" else step for step in built_in_steps(steps)]
    return [*steps, *user_steps(study, steps), report_step(study, steps)]


def _summing_in_order(step: Step) -> Step:
    """DuckDB's threads add up floats in whatever order they finish, and a fit can magnify the rounding."""

    def run(tables: Tables) -> Mapping[str, Any] | None:
        with tables.one_thread():
            return step.run(tables)

    return replace(step, run=run)
