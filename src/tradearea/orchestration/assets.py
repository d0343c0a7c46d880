"""A study's steps as Dagster assets, with their checks.

One op makes them all. They share a lock and a private copy of the warehouse, which no executor could pass between
processes, and an asset must not count as materialised until that copy is published.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import dagster as dg

from tradearea.assets.plan import plan
from tradearea.errors import InputError
from tradearea.orchestration.names import asset_key, prefixed
from tradearea.orchestration.watching import wait_for_inputs
from tradearea.study.schema import Study
from tradearea.warehouse import catalog
from tradearea.warehouse.build import Build
from tradearea.warehouse.fingerprints import digest
from tradearea.warehouse.steps import Listener, Outcome, Step

WAREHOUSE = "warehouse"
_AUTOMATIC = {"dagster/schedule_name", "dagster/sensor_name"}


class _RunLog(Listener):
    def progress(self, step: str, message: str) -> None:
        dg.get_dagster_logger().info(f"{step}: {message or 'started'}")

    def notice(self, message: str) -> None:
        dg.get_dagster_logger().warning(message)


def study_assets(study: Study, prefix: str | None, listener: Listener | None = None) -> dg.AssetsDefinition:
    steps, key = plan(study), partial(asset_key, prefix)

    # Left to Dagster, the outputs for `sql/a_unique_key.sql` and for the check `unique_key` on `a` would share a name.
    specs = {f"asset__{spec.key.to_python_identifier()}__": spec for spec in _specs(steps, prefix)}

    @dg.multi_asset(
        name=prefixed(prefix, "tradearea_study"),
        outs={
            name: dg.AssetOut.from_spec(spec.replace_attributes(deps=[]), dg.Nothing, is_required=False)
            for name, spec in specs.items()
        },
        internal_asset_deps={name: {dep.asset_key for dep in spec.deps} for name, spec in specs.items()},
        check_specs=[
            dg.AssetCheckSpec(c.name, asset=key(step.name), description=c.description, blocking=c.blocking)
            for step in steps
            for c in step.checks
        ],
        can_subset=True,
    )
    def materialise(
        context: dg.AssetExecutionContext,
    ) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
        # Nobody chose the moment of such a run, and half of a file can look like a whole one.
        if not _AUTOMATIC.isdisjoint(context.run.tags):
            wait_for_inputs(study)
        results: dict[str, tuple[dict[str, Any], str]] = {}
        checks: dict[str, list[dg.AssetCheckResult]] = {}
        name = WAREHOUSE
        try:
            with Build.open(study, steps, listener or _RunLog()) as build:
                for name, step in build.steps.items():
                    outcome = build.ensure(name)
                    checks[name] = [
                        result
                        for result in _check_results(key(name), step, outcome)
                        if dg.AssetCheckKey(key(name), str(result.check_name))
                        in context.selected_asset_check_keys
                    ]
                    results[name] = _metadata(build, step, outcome), build.passed(name).version
                name = WAREHOUSE
                published = {"path": dg.MetadataValue.path(build.draft.published), "changed": build.publish()}
                results[name] = published, digest([build.outcomes[step.name].version for step in steps])
        except Exception as error:
            yield from checks.get(name, [])
            raise dg.Failure(
                f"{key(name).to_user_string()} failed: {error}",
                metadata={"asset": dg.MetadataValue.asset(key(name))},
                allow_retries=not isinstance(error, InputError),
            ) from error
        for name, (metadata, version) in results.items():
            if key(name) in context.selected_asset_keys:
                yield dg.MaterializeResult(
                    asset_key=key(name), metadata=metadata, data_version=dg.DataVersion(version)
                )
            yield from checks.get(name, [])

    return materialise


def _specs(steps: Sequence[Step], prefix: str | None) -> list[dg.AssetSpec]:
    key, parents = partial(asset_key, prefix), {parent for step in steps for parent in step.needs}
    specs = [
        dg.AssetSpec(
            key(step.name),
            deps=map(key, step.needs),
            description=step.description,
            group_name=prefixed(prefix, step.group),
            kinds={step.kind, "duckdb"},
        )
        for step in steps
    ]
    warehouse = dg.AssetSpec(
        key(WAREHOUSE),
        deps=[key(step.name) for step in steps if step.name not in parents],
        description="The study's warehouse.duckdb, replaced whole once every asset before it is up to date.",
        group_name=prefixed(prefix, "published"),
        kinds={"duckdb"},
    )
    return [*specs, warehouse]


def _check_results(key: dg.AssetKey, step: Step, outcome: Outcome) -> Iterator[dg.AssetCheckResult]:
    for check in step.checks:
        fault = outcome.findings[check.name]
        severity = dg.AssetCheckSeverity.ERROR if check.blocking else dg.AssetCheckSeverity.WARN
        yield dg.AssetCheckResult(
            passed=fault is None, asset_key=key, check_name=check.name, severity=severity, description=fault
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
