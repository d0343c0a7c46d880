"""Which models' results rest on store sizes that were assumed."""

import json

from tradearea.errors import counted
from tradearea.names import formula_words
from tradearea.warehouse.connection import Connection, relations

_COUNTS = """
select model, any_value(state), count(*) filter (size_assumed) as assumed, count(*)
from model_stores as used
join fitted_models using (model)
join (select store_id, period, size_assumed from stores) as stores
    on stores.store_id = used.store_id and stores.period::varchar is not distinct from used.period
group by model having assumed > 0 order by model
"""


def assumed_sizes(db: Connection) -> dict[str, str]:
    """By revenue model whose utility has size, words such as "12 of 300 stores"."""
    has_tables = {"stores", "model_stores", "fitted_models"} <= relations(db).keys()
    if not has_tables or "size_assumed" not in db.sql("from stores").columns:
        return {}
    return {
        model: f"{'all' if assumed == total else f'{assumed:,} of'} {counted(total, 'store')}"
        for model, state, assumed, total in db.sql(_COUNTS).fetchall()
        if "size" in formula_words(json.loads(state)["model"]["utility"])
    }
