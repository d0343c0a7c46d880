"""Each merger's remedy."""

import pandas as pd

from tradearea.assets.mergers.areas import read_places
from tradearea.assets.mergers.deal import read_deal
from tradearea.assets.mergers.prices import read_calibration
from tradearea.assets.reliability import rests_on
from tradearea.assets.revenue.backtest import tested_model
from tradearea.assets.revenue.markets import CLOSED_LEFT_OUT
from tradearea.assets.roads.network import area_measure
from tradearea.competition.areas import draw_areas
from tradearea.competition.remedies.package import remedy
from tradearea.study.merger import Merger
from tradearea.study.remedy import Remedy
from tradearea.study.roads import ROADS
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Adjustment, Check, Output, Step
from tradearea.warehouse.tables import Tables

_TABLES = (
    "merger_remedies",
    "remedy_tracts",
    "remedy_areas",
    "remedy_store_prices",
    "remedy_tract_welfare",
    "remedy_summary",
)


def remedy_steps(study: Study) -> list[Step]:
    mergers = study.screens if study.models else study.mergers
    return [_step(study, name, each, each.remedy) for name, each in mergers.items() if each.remedy]


def _step(study: Study, name: str, merger: Merger, wanted: Remedy) -> Step:
    model = study.model_of(merger) if study.models else None

    def run(tables: Tables) -> dict[str, int]:
        stores, tracts, flows = read_places(tables, study, model)
        deal = read_deal(tables, merger, stores, tracts)
        areas = None
        if merger.areas:
            areas = draw_areas(stores, deal, merger.areas, area_measure(tables, study, merger), flows)
        before = read_calibration(tables, model, deal, merger) if model and merger.prices else None
        found = remedy(stores, deal, merger, wanted, flows, areas, before)
        summary = pd.DataFrame([found.summary | {"model": model}])
        frames = (found.stores, found.tracts, found.areas, found.prices, found.welfare, summary)
        for table, frame in zip(_TABLES, frames, strict=True):
            if frame is not None:
                tables.write(table, frame)
        for check, warning in found.warnings.items():
            tables.warn(check, warning)
        left = {"tracts": found.summary["n_presumed_after"], "areas": found.summary["n_areas_after"]}
        return {"stores sold": len(found.stores)} | {
            f"{kind} still presumed": count for kind, count in left.items() if count is not None
        }

    return Step(
        f"remedies/{name}",
        "mergers",
        "One row for each store to be sold, and for each tract and area after the sale.",
        run,
        tuple(Output(table, {"merger": name}) for table in _TABLES),
        needs=(
            *((*tested_model(study, model), f"mergers/{name}") if model else ("stores",)),
            *[f"areas/{name}"] * bool(merger.areas),
            *[ROADS] * bool(merger.areas and study.area_unit(merger) == "minutes"),
        ),
        settings=[merger, model, study.distance_unit, study.choice_sets],
        adjustment=Adjustment([merger.but_for_margin, model, study.distance_unit, study.choice_sets]),
        checks=(
            *(rests_on("this remedy", model) if model else (CLOSED_LEFT_OUT,)),
            Check("buyer_is_known", "Each buyer is an owner, or has a name unlike any owner's or chain's."),
            Check("remedy_clears", "A fresh screen after the sale passes every test in clears."),
            Check("remedy_is_minimal", "The search proved that no package is better."),
        ),
        expressions=(merger.market,),
        section=f"[mergers.{name}]",
    )
