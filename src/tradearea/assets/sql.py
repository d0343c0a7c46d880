"""Each SQL file as a step, with its parents read from the SQL."""

from collections.abc import Sequence

from tradearea.dbt_like_sql import sql_files
from tradearea.warehouse.sql_models import SqlModel
from tradearea.warehouse.steps import Check, Output, Step


def built_in_steps(steps: Sequence[Step]) -> list[Step]:
    """The built-in models whose tables `steps`, or other such models, provide."""
    waiting = [SqlModel.read(file, label) for label, file in sql_files().items()]
    tables = {output.table for step in steps for output in step.outputs}
    ready: list[SqlModel] = []
    while more := [model for model in waiting if model not in ready and tables.issuperset(model.reads)]:
        ready += more
        tables.update(model.name for model in more)
    return [
        _step(model, steps, ready, "inputs" if model.label.startswith("staging") else "marts")
        for model in ready
    ]


def _step(model: SqlModel, steps: Sequence[Step], models: Sequence[SqlModel], group: str) -> Step:
    needs = [step.name for step in steps if any(output.table in model.reads for output in step.outputs)]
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
