"""The rows of an export that are not data: units, totals, remarks and footnotes."""

import re
from collections.abc import Collection, Sequence

import duckdb
import pandas as pd

from tradearea.errors import counted
from tradearea.ingest.sheet import ROW, Sheet, empty_file
from tradearea.ingest.values import Numbers

LONGEST_FOOTER = 500
_MOST_REMARKS = 20
_TOTAL = re.compile(r"(grand |sub)?totals?:?( \(.*\))?|sum", re.IGNORECASE)
_TOTAL_ID = r"(?i)(grand |sub-?|column )?totals?:?( \(.*\))?"
TOTAL_LABEL = re.compile(r"(?i).*\btotal(s|e|es)?\b.*|(sum|summe|gesamt|insgesamt|totaal|overall|all)\b.*")
_REMARK = re.compile(
    r"(sources?|notes?|end|generated|exported|printed|page|copyright)\b|[#*(\x1a\xa9-]", re.I
)
_HEADING = re.compile(r"(?i)(foot ?notes?|symbols?|legend|abbreviations?|special values?|how to cite)\b|_{3}")
_MARKER = re.compile(r"(?i)\W{1,4}|\W?(note )?\w{1,3}\W?")
_NUMBER = re.compile(r"[-+$]?[0-9][0-9.,]*")

Row = tuple[int, Sequence[str | None]]


def _filled(cells: Sequence[str | None]) -> list[str]:
    return [cell for cell in cells if cell and cell.strip()]


