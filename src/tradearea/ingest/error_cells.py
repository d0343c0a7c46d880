"""Finds spreadsheet errors such as #REF!, in a workbook or in a file that was saved from one."""

from collections.abc import Mapping

from tradearea.errors import InputError, counted
from tradearea.ingest.columns import StagedColumn, declared_kind
from tradearea.ingest.sheet import ERROR_VALUE, ROW, UNCALCULATED, cell_name
from tradearea.names import column_name
from tradearea.study.inputs import InputSpec
from tradearea.study.sources import Input, Source

# Like the user's own columns, these count only where the study names them.
_DESCRIPTIVE = ("parking", "region")
_OTHER_LOCATIONS = ("x", "y", "geometry")


def check_error_cells(
    columns: Mapping[str, StagedColumn], spec: InputSpec, source: Source, settings: Input
) -> None:
    """Refuses an error in a column that the input needs. Any other is blank, with a warning."""
    mentioned = f"_{column_name(' '.join([*settings.expressions, *source.expressions, *settings.fill]))}_"
    replaced = set(map(column_name, settings.compute))
    for name, column in columns.items():
        if not (errors := _errors(name, column, spec, source)):
            continue
        is_ours = name in spec.columns and name not in _DESCRIPTIVE and name not in replaced
        if name in _OTHER_LOCATIONS and {"lat", "lon"} <= columns.keys() and source.crs is None:
            is_ours = False
        message = _describe(name, column, errors)
        listed = ", ".join(f'"{error}"' for error in dict.fromkeys(text for text, _, _ in errors))
        setting = f"missing = {{ {name} = [{listed}] }}  under [inputs.{spec.name}]"
        repair = "Correct it"
        if errors[0][0] == UNCALCULATED:
            repair = "Open the workbook in a spreadsheet program, recalculate it and save it"
        if is_ours and spec.columns[name].never_blank:
            raise InputError(f"{message}\n{repair}.")
        # Many people write #N/A for "unknown" on purpose, so it stops nothing.
        is_broken = any(text.upper() != "#N/A" for text, _, _ in errors)
        if is_broken and (is_ours or f"_{name}_" in mentioned):
            raise InputError(f'{message}\n{repair} or, if it means "unknown", set  {setting}.')
        column.missing = [*column.missing, *(text for text, _, _ in errors)]
        column.sheet.notes.append(
            f'{message} Such cells were read as blank. {repair} or, if it means "unknown", set  {setting}.'
        )


def _errors(name: str, column: StagedColumn, spec: InputSpec, source: Source) -> list[tuple[str, int, int]]:
    """Each error that `missing` does not list, with its first row and its number of cells."""
    if column.sql_type != "VARCHAR":
        return []
    cell, listed = f"c{column.position}", {str(value).strip().lower() for value in column.missing}
    found = column.db.sql(
        f"select trim({cell}) as text, min({ROW}) as row, count(*) from {column.table} "
        f"where contains({cell}, '#') or contains({cell}, 'Err:') or {cell} in (select unnest($errors::varchar[])) "
        "group by text order by row",
        params={"errors": list(column.sheet.errors)},
    ).fetchall()
    errors = [
        each
        for each in found
        if (each[0] in column.sheet.errors or ERROR_VALUE.fullmatch(each[0]))
        and each[0].lower() not in listed
    ]
    # Among numbers and dates, the text #N/A is a usual way to write "unknown". Among names it is a failed lookup.
    unusual = [each for each in errors if each[0].lower() != "#n/a" or each[0] in column.sheet.errors]
    return errors if unusual == errors or _is_text(name, column, spec, source) else unusual


def _is_text(name: str, column: StagedColumn, spec: InputSpec, source: Source) -> bool:
    if kind := declared_kind(name, spec, source):
        return kind not in ("number", "integer", "date", "boolean")
    cell = f"c{column.position}"
    return bool(
        column.db.sql(
            f"select count(*) filter (regexp_matches({cell}, '^\\pL{{2}}')) > count(*) / 2 from {column.table} "
            f"where trim({cell}) <> '' and not contains({cell}, '#')"
        ).fetchall()[0][0]
    )


def _describe(name: str, column: StagedColumn, errors: list[tuple[str, int, int]]) -> str:
    sheet, (text, row, _) = column.sheet, errors[0]
    place = f"{sheet.label}, row {row}"
    if sheet.places:
        place += f" (cell {cell_name(row - 1, sheet.places[column.position])})"
    called = name if column_name(column.header) == name else f'{name} (column "{column.header}")'
    what = "a formula with no saved result" if text == UNCALCULATED else f'"{text}", a spreadsheet error'
    others = sum(count for _, _, count in errors) - 1
    more = f" The column has {counted(others, 'more error')}." if others else ""
    return f"{place}: {called} is {what}.{more}"
