"""Drafts an input's section: which files give its rows, which are joined to them, and their columns."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import PurePath

import pandas as pd

from tradearea.errors import listing
from tradearea.ingest.drafting.sections import Section
from tradearea.ingest.drafting.survey import LOCATION, DataFile
from tradearea.ingest.publishers import is_snap_list
from tradearea.ingest.sheet import loosely
from tradearea.names import column_name
from tradearea.sql_text import quoted
from tradearea.study.inputs import INPUTS, ONLY_FOR

_YEAR = "(?:19|20)[0-9]{2}"
_KEYS = ("store_id", "tract_id", "period")


@dataclass
class DraftInput:
    name: str
    section: Section
    # The files that give its rows.
    files: list[DataFile]
    joins: list[Section] = field(default_factory=list)
    # By our name, the values of each column that was found.
    columns: dict[str, pd.Series] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)


def draft_input(name: str, files: list[DataFile]) -> DraftInput:
    layouts: dict[frozenset[str], list[DataFile]] = defaultdict(list)
    for file in files:
        layouts[
            frozenset(f"{ours} {loosely(theirs[0])}" for ours, theirs in file.matches(name).items())
        ].append(file)

    def rank(group: list[DataFile]) -> tuple[bool, bool, int]:
        is_named = not {"chain", "name", "population"}.isdisjoint(group[0].matches(name))
        return group[0].is_located(name), is_named, sum(len(file.rows) for file in group)

    first, *others = sorted(layouts.values(), key=rank, reverse=True)
    draft = DraftInput(name, Section(f"[inputs.{name}]"), first)
    draft.files = _read(draft, draft.section, first)
    for group in others:
        found, labels = group[0].matches(name), listing(file.label for file in group)
        adds = found.keys() - draft.columns.keys() - {*_KEYS, "name"}
        adds |= {"vehicle_share"} - draft.columns.keys() if _vehicle_share(group[0]) else set()
        has_id = INPUTS[name].key[:1] and (INPUTS[name].key[0] in found or group[0].has_id_in_parts)
        if rank(group)[:2] == rank(first)[:2]:
            draft.section.questions.append(
                f"{labels} could also be the {name}. {draft.files[0].label} was taken, as it has no fewer rows. "
                "Change path if that is wrong, or list both if each has a part of them."
            )
        elif adds - LOCATION and has_id and name in ONLY_FOR["join"]:
            draft.joins.append(Section(f"[[inputs.{name}.join]]"))
            _read(draft, draft.joins[-1], group)
        else:
            why = "none of its other columns is known to be needed" if has_id else "it has no id to join on"
            draft.unused.append(f"{labels} is not used: it seems to be about {name}, but {why}.")
    if not first[0].is_nielsen:
        _complete(draft)
    return draft


def _read(draft: DraftInput, section: Section, group: list[DataFile]) -> list[DataFile]:
    """Sets the section's path and columns. Returns the files that it reads."""
    name, years = draft.name, [re.findall(_YEAR, PurePath(file.label).name) for file in group]
    is_yearly = len({tuple(each) for each in years if len(each) == 1}) == len(group) > 1
    needs_period = "period" in INPUTS[name].key and _overlap(group)
    if _overlap(group) and not (needs_period and is_yearly and name == "stores"):
        *earlier, last = group
        section.questions.append(
            f"{listing(file.label for file in earlier)} and {last.label} list the same {name}, so only the last was "
            "taken. Change path if that is wrong."
        )
        group, needs_period = [last], False
    file, labels = group[0], [each.label for each in group]
    found = dict(file.matches(name))
    if section is not draft.section:
        found = {k: v for k, v in found.items() if k in _KEYS or k not in {*draft.columns, *LOCATION, "name"}}
    why = f"it has {listing(header for headers in found.values() for header in headers)}."
    section.guess("path", labels if len(labels) > 1 else labels[0], f"these are {name}, since {why}")
    if file.is_nielsen:
        section.guess("layout", "nielsen", "the headers are those of the Kilts panel.")
        return group
    if (
        name == "tracts"
        and file.has_id_in_parts
        and not re.match("geoid|tractid", loosely(found.get("tract_id", [""])[0]))
    ):
        found.pop("tract_id", None)
        draft.columns["tract_id"] = pd.Series([], dtype="str")
    for ours, headers in found.items():
        if len(headers) > 1:
            section.questions.append(
                f"{file.label}: {ours} could be {' or '.join(headers)}, so none was taken. "
                f'Choose one with  columns = {{ {ours} = "{headers[0]}" }}.'
            )
            continue
        draft.columns[ours] = pd.concat([each.values(ours) for each in group], ignore_index=True)
        # The loader knows a GEOID, and a SNAP list, by their own headers.
        is_known = loosely(headers[0]) in (loosely(ours), "geoid") or (
            ours == "name" and "chain" not in found
        )
        if not is_known:
            section.guess("columns", {ours: headers[0]}, "from the headers. Each is  our name = the file's.")
    if needs_period:
        expression = f"regexp_extract(source_file, '({_YEAR})[^/]*$', 1)"
        section.guess("compute", {"period": expression}, "the year in a file's name is its period.")
        draft.columns["period"] = pd.Series([year for [year] in years])
    if (share := _vehicle_share(file)) and "vehicle_share" not in draft.columns:
        section.guess("compute", {"vehicle_share": share}, "table B08201 counts households with no vehicle.")
        draft.columns["vehicle_share"] = pd.Series([], dtype="str")
    return group


