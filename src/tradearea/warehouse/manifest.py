"""The warehouse's record of which step wrote what, by which our tables are told from an analyst's."""

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from tradearea.sql_text import quoted
from tradearea.warehouse import catalog
from tradearea.warehouse.connection import Connection, relations
from tradearea.warehouse.fingerprints import digest
from tradearea.warehouse.steps import Output


@dataclass(frozen=True)
class Record:
    fingerprint: str
    version: str
    outputs: list[Output]
    checksums: list[str]
    metadata: dict[str, Any]
    findings: dict[str, str | None]


class Manifest:
    def __init__(self, db: Connection) -> None:
        self.db = db
        catalog.create(db, "build_steps")
        catalog.create(db, "checks")
        findings = db.sql("select step, name, message from checks").fetchall()
        self.records: dict[str, Record] = {}
        rows = db.sql("select step, fingerprint, version, outputs, metadata from build_steps").fetchall()
        for step, fingerprint, version, outputs, metadata in rows:
            owned = json.loads(outputs)
            self.records[step] = Record(
                fingerprint,
                version,
                [Output(entry["table"], entry["rows"]) for entry in owned],
                [entry["checksum"] for entry in owned],
                json.loads(metadata),
                {name: message for of, name, message in findings if of == step},
            )

    @property
    def tables(self) -> set[str]:
        return {output.table for record in self.records.values() for output in record.outputs}

    def add(self, step: str, record: Record, seconds: float) -> None:
        owned = [
            {"table": output.table, "rows": dict(output.rows), "checksum": checksum}
            for output, checksum in zip(record.outputs, record.checksums, strict=True)
        ]
        row = [step, record.fingerprint, record.version, json.dumps(owned), json.dumps(record.metadata)]
        self.db.execute("insert into build_steps values (?, ?, ?, ?, ?, ?)", [*row, seconds])
        for name, message in record.findings.items():
            self.db.execute("insert into checks values (?, ?, ?, ?)", [step, name, message is None, message])
        self.records[step] = record

    def remove(self, steps: Iterable[str], sparing: Collection[str] = ()) -> None:
        """Takes away the steps' rows, and any table that no other step has rows in, except in `sparing`."""
        removed = {step: self.records.pop(step) for step in list(steps) if step in self.records}
        kinds = relations(self.db) if removed else {}
        for step, record in removed.items():
            for output in record.outputs:
                if output.table not in kinds or output.table in sparing:
                    continue
                if output.table in self.tables:
                    self.db.execute(f"delete from {quoted(output.table)} where {output.condition}")
                else:
                    self.db.execute(f"drop {kinds.pop(output.table)} {quoted(output.table)}")
            for table in ("build_steps", "checks"):
                self.db.execute(f"delete from {table} where step = ?", [step])


def measure(db: Connection, output: Output, count_views: bool = True) -> tuple[int, str]:
    """The output's row count, and a checksum: of a table's schema and rows in any order, or of a view's SQL."""
    rows = f"from {quoted(output.table)} where {output.condition}"
    if view := catalog.view_sql(db, output.table):
        return db.execute(f"select count(*) {rows}").fetchall()[0][0] if count_views else 0, digest(view)
    schema = catalog.types_of(db, output.table)
    [(count, total)] = db.execute(
        f"select count(*), sum(hash({', '.join(map(quoted, schema))})) {rows}"
    ).fetchall()
    return count, digest([schema, count, total])
