"""Joins the columns of other files to an input's rows, on its id."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import duckdb

from tradearea.errors import InputError, counted, listing
from tradearea.ingest import contradictions, tract_ids
from tradearea.ingest.headers import require_columns
from tradearea.sql_text import quoted
from tradearea.study.inputs import InputSpec

_PLACE = ("source_file", "source_row")
# Every table of the Census Bureau has these, and its products spell a tract's name differently.
_CENSUS = ("name", "geo_id", "geoid")
# Enough for every block group in the United States.
_MOST_LISTED = 250_000
_NUMERIC = {"BIGINT", "DOUBLE"}


def _id_columns(spec: InputSpec) -> list[str]:
    return [name for name in spec.key if spec.columns[name].required]


def require_ids(file: str, spec: InputSpec, columns: list[str]) -> None:
    ids = {name: spec.columns[name] for name in _id_columns(spec)}
    require_columns(file, replace(spec, columns=ids), columns)


def group_files(columns: Sequence[Collection[str]], spec: InputSpec) -> list[list[int]]:
    """The positions of files that share a column besides the id. The group that gives the rows is first."""
    own = [set(names) - {*spec.key, *_CENSUS} for names in columns]
    if spec.by_file or not all(own) or not all(set(_id_columns(spec)) <= set(names) for names in columns):
        return [list(range(len(columns)))]
    groups: list[tuple[set[str], list[int]]] = []
    for i, names in enumerate(own):
        files = [i]
        for group in [group for group in groups if group[0] & names]:
            groups.remove(group)
            names, files = names | group[0], files + group[1]
        groups.append((names, sorted(files)))
    required = {name for name, column in spec.columns.items() if column.required}
    located = {"lat", "x", "geometry"}
    groups.sort(key=lambda group: (not group[0] & required, not group[0] & located, group[1]))
    return [files for _, files in groups]


@dataclass
class Join:
    """The temporary table `table`, to be joined. `spec` is named after the section that reads its files."""

    db: duckdb.DuckDBPyConnection
    table: str
    files: list[str]
    spec: InputSpec
    is_used: Callable[[str], bool]

    def __post_init__(self) -> None:
        self.columns = [name for name in self.db.table(self.table).columns if name not in _PLACE]
        self._key = [name for name in self.spec.key if name in self.columns]
        # Holds the joined row's rowid until the end. No column's name starts with an underscore.
        self._link = f"_{self.table}"
        # The id of each joined row that matched none, with its place.
        self._unused: list[tuple[str, str]] = []
        self._n_unused = 0

    def add_to(self, target: str, section: str, earlier: Sequence["Join"]) -> list[str]:
        """Returns notes on the columns that both sides have."""
        db, ours, theirs = self.db, _types(self.db, target), _types(self.db, self.table)
        self._drop_repeats()
        keys = [name for name in self._key if name in ours]
        on = " and ".join(f"_a.{name}::varchar = _b.{name}::varchar" for name in keys)
        self._require_same_zeros(target, section)
        self._key_used, notes = keys, []
        self._find_unused(target, keys, on)
        values = {name: f"_a.{quoted(name)}" for name in ours}
        for name in (name for name in self.columns if name not in keys):
            a, b = f"_a.{quoted(name)}", f"_b.{quoted(name)}"
            if name not in ours:
                values[name] = b
                continue
            if ours[name] != theirs[name] and not {ours[name], theirs[name]} <= _NUMERIC:
                # A column that is blank throughout has no type of its own.
                if not self._has_values(self.table, name):
                    continue
                a, b = (f"{a}::varchar", f"{b}::varchar") if self._has_values(target, name) else ("null", b)
            must_agree = name not in _CENSUS or "tract_id" not in keys
            if must_agree and (fault := self._disagreement(target, on, name, a, b, earlier)):
                if (
                    name in self.spec.columns
                    or self.is_used(name)
                    or f"other_{name}" in {*ours, *theirs, *values}
                ):
                    raise InputError(fault)
                notes.append(
                    f"{fault.splitlines()[0]} The study does not use {name}, so the joined one is other_{name}."
                )
                values[f"other_{name}"] = b
                continue
            values[name] = f"coalesce({a}, {b})"
        values = dict(sorted(values.items(), key=lambda item: item[0] in _PLACE))
        selected = ", ".join(f"{value} as {quoted(name)}" for name, value in values.items())
        db.execute(
            f"create or replace temp table {target} as select {selected}, _b.rowid as {self._link} "
            f"from {target} as _a left join {self.table} as _b on {on}"
        )
        return notes

    def finish(self, target: str, computed: Collection[str]) -> None:
        """Checks the joined values that `target` still holds, while their own file and row are known."""
        db = self.db
        # A blank may since have been filled, or be given by another file.
        blanks = [name for name, column in self.spec.columns.items() if column.never_blank]
        checked = [quoted(name) for name in self.columns if name not in (*computed, *blanks, *self._key)]
        db.execute(
            f"create or replace temp table {self.table} as select {', '.join([*checked, *_PLACE])} "
            f"from {self.table} where rowid in (select {self._link} from {target})"
        )
        fault = contradictions.impossible_value(db, self.table, self.spec)
        if fault := fault or contradictions.off_earth(db, self.table, self.spec):
            raise InputError(fault)
        db.execute(f"drop table {self.table}; alter table {target} drop column {self._link}")

    def _has_values(self, table: str, name: str) -> bool:
        return bool(self.db.sql(f"select 1 from {table} where {quoted(name)} is not null limit 1").fetchall())

    def _drop_repeats(self) -> None:
        key = ", ".join(self._key)
        if blank := contradictions.blank_key(self.db, self.table, self._key):
            raise InputError(f"{blank}, so the row cannot be joined. Fill it in, or delete the row.")
        spec = replace(self.spec, key=tuple(self._key))
        if fault := contradictions.conflicting_rows(self.db, self.table, spec):
            if "period" in self.spec.key and "period" not in self._key:
                fault += " If they are different years, give the files a period column."
            raise InputError(fault)
        self.db.execute(
            f"create or replace temp table {self.table} as from {self.table} "
            f"qualify row_number() over (partition by {key} order by source_file, source_row) = 1"
        )

    def _require_same_zeros(self, target: str, section: str) -> None:
        for name in _id_columns(self.spec):
            found = self.db.sql(
                f"""
                select _a.{name}, _a.source_file, _a.source_row, _b.{name}, _b.source_file, _b.source_row
                from (from {target} anti join {self.table} using ({name})) as _a
                join (from {self.table} anti join {target} using ({name})) as _b
                    on ltrim(_a.{name}, '0') = ltrim(_b.{name}, '0')
                order by _b.source_file, _b.source_row, _a.source_file, _a.source_row limit 1
                """
            ).fetchall()
            if found:
                sides = [(*found[0][:3], section), (*found[0][3:], self.spec.name)]
                (short, file, row, place), (long, other, *_) = sorted(sides, key=lambda side: len(side[0]))
                raise InputError(
                    f"{file}, row {row}: {name} is {short}, and {other} has {long}. It has lost a leading "
                    f"zero.\nSet  digits = {{ {name} = {len(long)} }}  under [inputs.{place}]."
                )

    def _strays(self, rows: str, keys: list[str]) -> list[tuple[str, str]]:
        """The first rows' ids, and each id with its place."""
        found = self.db.sql(
            f"select concat_ws(', ', {', '.join(keys)}), source_file, source_row from {rows} "
            f"order by source_file, source_row limit {_MOST_LISTED}"
        ).fetchall()
        return [(key, f'"{key}" in {file}, row {row}') for key, file, row in found]

    def _find_unused(self, target: str, keys: list[str], on: str) -> None:
        rows = f"{self.table} as _a anti join {target} as _b on {on}"
        self._unused, self._n_unused = self._strays(rows, keys), self.db.sql(f"from {rows}").shape[0]
        if self._n_unused == self.db.table(self.table).shape[0]:
            ours = self._strays(target, keys)
            remedy = f'Name the right column with  columns = {{ {keys[0]} = "..." }}  under [inputs.{self.spec.name}].'
            raise InputError(
                f"{listing(self.files)} cannot be joined: no {' and '.join(keys)} matches. Compare "
                f"{self._unused[0][1]} with {ours[0][1]}.\n{self._census_mismatch(ours, self._unused) or remedy}"
            )

    def _census_mismatch(self, ours: list[tuple[str, str]], theirs: list[tuple[str, str]]) -> str | None:
        if self._key_used[0] != "tract_id":
            return None
        return tract_ids.census_mismatch(*({key.split(",")[0] for key, _ in side} for side in (ours, theirs)))

    def unmatched(self, target: str, section: str, is_filtered: bool) -> list[str]:
        """Notes on the rows of either side that found no match, among those that `where` has kept."""
        rows = f"{target} where {self._link} is null"
        lacking, n_lacking = self._strays(rows, self._key_used), self.db.sql(f"from {rows}").shape[0]
        unused, n_unused = self._unused, self._n_unused
        if is_filtered and self._key_used[0] == "tract_id" and n_unused == len(unused):
            # `where` cannot be asked about a row that it never saw, but a US tract's id gives its county.
            ids = [key for (key,) in self.db.sql(f"select distinct tract_id from {target}").fetchall()]
            if len(tract_ids.us_tracts(ids)) == len(ids):
                counties = {key[:5] for key in ids}
                unused = [stray for stray in unused if stray[0][:5] in counties]
                n_unused = len(unused)
        files, notes = listing(self.files), []
        if lacking:
            notes.append(
                f"{files} has no row for {n_lacking:,} of the {section}, so its columns are blank there. "
                f"The first is {lacking[0][1]}."
            )
        if unused:
            notes.append(
                f"{counted(n_unused, 'row')} of {files} matched none of the {section}, and went unused. "
                f"The first is {unused[0][1]}."
            )
        return [*notes, *filter(None, [self._census_mismatch(lacking, unused)])]

    def _disagreement(
        self, target: str, on: str, name: str, a: str, b: str, earlier: Sequence["Join"]
    ) -> str | None:
        is_label = name in self.spec.columns and self.spec.columns[name].kind == "label"
        differ = f"lower({a}) <> lower({b})" if is_label else f"{a} <> {b}"
        found = self.db.sql(
            f"select _a, _b from {target} as _a join {self.table} as _b on {on} where {differ} "
            "order by _b.source_file, _b.source_row limit 1"
        ).fetchall()
        if not found:
            return None
        [(first, second)] = found
        place = first["source_file"], first["source_row"]
        for join in (join for join in earlier if name in join.columns):
            query = f"select source_file, source_row from {join.table} where rowid = ? and {quoted(name)} is not null"
            place = next(iter(self.db.execute(query, [first[join._link]]).fetchall()), place)
        ids = ", ".join(f"{column} {second[column]}" for column in self._key)
        renamed = f'{{ other_{name} = "{name}" }}'
        if name in ("lat", "lon"):
            renamed = '{ other_lat = "lat", other_lon = "lon" }  or  { shape = "geometry" }'
        return (
            f'{second["source_file"]}, row {second["source_row"]}: {ids} has {name} "{second[name]}", but '
            f'"{first[name]}" in {place[0]}, row {place[1]}.\nCorrect one or, to keep both, rename this one with  '
            f"columns = {renamed}  under [inputs.{self.spec.name.removesuffix('.join')}.join]."
        )


def _types(db: duckdb.DuckDBPyConnection, table: str) -> dict[str, str]:
    relation = db.table(table)
    return dict(zip(relation.columns, map(str, relation.types), strict=True))
