"""Each merger's screen."""

import pandas as pd

from tradearea.assets.mergers.deal import read_deal
from tradearea.assets.reliability import WITHIN_REACH, record, rests_on, warnings_output
from tradearea.assets.revenue.backtest import tested_model
from tradearea.assets.revenue.competition import read_flows
from tradearea.competition.far_tracts import far_flagged
from tradearea.competition.guidelines import PRESUMED, thresholds_of
from tradearea.competition.merger import cross_tabulate, screen
from tradearea.competition.store_shares import store_shares
from tradearea.competition.substitution import price_weights
from tradearea.study.merger import Merger
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Adjustment, Check, Output, Step
from tradearea.warehouse.tables import Tables

_TABLES = ("merger_tracts", "merger_stores", "merger_store_shares", "mergers", "merger_comparison")
_NEW_MARGIN = """
update merger_stores set guppi = diversion * $2, offsetting_saving = diversion * $2 / (1 - $2) where merger = $1
"""


def merger_step(study: Study, name: str, merger: Merger) -> Step:
    model, other = study.model_of(merger), merger.compare_with
    slope = study.competition.price_sensitivity

    def run(tables: Tables) -> dict[str, int]:
        flows = read_flows(tables, model)
        deal = read_deal(tables, merger, flows.market.stores, flows.market.tracts)
        found = screen(flows, deal, merger, price_weights(flows, slope))
        tables.write("merger_tracts", found.tracts)
        tables.write("merger_stores", found.stores)
        tables.write("merger_store_shares", store_shares(flows, deal))
        tables.write(
            "mergers",
            pd.DataFrame(
                [
                    _settings(merger, model, deal.parties)
                    | {"note": found.note}
                    | flows.fitted.estimate.basis()
                ]
            ),
        )
        record(tables, far_flagged(flows.fitted, deal, found).items())
        if found.tracts.empty:
            tables.warn(
                "parties_overlap", "No tract has two of the parties in its choice set, so nothing is flagged."
            )
        if other is not None:
            flows = read_flows(tables, other)
            deal = read_deal(tables, merger, flows.market.stores, flows.market.tracts, deal.parties)
            table = cross_tabulate(found, screen(flows, deal, merger))
            tables.write("merger_comparison", table.assign(model=model, other_model=other))
        return {
            "tracts presumed": int((found.tracts["verdict"] == PRESUMED).sum()),
            "stores presumed": int((found.stores["verdict"] == PRESUMED).sum()),
        }

    def adjust(tables: Tables) -> None:
        tables.rows("update mergers set margin = $2 where merger = $1", name, merger.margin)
        tables.rows(_NEW_MARGIN, name, merger.margin)

    return Step(
        f"mergers/{name}",
        "mergers",
        "One row for each tract in the overlap and each store of the parties, with its verdict.",
        run,
        (
            *(Output(table, {"merger": name}) for table in _TABLES),
            warnings_output("merger", name, f"mergers/{name}"),
        ),
        needs=tuple(
            step for each in dict.fromkeys((model, other or model)) for step in tested_model(study, each)
        ),
        settings=[merger.screened, model, slope],
        adjustment=Adjustment([merger.screened.but_for_margin, model, slope], adjust),
        checks=(
            *rests_on("its screen", model, other),
            WITHIN_REACH,
            Check("parties_overlap", "Some tract has two of the parties in its choice set."),
        ),
        expressions=(merger.market,),
        section=f"[mergers.{name}]",
    )


def _settings(merger: Merger, model: str, parties: list[str]) -> dict[str, object]:
    amended = merger.guidelines != "custom" and merger.thresholds.model_dump(exclude_none=True)
    return {
        "model": model,
        "parties": parties,
        "guidelines": merger.guidelines + (", amended" if amended else ""),
        "margin": merger.margin,
        "compare_with": merger.compare_with,
        **thresholds_of(merger).model_dump(),
    }
