"""How well the multi-category model fits, in and out of sample."""

from typing import Any

from tradearea.report.source import Part, Row, Section, Source
from tradearea.report.summary import Table
from tradearea.report.wording import figure
from tradearea.study.multi_category import MultiCategoryModel

SAMPLES = {"estimation": "In sample", "validation": "Out of sample"}


def _read(source: Source) -> dict[str, Any]:
    names = source.study.models_of(MultiCategoryModel)
    return {
        "models": {name: _model(source, name) for name in names},
        "households": {name: _households(source, name) for name in names},
    }


def _households(source: Source, name: str) -> Table:
    rows: dict[str, Row] = {}
    columns = {"Mean (standard deviation)": "{variable}"}
    for row in source.rows("from category_samples where model = ? order by variable, sample", name):
        spread = "" if row["std_dev"] is None else f" ({figure(row['std_dev'])})"
        rows.setdefault(row["variable"], {"variable": row["variable"]})[row["sample"]] = (
            figure(row["mean"]) + spread
        )
    for sample in ("panel", "estimation", "validation", "population"):
        if any(sample in row for row in rows.values()):
            columns[sample.capitalize()] = f"{{{sample}}}"
    return Table(list(rows.values()), columns)


def _model(source: Source, name: str) -> list[Row]:
    """A view for each of its samples."""
    views = []
    for sample, label in SAMPLES.items():

        def rows(table: str, order: str, sample: str = sample) -> list[Row]:
            query = f"select * exclude (model, sample) from {table} where model = ? and sample = ? order by {order}"
            return source.rows(query, name, sample)

        if scores := rows("category_fit_scores", "measure"):
            views.append(
                {
                    "label": label,
                    "scores": scores,
                    "chains": {row["chain"]: row for row in rows("category_fit_chains", "chain")},
                    "pairs": rows("category_fit_pairs", "observed desc, chain, other_chain"),
                    "cells": _shares(source, name, sample),
                    "distances": rows("category_fit_distances", "low"),
                }
            )
    return views


def _shares(source: Source, name: str, sample: str) -> list[Row]:
    shares = ", ".join(
        f"coalesce({side}_shoppers / nullif(sum({side}_shoppers) over (partition by category), 0), 0) as {side}"
        for side in ("observed", "predicted")
    )
    query = f"select chain, category, {shares} from category_fit where model = ? and sample = ? order by all"
    return source.rows(query, name, sample)


SECTION = Section(
    "category_fit",
    "How well the multi-category model fits",
    ("category_fit", "category_samples"),
    _read,
    Part.EVIDENCE,
)
