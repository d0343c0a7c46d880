"""Matches a file's headers to our column names."""

import re
from collections.abc import Callable, Collection

from tradearea.errors import InputError, suggestion
from tradearea.ingest.long_tables import VARIABLE_HEADERS
from tradearea.ingest.sheet import ROW, Sheet, loosely
from tradearea.names import column_name
from tradearea.study.inputs import InputSpec
from tradearea.study.sources import Source

_ALIASES = {"latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon"}
_TRACT_IDS = ("geo_id", "geoid", "geoid20", "geoid10", "geoidfq", "affgeoid", "ucgid")
_OURS_ALONE = (ROW, "source_file", "set_aside_reason")


def wanted_headers(spec: InputSpec, source: Source) -> set[str]:
    census = _TRACT_IDS if "tract_id" in spec.key else ()
    long = (source.long.names, source.long.values) if source.long else VARIABLE_HEADERS * bool(spec.key)
    return {loosely(name) for name in (*spec.columns, *source.columns.values(), *_ALIASES, *census, *long)}


def match_headers(
    sheet: Sheet,
    spec: InputSpec,
    source: Source,
    expressions: str = "",
    is_used: Callable[[str], bool] = bool,
) -> dict[str, int]:
    """Each column's position, by our name. A renamed column that `expressions` use keeps both names."""
    known = {loosely(name): name for name in spec.columns}
    positions: dict[str, list[int]] = {}
    for i, header in enumerate(sheet.headers):
        name = known.get(loosely(header), column_name(header))
        if name and name not in _OURS_ALONE and not re.fullmatch(r"unnamed_\d+|index_level_\d+", name):
            positions.setdefault(name, []).append(i)

    renamed: dict[str, int] = {}
    for ours, theirs in source.columns.items():
        found = _find(sheet, theirs)
        if len(found) > 1:
            raise _repeated(sheet, found)
        if found:
            renamed[column_name(ours)] = found[0]

    mentioned = f"_{column_name(expressions)}_"
    columns: dict[str, int] = {}
    for name, found in positions.items():
        kept = [i for i in found if i not in renamed.values() or f"_{name}_" in mentioned]
        if len(kept) > 1 and name not in renamed:
            if name in spec.columns or is_used(name):
                raise _repeated(sheet, kept)
            columns |= {f"{name}_{n}": i for n, i in enumerate(kept, 1) if f"{name}_{n}" not in positions}
        elif kept:
            columns[name] = kept[0]
    columns |= renamed
    for alias, name in _ALIASES.items():
        if spec.location != "none" and alias in columns and name not in columns:
            columns[name] = columns.pop(alias)
    for alias in _TRACT_IDS:
        if "tract_id" in spec.key and alias in columns and "tract_id" not in columns:
            columns["tract_id"] = columns[alias] if f"_{alias}_" in mentioned else columns.pop(alias)
    return dict(sorted(columns.items(), key=lambda item: item[1]))


def unmatched_renames(sheets: list[Sheet], spec: InputSpec, source: Source) -> dict[str, InputError]:
    """Some files may already use our name for a column, but if all do, the study has misspelt theirs."""
    return {
        ours: _absent(sheets[0], spec, ours, theirs)
        for ours, theirs in source.columns.items()
        if not any(_find(sheet, theirs) for sheet in sheets)
    }


def require_alike(
    files: list[tuple[Sheet, Collection[str]]],
    spec: InputSpec,
    source: Source,
    is_used: Callable[[str], bool],
) -> None:
    """Of files that are stacked, all or none have a column that the study names and uses."""
    for ours, theirs in source.columns.items():
        lacking = [sheet for sheet, columns in files if column_name(ours) not in columns]
        if 0 < len(lacking) < len(files) and (
            column_name(ours) in spec.columns or is_used(column_name(ours))
        ):
            raise InputError(f"{_absent(lacking[0], spec, ours, theirs)}{join_hint(spec)}")


def join_hint(spec: InputSpec) -> str:
    return (
        "\nIf the file adds columns to the rows of the others, give it a section of its own:  "
        f"[[inputs.{spec.name.removesuffix('.join')}.join]]."
    )


def require_columns(label: str, spec: InputSpec, columns: list[str], advice: str = "") -> None:
    for name, column in spec.columns.items():
        if column.required and name not in columns:
            others = [other for other in columns if other not in spec.columns and other not in _OURS_ALONE]
            hint = f"{suggestion(name, others)} " if others else ""
            if rest := [n for n, c in spec.columns.items() if c.required and n not in (name, *columns)]:
                advice = f" It also lacks {', '.join(rest)}.{advice}"
            raise InputError(
                f'{label} has no column "{name}". {hint}Name the right one '
                f'with  columns = {{ {name} = "..." }}  under [inputs.{spec.name}].{advice}'
            )


def _find(sheet: Sheet, theirs: str) -> list[int]:
    """The positions of the headers that match most closely."""
    for spelling in (str.strip, loosely, lambda name: _ALIASES.get(loosely(name), loosely(name))):
        if found := [i for i, header in enumerate(sheet.headers) if spelling(header) == spelling(theirs)]:
            return found
    return []


def _absent(sheet: Sheet, spec: InputSpec, ours: str, theirs: str) -> InputError:
    return InputError(
        f'{sheet.label} has no column "{theirs}", which  columns = {{ {ours} = "{theirs}" }}  under '
        f"[inputs.{spec.name}] asks for. {suggestion(theirs, filter(None, sheet.headers))}"
    )


def _repeated(sheet: Sheet, positions: list[int]) -> InputError:
    first, second = positions[:2]
    return InputError(
        f'{sheet.label} has two columns called "{sheet.headers[first].strip()}" (numbers {first + 1} and '
        f"{second + 1}). Rename or delete one."
    )
