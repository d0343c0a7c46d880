"""Trade areas."""

import pandas as pd
import shapely

from tradearea.assets.reliability import rests_on
from tradearea.assets.revenue.backtest import tested_model
from tradearea.assets.revenue.competition import read_flows
from tradearea.competition.trade_areas import cell_radius, trade_areas
from tradearea.spatial.outlines import DECIMALS
from tradearea.study.schema import Study
from tradearea.study.trade_areas import TradeAreas
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables

_TABLES = ("trade_areas", "trade_area_tracts", "trade_area_stores", "trade_area_polygons")
_EVERY_STORE = Check("every_store_has_an_area", "Every chosen store has predicted customers.")


def trade_area_steps(study: Study) -> list[Step]:
    return [_step(study, name, settings) for name, settings in study.trade_areas.items()]


def _step(study: Study, name: str, settings: TradeAreas) -> Step:
    model, unit = study.model_of(settings), study.distance_unit

    def run(tables: Tables) -> dict[str, int]:
        flows = read_flows(tables, model)
        found = trade_areas(flows, settings, unit)
        summary = {
            "model": model,
            "share": settings.share,
            "tract_order": settings.order,
            "cell_radius": cell_radius(settings, unit) if settings.polygons else None,
            **flows.fitted.estimate.basis(),
        }
        tables.write("trade_areas", pd.DataFrame([summary]))
        tables.write("trade_area_tracts", found.tracts.assign(model=model))
        tables.write("trade_area_stores", found.stores.assign(model=model))
        if found.polygons is not None:
            text = shapely.to_wkt(found.polygons["geometry"].to_numpy(), rounding_precision=DECIMALS)
            # A GIS layer travels without the other tables.
            layer = found.stores.assign(
                model=model, **flows.fitted.estimate.basis(), geometry=pd.array(text, "str")
            )
            tables.write("trade_area_polygons", layer)
        if found.warning:
            tables.warn(_EVERY_STORE.name, found.warning)
        return {"stores": len(found.stores)}

    return Step(
        f"trade_areas/{name}",
        "competition",
        "For each chosen store, the tracts that give it a share of its revenue, and their outline.",
        run,
        tuple(Output(table, {"trade_area": name}) for table in _TABLES),
        needs=tested_model(study, model),
        settings=[settings, model, unit],
        checks=(*rests_on("these areas", model), _EVERY_STORE),
        section=f"[trade_areas.{name}]",
    )