def is_footer(cells: Sequence[str | None], width: int, one_value_will_do: bool = False) -> bool:
    """A total or a remark, judged by itself."""
    filled = [cell.strip() for cell in _filled(cells)]
    if not filled:
        return True
    if any("\n" in cell for cell in filled) or len(filled) >= width:
        return False
    if _TOTAL.fullmatch(filled[0]):
        return len(filled) <= width - 2 or all(not re.search(r"[^\W\d]", cell) for cell in filled[1:])
    is_remark = bool(_REMARK.match(filled[0])) or filled == ["```"]
    is_sentence = len(filled) == 1 and " " in filled[0] and not one_value_will_do
    return is_sentence or (is_remark and len(filled) <= max(1, width // 2))


def _is_prose(cells: Sequence[str | None], sheet: Sheet) -> bool:
    """True for what could be a line of a footnote, which its commas may have cut into cells."""
    first, *rest = _filled(cells) or [""]
    width = len(sheet.headers)
    # A quote that is never closed makes one cell of the rows below it.
    inner = [line for cell in (first, *rest) for line in cell.splitlines()[1:]]
    if sheet.delimiter and not all(_is_prose(line.split(sheet.delimiter), sheet) for line in inner):
        return False
    if not rest:
        return True
    numbers = sum(bool(_NUMBER.fullmatch(cell.strip())) for cell in rest)
    if (
        len(rest) == 1
        and width > 2
        and not numbers
        and (_MARKER.fullmatch(first.strip()) or first.endswith(":"))
    ):
        return True
    if len(cells) == width and sheet.headers[-1].startswith(" "):
        # This file has a space after every delimiter, so its rows of data look like prose.
        return False
    is_cut = all(cell.startswith(" ") or re.match(r"[0-9]{3}\b", cell) for cell in rest)
    words = len(re.findall(r"[^\W\d]{2,}", " ".join([first, *rest])))
    return (
        is_cut
        and (" " in first.strip() or words >= 4)
        and (not numbers or (len(cells) != width and words >= 4))
    )


def footer_rows(last: Sequence[Row], sheet: Sheet, one_value_will_do: bool) -> list[Row]:
    """Those of a file's `last` rows that are its footer. Both run from the bottom up."""
    width, length = len(sheet.headers), 0
    # Footnotes wrap, so a line such as "areas." is known only by the remark that opens them.
    for i, (row, cells) in enumerate(last[:LONGEST_FOOTER] if width > 1 else []):
        if not _is_prose(cells, sheet):
            break
        text = " ".join(_filled(cells)).strip()
        is_apart = i + 1 < len(last) and last[i + 1][0] < row - 1
        is_sentence = len(re.findall(r"[^\W\d]{2,}", text)) >= 4
        is_named = _HEADING.match(text) or (_REMARK.match(text) and (is_apart or not _NUMBER.match(text)))
        if is_named or (is_apart and is_sentence and not one_value_will_do):
            length = i + 1
    most = length + _MOST_REMARKS
    while length < min(len(last), most) and is_footer(last[length][1], width, one_value_will_do):
        length += 1
    return list(last[:length])


def drop_totals(
    db: duckdb.DuckDBPyConnection, sheet: Sheet, table: str, ids: Collection[int], anywhere: bool
) -> None:
    """Drops totals that look like data. Total is also a retailer, so the word must be an id, or head a sum."""
    columns = ", ".join(f"c{i}::varchar" for i in range(len(sheet.headers)))
    found: dict[int, str] = {}
    for i in ids if anywhere else ():
        query = f"select {ROW}, c{i} from {table} where regexp_full_match(trim(c{i}::varchar), ?)"
        found |= dict(db.execute(query, [_TOTAL_ID]).fetchall())
    for end in ("max", "min"):
        [(row, *cells)] = db.sql(
            f"select {ROW}, {columns} from {table} where {ROW} = (select {end}({ROW}) from {table})"
        ).fetchall()[:1]
        labels = {
            i: cell.strip() for i, cell in enumerate(cells) if cell and TOTAL_LABEL.fullmatch(cell.strip())
        }
        is_id = any(i in ids and re.fullmatch(_TOTAL_ID, label) for i, label in labels.items())
        if labels and row not in found and (is_id or _is_sum(db, table, row, cells, labels, ids)):
            found[row] = next(iter(labels.values()))
    if found:
        db.execute(f"delete from {table} where list_contains(?::bigint[], {ROW})", [list(found)])
        if not db.sql(f"select 1 from {table} limit 1").fetchall():
            raise empty_file(sheet.label)
        others = f", as {'was' if len(found) == 2 else 'were'} {counted(len(found) - 1, 'other')}"
        sheet.notes.append(
            f'{sheet.label}: row {min(found)} ("{found[min(found)][:60]}") was taken as a total and skipped'
            f"{others if len(found) > 1 else ''}."
        )


def drop_units_row(db: duckdb.DuckDBPyConnection, sheet: Sheet, table: str, ids: Collection[int]) -> None:
    """A row under the header that has no id and no number, and only such cells as `$`, `persons` or `(sq ft)`."""
    if not ids or sheet.typed:
        return
    columns = ", ".join(f"coalesce(trim(c{i}::varchar), '')" for i in range(len(sheet.headers)))
    rows = db.sql(f"select {ROW}, {columns} from {table} order by {ROW} limit 2").fetchall()
    if len(rows) < 2:
        return
    (row, *cells), (_, *below) = rows
    above_numbers = [cell for cell, value in zip(cells, below, strict=True) if _NUMBER.fullmatch(value)]
    has_id = any(re.match(r"\w", cells[i]) for i in ids)
    if not has_id and any(above_numbers) and not any(_NUMBER.fullmatch(cell) for cell in cells):
        db.execute(f"delete from {table} where {ROW} = {row}")
        sheet.notes.append(
            f'{sheet.label}: row {row} ("{", ".join(filter(None, cells))[:60]}") was taken as units and skipped. '
            "The numbers below it were not rescaled."
        )


def _is_sum(
    db: duckdb.DuckDBPyConnection,
    table: str,
    row: int,
    cells: Sequence[str | None],
    labels: dict[int, str],
    ids: Collection[int],
) -> bool:
    """True if no other row has the label, and a number in the row is the sum of its column."""
    shared = (
        f"select 1 from {table} where trim(c{i}::varchar) = ? and {ROW} <> {row} limit 1" for i in labels
    )
    if all(
        db.execute(query, [label]).fetchall() for query, label in zip(shared, labels.values(), strict=True)
    ):
        return False
    for i, cell in enumerate(cells):
        if i in ids or not cell or not Numbers(pd.Series([cell.strip()], dtype="str")).readable.any():
            continue
        column = db.sql(
            f"select trim(c{i}::varchar) as text, {ROW} = {row} as is_total, count(*) as n from {table} group by all"
        ).df()
        for read in Numbers(column["text"].dropna().astype("str")).by_mark.values():
            amounts = read.reindex(column.index) * column["n"]
            total, parts = amounts[column["is_total"]].sum(), amounts[~column["is_total"]].dropna()
            # Small whole numbers add up by chance. Published totals are often rounded apart from their parts.
            is_telling = column["n"][parts.index[parts != 0]].sum() >= 2 and (
                abs(total) >= 100 or total % 1 != 0
            )
            if is_telling and abs(total - parts.sum()) <= 1e-4 * abs(total):
                return True
    return False


def unnamed_total(db: duckdb.DuckDBPyConnection, table: str, key: str, amount: str) -> list[str]:
    """A warning if one row holds as much as all the others, as a state's row among its tracts does."""
    found = db.sql(
        f"select source_file, source_row, {key} from {table} window file as (partition by source_file) "
        f"qualify count(nullif({amount}, 0)) over file > 5 and {amount} >= 100 and isfinite({amount}) "
        f"and abs(2 * {amount} - sum({amount}) over file) <= 1e-4 * {amount} order by all limit 1"
    ).fetchall()
    return [
        f"{file}, row {row}: its {amount} is the sum of all the other rows', so it seems to be a total. "
        f"If it is, leave it out with  where = \"{key} <> '{name}'\"."
        for file, row, name in found
    ]
