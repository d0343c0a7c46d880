"""Each SQL file as a step, with its parents read from the SQL."""

import graphlib
import uuid
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tradearea.dbt_like_sql import sql_files
from tradearea.errors import InputError
from tradearea.study.schema import Study
from tradearea.warehouse import catalog
from tradearea.warehouse.sql_models import SqlModel
from tradearea.warehouse.steps import Check, Output, Step


def built_in_steps(steps: Sequence[Step]) -> list[Step]:
    """The built-in models whose tables `steps`, or other such models, provide."""
    waiting = [SqlModel.read(file, label) for label, file in sql_files().items()]
    tables = {table for step in steps for table in step.tables}
    ready: list[SqlModel] = []
    while more := [model for model in waiting if model not in ready and tables.issuperset(model.reads)]:
        ready += more
        tables.update(model.name for model in more)
    return [
        _step(model, steps, ready, "inputs" if model.label.startswith("staging") else "marts")
        for model in ready
    ]


def user_steps(study: Study, steps: Sequence[Step]) -> list[Step]:
    models = [SqlModel.parse(text, label, Path(label).stem) for label, text in study.sql.items()]
    tables = {table for step in steps for table in step.tables}
    taken = tables | set(catalog.definitions()) | {"report", "warehouse"}
    for model in models:
        if model.name in taken:
            raise InputError(
                f"{model.label}: the name {model.name} is taken. Rename the file, as my_{model.name}.sql."
            )
        taken.add(model.name)
    by_name = {model.name: model for model in models}
    try:
        order = list(graphlib.TopologicalSorter({model.name: model.reads for model in models}).static_order())
    except graphlib.CycleError as error:
        circle = ", which is read by ".join(by_name[name].label for name in error.args[1])
        raise InputError(f"These SQL models go round in a circle: {circle}. Break it.") from None
    found: list[Step] = []
    for model in (by_name[name] for name in order if name in by_name):
        step = _step(model, steps, models, "your_sql")
        is_tracked = (tables | by_name.keys()).issuperset(model.reads)
        if model.reads_outside or not is_tracked or model.calls_unknown_function():
            # A file or an analyst's table can change unseen, and an analyst's view can read any table of ours.
            step = replace(step, settings=uuid.uuid4, volatile=True, by_content=not model.is_view)
        found.append(step)
    steady = [step.name for step in steps]
    for step in found:
        steady += [step.name] if not step.volatile and set(step.needs) <= set(steady) else []
    # A model that reads a view reads that view's files too.
    found = [replace(step, reads_files=step.name not in steady) for step in found]
    return [replace(s, needs=tuple(dict.fromkeys([*s.needs, *steady]))) if s.volatile else s for s in found]


def _step(model: SqlModel, steps: Sequence[Step], models: Sequence[SqlModel], group: str) -> Step:
    needs = [step.name for step in steps if not step.tables.isdisjoint(model.reads)]
    needs += [other.name for other in models if other.name in model.reads]
    unique = Check(
        "unique_key",
        f"One row for each {', '.join(model.key)}.",
        lambda tables: model.repeated_key(tables.db),
        True,
    )
    return Step(
        model.name,
        group,
        f"{model.about}\n\n```sql\n{model.query}\n```",
        lambda tables: model.create(tables.db),
        (Output(model.name),),
        needs=tuple(needs),
        settings=model.query,
        checks=(unique,) if model.key else (),
        kind="sql",
    )
