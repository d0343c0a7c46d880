"""The fitted models of other studies, as their published warehouses have them."""

import json
from dataclasses import dataclass
from pathlib import Path

from tradearea.errors import InputError, suggestion
from tradearea.study.borrowing import Lender
from tradearea.study.files import lender_folder
from tradearea.study.folder import WAREHOUSE_FILE, as_typed
from tradearea.warehouse.connection import reading, relations
from tradearea.warehouse.fingerprints import digest

_LATEST = "select model, state, arg_max(settings, fit_id) from fitted_models join fit_history using (model) group by all"


@dataclass(frozen=True)
class Lent:
    # In words, without the path, which is no business of a report's readers.
    source: str
    # The estimate, as JSON.
    state: str
    # As the history records them.
    settings: dict

    @property
    def fingerprint(self) -> str:
        return digest([self.source, self.state, self.settings])


def read_lent(lender: Lender, start: Path) -> Lent:
    """`start` is the folder that a relative path starts from."""
    folder = lender_folder(lender, start)
    if not (folder / WAREHOUSE_FILE).is_file():
        remedy = (
            f"Run it first:  tradearea run {as_typed(folder)}"
            if folder.is_dir()
            else f"Paths start from {start}."
        )
        raise InputError(
            f'parameters names the study "{lender.study}", and {folder} has no warehouse. {remedy}'
        )
    with reading(folder) as db:
        rows = db.sql(_LATEST).fetchall() if {"fitted_models", "fit_history"} <= relations(db).keys() else []
    kinds = {model: json.loads(settings)["model"].get("kind", "revenue") for model, _, settings in rows}
    models = {
        model: (state, settings) for model, state, settings in sorted(rows) if kinds[model] == "revenue"
    }
    if kinds and (not models or kinds.get(lender.model, "revenue") != "revenue"):
        other = lender.model if lender.model in kinds else min(kinds)
        raise InputError(
            f'parameters can be borrowed only from a revenue model, and the model "{other}" of the study '
            f'"{lender.study}" is of the kind "{kinds[other]}". '
            + (suggestion("", models) if models else "Name a study that has one.")
        )
    name = next(iter(models)) if lender.model is None and len(models) == 1 else lender.model
    if name not in models:
        fault = (
            'must name a model, as in  model = "...",'
            if name is None
            else f'names "{name}", which is not a model'
        )
        raise InputError(
            f'parameters {fault} of the study "{lender.study}". {suggestion(name or "", models)}'
        )
    state, settings = models[name]
    return Lent(f"model {name} of the study {folder.name}", state, json.loads(settings))
