"""Each merger's remedy."""

import pandas as pd

from tradearea.assets.mergers.deal import read_deal
from tradearea.assets.reliability import rests_on
from tradearea.assets.revenue.backtest import tested_model
from tradearea.assets.revenue.competition import read_flows
from tradearea.competition.remedies.package import remedy
from tradearea.study.merger import Merger
from tradearea.study.remedy import Remedy
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables

_TABLES = ("merger_remedies", "remedy_tracts", "remedy_summary")


def remedy_steps(study: Study) -> list[Step]:
    return [_step(study, name, each, each.remedy) for name, each in study.screens.items() if each.remedy]


def _step(study: Study, name: str, merger: Merger, wanted: Remedy) -> Step:
    model = study.model_of(merger)

    def run(tables: Tables) -> dict[str, int]:
        flows = read_flows(tables, model)
        found = remedy(
            flows, read_deal(tables, merger, flows.market.stores, flows.market.tracts), merger, wanted
        )
        tables.write("merger_remedies", found.stores.assign(buyer=found.summary["buyer"]))
        tables.write("remedy_tracts", found.tracts)
        tables.write("remedy_summary", pd.DataFrame([found.summary | {"model": model}]))
        for check, warning in found.warnings.items():
            tables.warn(check, warning)
        return {"stores sold": len(found.stores), "tracts still presumed": found.summary["n_presumed_after"]}

    return Step(
        f"remedies/{name}",
        "mergers",
        "One row for each store to be sold, and for each tract after the sale.",
        run,
        tuple(Output(table, {"merger": name}) for table in _TABLES),
        needs=(*tested_model(study, model), f"mergers/{name}"),
        settings=[merger, model],
        checks=(
            *rests_on("this remedy", model),
            Check("buyer_is_known", "The buyer is an owner, or has a name unlike any owner's or chain's."),
            Check("remedy_clears", "A fresh screen after the sale has no presumed tract."),
            Check("remedy_is_minimal", "The search proved that no package is better."),
        ),
        expressions=(merger.market,),
        section=f"[mergers.{name}]",
    )
