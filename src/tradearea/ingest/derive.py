"""What a study asks to be done to a table once it is read: `fill`, `compute` and `where`."""

import re
from collections.abc import Collection, Iterable, Mapping

import duckdb
import pandas as pd

from tradearea.errors import InputError, suggestion
from tradearea.ingest import temporary
from tradearea.ingest.columns import SQL_TYPES
from tradearea.names import column_name, label_key
from tradearea.sql_expressions import blaming, expression
from tradearea.sql_text import quoted
from tradearea.study.inputs import InputSpec

_STATISTIC = re.compile(r"(?:(\w+)_)?(median|mean)")


def unguarded_columns(expressions: Iterable[str], columns: Collection[str]) -> set[str]:
    """The columns that `expressions` calculate with. One that tests its values may be dealing with codes."""
    plain = [text for text in expressions if not re.search(r"(?i)\b(nullif|case|if|greatest|least)\b", text)]
    tokens = (token for text in plain for token in re.findall(r"'[^']*'|\"([^\"]+)\"|(\w+)", text))
    return {column_name(header or word) for header, word in tokens} & set(columns)


def set_column(db: duckdb.DuckDBPyConnection, table: str, name: str, value: str) -> None:
    item = f"{value} as {quoted(name)}"
    select = f"* replace ({item})" if name in db.table(table).columns else f"*, {item}"
    temporary.rewrite(db, table, f"select {select} from {table}")


def compute(db: duckdb.DuckDBPyConnection, table: str, name: str, text: str, spec: InputSpec) -> None:
    setting = f'compute = {{ {name} = "{text}" }}  under [inputs.{spec.name}]'
    if name in ("", "source_file", "source_row"):
        raise InputError(f"{setting}: that name cannot be used for a column. Choose another.")
    kind = spec.columns[name].kind if name in spec.columns else None
    with blaming(setting, db.table(table).columns):
        value = _on(db, table, text)
        if kind in SQL_TYPES:
            value += "::" + SQL_TYPES[kind]
        elif kind not in (None, "period"):
            value = f"nullif(trim({value}::varchar), '')"
        elif str(db.sql(f"select {value} from {table}").types[0]).startswith("DECIMAL"):
            value += "::DOUBLE"
        set_column(db, table, name, value)
        if kind == "period":
            _type_period(db, table)


def _on(db: duckdb.DuckDBPyConnection, table: str, text: str) -> str:
    """The user's expression. A clean file is read through a view, which has no rowid."""
    if "rowid" in text.casefold():
        temporary.make_writable(db, table)
    return expression(text)


def _type_period(db: duckdb.DuckDBPyConnection, table: str) -> None:
    """A year cut from a file's name is the same period as that year in a column."""
    text = "nullif(trim(period::varchar), '')"
    [(whole,)] = db.sql(
        f"select bool_and(regexp_full_match({text}, '[0-9]{{1,15}}([.]0)?')) from {table}"
    ).fetchall()
    if whole is None:
        raise duckdb.InvalidInputException("it is blank in every row.")
    if whole:
        set_column(db, table, "period", f"{text}::double::bigint")
    elif str(db.sql(f"select period from {table}").types[0]) == "VARCHAR":
        set_column(db, table, "period", text)


def keep_where(
    db: duckdb.DuckDBPyConnection, table: str, condition: str, section: str, may_empty: bool
) -> list[str]:
    """Returns a note if rows went only because the condition met a blank."""
    with blaming(f'where = "{condition}"  under [inputs.{section}]', db.table(table).columns):
        test = _on(db, table, condition)
        [(undecided,)] = db.sql(f"select count(*) from {table} where {test} is null").fetchall()
        temporary.rewrite(db, table, f"from {table} where {test}")
    if not may_empty and not db.sql(f"select 1 from {table} limit 1").fetchall():
        raise InputError(
            f'where = "{condition}"  under [inputs.{section}] leaves no rows. Loosen or remove it.'
        )
    note = (
        f'where = "{condition}" also dropped {undecided:,} of the {section}, '
        "in which a column that it uses is blank."
    )
    return [note] if undecided else []


