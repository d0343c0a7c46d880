"""Warns of publishers' codes for "unknown" in a table's numbers."""

from collections.abc import Iterable

import duckdb

from tradearea.data_checks.unknown_codes import NEVER_CODED, about_code, candidates, codes_among
from tradearea.sql_text import quoted
from tradearea.study.inputs import InputSpec


def _codes_in(db: duckdb.DuckDBPyConnection, table: str, name: str, spec: InputSpec) -> list[float]:
    column = f"{quoted(name)}::double"
    listed = f"select 1 from {table} where {column} in (select unnest(?::double[])) limit 1"
    if not db.execute(listed, [candidates(spec, name)]).fetchall():
        return []
    found = db.sql(
        f"select {column} as value, count(*) as n from {table} where isfinite({column}) group by all"
    ).fetchnumpy()
    return codes_among(found["value"], found["n"], spec, name)


def code_warnings(
    db: duckdb.DuckDBPyConnection, table: str, names: Iterable[str], spec: InputSpec, joined: bool
) -> list[str]:
    """A warning for each of the columns `names` that is numeric and has codes.

    If files were `joined`, a row's file and number may not be those of the value, so its id is given.
    """
    relation, warnings = db.table(table), []
    types = dict(zip(relation.columns, map(str, relation.types), strict=True))
    for name in sorted(set(names) - NEVER_CODED):
        is_numeric = types.get(name, "").endswith(("INT", "INTEGER", "DOUBLE", "FLOAT"))
        if not is_numeric or not (codes := _codes_in(db, table, name, spec)):
            continue
        place = "source_file || ', row ' || source_row"
        if joined and spec.key[0] in types:
            place = f"'{spec.key[0]} ' || {spec.key[0]}"
        [(first, code, count)] = db.execute(
            f"select {place}, {quoted(name)}, count(*) over () from {table} "
            f"where list_contains(?::double[], {quoted(name)}::double) order by source_file, source_row limit 1",
            [codes],
        ).fetchall()
        section = "the section that reads its file" if joined else f"[inputs.{spec.name}]"
        listed = ", ".join(f"{code:.15g}" for code in codes)
        warnings.append(
            f"{about_code(first, name, code, count)} If it is a code, set  "
            f"missing = {{ {name} = [{listed}] }}  under {section}."
        )
    return warnings
