"""Reads an input's files into one typed table, with our column names."""

import tempfile
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import duckdb
import pandas as pd

from tradearea import limits
from tradearea.errors import InputError, listing, suggestion
from tradearea.ingest import derive, footers, long_tables, publishers, temporary, tract_ids
from tradearea.ingest.chains.applying import apply_chains, assume_sizes
from tradearea.ingest.clean_files import CleanFile, read_clean
from tradearea.ingest.columns import (
    StagedColumn,
    common_kind,
    declared_kind,
    keep_unused_as_text,
    write_typed,
)
from tradearea.ingest.error_cells import check_error_cells
from tradearea.ingest.formats import open_sheets
from tradearea.ingest.headers import (
    join_hint,
    match_headers,
    require_alike,
    require_columns,
    unmatched_renames,
    wanted_headers,
)
from tradearea.ingest.joins import Join, group_files, require_ids
from tradearea.ingest.locations import add_lat_lon
from tradearea.ingest.outlines import read_outlines
from tradearea.ingest.sheet import Sheet
from tradearea.ingest.staging import stage
from tradearea.ingest.store_names import add_store_names
from tradearea.ingest.unknown_codes import code_warnings
from tradearea.ingest.value_labels import apply_value_labels
from tradearea.names import column_name
from tradearea.study.files import find_files, label
from tradearea.study.inputs import InputSpec
from tradearea.study.sources import Input, Source

LOADED = "loaded"
_ADDED_UP = {"stores": "revenue", "tracts": "population"}


def _has_pack_sizes(columns: dict[str, StagedColumn]) -> bool:
    """True if `volume` holds text such as 12 OZ."""
    volume = columns.get("volume")
    if volume is None or volume.native:
        return False
    return bool(volume.numbers.text[~volume.numbers.readable].str.contains("[0-9] *[A-Za-z]").any())


def _without_id_parts(columns: dict[str, StagedColumn]) -> list[str]:
    return [n for n, column in columns.items() if not (column.sheet.has_id_in_parts and tract_ids.is_part(n))]


