import pandas as pd
import shapely

from tradearea.assets.roads.network import ON_THE_ROADS, examine, network_step, read_network
from tradearea.errors import listing
from tradearea.estimation.core.labels import selected_among
from tradearea.estimation.revenue.periods import in_period
from tradearea.spatial.outlines import DECIMALS
from tradearea.spatial.roads.outlines import isochrones
from tradearea.study.model import ModelKeys
from tradearea.study.roads import ROADS, Isochrones
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables

_NO_STRAIGHT_LINE = Check(
    "no_straight_line", "No model uses straight lines unasked in a study of drive times."
)


def steps(study: Study) -> list[Step]:
    if ROADS not in study.inputs:
        return []
    drawn = [_isochrone_step(study, name, wanted) for name, wanted in study.isochrones.items()]
    return [network_step(study), _places_step(study), *drawn]


def _names_no_distances(model: ModelKeys) -> bool:
    if not hasattr(model, "choice_sets"):
        return True
    return model.choice_sets is not None and model.choice_sets.distances is None


def _places_step(study: Study) -> Step:
    inputs = [name for name in ("stores", "tracts", "households") if name in study.inputs]
    is_timed = bool(study.choice_sets and study.choice_sets.in_minutes)
    straight = [name for name, model in study.models.items() if is_timed and _names_no_distances(model)]

    def run(tables: Tables) -> None:
        network = read_network(tables, study)
        for name in (name for name in inputs if "lat" in tables.db.table(name).columns):
            places = tables.read(
                f"select distinct {name[:-1]}_id as id, lat, lon from {name} order by all"
            ).dropna()
            spots = network.spots(places)
            gap, fault = pd.Series(network.length(spots.gap), places.index), network.faults(places, spots)
            rows = places.assign(input=name, gap=gap.where(spots.link >= 0), fault=fault)
            tables.write("road_places", rows.assign(fault=rows["fault"].where(fault != "")))
        if straight:
            tables.warn(
                _NO_STRAIGHT_LINE.name,
                f"[choice_sets] asks for drive times, but these models use no roads: {listing(straight)}. A model's "
                'own choice_sets replace the study\'s whole, so add  distances = "drive_time"  or "great_circle" to '
                "them. The multi-category and basket models always use straight lines.",
            )

    return Step(
        "road_places",
        "inputs",
        "One row for each store, tract and household: how far it is from its road, and what is wrong with that.",
        run,
        (Output("road_places"),),
        needs=(ROADS, *inputs),
        settings=straight,
        checks=(_NO_STRAIGHT_LINE,),
    )


def _isochrone_step(study: Study, name: str, wanted: Isochrones) -> Step:
    def run(tables: Tables) -> dict[str, int]:
        network, stores = (
            read_network(tables, study),
            in_period(tables.read("from stores order by store_id"), None),
        )
        choice = {"store_id": wanted.stores, "chain": wanted.chain, "owner": wanted.owner}
        if condition := {column: labels for column, labels in choice.items() if labels}:
            stores = stores[selected_among(stores, None, [condition])]
        examine(tables, study, network, store=stores)
        found = isochrones(
            network, stores[["store_id", "chain", "owner", "lat", "lon"]], wanted.minutes, tables.progress
        )
        text = shapely.to_wkt(found["geometry"].to_numpy(), rounding_precision=DECIMALS)
        tables.write("isochrones", found.drop(columns=["lat", "lon"]).assign(geometry=pd.array(text, "str")))
        return {"isochrones": len(found)}

    return Step(
        f"isochrones/{name}",
        "competition",
        "For each chosen store and drive time, the land from which the store can be reached in that time.",
        run,
        (Output("isochrones", {"name": name}),),
        needs=(ROADS, "stores"),
        settings=wanted,
        checks=(ON_THE_ROADS,),
        section=f"[isochrones.{name}]",
    )
