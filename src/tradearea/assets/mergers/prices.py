"""Each merger's prices, from a revenue model."""

import pandas as pd

from tradearea.assets.mergers.deal import read_deal
from tradearea.assets.reliability import rests_on
from tradearea.assets.revenue.competition import read_flows
from tradearea.competition.deal import Deal
from tradearea.competition.prices.calibration import Calibration
from tradearea.competition.prices.merger import calibrated, merger_prices
from tradearea.competition.prices.spending import Spending
from tradearea.study.merger import FOR_PRICES, Merger
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Output, Step
from tradearea.warehouse.tables import Tables

_TABLES = ("merger_price_summary", "merger_store_prices", "merger_tract_welfare")


def price_steps(study: Study) -> list[Step]:
    return [_step(study, name, merger) for name, merger in study.screens.items() if merger.prices]


def read_calibration(tables: Tables, model: str, deal: Deal, merger: Merger) -> Calibration:
    def load() -> Calibration:
        return calibrated(Spending.of(read_flows(tables, model).fitted), deal, merger)

    return tables.remember("calibration", (model, deal.parties, merger.margin, merger.known_margins), load)


def _step(study: Study, name: str, merger: Merger) -> Step:
    model = study.model_of(merger)

    def run(tables: Tables) -> dict[str, object]:
        flows = read_flows(tables, model)
        deal = read_deal(tables, merger, flows.market.stores, flows.market.tracts)
        found = merger_prices(flows, deal, merger, read_calibration(tables, model, deal, merger))
        summary = found.summary | {"model": model} | flows.fitted.estimate.basis()
        tables.write("merger_price_summary", pd.DataFrame([summary]))
        tables.write("merger_store_prices", found.stores)
        tables.write("merger_tract_welfare", found.tracts)
        return {key: summary[key] for key in ("beta", "party_price_change", "loss")}

    return Step(
        f"mergers/{name}/prices",
        "mergers",
        "Each store's margin and price after the merger, and each tract's loss.",
        run,
        tuple(Output(table, {"merger": name}) for table in _TABLES),
        needs=(f"models/{model}/estimates",),
        settings=[merger.model_dump(include={"parties", "bought", "market", "margin", *FOR_PRICES}), model],
        checks=rests_on("its prices", model),
        expressions=(merger.market,),
        section=f"[mergers.{name}]",
    )