class Loader:
    """Leaves the rows in the temporary table `LOADED`, and anything that the user should know in `notes`."""

    def __init__(
        self,
        db: duckdb.DuckDBPyConnection,
        spec: InputSpec,
        settings: Input,
        folder: Path,
        scratch: Path,
        is_used: Callable[[str], bool] = bool,
    ):
        """`is_used` says whether the rest of the study uses a column. Unless it is given, every column is used."""
        self._study_uses = is_used
        self.db, self.spec, self.settings, self.folder, self.scratch = db, spec, settings, folder, scratch
        self.notes: list[str] = []
        # The polygons that each file of tracts has.
        self.outlines: list[pd.DataFrame] = []
        # Where files are read one at a time: the faults that stop the run only if every file has them.
        self.deferred_faults: dict[str, str] = {}
        self._columns_by_file: dict[str, list[str]] = {}

    def is_used(self, name: str) -> bool:
        sources = [self.settings, *self.settings.join]
        named = [*self.settings.fill, *map(str, self.settings.fill.values())]
        for source in sources:
            named += [*source.expressions, *source.types, *source.missing, *source.digits]
        return self._study_uses(name) or f"_{name}_" in f"_{column_name(' '.join(named))}_"

    def load(self, files: Sequence[Path]) -> None:
        """`files` are those of `path`. The files of a `join` are found here."""
        db, spec, settings = self.db, self.spec, self.settings
        first, *others = self._read(files, settings, spec, "part")
        self._columns_by_file = self._stack(first, LOADED)
        self._widen()
        joins = [self._to_join(parts, spec, f"joined_{i}") for i, parts in enumerate(others)]
        for join in joins:
            self.notes.append(
                f"{listing(join.files)} shares only the id with {listing(first)}, so it was joined, not stacked."
            )
        within = replace(spec, name=f"{spec.name}.join")
        for source in settings.join:
            for parts in self._read(
                find_files(source.path, self.folder, within.name), source, within, "extra"
            ):
                joins.append(self._to_join(parts, within, f"joined_{len(joins)}", source))
        computed = {column_name(name): text for name, text in settings.compute.items()}
        if joins:
            self._supply(computed, spec.key)
        remaining = self._join(joins, computed)
        self._supply(computed, spec.columns)
        # A column that is about to be replaced is looked at now, and the rest once `where` has had its say.
        sources = derive.unguarded_columns(computed.values(), db.table(LOADED).columns)
        self.notes += code_warnings(db, LOADED, sources & remaining.keys(), spec, bool(joins))
        if settings.chains:
            self.notes += apply_chains(db, LOADED, settings, self.folder)
            self._now_has({"chain", "owner", "format"}.intersection(db.table(LOADED).columns))
        self._derive(remaining)
        self._require_columns()
        self._complete()
        if settings.where is not None:
            self.notes += derive.keep_where(db, LOADED, settings.where, spec.name, spec.by_file)
            if not db.sql(f"select 1 from {LOADED} limit 1").fetchall():
                self.notes.append(f'where = "{settings.where}" leaves no rows of {listing(first)}.')
        self.notes += code_warnings(
            db, LOADED, (sources | set(spec.columns)) - set(computed), spec, bool(joins)
        )
        for join in joins:
            self.notes += join.unmatched(LOADED, spec.name, settings.where is not None)
            join.finish(LOADED, computed)
        if spec.name == "stores":
            add_store_names(db, LOADED)
        if spec.name == "tracts":
            self.notes += tract_ids.overlap_warning(db, LOADED)
        if (amount := _ADDED_UP.get(spec.name)) in db.table(LOADED).columns:
            self.notes += footers.unnamed_total(db, LOADED, spec.key[0], str(amount))
        if spec.name == "distances":
            remedy = 'Keep the nearer ones, as in  where = "distance < 30"  under [inputs.distances].'
            limits.require(db.table(LOADED).shape[0], limits.PAIRS, "tract-store pairs", remedy)

    def _adapt(self, sheet: Sheet, table: str, spec: InputSpec) -> None:
        """Where a subclass changes a staged file, before its headers are matched."""

    def _widen(self) -> None:
        """Where a subclass adds columns for `fill`, `compute` and `where` to see."""

    def _defer(self, setting: str, fault: InputError) -> None:
        if not self.spec.by_file:
            raise fault
        self.deferred_faults[setting] = str(fault)

    def _supply(self, computed: Collection[str], names: Collection[str]) -> None:
        n_files = len(self._columns_by_file)
        self._now_has(
            publishers.supply_columns(
                self.db, LOADED, self.spec, set(names) - set(computed), computed, n_files
            )
        )

    def _to_join(
        self, parts: dict[str, str], spec: InputSpec, table: str, source: Source | None = None
    ) -> Join:
        """`source` is the join's own section, if it has one."""
        columns_by_file = self._stack(parts, table)
        if source:
            computed = {column_name(name): text for name, text in source.compute.items()}
            sources = derive.unguarded_columns(computed.values(), self.db.table(table).columns)
            self.notes += code_warnings(self.db, table, sources, spec, False)
            for name, text in computed.items():
                derive.compute(self.db, table, name, text, spec)
            added = [*computed, *self._relocate(table, source, spec, computed)]
            for columns in columns_by_file.values():
                columns += added
            if source.where is not None:
                self.notes += derive.keep_where(self.db, table, source.where, spec.name, False)
        join = Join(self.db, table, list(parts), spec, self.is_used)
        for file, columns in columns_by_file.items():
            require_ids(file, spec, columns)
            self._note_absent(file, columns, join.columns)
        return join

    def _join(self, joins: list[Join], computed: dict[str, str]) -> dict[str, str]:
        """Returns what is still to be computed: a key is computed first if a `join` needs it."""
        remaining = dict(computed)
        for i, join in enumerate(joins):
            is_asked_for = join.spec.name != self.spec.name
            for name in (name for name in self.spec.key if name in join.columns):
                if name in remaining and (is_asked_for or name not in self.db.table(LOADED).columns):
                    derive.compute(self.db, LOADED, name, remaining.pop(name), self.spec)
                    self._now_has([name])
            for file, columns in self._columns_by_file.items():
                require_ids(file, self.spec, columns)
            self.notes += join.add_to(LOADED, self.spec.name, joins[:i])
            self._now_has(join.columns)
        return remaining

    def _now_has(self, names: Collection[str]) -> None:
        for columns in self._columns_by_file.values():
            columns.extend(name for name in names if name not in columns)

    def _read(
        self, files: Sequence[Path], source: Source, spec: InputSpec, prefix: str
    ) -> list[dict[str, str]]:
        """Each file as a typed temporary table, by its label, in groups that are to be stacked."""
        db = self.db
        expressions = " ".join([*self.settings.expressions, *source.expressions])
        missing = {column_name(name): listed for name, listed in source.missing.items()}
        banded = {name: column.bands for name, column in spec.columns.items()}
        amounts = {name for name, column in spec.columns.items() if column.kind == "number"}
        staged: list[dict[str, StagedColumn]] = []
        with tempfile.TemporaryDirectory(dir=self.scratch) as scratch:
            for file in files:
                name = label(file, self.folder)
                for sheet in open_sheets(file, name, source, wanted_headers(spec, source), Path(scratch)):
                    table = f"staged_{len(staged)}"
                    positions, clean = self._stage_either_way(sheet, table, source, spec, expressions)
                    types = [str(sql_type) for sql_type in db.table(table).types]
                    if not positions:
                        require_columns(sheet.label, spec, [])
                    staged.append(
                        {
                            n: StagedColumn(
                                db,
                                table,
                                i,
                                types[i],
                                sheet,
                                missing.get(n, []),
                                banded.get(n),
                                of_tracts="tract_id" in spec.key,
                                is_amount=n in amounts,
                                clean=clean,
                            )
                            for n, i in positions.items()
                        }
                    )
        names = list(dict.fromkeys(name for columns in staged for name in columns))
        sheets = [next(iter(columns.values())).sheet for columns in staged]
        for ours, fault in unmatched_renames(sheets, spec, source).items():
            if column_name(ours) not in names:
                raise fault
            self._defer(f"columns.{ours}", fault)
        self._require_known(source, spec, names)
        apply_value_labels(staged, spec, source)
        for columns in staged:
            check_error_cells(columns, spec, source, self.settings)
        groups = group_files([_without_id_parts(columns) for columns in staged], spec)
        for group in groups:
            require_alike([(sheets[i], staged[i]) for i in group], spec, source, self.is_used)
        for columns in staged:
            if "pack_size" in spec.columns and "pack_size" not in columns and _has_pack_sizes(columns):
                columns["pack_size"] = columns.pop("volume")
                names.append("pack_size")
        kinds = {
            name: declared_kind(name, spec, source)
            or common_kind(
                [
                    columns[name].guess(name == "period", source.date_format)
                    for columns in staged
                    if name in columns
                ]
            )
            for name in names
        }
        unused = [name for name in names if not self.is_used(name)]
        keep_unused_as_text(staged, kinds, unused, source, spec.name)
        for i, (sheet, columns) in enumerate(zip(sheets, staged, strict=True)):
            part = f"{prefix}_{i}"
            write_typed(columns, kinds, source, spec.name, part)
            for name, column in columns.items():
                if kinds[name] == "text" and name not in spec.columns and name in names:
                    self.notes += column.stray_text(name, spec.name)
            db.execute(f"drop table staged_{i}")
            if self.spec.name == "tracts" and "geometry" in columns:
                self.outlines.append(read_outlines(db, part, sheet, sheet.crs or source.crs))
            if spec.location != "none":
                add_lat_lon(db, part, source, spec.name, sheet.crs)
            self.notes += sheet.notes
        return [{sheets[i].label: f"{prefix}_{i}" for i in group} for group in groups]

    def _stage_either_way(
        self, sheet: Sheet, table: str, source: Source, spec: InputSpec, expressions: str
    ) -> tuple[dict[str, int], CleanFile | None]:
        """Of a clean file of lines, only the ends are staged, to see that staging would leave it as it is."""
        if spec.by_file and not source.long and (clean := read_clean(self.db, sheet)):
            ends = clean.ends()
            with suppress(InputError):
                positions = self._stage(replace(sheet, data=ends, notes=[]), table, source, spec, expressions)
                if self.db.table(table).shape == ends.shape:
                    return positions, clean
        return self._stage(sheet, table, source, spec, expressions), None

    def _stage(
        self, sheet: Sheet, table: str, source: Source, spec: InputSpec, expressions: str
    ) -> dict[str, int]:
        """Leaves the sheet's rows of data in `table`. Returns each column's position, by our name."""
        db = self.db
        stage(db, sheet, table, spec.one_value_will_do)
        self._adapt(sheet, table, spec)
        if spec.key or source.long:
            # The study's own `where` sees the columns of a join, and so does not pick the join's rows.
            own = " ".join(source.expressions)
            long_tables.reshape(db, sheet, table, source, wanted_headers(spec, source), own, expressions)
        positions = match_headers(sheet, spec, source, expressions, self.is_used)
        if sheet.picked_by and spec is not self.spec:
            # The rows that it is joined to may be those of another variable.
            positions.pop(sheet.picked_by, None)
        ids = [i for name, i in positions.items() if name in spec.columns and spec.columns[name].kind == "id"]
        footers.drop_units_row(db, sheet, table, ids)
        # Total is a product's name as well.
        ids = [i for i in ids if i != positions.get("product_id")]
        footers.drop_totals(db, sheet, table, ids, anywhere=not spec.by_file)
        given = {*positions, *map(column_name, [*source.compute, *source.columns])}
        if "tract_id" in spec.key and "tract_id" not in given and tract_ids.add_tract_id(db, sheet, table):
            positions = {"tract_id": len(sheet.headers) - 1, **positions}
            sheet.has_id_in_parts = True
        return positions

    def _relocate(self, table: str, source: Source, spec: InputSpec, computed: Collection[str]) -> list[str]:
        """Works out lat and lon again if another form of location was computed. Returns the columns that it set."""
        if spec.location == "none" or not (moved := {"x", "y", "geometry"}.intersection(computed)):
            return []
        add_lat_lon(
            self.db, table, source.model_copy(update={"columns": dict.fromkeys(moved)}), spec.name, None
        )
        return ["lat", "lon"]

    def _require_known(self, source: Source, spec: InputSpec, columns: list[str]) -> None:
        for setting in ("missing", "types", "digits"):
            for name in getattr(source, setting):
                if column_name(name) not in columns:
                    fault = InputError(
                        f'{setting} under [inputs.{spec.name}] names "{name}", '
                        "which is not a column of its "
                        f"files. {suggestion(name, columns)}"
                    )
                    self._defer(f"{setting}.{name}", fault)

    def _stack(self, parts: dict[str, str], target: str) -> dict[str, list[str]]:
        """Returns the columns that each file has."""
        columns = {name: self.db.table(part).columns for name, part in parts.items()}
        first, *rest = parts.values()
        temporary.drop(self.db, target)
        if rest:
            union = " union all by name ".join(f"from {part}" for part in parts.values())
            self.db.execute(f"create temp table {target} as {union}")
            for part in parts.values():
                temporary.drop(self.db, part)
        else:
            temporary.rename(self.db, first, target)
        return columns

    def _derive(self, computed: dict[str, str]) -> None:
        """Fill, then compute, except that a fill waits for a column that is computed."""
        db, spec, settings = self.db, self.spec, self.settings
        labels = [
            name
            for name, column in spec.columns.items()
            if column.kind == "label" and name not in settings.types
        ]
        for name in labels:
            if name in db.table(LOADED).columns:
                self.notes += derive.unify_spellings(db, LOADED, name)
        fills = {column_name(name): method for name, method in settings.fill.items()}

        # Sizes are assumed once those that are known have been computed, and before any is filled.
        awaited = computed.keys() & {"size", "chain", "format"}
        to_assume = bool(settings.chains or settings.assumed_sizes)

        def fill_those_ready() -> None:
            nonlocal to_assume
            ready = set(db.table(LOADED).columns) - ({"size"} if to_assume else set())
            for name in [n for n in fills if derive.fill_needs(n, fills[n]) <= ready]:
                self.notes += derive.fill(db, LOADED, name, fills.pop(name), spec.name)
            if to_assume and not awaited:
                self.notes += assume_sizes(db, LOADED, settings.assumed_sizes)
                self._now_has({"size"}.intersection(db.table(LOADED).columns))
                to_assume = False
                fill_those_ready()

        fill_those_ready()
        for name, text in computed.items():
            derive.compute(db, LOADED, name, text, spec)
            if name in labels:
                self.notes += derive.unify_spellings(db, LOADED, name)
            awaited.discard(name)
            fill_those_ready()
        for name, method in fills.items():
            derive.fill(db, LOADED, name, method, spec.name)
        self._now_has(self._relocate(LOADED, settings, spec, computed))
        self._now_has(computed)

    def _require_columns(self) -> None:
        advice = join_hint(self.spec) if len(self._columns_by_file) > 1 else ""
        for file, columns in self._columns_by_file.items():
            require_columns(file, self.spec, columns, advice)
            if self.spec.location == "required" and not {"lat", "lon"} <= set(columns):
                raise InputError(
                    f"{file} has no location. It needs lat and lon, x and y with a crs, or a geometry. "
                    "Its columns "
                    f"are {', '.join(name for name in columns if not name.startswith('source_'))}. "
                    "Name the right "
                    f'ones with  columns = {{ lat = "...", lon = "..." }}  under [inputs.{self.spec.name}].'
                )

    def _note_absent(self, file: str, columns: list[str], everywhere: list[str]) -> None:
        if absent := [name for name in self.spec.columns if name in everywhere and name not in columns]:
            self.notes.append(f"{file} has no column {', '.join(absent)}, which the other files have.")

    def _complete(self) -> None:
        """Adds the columns that later steps take for granted, and says when files disagree on the others."""
        db, everywhere = self.db, self.db.table(LOADED).columns
        for file, columns in self._columns_by_file.items():
            self._note_absent(file, columns, everywhere)
        for name in self.spec.key:
            if name not in everywhere:
                db.execute(f"alter table {LOADED} add column {name} bigint")
        if "owner" in self.spec.columns:
            db.execute(f"alter table {LOADED} add column if not exists owner varchar")
            files = [file for file, columns in self._columns_by_file.items() if "owner" not in columns]
            db.execute(
                f"update {LOADED} set owner = chain where list_contains(?::varchar[], source_file)", [files]
            )
