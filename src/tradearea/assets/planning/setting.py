"""What the steps of scenarios and of sites share."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from tradearea.assets.reliability import rests_on
from tradearea.assets.revenue.backtest import tested_model
from tradearea.assets.revenue.fit import read_fitted
from tradearea.assets.revenue.markets import has_table
from tradearea.assets.roads.network import network_for
from tradearea.competition.planning.setting import Computed, Setting
from tradearea.competition.planning.sites import Ranking
from tradearea.competition.planning.what_if import WhatIf
from tradearea.ingest import derive
from tradearea.names import column_name
from tradearea.sql_text import quoted
from tradearea.study.inputs import INPUTS
from tradearea.study.schema import Study
from tradearea.study.sections import OnModel
from tradearea.warehouse import catalog
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables

_PLAIN = Check("changes_are_plain", "Each change has the effect that it seems to ask for.")


def planning_step(
    study: Study,
    heading: tuple[str, str],
    section: OnModel,
    description: str,
    outputs: tuple[Output, ...],
    work: Callable[[Tables, Setting], tuple[WhatIf | Ranking, dict[str, object]]],
) -> Step:
    """`work` writes all of `outputs` but the first, and returns that table's one row."""
    model = study.model_of(section)
    rule = study.rule_for(study.revenue_models[model])
    uses_table = has_table(study, rule)

    def run(tables: Tables) -> None:
        # The staged table still has the rows of stores that are not open yet.
        query = "select tract_id, store_id, distance from stg_distances where distance is not null"
        distances = tables.read(query) if uses_table else network_for(tables, study, rule)
        fitted = read_fitted(tables, model)
        computed = list(_computed(tables, study, list(fitted.market.stores)))
        found, row = work(tables, Setting(fitted, rule, study.distance_unit, distances, computed))
        row |= {"model": model, **fitted.estimate.basis(), "cautions": found.warnings}
        tables.write(outputs[0].table, pd.DataFrame([row]))
        if found.warnings:
            tables.warn("changes_are_plain", *found.warnings)

    return Step(
        "/".join(heading),
        "planning",
        description,
        run,
        outputs,
        needs=(*tested_model(study, model), *(["stg_distances"] if uses_table else [])),
        settings=[section, model, rule, study.distance_unit, study.inputs["stores"].compute],
        expressions=tuple(study.inputs["stores"].compute.values()),
        checks=(*rests_on("these revenues", model), _PLAIN),
        section=f"[{'.'.join(heading)}]",
    )


def _computed(tables: Tables, study: Study, columns: list[str]) -> Iterator[Computed]:
    for written, text in study.inputs["stores"].compute.items():
        import sqlglot

        name, sql = column_name(written), derive.expression(text)
        words = [
            token.text.casefold()
            for token in sqlglot.tokenize(sql, "duckdb")
            if token.token_type != sqlglot.TokenType.STRING
        ]
        inputs = frozenset(words).intersection(columns)
        yield Computed(name, inputs, partial(_evaluate, tables, name, text, sorted(inputs)), "over" in words)


def _evaluate(tables: Tables, name: str, text: str, inputs: list[str], stores: pd.DataFrame) -> pd.Series:
    db, types = tables.db, catalog.types_of(tables.db, "stores")
    rows = stores[inputs].assign(_place=range(len(stores)))
    tables.temporary("edited_rows", rows)
    # Whole numbers are left alone: a store may be resized to a fraction.
    casts = [
        quoted(c) if "INT" in types[c].upper() else f"{quoted(c)}::{types[c]} as {quoted(c)}" for c in inputs
    ]
    tables.temporary("edited_stores", f"select {', '.join([*casts, '_place'])} from edited_rows")
    derive.compute(db, "edited_stores", name, text, INPUTS["stores"])
    return tables.read("from edited_stores order by _place")[name]
