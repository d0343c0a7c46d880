"""Tables in long form, with a row for each id and variable, as tidycensus and statistical offices give them."""

import re
from collections.abc import Collection

import duckdb

from tradearea.errors import InputError, listing, suggestion
from tradearea.ingest.sheet import ROW, Sheet, loosely
from tradearea.names import column_name
from tradearea.sql_text import literal
from tradearea.study.sources import Source

VARIABLE_HEADERS = ("variable", "indicator", "characteristic", "characteristicname", "measure")
_VALUES = ("estimate", "value", "obsvalue", "observation")
# These describe one value, and not the place that it is for.
_ABOUT_A_VALUE = re.compile("moe|se|cv|(obs)?(flag|status|conf)s?|symbol|vector|coordinate|(foot)?notes?")
_MOST_VARIABLES = 200
_ACS = {"population": "b01003001", "income": "b19301001"}


def _position(sheet: Sheet, names: Collection[str]) -> int | None:
    return next((i for i, header in enumerate(sheet.headers) if loosely(header) in names), None)


def _words(expressions: str) -> set[str]:
    return {loosely(word) for word in re.findall(r"'[^']*'|\"[^\"]+\"|\w+", expressions) if word[0] != "'"}


def _variables(db: duckdb.DuckDBPyConnection, table: str, position: int) -> list[str]:
    query = (
        f"select trim(c{position}::varchar) as v from {table} group by v having v <> '' order by min({ROW})"
    )
    return [name for (name,) in db.sql(query).fetchall()]


def reshape(
    db: duckdb.DuckDBPyConnection,
    sheet: Sheet,
    table: str,
    source: Source,
    wanted: Collection[str],
    own_expressions: str,
    expressions: str,
) -> None:
    """Gives a staged table a column for each variable, if the study asks for variables and not for rows."""
    words, asked = _words(own_expressions), {*wanted, *_words(expressions)}
    names, values = _position(sheet, VARIABLE_HEADERS), _position(sheet, _VALUES)
    if source.long:
        names, values = (
            _position(sheet, [loosely(name)]) for name in (source.long.names, source.long.values)
        )
        if names is None or values is None:
            absent = source.long.names if names is None else source.long.values
            raise InputError(
                f'{sheet.label} has no column "{absent}", which long asks for. {suggestion(absent, sheet.headers)}'
            )
    if names is None or values is None:
        return
    variables = _variables(db, table, names)
    if not source.long:
        if loosely(sheet.headers[names]) in words:
            return
        if loosely(sheet.headers[values]) in asked:
            _keep_acs_variable(db, sheet, table, source, names, values, variables)
            return
    # The Bureau's own tables put E, for estimate, after a variable's code.
    headers = {v: f"{v}E" if f"{loosely(v)}e" in asked and loosely(v) not in asked else v for v in variables}
    used = {v: header for v, header in headers.items() if loosely(header) in asked}
    if source.long or used:
        _widen(db, sheet, table, names, values, headers if len(headers) <= _MOST_VARIABLES else used)


def _keep_acs_variable(
    db: duckdb.DuckDBPyConnection,
    sheet: Sheet,
    table: str,
    source: Source,
    names: int,
    values: int,
    variables: list[str],
) -> None:
    """`income = "estimate"` does not say which variable, but the Bureau has one code for income per head."""
    ours = [column_name(k) for k, v in source.columns.items() if loosely(v) == loosely(sheet.headers[values])]
    found = [v for v in variables if len(ours) == 1 and loosely(v).removesuffix("e") == _ACS.get(ours[0])]
    if len(variables) > 1 and len(found) == 1:
        db.execute(f"delete from {table} where trim(c{names}::varchar) is distinct from ?", found)
        sheet.picked_by = column_name(sheet.headers[names])
        sheet.notes.append(
            f"{sheet.label} is in long form, with a row for each of {listing(variables)}. {ours[0]} was read "
            f'from {found[0]}, the Census Bureau\'s code for it. To say so, set  columns = {{ {ours[0]} = "{found[0]}" }}.'
        )


def _widen(
    db: duckdb.DuckDBPyConnection, sheet: Sheet, table: str, names: int, values: int, headers: dict[str, str]
) -> None:
    variable = f"trim(c{names}::varchar)"

    def follows_variable(i: int) -> bool:
        """As a unit or a label does."""
        [(pairs, variables, own)] = db.sql(
            f"select count(distinct (c{names}, c{i})), count(distinct c{names}), count(distinct c{i}) from {table}"
        ).fetchall()
        return pairs == variables and own > 1

    kept = [
        i
        for i, header in enumerate(sheet.headers)
        if i not in (names, values)
        and not _ABOUT_A_VALUE.fullmatch(loosely(header))
        and not follows_variable(i)
    ]
    places = ", ".join(f"c{i}" for i in kept) or "null::int"
    for name, first, last in db.sql(
        f"select {variable}, min({ROW}), max({ROW}) from {table} group by {variable}, {places} "
        f"having count(distinct c{values}) > 1 and list_contains(?::varchar[], {variable}) order by 2 limit 1",
        params=[list(headers)],
    ).fetchall():
        raise InputError(
            f'{sheet.label}, row {last}: "{name}" has another value in row {first}, for the same place. '
            "Keep one of the rows."
        )
    cells = [f"c{i}" for i in kept]
    new_headers, rows = [sheet.headers[i] for i in kept], []
    margin = _position(sheet, ["moe"])
    for name, header in headers.items():
        only = f"filter ({variable} = {literal(name)})"
        for position, suffix in [(values, "")] + ([] if margin is None else [(margin, "_moe")]):
            sheet.row_columns[len(cells)] = f"r{len(cells)}"
            rows.append(f"min({ROW}) {only} as r{len(cells)}")
            cells.append(f"any_value(c{position}) {only}")
            new_headers.append(header + suffix)
    selected = [*(f"{cell} as c{i}" for i, cell in enumerate(cells)), f"min({ROW}) as {ROW}", *rows]
    qualified = ", ".join(f"{table}.c{i}" for i in kept) or "null::int"
    db.execute(
        f"create or replace temp table {table} as select {', '.join(selected)} from {table} "
        f"group by {qualified} order by min({ROW})"
    )
    if sheet.typed:
        is_text = sheet.headers[values] in sheet.typed
        sheet.typed = frozenset(new_headers) if is_text else sheet.typed
    sheet.value_labels = {
        new: sheet.value_labels[old] for new, old in enumerate(kept) if old in sheet.value_labels
    }
    if sheet.places:
        sheet.places = [sheet.places[i] for i in kept] + [sheet.places[values]] * len(rows)
    sheet.headers = new_headers
