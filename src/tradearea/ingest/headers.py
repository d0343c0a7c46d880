"""Matches a file's headers to our column names."""

import re

from tradearea.errors import InputError, suggestion
from tradearea.ingest.sheet import ROW, Sheet, loosely
from tradearea.names import column_name
from tradearea.study.inputs import InputSpec
from tradearea.study.schema import Source

_ALIASES = {"latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon"}
_OURS_ALONE = (ROW, "source_file", "set_aside_reason")


def wanted_headers(spec: InputSpec, source: Source) -> set[str]:
    return {loosely(name) for name in (*spec.columns, *source.columns.values(), *_ALIASES)}


def match_headers(sheet: Sheet, spec: InputSpec, source: Source, expressions: str = "") -> dict[str, int]:
    """Our name for each column, and its position. A renamed column that `expressions` use keeps both names."""
    known = {loosely(name): name for name in spec.columns}
    positions: dict[str, list[int]] = {}
    for i, header in enumerate(sheet.headers):
        name = known.get(loosely(header), column_name(header))
        if name and name not in _OURS_ALONE and not re.fullmatch(r"unnamed_\d+|index_level_\d+", name):
            positions.setdefault(name, []).append(i)

    renamed: dict[str, int] = {}
    for ours, theirs in source.columns.items():
        exact = [i for i, header in enumerate(sheet.headers) if header.strip() == theirs.strip()]
        found = exact or [i for i, header in enumerate(sheet.headers) if loosely(header) == loosely(theirs)]
        if len(found) > 1:
            raise _repeated(sheet, found)
        if found:
            renamed[column_name(ours)] = found[0]
        elif (
            column_name(ours) not in positions
            or len(source.path) == 1
            and not re.search(r"[*?]", source.path[0])
        ):
            raise InputError(
                f'{sheet.label} has no column "{theirs}", which  columns = {{ {ours} = "{theirs}" }}  under '
                f"[inputs.{spec.name}] asks for. {suggestion(theirs, filter(None, sheet.headers))}"
            )

    mentioned = f"_{column_name(expressions)}_"
    columns: dict[str, int] = {}
    for name, found in positions.items():
        kept = [i for i in found if i not in renamed.values() or f"_{name}_" in mentioned]
        if len(kept) > 1 and name not in renamed:
            raise _repeated(sheet, kept)
        if kept:
            columns[name] = kept[0]
    columns |= renamed
    for alias, name in _ALIASES.items():
        if spec.location != "none" and alias in columns and name not in columns:
            columns[name] = columns.pop(alias)
    return dict(sorted(columns.items(), key=lambda item: item[1]))


def require_columns(label: str, spec: InputSpec, columns: list[str]) -> None:
    for name, column in spec.columns.items():
        if column.required and name not in columns:
            others = [other for other in columns if other not in spec.columns and other not in _OURS_ALONE]
            raise InputError(
                f'{label} has no column "{name}". {suggestion(name, others) if others else ""} Name the right one '
                f'with  columns = {{ {name} = "..." }}  under [inputs.{spec.name}].'
            )


def _repeated(sheet: Sheet, positions: list[int]) -> InputError:
    first, second = positions[:2]
    return InputError(
        f'{sheet.label} has two columns called "{sheet.headers[first].strip()}" (numbers {first + 1} and '
        f"{second + 1}). Rename or delete one."
    )
