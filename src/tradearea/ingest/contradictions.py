"""Faults in a raw table that stop the run. Each function returns the first fault's message, or None."""

import duckdb

from tradearea.errors import counted
from tradearea.sql_text import quoted
from tradearea.study.inputs import InputSpec

_VARIABLES = ("indicator", "characteristic", "characteristic_name", "measure", "series", "item", "statistic")


def _first(db: duckdb.DuckDBPyConnection, table: str, condition: str, *columns: str) -> tuple | None:
    """The first faulty row's place, with a count of the others, and its `columns`."""
    found = db.sql(
        f"select source_file, source_row, count(*) over () - 1, {', '.join(map(quoted, columns))} from "
        f"{table} "
        f"where {condition} order by source_file, source_row limit 1"
    ).fetchall()
    if not found:
        return None
    file, row, others, *values = found[0]
    return f"{file}, row {row}" + (f" (and {counted(others, 'other row')})" if others else ""), *values


def blank_key(db: duckdb.DuckDBPyConnection, table: str, key: list[str]) -> str | None:
    faults = ((name, _first(db, table, f"{name} is null", name)) for name in key)
    return next((f"{fault[0]}: {name} is blank" for name, fault in faults if fault), None)


def impossible_value(db: duckdb.DuckDBPyConnection, table: str, spec: InputSpec) -> str | None:
    relation, section = db.table(table), f"[inputs.{spec.name}]"
    types = dict(zip(relation.columns, map(str, relation.types), strict=True))
    for name, column in spec.columns.items():
        if name not in types:
            continue
        has_values = f"(select count({name}) from {table}) > 0"
        must_be_given = "true" if column.never_blank else has_values if name in spec.key else None
        if must_be_given and (fault := _first(db, table, f"{name} is null and {must_be_given}", name)):
            return (
                f'{fault[0]}: {name} is blank. Fill it in, or set  where = "{name} is not null"  under '
                f"{section}."
            )
        if column.non_negative and (fault := _first(db, table, f"{name} < 0 and isfinite({name})", name)):
            return (
                f"{fault[0]}: {name} is {fault[1]:.15g}, and cannot be negative. Correct it or, if it means "
                f'"unknown", set  missing = {{ {name} = [{fault[1]:.15g}] }}  under {section}.'
            )
    for name in (name for name, sql_type in types.items() if sql_type == "DOUBLE"):
        if fault := _first(db, table, f"not isfinite({quoted(name)})", name):
            return (
                f"{fault[0]}: {name} is {fault[1]}. Correct it, or the compute under {section} that made it."
            )
    if {"opened", "closed"} <= types.keys() and (
        fault := _first(db, table, "closed < opened", "opened", "closed")
    ):
        return (
            f"{fault[0]}: the store closed on {fault[2]}, before it opened on {fault[1]}. "
            "Correct one of the dates."
        )
    return None


def off_earth(db: duckdb.DuckDBPyConnection, table: str, spec: InputSpec) -> str | None:
    if not {"lat", "lon"} <= set(db.table(table).columns):
        return None
    if not (fault := _first(db, table, "abs(lat) > 90 or abs(lon) > 180", "lat", "lon")):
        return None
    place, lat, lon = fault[0], *(float("nan") if value is None else value for value in fault[1:])
    named = [("latitude", lat), ("longitude", lon)]
    (wrong, value), (other, other_value) = named if abs(lat) > 90 else reversed(named)
    if max(abs(lat), abs(lon)) > 1000:
        remedy = 'If these are projected, set  columns = { x = "lon", y = "lat" }  and a crs'
    elif abs(lat) <= 180 and abs(lon) <= 90:
        remedy = 'If the two are swapped, set  columns = { lat = "lon", lon = "lat" }'
    else:
        remedy = f'Correct it or, if it means "unknown", set  missing = {{ {wrong[:3]} = [{value:.15g}] }}'
    return (
        f"{place}: {wrong} is {value:.15g}, which is not on Earth. Its {other} is {other_value:.15g}.\n"
        f"{remedy}  under [inputs.{spec.name}]."
    )


def conflicting_rows(db: duckdb.DuckDBPyConnection, table: str, spec: InputSpec) -> str | None:
    """One id with different values. A row that is merely repeated is no contradiction."""
    key = ", ".join(spec.key)
    others = [
        name for name in db.table(table).columns if name not in (*spec.key, "source_file", "source_row")
    ]
    if not others or not key:
        return None
    # No column's name starts with an underscore, so none can hide these aliases.
    same_key = " and ".join(f"_a.{name} is not distinct from _b.{name}" for name in spec.key)
    differs = " or ".join(f"_a.{quoted(name)} is distinct from _b.{quoted(name)}" for name in others)
    found = db.sql(
        f"""
        with repeated as (select * from {table} qualify count(*) over (partition by {key}) > 1),
        firsts as (
            from repeated qualify row_number() over (partition by {key} order by source_file, source_row) = 1
        )
        select _a, _b from firsts as _a join repeated as _b on {same_key}
        where {differs} order by _b.source_file, _b.source_row limit 1
        """
    ).fetchall()
    if not found:
        return None
    first, second = found[0]
    name = next(name for name in others if first[name] != second[name])
    ids = ", ".join(f"{column} {first[column]}" for column in spec.key if first[column] is not None)
    values = ["blank" if row[name] is None else f'"{row[name]}"' for row in (second, first)]
    remedy = "Keep one of the rows, or give them different ids."
    differing = [name for name in others if first[name] != second[name]]
    if "variable" in differing or (name in _VARIABLES and len(differing) > 1):
        name = "variable" if "variable" in differing else name
        values = [f'"{row[name]}"' for row in (second, first)]
        remedy = (
            "The file is in long form, with a row for each variable. Name the variables themselves, as in  "
            f'columns = {{ our_name = "{first[name]}" }}, with  long = {{ names = "{name}", values = "..." }}, '
            f"or keep one with  where = \"{name} = '{first[name]}'\"  under [inputs.{spec.name}]."
        )
    elif "authorization_date" in differing and "end_date" in others:
        remedy = (
            "The historical SNAP list has a row for each time that a store was authorised. Keep one day's "
            "stores, as in  where = \"authorization_date <= '2019-06-30' and coalesce(end_date > '2019-06-30', "
            f'true)"  under [inputs.{spec.name}].'
        )
    elif (
        "period" in spec.key and first.get("period") is None and first["source_file"] != second["source_file"]
    ):
        remedy = (
            "If the files are different years, add a period column, or take it from their names:  "
            "compute = { period = \"regexp_extract(source_file, '[0-9]{4}')\" }."
        )
    return (
        f"{second['source_file']}, row {second['source_row']}: {ids} has {name} {values[0]}, "
        f"but {values[1]} in "
        f"{first['source_file']}, row {first['source_row']}.\n{remedy}"
    )
