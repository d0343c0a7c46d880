"""Checks for data that can be read, and is probably wrong."""

from collections.abc import Iterator

import pandas as pd

from tradearea.data_checks.store_lists import duplicates_warning, owners_warning
from tradearea.estimation.revenue.translation import TRACT_CENTRES
from tradearea.ingest.unknown_codes import code_warnings
from tradearea.names import column_name, formula_words
from tradearea.study.borrowing import PUBLISHED
from tradearea.study.inputs import INPUTS
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Check
from tradearea.warehouse.tables import Tables

_TELLING = "store_id|period|chain|format|lat|lon|size|revenue|opened|closed|source_file|source_row"
_ANY = "*"
_KNOWN = {column for name in ("stores", "tracts", "distances") for column in INPUTS[name].columns}


def _stores(tables: Tables) -> pd.DataFrame:
    return tables.read(
        f"select columns('^({_TELLING})$'), owner from (select * exclude (owner) from stores) "
        "join (select distinct store_id, source_file, source_row, period as _period, owner from raw_stores) "
        "using (store_id, source_file, source_row) where period is not distinct from _period "
        "order by source_file, source_row"
    )


STORE_CHECKS = (
    Check("one_id_per_store", "No store is listed under two ids.", lambda t: duplicates_warning(_stores(t))),
    Check("one_name_per_owner", "No owner has a stray spelling.", lambda t: owners_warning(_stores(t))),
)


def own_columns_used(study: Study) -> list[str]:
    """The words of the study's formulas and settings that could name one of the user's own columns."""
    models = [getattr(model, "for_fit", model) for model in study.models.values()]
    sections = [*models, *study.price_indices.values(), *study.price_regressions.values(), study.shopping]
    settings: list[object] = [section.model_dump(exclude_defaults=True) for section in sections if section]
    borrowed = [model.parameters for model in study.revenue_models.values() if model.parameters]
    if any(parameters != PUBLISHED for parameters in borrowed):
        # Another study's formulas are not known until it is opened.
        return [_ANY]
    settings += list(TRACT_CENTRES) * bool(borrowed)
    words = formula_words(" ".join(_texts(settings)))
    return sorted({column_name(word) for word in words} - _KNOWN)


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        yield from _texts([item for key, item in value.items() if key not in ("kind", "std_errors")])
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _texts(item)


def codes_check(study: Study, name: str, used: list[str]) -> Check:
    """For the user's own columns. Ours, and those that `compute` reads, are checked as they are loaded."""
    spec, settings = INPUTS[name], study.inputs[name]

    def test(tables: Tables) -> str | None:
        named = tables.db.table(name).columns if _ANY in used else used
        own = set(named) - spec.columns.keys() - set(map(column_name, settings.compute))
        return "\n".join(code_warnings(tables.db, name, own, spec, bool(settings.join))) or None

    return Check("no_codes_as_numbers", 'No column that a model uses has a code for "unknown".', test)
