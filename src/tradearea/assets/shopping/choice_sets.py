"""The stores that each household of the panel chooses among, week by week."""

import pandas as pd

from tradearea.assets.inputs.checked import set_aside_checks
from tradearea.errors import InputError, counted
from tradearea.estimation.core.rows import first_row, point_to
from tradearea.spatial.overlap import misplaced
from tradearea.spatial.spans import choice_spans
from tradearea.spatial.store_weeks import open_weeks
from tradearea.study.schema import Study
from tradearea.study.shopping import Shopping
from tradearea.warehouse.steps import Output, Step
from tradearea.warehouse.tables import Tables

# Its name in the model column of set_aside.
_SHOPPING = "shopping"


def choice_sets_step(study: Study, shopping: Shopping) -> Step:
    def run(tables: Tables) -> dict[str, object]:
        households = _located_households(tables)
        [(first, last)] = tables.rows("select date_trunc('week', min(date))::date, max(date) from purchases")
        if first is None:
            raise InputError("needs purchases, and none is left. See why under [inputs.purchases].")
        monday, n_weeks = pd.Timestamp(first), (last - first).days // 7 + 1
        listed = tables.read("select * replace (period::varchar as period) from stores")
        stores = open_weeks(listed, monday, n_weeks, shopping.store_period)
        if stores.empty:
            raise InputError(
                f"No store is open between {first} and {last}, when the purchases were made. "
                "Check opened and closed under [inputs.stores], and the purchases' dates."
            )
        _refuse_misplaced(households, listed)
        spans = choice_spans(
            households, stores, n_weeks, shopping.nearest, shopping.small_store_size, study.distance_unit
        )
        tables.temporary("set_spans", spans)
        tables.temporary(
            "set_households", households[["household_id"]].assign(household=range(len(households)))
        )
        tables.temporary("set_stores", stores[["store_id", "chain", "size"]].assign(store=range(len(stores))))
        tables.insert(
            "household_choice_sets",
            "select household_id, $1 + 7 * first_week as first_week, $1 + 7 * last_week as last_week, store_id, "
            "chain, size, distance, rank from set_spans join set_households using (household) "
            "join set_stores using (store) order by household_id, first_week, rank",
            first,
        )
        return {
            "weeks": n_weeks,
            "spans per household": round(float((spans["rank"] == 1).sum()) / len(households), 2),
        }

    limit = study.inputs["households"].max_set_aside
    return Step(
        "shopping/choice_sets",
        "shopping",
        "One row for each household, span of weeks and store in its choice set.",
        run,
        (Output("household_choice_sets"), Output("set_aside", {"input": "households", "model": _SHOPPING})),
        needs=("households", "stores", "purchases"),
        settings=[
            shopping.nearest,
            shopping.small_store_size,
            shopping.store_period,
            study.distance_unit,
            limit,
        ],
        checks=set_aside_checks("households", _SHOPPING, limit),
    )


def _located_households(tables: Tables) -> pd.DataFrame:
    """Sets the others aside. Geocoders write (0, 0) when they fail."""
    columns = ["household_id", "lat", "lon", "source_file", "source_row"]
    households = tables.read("from households order by household_id").reindex(columns=columns)
    place = households[["lat", "lon"]].astype(float)
    lost = place.isna().any(axis=1) | (place == 0).all(axis=1)
    if lost.all():
        raise InputError(
            f"needs to know where households live, and none of the {counted(len(households), 'household')} has a "
            "location. Give [inputs.households] lat and lon, x and y with a crs, or a geometry; a postcode's "
            "centre will do. Price indices need no location: for those alone, remove [shopping]."
        )
    aside = households[lost].rename(columns={"household_id": "id"}).assign(reason="no location")
    tables.write("set_aside", aside[["id", "reason", "source_file", "source_row"]])
    return households[~lost]


def _refuse_misplaced(households: pd.DataFrame, stores: pd.DataFrame) -> None:
    if (found := misplaced(households, stores)) is None:
        return
    faulty, slip = found
    lat, lon = first_row(households, "household", faulty)[["lat", "lon"]]
    cause = {
        "swapped": "Latitude and longitude look swapped, here or in the stores.",
        "sign": "The longitude seems to have the wrong sign, here or in the stores: west of Greenwich is negative.",
    }.get(slip, "Check that households and stores cover one area, and the crs of each.")
    raise InputError(
        f"{point_to(households, 'household', faulty)}: far from every store, as at {lat:g}, {lon:g}. {cause}"
    )
