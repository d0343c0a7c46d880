"""Which households a basket model uses, and how far each lives from each chain."""

import numpy as np
import pandas as pd

from tradearea.errors import InputError, counted
from tradearea.estimation.basket.sample import chain_distances
from tradearea.study.basket import BasketModel
from tradearea.study.schema import Study
from tradearea.warehouse.tables import Tables

_REACH = {"mi": 50.0, "km": 80.0}
_HOMES = """
select household_id, lat, lon, since, until
from (select household_id, min(first_week) as since, max(last_week) as until from _spells group by household_id)
join households using (household_id)
order by household_id
"""


def choose_households(
    tables: Tables, study: Study, model: BasketModel, limit: float
) -> tuple[float | None, int]:
    """Cuts `_spells` to the sample and makes `_distances`, which are infinite beyond reach.

    Returns the reach, or None without distances, and the number of households that have no chain within it.
    """
    db, reach, n_far = tables.db, None, 0
    if not tables.value("select count(*) from _spells"):
        raise InputError("No household is in the panel between first_day and last_day. Widen them.")
    tables.temporary("_distances", "select '' as household_id, '' as chain, 0::double as distance limit 0")
    if _has_distance(tables, study, model):
        reach = model.max_distance or _REACH[study.distance_unit]
        _set_aside_unlocated(tables, limit)
        n_far = _measure(tables, reach, study.distance_unit)
    if model.max_households:
        # By a hash of the id, so that a household stays in the sample as the panel grows.
        db.execute(
            "delete from _spells where household_id not in (select household_id from _spells group by household_id "
            "order by md5($seed || ':' || household_id) limit $n)",
            {"seed": str(model.seed), "n": model.max_households},
        )
    db.execute("delete from _distances where household_id not in (select household_id from _spells)")
    return reach, n_far


def _has_distance(tables: Tables, study: Study, model: BasketModel) -> bool:
    if model.distance is False or "stores" not in study.inputs:
        return False
    located = "lat" in tables.db.table("households").columns and tables.value(
        "select count(lat) from households"
    )
    if model.asks_for_distance and not located:
        key = "distance" if model.distance else "max_distance"
        raise InputError(f"{key} is set, and no household has a location. Add lat and lon, or remove it.")
    return bool(located)


def _set_aside_unlocated(tables: Tables, limit: float) -> None:
    lost = "from households semi join _spells using (household_id) where lat is null or lon is null"
    n, total = (
        tables.value(f"select count(*) {lost}"),
        tables.value("select count(distinct household_id) from _spells"),
    )
    if n > limit * total + 1e-9 or n == total:
        raise InputError(
            f"{n:,} of {counted(total, 'household')} have no location, which is too many to set aside. Set  "
            "distance = false  to fit without distances, or raise max_set_aside under [inputs.households]."
        )
    tables.insert(
        "set_aside",
        f"select household_id as id, 'no location' as reason, source_file, source_row {lost} order by id",
    )
    tables.db.execute(f"delete from _spells where household_id in (select household_id {lost})")


def _measure(tables: Tables, reach: float, unit: str) -> int:
    homes, chains = tables.read(_HOMES), list(tables.read("from _chains order by position")["chain"])
    stores = tables.read("from stores where list_contains(?, chain) order by store_id, period", chains)
    distance = chain_distances(homes, stores, chains, reach, unit)
    rows = pd.DataFrame(
        {
            "household_id": homes["household_id"].repeat(len(chains)).to_numpy(),
            "chain": np.tile(np.array(chains, object), len(homes)),
            "distance": distance.ravel(),
        }
    )
    tables.temporary("_distances", rows, append=True)
    tables.db.execute(
        "delete from _spells where household_id not in (select household_id from _distances where isfinite(distance))"
    )
    return int(np.isinf(distance).all(axis=1).sum())
