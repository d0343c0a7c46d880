"""What the summaries and the report's sections may read, and what a section is."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum, auto
from functools import cached_property
from pathlib import PurePath
from typing import Any

import pandas as pd
import pyarrow as pa

from tradearea.estimation.core.reliability import do_not_rely
from tradearea.study.schema import Study
from tradearea.warehouse.assumptions import assumed_sizes
from tradearea.warehouse.connection import Connection
from tradearea.warehouse.reliability import TABLE, ResultWarning, read_warnings

Row = dict[str, Any]


@dataclass(frozen=True)
class Source:
    db: Connection
    study: Study
    # The tables that the built-in steps wrote. An analyst's own may have a name that a section looks for.
    written: frozenset[str]
    # What several sections read, so that it is read once.
    remembered: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, db: Connection, study: Study) -> "Source":
        theirs = {PurePath(label).stem for label in study.sql}
        steps = db.sql("select step, outputs from build_steps").fetchall()
        ours = [outputs for step, outputs in steps if step not in theirs]
        return cls(db, study, frozenset(each["table"] for outputs in ours for each in json.loads(outputs)))

    def has(self, *tables: str) -> bool:
        return self.written.issuperset(tables)

    def versions(self, *tables: str) -> list[str]:
        """Of the steps that wrote these tables. They change whenever the tables do."""
        steps = self.db.sql("select version, outputs from build_steps order by step").fetchall()
        return [
            version
            for version, outputs in steps
            if any(each["table"] in tables for each in json.loads(outputs))
        ]

    def rows(self, query: str, *parameters: object) -> list[Row]:
        found = self.db.execute(query, parameters)
        names = [column[0] for column in found.description]
        return [dict(zip(names, row, strict=True)) for row in found.fetchall()]

    def row(self, query: str, *parameters: object) -> Row:
        [row] = self.rows(query, *parameters)
        return row

    def value(self, query: str, *parameters: object) -> Any:
        return next((row[0] for row in self.db.execute(query, parameters).fetchall()), None)

    def frame(self, query: str, *parameters: object) -> pd.DataFrame:
        found = self.db.sql(query, params=parameters).to_arrow_table()
        return found.to_pandas(date_as_object=False, types_mapper={pa.bool_(): pd.BooleanDtype()}.get)

    @cached_property
    def result_warnings(self) -> list[ResultWarning]:
        return read_warnings(self.db) if self.has(TABLE) else []

    def reasons(self, kind: str, name: str) -> list[str]:
        """Why not to rely on a model, merger or price index."""
        return [each.reason for each in self.result_warnings if (each.kind, each.name) == (kind, name)]

    def do_not_rely(self, kind: str, name: str) -> str:
        """The sentence that stands beside each figure of a model, merger or price index; empty if all is well."""
        reasons = self.reasons(kind, name)
        return do_not_rely(f"{kind.capitalize()} {name}", reasons) if reasons else ""

    @cached_property
    def borrowed(self) -> dict[str, str]:
        """By model, where its parameters come from if it was not fitted here."""
        query = "select model, borrowed_from from fits where borrowed_from is not null order by model"
        return {row["model"]: row["borrowed_from"] for row in self.rows(query)} if self.has("fits") else {}

    @cached_property
    def assumed_sizes(self) -> dict[str, str]:
        return assumed_sizes(self.db)

    def without_folders(self, text: str) -> str:
        """A file outside the study is known by its full path, which is no business of the report's readers."""
        for path in self._full_paths:
            text = text.replace(path, PurePath(path).name)
        return text

    @cached_property
    def _full_paths(self) -> list[str]:
        files = self.rows("select file from input_files") if self.has("input_files") else []
        paths = [row["file"] for row in files] + [str(self.study.folder)]
        return sorted((path for path in paths if PurePath(path).is_absolute()), key=len, reverse=True)


class Part(IntEnum):
    """Results are shown part by part, and within a part in the order of the subjects."""

    ANSWER = auto()
    EVIDENCE = auto()
    DATA = auto()
    SOURCES = auto()


@dataclass(frozen=True)
class Section:
    """Shown with NAME.html, from its subject's report folder, when the study has every table in `needs`."""

    name: str
    title: str
    needs: tuple[str, ...]
    # The template's variables, or None if there is nothing to show after all.
    read: Callable[[Source], Mapping[str, Any] | None]
    part: Part
