"""Reads the worksheet that holds the data, with its errors as the text that a spreadsheet shows."""

import zipfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path

import pyarrow as pa
from python_calamine import CalamineWorkbook

from tradearea import limits
from tradearea.errors import InputError, listing, suggestion
from tradearea.ingest.sheet import Sheet, cell_name, empty_file, find_header, numbered
from tradearea.ingest.unpacking import Unpacker
from tradearea.ingest.workbooks.binary import survey_xls, survey_xlsb
from tradearea.ingest.workbooks.ods import survey_ods
from tradearea.ingest.workbooks.survey import Survey
from tradearea.ingest.workbooks.xlsx import Xlsx, main_part
from tradearea.study.sources import Source

_HEADER_ROWS = 200


@dataclass
class _Worksheet:
    name: str
    survey: Survey
    # The text of the columns that are used, for each row that is used, by its number from 0.
    rows: dict[int, list[str]]


def read_workbook(
    file: Path, label: str, source: Source, wanted: Collection[str], unpacker: Unpacker
) -> Sheet:
    best: list[tuple[_Worksheet, int]] = []
    most = -1
    for each in _worksheets(file, label, source, unpacker):
        if each.rows:
            top = [each.rows.get(row, []) for row in range(min(_HEADER_ROWS, max(each.rows) + 1))]
            position, hits = find_header(top, wanted, source.header_row)
            if hits > most:
                best, most = [], hits
            if hits == most:
                best.append((each, position))
    if not best:
        raise empty_file(label)
    if len(best) > 1:
        names = [each.name for each, _ in best]
        raise InputError(
            f'{label} has several sheets that could be the data: {listing(names)}. Set  sheet = "{names[0]}"  '
            "under its input."
        )
    return _as_sheet(*best[0], label)


def _as_sheet(worksheet: _Worksheet, position: int, label: str) -> Sheet:
    places, errors = sorted(worksheet.survey.columns), worksheet.survey.errors
    headers, notes = worksheet.rows.get(position, [""] * len(places)), []
    for i, column in enumerate(places):
        if error := errors.get((position, column)):
            headers[i] = ""
            notes.append(
                f"{label}, cell {cell_name(position, column)}: the header is {error}, so the column was left "
                "out. Type its name in the cell."
            )
    body = {row + 1: cells for row, cells in worksheet.rows.items() if row > position}
    columns = [pa.array([cells[i] for cells in body.values()], pa.string()) for i in range(len(places))]
    sheet = Sheet(label, headers, numbered(columns, list(body)), delimiter=",", notes=notes)
    sheet.places, sheet.errors = places, frozenset(errors.values())
    return sheet


def _worksheets(file: Path, label: str, source: Source, unpacker: Unpacker) -> Iterator[_Worksheet]:
    def opened() -> tuple[CalamineWorkbook, list[str]]:
        with file.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        if source.sheet is not None and source.sheet not in book.sheet_names:
            raise InputError(
                f'{label} has no sheet "{source.sheet}". {suggestion(source.sheet, book.sheet_names)}'
            )
        return book, [source.sheet] if source.sheet else book.sheet_names

    def read(book: CalamineWorkbook, name: str, survey: Survey, is_compact: bool = False) -> _Worksheet:
        return _Worksheet(name, survey, _text(book, name, survey, is_compact, source.decimal or "."))

    with file.open("rb") as stream:
        is_xls = stream.read(2) != b"PK"
    # calamine builds every sheet of an .xls or .ods file as it opens the file.
    if is_xls:
        in_order = survey_xls(file.read_bytes(), unpacker)
        _require_dense(label, {f"number {i + 1}": survey for i, survey in enumerate(in_order)})
        book, names = opened()
        yield from (read(book, name, in_order[book.sheet_names.index(name)]) for name in names)
        return
    with zipfile.ZipFile(file) as archive:
        if "content.xml" in archive.namelist():
            surveys = survey_ods(archive, unpacker)
            _require_dense(label, {f'"{name}"': survey for name, survey in surveys.items()})
            book, names = opened()
            yield from (read(book, name, surveys[name]) for name in names)
        elif main_part(archive).lower().endswith(".bin"):
            book, names = opened()
            surveys = {name: survey_xlsb(archive, name, unpacker) for name in names}
            _require_dense(label, {f'"{name}"': survey for name, survey in surveys.items()})
            yield from (read(book, name, surveys[name]) for name in names)
        else:
            book, names = opened()
            xlsx = Xlsx(archive, unpacker)
            surveys = {name: xlsx.survey(name) for name in names}
            _require_dense(label, {f'"{name}"': survey for name, survey in surveys.items()}, is_compact=True)
            for name, survey in surveys.items():
                # calamine refuses the newer errors, such as #SPILL!.
                if survey.errors or survey.area > 2 * len(survey.rows) * len(survey.columns):
                    yield read(
                        CalamineWorkbook.from_filelike(xlsx.compacted(name, survey)), name, survey, True
                    )
                else:
                    yield read(book, name, survey)


def _require_dense(label: str, surveys: dict[str, Survey], is_compact: bool = False) -> None:
    """`is_compact` says that rows and columns with nothing in them will cost nothing."""
    areas = {name: len(s.rows) * len(s.columns) if is_compact else s.area for name, s in surveys.items()}
    filled = sum(survey.filled for survey in surveys.values())
    if sum(areas.values()) > max(limits.SHEET_CELLS, limits.SHEET_RATIO * filled):
        name = max(areas, key=lambda name: areas[name])
        survey = surveys[name]
        raise InputError(
            f"{label}: sheet {name} spreads {survey.filled:,} values over {areas[name]:,} cells, as far as cell "
            f"{cell_name(*survey.farthest)}. Delete the rows and columns beyond the data, which may hold only "
            "a space, or save the data as CSV."
        )


def _text(
    book: CalamineWorkbook, name: str, survey: Survey, is_compact: bool, decimal: str
) -> dict[int, list[str]]:
    if not survey.filled:
        return {}
    cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    columns = {column: i for i, column in enumerate(sorted(survey.columns))}
    width = len(cells[0]) if cells else 0
    taken = [column for column in (columns.values() if is_compact else columns) if column < width]
    rows = {}
    for i, row in enumerate(sorted(survey.rows)):
        at = i if is_compact else row
        found = [_cell_text(cells[at][column], decimal) for column in taken] if at < len(cells) else []
        rows[row] = found + [""] * (len(columns) - len(found))
    for (row, column), error in survey.errors.items():
        rows[row][columns[column]] = error
    return rows


def _cell_text(cell: object, decimal: str) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        # In the study's decimal mark, or 1.234 would be read as over a thousand.
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else str(cell).replace(".", decimal)
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    return cell.isoformat() if isinstance(cell, date) else str(cell)