def _overlap(group: list[DataFile]) -> bool:
    """Whether files with the same columns repeat each other's rows, and so cannot simply be stacked."""
    key = INPUTS[group[0].role].key
    if len(group) == 1 or not key or group[0].is_nielsen:
        return False
    found = group[0].matches(group[0].role)
    columns = [
        name for name in (key if key[0] in found else ("lat", "lon", "geometry", "period")) if name in found
    ]
    if group[0].has_id_in_parts and key[0] not in found:
        parts = [[h for h in file.rows if re.match("state|county|tract", loosely(h))] for file in group]
        ids = [set(map(tuple, file.rows[each].to_numpy())) for file, each in zip(group, parts, strict=True)]
    else:
        ids = [set(zip(*(file.values(name).fillna("") for name in columns), strict=False)) for file in group]
    return len(set().union(*ids)) < sum(map(len, ids))


def _vehicle_share(file: DataFile) -> str | None:
    for suffix in ("e", ""):
        households, without = (file.headers.get(f"b0820100{line}{suffix}") for line in (1, 2))
        if households and without:
            return f"1 - {column_name(without)} / nullif({column_name(households)}, 0)"
    return None


def _complete(draft: DraftInput) -> None:
    """Supplies, or asks for, what the input cannot do without."""
    spec, section, columns, file = INPUTS[draft.name], draft.section, draft.columns, draft.files[0]
    supplied = {"chain"} if "name" in columns else set()
    if draft.name in ("stores", "tracts") and spec.key[0] not in {*columns, *file.matches(draft.name)}:
        supplied.add(spec.key[0])
        if not is_snap_list([column_name(header) for header in file.rows]):
            row = "source_file || ':' || source_row" if len(draft.files) > 1 else "source_row"
            section.guess(
                "compute", {spec.key[0]: row}, "no column looks like an id, so the row's number is one."
            )
    if draft.name == "products" and "product_group" not in columns:
        supplied.add("product_group")
        section.guess(
            "compute", {"product_group": quoted("category")}, "there is no finer group than category."
        )
    asked = {ours for ours, headers in file.matches(draft.name).items() if len(headers) > 1}
    lacking = [
        name
        for name, column in spec.columns.items()
        if column.required and name not in {*columns, *supplied, *asked}
    ]
    lacking += ["lat", "lon"] * (spec.location == "required" and not file.is_located(draft.name))
    if lacking:
        section.questions.append(
            f"{file.label}: no column was recognised as {listing(lacking)}. Name each, as in  "
            f'columns = {{ {lacking[0]} = "..." }}.'
        )
    if "x" in columns:
        x, y = (pd.to_numeric(columns.get(name, pd.Series()), errors="coerce").abs().max() for name in "xy")
        if x <= 180 and y <= 90:
            section.guess("crs", "EPSG:4326", "x and y look like longitude and latitude.")
        else:
            section.questions.append(
                f'{file.label} does not say which coordinate system it is in. Set it, as in  crs = "EPSG:27700".'
            )
