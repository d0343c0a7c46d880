"""Keeps a raw table equal to a fresh load of its files, while reading only those that are new or changed.

Each file is read by itself, so its rows never depend on which other files there are.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import duckdb

from tradearea.errors import InputError, counted
from tradearea.ingest import temporary
from tradearea.ingest.columns import SQL_TYPES
from tradearea.ingest.loading import LOADED, Loader
from tradearea.sql_text import quoted
from tradearea.study.inputs import InputSpec

_PLACE = {"source_file": "VARCHAR", "source_row": "BIGINT"}
_NUMBERS = {"TINYINT", "SMALLINT", "INTEGER", "BIGINT", "HUGEINT", "FLOAT", "DOUBLE"}
_WHO = {"household_id": "household_id", "store_id": "store_id", "chain": "lower(chain)"}
# Fewer lines than this could be the same in two files by chance.
_TELLING_DAY = 5


@dataclass
class Contents:
    """What is remembered of a file that has been read."""

    # The type that each of the user's own columns has in this file; None if it is blank throughout.
    types: dict[str, str | None]
    # For each source_file (a zip has several) and day: the count and checksum of its lines.
    days: dict[str, dict[str, list[int]]]
    notes: list[str]
    # The faults that stop the run if every file has them. Warehouses store them under this name.
    doubts: dict[str, str]


class FileTable:
    """The table `table`, and in `files` what it holds."""

    def __init__(
        self, db: duckdb.DuckDBPyConnection, table: str, spec: InputSpec, files: dict[str, Contents]
    ) -> None:
        self.db, self.table, self.spec, self.files = db, table, spec, files
        self._ours = {
            name: SQL_TYPES.get(column.kind, "VARCHAR") for name, column in spec.columns.items()
        } | _PLACE
        if not files:
            columns = ", ".join(f"{name} {sql_type}" for name, sql_type in self._ours.items())
            db.execute(f"create or replace table {table} ({columns})")
        self._waiting: list[str] = []

    def update(
        self, wanted: Iterable[str], changed: Iterable[str], read: Callable[[str], Loader]
    ) -> list[str]:
        """`read` leaves a file's rows in `LOADED`. Returns the files that were read."""
        for file in self.files.keys() - set(wanted):
            self._delete(file)
            del self.files[file]
        for file in changed:
            self._queue(file)
        if not self._waiting:
            self._fit_columns()
        done = []
        while self._waiting:
            file = self._waiting[0]
            self.files[file] = self._contents(read(file))
            self._fit_columns()
            self.db.execute(f"insert into {self.table} by name from {LOADED}")
            temporary.drop(self.db, LOADED)
            done.append(self._waiting.pop(0))
        self.files = dict(sorted(self.files.items()))
        for setting, message in next(iter(self.files.values())).doubts.items():
            if all(setting in contents.doubts for contents in self.files.values()):
                raise InputError(message)
        return sorted(set(done))

    def _queue(self, file: str) -> None:
        if file not in self._waiting:
            self._delete(file)
            self._waiting.append(file)

    def _delete(self, file: str) -> None:
        for source in self.files[file].days if file in self.files else ():
            self.db.execute(f"delete from {self.table} where source_file = ?", [source])

    def _own_types(self, table: str) -> dict[str, str]:
        relation = self.db.table(table)
        return {
            n: str(t) for n, t in zip(relation.columns, relation.types, strict=True) if n not in self._ours
        }

    def _contents(self, loader: Loader) -> Contents:
        types: dict[str, str | None] = {}
        for name, sql_type in self._own_types(LOADED).items():
            has_values = self.db.sql(
                f"select 1 from {LOADED} where {quoted(name)} is not null limit 1"
            ).fetchall()
            types[name] = sql_type if has_values else None
        days: dict[str, dict[str, list[int]]] = {}
        given = self.db.table(LOADED).columns
        ids = ", ".join(
            value if name in given and name in self._ours else "null::varchar" for name, value in _WHO.items()
        )
        for source, day, *checksum in self.db.sql(
            f"select source_file, date, count(*), sum(hash({ids}, product_id, quantity, spend)) "
            f"from {LOADED} group by all order by all"
        ).fetchall():
            days.setdefault(source, {})[str(day)] = checksum
        return Contents(types, days, loader.notes, loader.deferred_faults)

    def _fit_columns(self) -> None:
        """Gives each of the user's columns the type that suits all files."""
        now, found = self._own_types(self.table), dict[str, set[str]]()
        for contents in self.files.values():
            for name, sql_type in contents.types.items():
                found.setdefault(name, set()).update([sql_type] if sql_type else [])
        for name in now.keys() - found.keys():
            self.db.execute(f"alter table {self.table} drop column {quoted(name)}")
        for name, types in found.items():
            common = min(types) if len(types) == 1 else "DOUBLE" if types and types <= _NUMBERS else "VARCHAR"
            if name not in now:
                self.db.execute(f"alter table {self.table} add column {quoted(name)} {common}")
            elif now[name] != common:
                # Values that were converted once already would differ from a fresh load's if converted again.
                for file, contents in self.files.items():
                    if contents.types.get(name) not in (None, now[name]):
                        self._queue(file)
                self.db.execute(
                    f"alter table {self.table} alter column {quoted(name)} type {common} "
                    f"using try_cast({quoted(name)} as {common})"
                )

    def _days(self) -> Iterable[tuple[str, dict[str, list[int]]]]:
        return (item for contents in self.files.values() for item in contents.days.items())

    def repeated_file(self) -> str | None:
        """Compares lines and not bytes, so a copy in another format or order is found too."""
        seen: dict[str, str] = {}
        for source, days in self._days():
            if (first := seen.setdefault(str(days), source)) != source:
                lines = counted(sum(count for count, _ in days.values()), "line")
                return (
                    f"{first} and {source} hold the same {lines}, which would count twice. Remove one, or narrow "
                    f"path under [inputs.{self.spec.name}]."
                )
        return None

    def repeated_day(self) -> str | None:
        seen: dict[tuple[str, int], str] = {}
        for source, days in self._days():
            for day, (count, checksum) in days.items():
                if count >= _TELLING_DAY and (first := seen.setdefault((day, checksum), source)) != source:
                    return (
                        f"{first} and {source} hold the same {count:,} lines for {day}, and both were kept. "
                        "If the files overlap, cut one of them."
                    )
        return None
