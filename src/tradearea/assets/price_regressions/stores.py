"""The chain, county and state of each store in the scanner data."""

import pandas as pd

from tradearea.errors import InputError, counted, listing, suggestion
from tradearea.ingest.store_labels import check_state_spellings, latest_labels
from tradearea.names import column_name
from tradearea.sql_text import quoted
from tradearea.study.price_regressions import PriceRegressions
from tradearea.study.schema import Study
from tradearea.subjects import query
from tradearea.warehouse.steps import Check
from tradearea.warehouse.tables import Tables

CHECKS = (
    Check("all_kept", "Every store has a chain, a county and a state."),
    Check("one_place", "No store is in more than one county."),
    Check("one_spelling", "No state seems to be written both as a code and in full."),
)
_ORDER = {"stores": "period", "scanner": "date"}


def stage_stores(tables: Tables, study: Study, settings: PriceRegressions) -> str:
    """Makes `index_stores`, and `index_changes` for the weeks of those that changed chain.

    Returns the input that the states come from.
    """
    columns = {"chain": "chain", "county": column_name(settings.county), "state": column_name(settings.state)}
    sources = {role: _source(tables, study, role, column) for role, column in columns.items()}
    stores = tables.read("select distinct store_id from scanner order by store_id").set_index("store_id")
    changed: dict[str, pd.Index] = {}
    for role, column in columns.items():
        source, text = sources[role], _as_text(tables, sources[role], column)
        seen = tables.read(
            f"select store_id, {text} as written, count(*) as n, max({_ORDER[source]}) as last from {source} "
            f"where {quoted(column)} is not null group by store_id, {quoted(column)} order by last, written"
        ).dropna(subset="written")
        stores[role], several, meant = latest_labels(seen)
        changed[role] = stores.index.intersection(several)
        if role == "chain":
            _stage_changes(tables, source, text, meant, list(changed[role]))
    if len(moved := changed["county"].union(changed["state"])):
        tables.warn(
            "one_place",
            f"{counted(len(moved), 'store')} in more than one county or state ({listing(moved, 3)}): the latest "
            "was used. If different stores share an id, give each its own.",
        )
    stores = _without_unplaced(tables, study, stores.reset_index(), sources)
    check_state_spellings(sorted(stores["state"].unique()), sources["state"], tables.warn)
    tables.temporary("index_stores", stores)
    return sources["state"]


def _source(tables: Tables, study: Study, role: str, column: str) -> str:
    given = {name: tables.db.sql(f"from {name}").columns for name in _ORDER if name in study.inputs}
    for name, columns in given.items():
        if column in columns:
            return name
    known = [each for columns in given.values() for each in columns if not each.startswith("source_")]
    remedy = f'{role} = "..."  in this section'
    if role == "chain":
        remedy = 'columns = { chain = "..." }  under [inputs.scanner]'
    raise InputError(
        f'There is no column "{column}" in the {" or the ".join(given)}, for each store\'s {role}. '
        f"Name it with  {remedy}. {suggestion(column, known)}"
    )


def _as_text(tables: Tables, source: str, column: str) -> str:
    text = f"{quoted(column)}::varchar"
    # A column of whole numbers that has blanks is often saved as floats.
    if str(tables.db.sql(f"select {quoted(column)} from {source}").types[0]) == "DOUBLE":
        text = rf"regexp_replace({text}, '\.0$', '')"
    return f"nullif(trim({text}), '')"


def _stage_changes(tables: Tables, source: str, text: str, meant: dict[str, str], stores: list[str]) -> None:
    if source == "stores":
        weeks = f"""
            select store_id, period, chain from ({query("inputs/chain_by_store")}) join index_weeks
                on period >= coalesce(first_day, '-infinity'::date) and period < coalesce(end_day, 'infinity'::date)
            where store_id in (select unnest($stores::varchar[]))
        """
        return tables.temporary("index_changes", weeks, stores=stores)
    weeks = f"""
        select store_id, date_trunc('week', date)::date as period, max((date, _meant))[2] as chain
        from scanner join (select unnest($written::varchar[]) as _written, unnest($meant::varchar[]) as _meant)
            on {text} = _written
        where store_id in (select unnest($stores::varchar[])) and {bool(stores)}
        group by store_id, date_trunc('week', date)
    """
    return tables.temporary(
        "index_changes", weeks, stores=stores, written=list(meant), meant=list(meant.values())
    )


def _without_unplaced(
    tables: Tables, study: Study, stores: pd.DataFrame, sources: dict[str, str]
) -> pd.DataFrame:
    is_blank = stores[list(sources)].isna()
    aside = stores.assign(role=is_blank.idxmax(axis=1))[is_blank.any(axis=1)]
    if not len(aside):
        return stores
    tables.temporary("index_aside", aside[["store_id", "role"]])
    for role in aside["role"].unique():
        tables.insert(
            "set_aside",
            "select store_id as id, 'no ' || ? as reason, min((source_file, source_row))[1] as source_file, "
            f"min((source_file, source_row))[2] as source_row from {sources[role]} "
            "where store_id in (select store_id from index_aside where role = ?) group by store_id order by id",
            role,
            role,
        )
    counts = aside["role"].value_counts()
    reasons, source = listing(f"{n:,} with no {role}" for role, n in counts.items()), sources[counts.index[0]]
    limit = study.inputs[source].max_set_aside
    if len(aside) > limit * len(stores) + 1e-9 or len(aside) == len(stores):
        raise InputError(
            f"{len(aside):,} of the {counted(len(stores), 'store')} with sales would be set aside ({reasons}), such "
            f"as {aside['store_id'].iloc[0]}, and max_set_aside allows {limit:.0%}.\nCheck that the right columns "
            f"are read or, if this is expected, raise max_set_aside under [inputs.{source}]."
        )
    tables.warn("all_kept", f"{counted(len(aside), 'store')} set aside ({reasons}). See the table set_aside.")
    return stores.drop(aside.index)
