"""How well held-out stores are predicted, by the model and by the yardsticks."""

from typing import Any

from scipy.special import stdtrit

from tradearea.report.source import Part, Row, Section, Source

# As a label, and in a sentence.
_NAMES = {
    "model": ("The model", "the model"),
    "chain_means": ("Chain means", "chain means"),
    "huff": ("Huff model", "the Huff model"),
    "boosted_trees": ("Boosted trees", "boosted trees"),
}
_UNSEEN = """
select count(*) as stores, list(distinct chain order by chain) as chains
from validation_predictions join store_results using (model, store_id)
where model = ? and method = 'model' and not chain_in_training
"""


def _read(source: Source) -> dict[str, Any]:
    return {
        "models": [
            _model(source, name) for name, model in source.study.revenue_models.items() if model.validation
        ]
    }


def _model(source: Source, name: str) -> dict[str, Any]:
    scores = source.rows(
        "from validation_scores where model = ? order by fold, r2 desc nulls last, method", name
    )
    methods = [_method(row, scores) for row in scores if row["fold"] is None]
    [own] = [row for row in methods if row["method"] == "model"]
    return {
        "name": name,
        "methods": methods,
        "own": own,
        "rival": next(row for row in methods if row is not own),
        "in_sample": source.value("select r2 from fits where model = ?", name),
        "unseen": source.row(_UNSEEN, name),
        "notes": [row for row in scores if row["method"] == "model" and row["note"]],
        "chart": [{key: row[key] for key in ("method", "label", "r2", "folds")} for row in methods],
    }


def _method(row: Row, scores: list[Row]) -> Row:
    label, words = _NAMES[row["method"]]
    folds = [each for each in scores if each["method"] == row["method"] and each["fold"]]
    error = row["r2_lead_std_error"]
    return row | {
        "label": label,
        "words": words,
        "folds": [each["r2"] for each in folds],
        "failed": [each["fold"] for each in folds if not each["converged"]],
        "margin": None if error is None else float(stdtrit(row["n_blocks"] - 1, 0.975)) * error,
    }


SECTION = Section("validation", "Validation", ("validation_scores", "store_results"), _read, Part.EVIDENCE)
