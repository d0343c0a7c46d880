"""Steps as Dagster assets, with their checks."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import dagster as dg

from tradearea.errors import InputError
from tradearea.warehouse import catalog
from tradearea.warehouse.build import Build
from tradearea.warehouse.fingerprints import digest
from tradearea.warehouse.steps import Check, Outcome, Step

T = TypeVar("T")
WAREHOUSE = "warehouse"


def asset_key(step: str) -> dg.AssetKey:
    """Dagster allows few characters in a key. The hash keeps `a b` and `a-b` apart."""
    parts = [(part, re.sub(r"[^A-Za-z0-9_]", "_", part)) for part in step.split("/")]
    return dg.AssetKey(
        [safe if safe == part and "__" not in part else f"{safe}_{digest(part)[:4]}" for part, safe in parts]
    )


def assets(steps: Sequence[Step]) -> list[dg.AssetsDefinition]:
    parents = {parent for step in steps for parent in step.needs}

    @dg.asset(
        name=WAREHOUSE,
        group_name="published",
        kinds={"duckdb"},
        deps=[asset_key(step.name) for step in steps if step.name not in parents],
    )
    def warehouse(build: dg.ResourceParam[Build]) -> dg.MaterializeResult:
        """The study's warehouse.duckdb, replaced whole once every asset before it is up to date."""
        changed = _explained(build.publish)
        version = digest([build.outcomes[step.name].version for step in steps])
        metadata: dict[str, Any] = {"path": dg.MetadataValue.path(build.draft.published), "changed": changed}
        return dg.MaterializeResult(metadata=metadata, data_version=dg.DataVersion(version))

    return [*(_asset(step, position) for position, step in enumerate(steps)), warehouse]


def _asset(step: Step, position: int) -> dg.AssetsDefinition:
    key = asset_key(step.name)
    spec = dg.AssetSpec(
        key,
        deps=map(asset_key, step.needs),
        description=step.description,
        group_name=step.group,
        kinds={step.kind, "duckdb"},
    )
    checks = [
        dg.AssetCheckSpec(c.name, asset=key, description=c.description, blocking=c.blocking)
        for c in step.checks
    ]

    # In the plan's order one model's assets run together, and so load its market once.
    order = {"dagster/priority": -position}

    @dg.multi_asset(
        name=f"build_{key.to_python_identifier()}", specs=[spec], check_specs=checks, op_tags=order
    )
    def materialise(
        context: dg.AssetExecutionContext, build: dg.ResourceParam[Build]
    ) -> Iterator[dg.MaterializeResult]:
        outcome = _explained(lambda: build.ensure(step.name))
        yield dg.MaterializeResult(
            asset_key=key,
            metadata=_metadata(build, step, outcome),
            data_version=dg.DataVersion(outcome.version),
            check_results=[_check_result(check, outcome.findings[check.name]) for check in step.checks],
        )
        _explained(lambda: build.passed(step.name))
        # A selection that leaves out the warehouse would otherwise be thrown away with the private copy.
        build.shown.add(step.name)
        selected = context.job_def.asset_layer.selected_asset_keys
        if selected == set(map(asset_key, build.shown)):
            _explained(build.publish)

    return materialise


def _explained(action: Callable[[], T]) -> T:
    try:
        return action()
    except InputError as error:
        raise dg.Failure(str(error), allow_retries=False) from error


def _check_result(check: Check, fault: str | None) -> dg.AssetCheckResult:
    severity = dg.AssetCheckSeverity.ERROR if check.blocking else dg.AssetCheckSeverity.WARN
    return dg.AssetCheckResult(
        passed=fault is None, check_name=check.name, severity=severity, description=fault
    )


def _metadata(build: Build, step: Step, outcome: Outcome) -> dict[str, Any]:
    metadata = {**outcome.metadata, "reused": outcome.reused}
    rows = metadata.pop("rows")
    if step.outputs:
        main, *others = (output.table for output in step.outputs)
        columns = [dg.TableColumn(name, *about) for name, about in catalog.columns_of(build.db, main).items()]
        metadata["dagster/table_name"], metadata["dagster/row_count"] = main, rows[main]
        metadata["dagster/column_schema"] = dg.TableSchema(columns)
        metadata |= {f"rows in {table}": rows[table] for table in others}
    return metadata
