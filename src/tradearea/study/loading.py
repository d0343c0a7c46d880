"""Reads a study file, and explains what is wrong with one."""

import codecs
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from tradearea.errors import InputError, suggestion
from tradearea.study.files import lender_folder
from tradearea.study.folder import STUDY_FILE, USER_SQL, sql_models, study_folder
from tradearea.study.inputs import INPUTS, ONLY_FOR
from tradearea.study.schema import Study

S = TypeVar("S", bound=BaseModel)


def load_study(path: Path) -> Study:
    folder = study_folder(path)
    file = folder / STUDY_FILE
    if not file.is_file():
        raise InputError(f"There is no {STUDY_FILE} in {folder}. Start one with:  tradearea init {path}")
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
    _check_references(study)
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
    return (*keys, str(fault["loc"][-1])) if fault["type"] == "missing" else tuple(keys)


def _explain(root: type[BaseModel], keys: tuple[str, ...], faults: list[Mapping[str, Any]]) -> str:
    *parents, key = keys or [""]
    fault = faults[0]
    place = f" under [{'.'.join(parents)}]" if parents else ""
    if fault["type"] == "extra_forbidden":
        return f'"{key}"{place} is not a known key. {suggestion(key, _keys_at(root, parents))}'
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


def _keys_at(section: type[BaseModel], path: list[str]) -> list[str]:
    remaining = iter(path)
    for part in remaining:
        annotation = section.model_fields[part].annotation
        if getattr(annotation, "__origin__", None) is dict:
            next(remaining, None)
        section = _section_in(annotation) or section
    return list(section.model_fields)


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _check_references(study: Study) -> None:
    if not study.inputs:
        raise InputError(
            f"{STUDY_FILE} names no files. Add [inputs.stores] and [inputs.tracts], with a path."
        )
    for name in study.inputs:
        if name not in INPUTS:
            raise InputError(
                f"{STUDY_FILE}: [inputs.{name}] is not a known input. {suggestion(name, INPUTS)}"
            )
        for key, takers in ONLY_FOR.items():
            if key in study.inputs[name].model_fields_set and name not in takers:
                raise InputError(
                    f"{STUDY_FILE}: [inputs.{name}] does not take {key}. It is for: {', '.join(takers)}."
                )
        if INPUTS[name].by_file:
            _require_inputs(study, f"[inputs.{name}]", "products")
    for name, model in study.models.items():
        _require_inputs(study, f"[models.{name}]", "stores", "tracts")
        if study.rule_for(model).distances == "table":
            _require_inputs(study, 'distances = "table"', "distances")
    for name in study.models:
        if twins := [
            other for other in study.models if other != name and other.casefold() == name.casefold()
        ]:
            raise InputError(
                f'{STUDY_FILE}: SQL cannot tell the models "{name}" and "{twins[0]}" apart. Rename one.'
            )
    for name, lender in study.lenders.items():
        if lender_folder(lender, study.folder) == study.folder:
            raise InputError(
                f"{STUDY_FILE}: [models.{name}] borrows from this study itself. Name another one."
            )
    for heading, section in study.on_models.items():
        if section.model is None and len(study.models) != 1:
            choice = suggestion("", study.models) if study.models else "Add a [models.NAME] section first."
            raise InputError(f'{STUDY_FILE}: {heading} must name its model, as in  model = "...". {choice}')
        for key in ("model", "compare_with"):
            if (named := getattr(section, key, None)) is not None and named not in study.models:
                raise InputError(
                    f'{STUDY_FILE}: {key} = "{named}" under {heading} is not a model of this study. '
                    f"{suggestion(named, study.models)}"
                )
    for name, index in study.price_indices.items():
        _require_inputs(study, f"[price_indices.{name}]", *index.inputs)
    if study.shopping:
        _require_inputs(study, "[shopping]", "households", "products", "purchases", "stores")
        if fault := study.shopping.fault(study.inputs, study.price_indices):
            raise InputError(f"{STUDY_FILE}: {fault}")
    if "distances" in study.inputs:
        _require_inputs(study, "[inputs.distances]", "stores", "tracts")
    if study.choice_sets:
        _require_inputs(study, "[choice_sets]", "stores", "tracts")


def _require_inputs(study: Study, section: str, *names: str) -> None:
    for name in names:
        if name not in study.inputs:
            raise InputError(f"{STUDY_FILE}: {section} needs [inputs.{name}]. Add it, with a path.")
