"""Decides whether a Stata column with value labels stands for its labels or for its numbers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from tradearea.ingest import values
from tradearea.ingest.columns import StagedColumn, declared_kind
from tradearea.ingest.sheet import ROW
from tradearea.names import column_name
from tradearea.study.inputs import InputSpec
from tradearea.study.sources import Source

_MEANS_UNKNOWN = re.compile(
    r"unknown|missing|refus|declin|suppress|withheld|undisclosed|inapplicable|\bdk\b|\bniu\b|n.t know"
    r"|\bnot (know|appl|avail|stated|report|record|asked|answer|ascert|in univ)|\bno (answer|data|resp)",
    re.IGNORECASE,
)
_LIKE_AN_ID = re.compile(r"\S*[0-9]\S*")
_TRUTHS = {"true", "false", "yes", "no", "t", "f", "y", "n"}


@dataclass(frozen=True)
class _Code:
    number: float
    label: str | None
    row: int


def apply_value_labels(staged: Sequence[Mapping[str, StagedColumn]], spec: InputSpec, source: Source) -> None:
    """The files of an input are decided together, so that a column means the same in all of them."""
    labelled: dict[str, list[StagedColumn]] = {}
    for columns in staged:
        for name, column in columns.items():
            if column.position in column.sheet.value_labels:
                labelled.setdefault(name, []).append(column)
    for name, columns_of_name in labelled.items():
        kind = declared_kind(name, spec, source)
        found = [_blank_unknown(column, kind in ("key", "verbatim")) for column in columns_of_name]
        codes = [code for each in found for code in each]
        is_typed = name in map(column_name, source.types)
        is_banded = name in spec.columns and bool(spec.columns[name].bands)
        as_labels = _means_labels(name, kind, codes, is_banded and not is_typed)
        for column, own in zip(columns_of_name, found, strict=True):
            if as_labels:
                _write_labels(column, own)
            elif kind in (None, "number", "integer"):
                _warn(column, name, own, spec, is_typed)


def _blank_unknown(column: StagedColumn, is_verbatim: bool) -> list[_Code]:
    """Blanks the codes that `missing` lists, by number or by label, and returns the others."""
    labels, cell = column.sheet.value_labels[column.position], f"c{column.position}"
    listed = {str(value).strip().lower() for value in column.missing}
    # A value that is some code's label means that label, and not another code of the same number.
    others = listed - {label.strip().lower() for label in labels.values()}
    numbers = set(pd.to_numeric(pd.Series(list(others), dtype=object), errors="coerce"))
    words = listed if is_verbatim else listed | values.UNKNOWN_TEXT
    kept, unknown = [], []
    for number, row in column.db.sql(
        f"select {cell}, min({ROW}) from {column.table} where {cell} is not null group by all order by 2"
    ).fetchall():
        label = labels.get(number)
        if number in numbers or (label and label.strip().lower() in words):
            unknown.append(number)
        else:
            kept.append(_Code(number, label, row))
    if unknown:
        column.db.execute(
            f"update {column.table} set {cell} = null where list_contains(?::double[], {cell}::double)",
            [unknown],
        )
    column.missing = [value for value in column.missing if str(value).strip().lower() in others]
    return kept


def _means_labels(name: str, kind: str | None, codes: list[_Code], is_banded: bool) -> bool:
    labels = [code.label.strip() for code in codes if code.label]
    if not labels:
        return False
    if kind in ("label", "text", "verbatim") and not name.endswith("_id"):
        return True
    if len(labels) < len(codes):
        return False
    if kind in ("key", "id", "code", "verbatim"):
        # Stata's encode leaves the true ids in the labels. Other labels are names, which can repeat.
        return all(map(_LIKE_AN_ID.fullmatch, labels)) and len(set(labels)) == len({c.number for c in codes})
    if kind == "boolean":
        return {label.lower() for label in labels} <= _TRUTHS
    if kind in ("number", "integer") and not is_banded:
        readable = values.Numbers(pd.Series(labels, dtype="str")).readable
        return len(readable) == len(labels) and bool(readable.all())
    return True


def _write_labels(column: StagedColumn, codes: list[_Code]) -> None:
    """A code with no label becomes its number as text. Another name for the column keeps the numbers."""
    db, table, sheet = column.db, column.table, column.sheet
    cell, position = f"c{column.position}", len(db.table(table).columns) - 1
    numbers = pa.array([code.number for code in codes], pa.float64())
    db.register(
        "labels", pa.table({"code": numbers, "label": pa.array([c.label for c in codes], pa.string())})
    )
    db.execute(
        f"create or replace temp table {table} as select {table}.*, coalesce(label, {column.as_text}) as "
        f"c{position} from {table} left join labels on {cell}::double = code"
    )
    db.unregister("labels")
    sheet.headers.append(sheet.headers[column.position])
    column.position, column.sql_type = position, "VARCHAR"
    # The codes that `missing` lists are blank already.
    column.missing = []


def _warn(column: StagedColumn, name: str, codes: list[_Code], spec: InputSpec, is_typed: bool) -> None:
    """Warns of numbers that their labels suggest are not amounts."""
    labelled = [code for code in codes if code.label]
    unknown = [code for code in labelled if _MEANS_UNKNOWN.search(code.label or "")]
    if unknown:
        listed = ", ".join(f"{code.number:.15g}" for code in unknown)
        first, remedy = unknown[0], f'If it means "unknown", set  missing = {{ {name} = [{listed}] }}'
    elif len(labelled) > max(1, len(codes) / 2) and not is_typed:
        first, remedy = labelled[0], f'If the numbers are amounts, set  types = {{ {name} = "number" }}'
        if name not in spec.columns:
            remedy = f'If the numbers are categories, set  types = {{ {name} = "text" }}  (if not, "number")'
    else:
        return
    column.sheet.notes.append(
        f'{column.sheet.label}, row {first.row}: {name} is {first.number:.15g}, labelled "{(first.label or "")[:60]}", '
        f"and was read as that number. {remedy}  under [inputs.{spec.name}]."
    )
