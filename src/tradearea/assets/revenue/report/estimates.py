"""Every model's estimates side by side, with its fit and its settings."""

import json
from typing import Any

from tradearea.assets.revenue.summary import comparison
from tradearea.report.source import Part, Row, Section, Source
from tradearea.report.wording import exact
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.schema import Study

_LENGTHS = {"mi": "miles", "km": "kilometres"}


def _read(source: Source) -> dict[str, Any]:
    study = source.study
    parameters, estimated = [], {row["parameter"] for row in source.rows("select parameter from estimates")}
    # By position, because a model may be called "parameter". The table has its models in order of name.
    for segment, name, *cells in source.db.sql("from estimates_side_by_side").fetchall():
        if name not in estimated:
            continue
        by_model = dict(zip(sorted(study.revenue_models), cells, strict=True))
        parameters.append(
            {
                "segment": segment,
                "name": name,
                "cells": [_cell(by_model[model]) for model in study.revenue_models],
            }
        )
    fit = (
        "select fits.*, error, errors_in_words, comparison_group from fits join model_comparison using (model) "
        "join (select model, errors_in_words from fit_methods) using (model) where model = ?"
    )
    return {
        "parameters": parameters,
        "fits": [source.row(fit, model) for model in study.revenue_models],
        "comparison": comparison(source),
        "formulas": {
            row["model"]: json.loads(row["state"])["model"] for row in source.rows("from fitted_models")
        },
        "starts": {
            model: source.rows("from fit_starts where model = ? order by start", model)
            for model in study.revenue_models
        },
        "units": _units(study),
        "rules": {
            name: _rule(study.rule_for(model), study.unit_of(name))
            for name, model in study.revenue_models.items()
        },
    }


def _units(study: Study) -> str:
    timed, length = (
        [name for name in study.revenue_models if study.in_minutes(name)],
        _LENGTHS[study.distance_unit],
    )
    if len(timed) == len(study.revenue_models):
        return "minutes of driving"
    return f"{length}, or minutes of driving in {', '.join(timed)}" if timed else length


def _cell(text: str | None) -> Row:
    estimate, _, rest = (text or "").partition(" ")
    return {"estimate": estimate.replace("-", "\N{MINUS SIGN}"), "error": "".join(rest.partition(")")[:2])}


def _rule(rule: ChoiceRule, unit: str) -> str:
    words = f"the nearest {rule.most_stores:,} stores" if rule.most_stores else "every store"
    if rule.radius:
        words += f" within {exact(rule.radius)} {unit}"
    others = rule.model_dump(exclude={"radius", "nearest"}, exclude_none=True)
    return words + "".join(f"; {key} = {value}" for key, value in others.items())


SECTION = Section("estimates", "Estimates", ("estimates_side_by_side", "fits"), _read, Part.EVIDENCE)
