"""Reads a study file, and explains what is wrong with one."""

import codecs
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from tradearea.errors import InputError, suggestion
from tradearea.study.folder import STUDY_FILE, USER_SQL, as_typed, sql_models, study_folder
from tradearea.study.references import check_references
from tradearea.study.schema import Study

S = TypeVar("S", bound=BaseModel)


def load_study(path: Path) -> Study:
    folder = study_folder(path)
    file = folder / STUDY_FILE
    if not file.is_file():
        raise InputError(
            f"There is no {STUDY_FILE} in {folder}. Start one with:  tradearea init {as_typed(path)}"
        )
    try:
        content = tomllib.loads(read_text(file))
    except tomllib.TOMLDecodeError as error:
        hint = ""
        if "\\" in str(error) or "hex value" in str(error):
            hint = " Put text that has backslashes, such as a Windows path, in 'single quotes'."
        raise InputError(f"{STUDY_FILE} is not valid TOML: {error}.{hint}") from None
    study = validated(Study, content, f"{STUDY_FILE}: ")
    study._folder = folder
    study._sql = {f"{USER_SQL}/{file.name}": read_text(file) for file in sql_models(folder)}
    check_references(study)
    return study


def read_text(file: Path) -> str:
    """A file that a person typed, as any editor saves it."""
    try:
        raw = file.read_bytes()
        is_wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return raw.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{file.name} is not UTF-8 text. Save it as UTF-8.") from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None


def validated(section: type[S], content: Mapping[str, Any], prefix: str = "") -> S:
    try:
        return section.model_validate(content)
    except ValidationError as error:
        # A misspelt key also shows up as a missing one; the misspelling is the better clue.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        # A value that may have several types has a fault for each.
        by_place: dict[tuple[str, ...], list[Mapping[str, Any]]] = {}
        for fault in faults:
            by_place.setdefault(_keys_to(fault, content), []).append(fault)
        lines = [prefix + _explain(section, keys, found) for keys, found in by_place.items()]
        raise InputError("\n".join(lines[:5])) from None


def _keys_to(fault: Mapping[str, Any], content: Any) -> tuple[str, ...]:
    """The fault's place in the user's own keys, without pydantic's list positions and type names."""
    keys = []
    for part in fault["loc"]:
        if isinstance(content, Mapping) and part in content:
            keys.append(str(part))
            content = content[part]
        elif isinstance(content, list) and isinstance(part, int) and part < len(content):
            content = content[part]
    return (*keys, str(fault["loc"][-1])) if fault["type"] == "missing" else tuple(keys)


def _explain(root: type[BaseModel], keys: tuple[str, ...], faults: list[Mapping[str, Any]]) -> str:
    *parents, key = keys or [""]
    fault = faults[0]
    place = f" under [{'.'.join(parents)}]" if parents else ""
    if fault["type"] == "union_tag_invalid":
        kind, kinds = fault["ctx"]["tag"], fault["ctx"]["expected_tags"].replace("'", "").split(", ")
        return f'kind = "{kind}" under [{".".join(keys)}] is not a kind of model. {suggestion(kind, kinds)}'
    if fault["type"] == "extra_forbidden":
        known = _keys_at(root, parents, fault["loc"][2:3])
        return f'"{key}"{place} is not a known key. {suggestion(key, known)}'
    if fault["type"] == "missing":
        instead = ' Without revenues, set  parameters = "egk-2019"  instead.' if key == "utility" else ""
        return f'the key "{key}" is required{place}.{instead}'
    causes = (
        "it should be a section, or keys and values in { }"
        if each["type"] in ("model_type", "dict_type")
        else each["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        for each in faults
    )
    cause = ", or ".join(dict.fromkeys(causes)).replace(", or it should be", " or")
    if isinstance(fault["input"], dict) and fault["type"] == "value_error":
        return f"[{'.'.join(keys)}]: {cause}." if keys else f"{cause}."
    return f"{key} = {fault['input']!r}{place}: {cause}."


def _keys_at(section: type[BaseModel], path: list[str], tags: Sequence[object]) -> list[str]:
    """Among the kinds of model, `tags` has the one that pydantic tried."""
    remaining = iter(path)
    for part in remaining:
        annotation = section.model_fields[part].annotation
        if getattr(annotation, "__origin__", None) is dict:
            next(remaining, None)
        found = _sections_in(annotation)
        tried = [
            each
            for each in found
            if "kind" in each.model_fields and each.model_fields["kind"].default in tags
        ]
        section = [*tried, *found, section][0]
    return list(section.model_fields)


def _sections_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for part in get_args(annotation) for section in _sections_in(part)]