def fill_needs(name: str, method: object) -> set[str]:
    statistic = _STATISTIC.fullmatch(method) if isinstance(method, str) else None
    return {name, statistic[1]} if statistic and statistic[1] else {name}


def fill(db: duckdb.DuckDBPyConnection, table: str, name: str, method: object, section: str) -> list[str]:
    """`method` is a value, `median`, `mean`, or either by a column (`chain_median`). Returns a note."""
    relation, column = db.table(table), quoted(name)
    setting = f"fill = {{ {name} = {method!r} }}  under [inputs.{section}]".replace("'", '"')
    for needed in fill_needs(name, method) - set(relation.columns):
        raise InputError(f'{setting}: there is no column "{needed}". {suggestion(needed, relation.columns)}')
    [(blank,)] = db.sql(f"select count(*) from {table} where {column} is null").fetchall()
    sql_type = str(relation.types[relation.columns.index(name)])
    statistic = _STATISTIC.fullmatch(method) if isinstance(method, str) else None
    if isinstance(method, str) and not statistic and sql_type in ("DOUBLE", "BIGINT"):
        raise InputError(
            f'{setting}: give a number, "median", "mean", or one of those by a column: "chain_median".'
        )
    if statistic and blank == relation.shape[0]:
        raise InputError(
            f"{setting}: {name} is blank in every row, so it has no {statistic[2]}. Give a number."
        )
    with blaming(setting, relation.columns):
        if statistic:
            periods = ["period"] if "period" in relation.columns else []
            # A group with no known value takes the figure for all rows.
            groups = ([[quoted(statistic[1]), *periods]] if statistic[1] else []) + [periods, []]
            windows = [f"partition by {', '.join(group)}" if group else "" for group in groups]
            figures = ", ".join(f"{statistic[2]}({column}::double) over ({window})" for window in windows)
            set_column(db, table, name, f"coalesce({column}::double, {figures})")
        else:
            if sql_type == "BIGINT" and isinstance(method, float):
                set_column(db, table, name, f"{column}::double")
            temporary.make_writable(db, table)
            db.execute(f"update {table} set {column} = ? where {column} is null", [method])
    return [f"{name} was blank in {blank:,} of the {section}, and was filled with {method}."] if blank else []


def unify_spellings(db: duckdb.DuckDBPyConnection, table: str, name: str) -> list[str]:
    """`Tesco` and `TESCO ` become the commoner of the two. Returns a note if any did."""
    column = quoted(name)
    counts = db.sql(
        f"select {column}, count(*) from {table} where {column} is not null group by all"
    ).fetchall()
    meant = best_spellings(dict(counts))
    changes = [(old, new) for old, new in meant.items() if old != new]
    if not changes:
        return []
    temporary.make_writable(db, table)
    db.register("spellings", pd.DataFrame(changes, columns=["written", "meant"]))
    db.execute(
        f"update {table} set {column} = spellings.meant from spellings where {table}.{column} = "
        "spellings.written"
    )
    db.unregister("spellings")
    return spelling_note(name, meant)


def best_spellings(counts: Mapping[str, int], settled: Collection[str] = ()) -> dict[str, str]:
    """For each spelling, the `settled` one of the same label, or else the commonest."""
    best = {label_key(spelling): spelling for spelling in sorted(settled)}
    for spelling in sorted(counts, key=lambda s: (-counts[s], s.isupper(), s.islower(), s)):
        best.setdefault(label_key(spelling), " ".join(spelling.split()))
    return {old: old if old in settled else best[label_key(old)] for old in counts}


def spelling_note(name: str, meant: Mapping[str, str]) -> list[str]:
    changes = sorted((old, new) for old, new in meant.items() if old != new)
    others = f", and {len(changes) - 1} more like it" if len(changes) > 1 else ""
    return [f'The {name} "{old}" was read as "{new}"{others}.' for old, new in changes[:1]]
