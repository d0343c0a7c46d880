"""Each merger's store-centred areas, with a model or without one."""

import pandas as pd

from tradearea.assets.mergers.deal import read_deal
from tradearea.assets.mergers.prices import read_calibration
from tradearea.assets.reliability import rests_on
from tradearea.assets.revenue.backtest import tested_model
from tradearea.assets.revenue.competition import read_flows
from tradearea.assets.revenue.markets import CLOSED_LEFT_OUT, stores_of
from tradearea.assets.roads.network import ON_THE_ROADS, area_measure, examine
from tradearea.competition.areas import draw_areas, screen_areas
from tradearea.competition.flows import Flows
from tradearea.competition.guidelines import PRESUMED, thresholds_of
from tradearea.competition.prices.monopolist import monopolist_test
from tradearea.spatial.regions import regions
from tradearea.spatial.roads.network import Network
from tradearea.study.areas import AreaRule
from tradearea.study.merger import Merger
from tradearea.study.roads import ROADS
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables

_TABLES = ("merger_areas", "merger_area_stores", "area_screens")
EVERY_AREA = Check("every_store_has_an_area", "Every merging store of the market has an area with shares.")


def area_steps(study: Study) -> list[Step]:
    return [_step(study, name, each, each.areas) for name, each in study.mergers.items() if each.areas]


def read_places(
    tables: Tables, study: Study, model: str | None
) -> tuple[pd.DataFrame, pd.DataFrame | None, Flows | None]:
    """A model's stores, tracts and flows or, with no model, the study's latest stores alone."""
    if model is None:
        return stores_of(tables, study, None), None, None
    flows = read_flows(tables, model)
    return flows.market.stores, flows.market.tracts, flows


def _step(study: Study, name: str, merger: Merger, rule: AreaRule) -> Step:
    model = study.model_of(merger) if study.models else None
    is_timed = study.area_unit(merger) == "minutes"

    def run(tables: Tables) -> dict[str, int]:
        stores, tracts, flows = read_places(tables, study, model)
        deal = read_deal(tables, merger, stores, tracts)
        measure = area_measure(tables, study, merger)
        if isinstance(measure, Network) and not model:
            examine(tables, study, measure, store=stores)
        areas = draw_areas(stores, deal, rule, measure, flows)
        found = screen_areas(areas, deal, thresholds_of(merger))
        if model and flows and merger.prices:
            before = read_calibration(tables, model, deal, merger)
            found = found.assign(**monopolist_test(before, flows, areas, deal.in_market, measure))
        region = regions(stores, pd.DataFrame() if tracts is None else tracts)
        tables.write("merger_areas", found.assign(region=region.to_numpy()[areas.centre]))
        tables.write("merger_area_stores", areas.member_table())
        counts = {"n_stores": len(stores), "n_in_market": int(deal.in_market.sum())}
        tables.write("area_screens", pd.DataFrame([{"model": model, "parties": deal.parties, **counts}]))
        if areas.warning:
            tables.warn(EVERY_AREA.name, areas.warning)
        return {"areas presumed": int((found["verdict"] == PRESUMED).sum())}

    return Step(
        f"areas/{name}",
        "mergers",
        "One row for the area round each merging store, with its verdict, and for each store in it.",
        run,
        tuple(Output(table, {"merger": name}) for table in _TABLES),
        needs=tuple(tested_model(study, model)) if model else ("stores", *[ROADS] * is_timed),
        settings=[merger.screened.but_for_margin, model, study.distance_unit, study.choice_sets],
        checks=(
            *(rests_on("its areas", model) if model else (CLOSED_LEFT_OUT, *[ON_THE_ROADS] * is_timed)),
            EVERY_AREA,
        ),
        expressions=(merger.market,),
        section=f"[mergers.{name}]",
    )
