"""Gives a list of stores its chains, owners and formats from the file of chains, and sizes where it has none."""

from collections.abc import Mapping
from pathlib import Path

import duckdb
import pyarrow as pa

from tradearea.errors import InputError, counted, listing, suggestion
from tradearea.ingest.chains.file import name_key, read_chains, settings_by_name
from tradearea.ingest.derive import set_column
from tradearea.names import label_key
from tradearea.sql_text import quoted
from tradearea.study.files import chains_file, label
from tradearea.study.sources import Input

# Holds the file's size until the list's own is known. No column's name starts with an underscore.
_SIZE = "_assumed_size"
# As an owner, it makes each store its own, for unrelated shops that share a name.
_NO_OWNER = "none"
_FIELDS = {
    "chain": pa.string(),
    "owner": pa.string(),
    "format": pa.string(),
    "size": pa.float64(),
    "keep": pa.bool_(),
}


def apply_chains(db: duckdb.DuckDBPyConnection, table: str, settings: Input, folder: Path) -> list[str]:
    """Returns a warning about the names that the file lacks."""
    path = chains_file(settings, folder)
    file = label(path, folder)
    by_name = settings_by_name(read_chains(path, file))
    column = _name_column(db, table, by_name, file)
    name = f"{quoted(column)}::varchar"
    listed = db.sql(
        f"select {name}, count(*), first(source_file order by source_file, source_row) as file, "
        f"first(source_row order by source_file, source_row) as row from {table} "
        f"where {name} is not null group by all order by file, row"
    ).fetchall()
    rows = [{"name": each, **by_name.get(name_key(each), {})} for each, *_ in listed]
    schema = pa.schema({"name": pa.string(), **_FIELDS})
    db.register("_chains", pa.Table.from_pylist(rows, schema))
    columns = db.table(table).columns

    has_formats = "format" in (*columns, *settings.fill, *settings.compute) or any(
        row.get("format") for row in rows
    )
    if not has_formats and "format is not null" in (settings.where or ""):
        raise InputError(
            f'{file} gives no chain a format, so  where = "{settings.where}"  under [inputs.stores] leaves no stores. '
            "In each supermarket chain's first row, write grocery, supercenter or club under format."
        )

    def first_of(setting: str, *others: str) -> str:
        own = [f"_a.{setting}::varchar"] * (setting in columns)
        value = f"coalesce({', '.join([f'_b.{setting}', *own, *others])})"
        if setting == "owner":
            value = f"case when lower(_b.owner) is distinct from '{_NO_OWNER}' then {value} end"
        return f"{value} as {setting}"

    values = {"chain": first_of("chain", f"_a.{name}")}
    for setting in ("owner", "format"):
        if setting in (*columns, "format") or any(row.get(setting) for row in rows):
            # In a list that has owners, a blank one still means a store on its own.
            is_by_chain = setting == "owner" and setting not in columns
            values[setting] = first_of(setting, *["_b.chain", f"_a.{name}"] * is_by_chain)
    if any(row.get("size") for row in rows):
        values[_SIZE] = f"_b.size as {_SIZE}"
    selected = [f"_a.{quoted(each)}" for each in columns if each not in values] + list(values.values())
    db.execute(
        f"create or replace temp table {table} as select {', '.join(selected)} from {table} as _a "
        f"left join _chains as _b on _a.{name} = _b.name where _b.keep is not false"
    )
    db.unregister("_chains")
    if not db.table(table).shape[0]:
        raise InputError(f"{file} says no under keep for every store. Keep some.")
    new = [each for each in listed if name_key(each[0]) not in by_name]
    if not new:
        return []
    _, _, source, row = new[0]
    fate = (
        "keeps the list's chain"
        if "chain" in columns and column != "chain"
        else "counts as a chain of its own"
    )
    return [
        f"{file} lacks {counted(len(new), 'name')}, of {counted(sum(n for _, n, *_ in new), 'store')}, so each {fate}: "
        f"{listing(each for each, *_ in new)}. The first is in {source}, row {row}. To add them and keep your edits, "
        f"run  tradearea chains  on that list again, with  --out {file}"
    ]


def _name_column(db: duckdb.DuckDBPyConnection, table: str, known: Mapping[str, object], file: str) -> str:
    """The column that the file was made from: the one with most of its names."""
    relation = db.table(table)
    texts = [c for c, kind in zip(relation.columns, relation.types, strict=True) if str(kind) == "VARCHAR"]
    hits = {
        column: sum(
            name_key(value or "") in known
            for (value,) in relation.select(quoted(column)).distinct().fetchall()
        )
        for column in texts
    }
    best = max(hits, key=lambda column: (hits[column], column == "name"), default="")
    if not hits.get(best):
        raise InputError(
            f"No column of the stores has any of the names in {file}. Make that file from this list:  "
            f"tradearea chains FILE --name COLUMN --out {file}"
        )
    return best


def assume_sizes(db: duckdb.DuckDBPyConnection, table: str, sizes: Mapping[str, float]) -> list[str]:
    """A store with no size takes that of the file of chains, or else its chain's or its format's in `sizes`.

    The column size_assumed marks those stores. Returns a warning about keys that name nothing.
    """
    columns = db.table(table).columns
    if not sizes and _SIZE not in columns:
        return []
    wanted = {label_key(key): size for key, size in sizes.items()}
    choices, labels = [_SIZE] * (_SIZE in columns), []
    for column in (column for column in ("chain", "format") if column in columns and sizes):
        found = [
            value
            for (value,) in db.sql(f"select distinct {column}::varchar from {table}").fetchall()
            if value
        ]
        given = [wanted.get(label_key(value)) for value in found]
        db.register(
            f"_{column}_sizes",
            pa.table({"label": pa.array(found, pa.string()), "area": pa.array(given, pa.float64())}),
        )
        choices.append(
            f"(select _s.area from _{column}_sizes as _s where _s.label = {table}.{column}::varchar)"
        )
        labels += found
    own, assumed = "size" if "size" in columns else "null", f"coalesce({', '.join([*choices, 'null'])})"
    set_column(db, table, "size_assumed", f"({own} is null and {assumed} is not null)")
    set_column(db, table, "size", f"coalesce({own}, {assumed})::double")
    db.execute(f"alter table {table} drop column if exists {_SIZE}")
    db.unregister("_chain_sizes").unregister("_format_sizes")
    used = set(map(label_key, labels))
    return [
        f'assumed_sizes under [inputs.stores] names "{key}", which is no store\'s chain or format. '
        f"{suggestion(key, sorted(labels))}"
        for key in sizes
        if label_key(key) not in used and label_key(key) not in ("grocery", "supercenter", "club")
    ]
